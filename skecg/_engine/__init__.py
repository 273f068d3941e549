"""Running any method over signals of any length: gaps, blocks and threads."""

from skecg._engine.allocator import keep_freed_memory
from skecg._engine.blas import serial_blas
from skecg._engine.blocks import Plan, Stitcher, in_blocks, split
from skecg._engine.gaps import parting_gaps, stretches_between
from skecg._engine.lazy import lazy_rows
from skecg._engine.reporting import progress
from skecg._engine.running import (
    Work,
    count_threads,
    denoise_each,
    denoise_together,
    schedule_lead,
    schedule_leads,
)
from skecg._engine.survey import INFINITY_ERROR, Survey, take_survey

keep_freed_memory()

__all__ = [
    "INFINITY_ERROR",
    "Plan",
    "Stitcher",
    "Survey",
    "Work",
    "count_threads",
    "denoise_each",
    "denoise_together",
    "in_blocks",
    "lazy_rows",
    "parting_gaps",
    "progress",
    "schedule_lead",
    "schedule_leads",
    "serial_blas",
    "split",
    "stretches_between",
    "take_survey",
]
