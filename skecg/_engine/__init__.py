"""Running any method over signals of any length: gaps, blocks and threads."""

from skecg._engine.blocks import Plan, in_blocks
from skecg._engine.running import denoise_each
from skecg._engine.survey import INFINITY_ERROR, Survey

__all__ = ["INFINITY_ERROR", "Plan", "Survey", "denoise_each", "in_blocks"]
