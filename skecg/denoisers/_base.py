"""The contract that every denoiser keeps."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from skecg._core import REFERENCE_RATE, SIGNAL, Array, Estimate, Fields, Source
from skecg._core.checks import caution, check_choice, collecting_cautions
from skecg._core.signals import float_dtype, rows_in
from skecg._migrations import with_unwritten
from skecg._runner.blocks import Plan
from skecg._runner.leadwise import Survey, across_gaps, parting_gaps, take_survey
from skecg._runner.reporting import progress
from skecg._runner.run import Work, count_threads, run
from skecg.denoisers._transformer import StatelessTransformer


class BaseDenoiser(StatelessTransformer):
    """A transformer that learns nothing, and hands its method to the runner."""

    n_jobs: int | None
    verbose: bool

    removes_baseline = False  # References must then have none either.

    @abstractmethod
    def _candidates(self) -> dict[str, list[Any]]:
        """For each parameter worth tuning, a few values that span its useful range."""

    @abstractmethod
    def _plan(self, leads: Sequence[Source], fields: Fields) -> Plan:
        """How to denoise a group of leads."""

    def _group_size(self, shape: tuple[int, ...]) -> int:
        """How many of the signals in an array of this shape make a group."""
        return 1

    @property
    def _fields(self) -> Fields:
        """All that it can give."""
        return SIGNAL

    @property
    def _rate(self) -> float:
        """`fs`, or the papers' rate where only the longest bridge of a gap depends on it."""
        return self.fs or REFERENCE_RATE

    def _resolved_defaults(self) -> dict[str, Any]:
        """What the parameters that are None stand for, where that needs no signal."""
        return {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_unwritten(type(self).__name__, state))

    def _transform_arrays(self, arrays: Sequence[Array]) -> list[Array]:
        return [estimate.signal for estimate in self._estimate(arrays)]

    def _estimate(self, arrays: Sequence[Array], fields: Fields = SIGNAL) -> list[Estimate]:
        """For each of some arrays of any shape that have time last."""
        results = [[np.empty(x.shape, float_dtype(x)) for _ in fields] for x in arrays]
        work = [
            (x.shape, Work(rows_in(x), list(map(rows_in, result))))
            for x, result in zip(arrays, results, strict=True)
        ]
        self._run(work, fields)
        return [Estimate(*result) for result in results]

    def _run(self, work: Sequence[tuple[tuple[int, ...], Work]], fields: Fields) -> None:
        """Denoise signals, each lot with its shape. They may be files larger than memory."""
        self._check_all_parameters()
        groups = (group for shape, lot in work for group in lot.in_groups(self._group_size(shape)))
        n_samples = sum(math.prod(shape) for shape, _ in work)
        bar = progress(self.verbose, type(self).__name__, n_samples)
        with collecting_cautions() as cautions, bar as advance:
            run(groups, partial(self._plan, fields=fields), count_threads(self.n_jobs), advance)
        for message in cautions:  # each once, however many records gave cause
            caution(message)

    def _check_all_parameters(self) -> None:
        super()._check_all_parameters()
        if self.n_jobs is not None and (not isinstance(self.n_jobs, Integral) or self.n_jobs == 0):
            raise ValueError(
                "n_jobs must be None, a number of threads from 1 up, or -1 for all cores; "
                f"got n_jobs={self.n_jobs!r}."
            )
        check_choice("verbose", self.verbose, range(101))


class LeadwiseDenoiser(BaseDenoiser):
    """For a method that takes one lead at a time, with no gaps."""

    # Gaps up to this many seconds are bridged, so that matches are found across them.
    _longest_bridge = 2.0

    @abstractmethod
    def _plan_lead(self, survey: Survey) -> Plan:
        """How to denoise the lead that was surveyed, by a function of a 1-D array."""

    def _plan(self, leads: Sequence[Source], fields: Fields) -> Plan:
        survey = take_survey(leads[0])
        gaps = parting_gaps(survey.gaps, len(leads[0]), self._longest_bridge * self._rate)
        return across_gaps(self._plan_lead(survey), gaps)


def fields_of(step: Any) -> Fields:
    """All that a transformer can give, whether or not it is skecg's."""
    return step._fields if isinstance(step, BaseDenoiser) else SIGNAL


def check_gives(step: Any, field: str) -> None:
    if field not in fields_of(step):
        lack = "has no estimate of its uncertainty" if field == "std" else "finds no beats"
        if weights := getattr(step, "weights", None):
            raise ValueError(
                f"The network in {weights} is of an earlier format, which {lack}. Pass "
                "weights=None, or train on from it with `skecg train --start-from`."
            )
        name = "An empty Pipeline" if step is None else type(step).__name__
        raise ValueError(f"{name} {lack}. Use ECGDenoiser, alone or as the last step.")
