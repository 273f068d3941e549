"""The contract that every denoiser keeps."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from skecg._core import (
    REFERENCE_RATE,
    Array,
    check_choice,
    check_number,
    check_rate,
    float_dtype,
    rows_in,
)
from skecg._migrations import with_unwritten
from skecg._runner.blocks import Plan
from skecg._runner.reporting import progress
from skecg._runner.running import Work, count_threads, denoise_each
from skecg._runner.survey import Survey
from skecg.denoisers._transformer import SignalTransformer


class BaseDenoiser(SignalTransformer):
    """A transformer that learns nothing, and runs a method across gaps, blocks and threads.

    A subclass stores its parameters, checks them in `_check_parameters`, and gives its
    mathematics in `_plan` and its search space in `_candidates`.
    """

    fs: Any  # None only where it is not needed
    n_jobs: int | None
    verbose: bool

    removes_baseline = False  # References must then have none either.

    # Gaps up to this many seconds are bridged, so that matches are found across them.
    _longest_bridge = 2.0

    @abstractmethod
    def _check_parameters(self) -> None:
        """Raise a ValueError for any bad parameter besides those that all denoisers have."""

    @abstractmethod
    def _plan(self, survey: Survey) -> Plan:
        """Decide how to denoise the signal that was surveyed."""

    @abstractmethod
    def _candidates(self) -> dict[str, list[Any]]:
        """For each parameter worth tuning, a few values that span its useful range."""

    def _sigma_candidates(self) -> dict[str, list[Any]]:
        """The ways to find the level of white noise, unless it is given."""
        return {} if isinstance(self.get_params()["sigma"], Real) else {"sigma": [None, "local"]}

    def _needs_rate(self) -> bool:
        """False if every size is given in samples."""
        return True

    @property
    def _rate(self) -> float:
        """`fs`, or the papers' rate where only the longest bridge of a gap depends on it."""
        return self.fs or REFERENCE_RATE

    def _resolved_defaults(self) -> dict[str, Any]:
        """What the parameters that are None stand for, where that needs no signal."""
        return {}

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Check the parameters and `X`. Nothing is learned, and `transform` works unfitted.

        Parameters
        ----------
        X : array-like of shape (n_records, n_times) or (n_records, n_leads, n_times)
            Signals, or a list of recordings. A 2-D `X` fixes the width of later 2-D input.
        y : ignored
            Labels or clean signals, for other steps and for scorers.

        Returns
        -------
        self
        """
        self._validate(X, reset=True)
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(with_unwritten(type(self).__name__, state))

    def _transform_arrays(self, arrays: Sequence[Array]) -> list[Array]:
        return self._denoise_arrays(arrays)

    def _denoise_arrays(self, arrays: Sequence[Array]) -> list[Array]:
        """Denoise arrays of any shape that have time last."""
        results = [np.empty(x.shape, float_dtype(x)) for x in arrays]
        work = (Work(rows_in(x), rows_in(y)) for x, y in zip(arrays, results, strict=True))
        self._run(work, sum(x.size for x in arrays))
        return results

    def _run(self, work: Iterable[Work], n_samples: int) -> None:
        """Denoise sources into sinks; they may be files larger than memory."""
        self._check_all_parameters()
        with progress(self.verbose, type(self).__name__, n_samples) as advance:
            bridge = self._longest_bridge * self._rate
            n_threads = count_threads(self.n_jobs)
            denoise_each(work, self._plan, bridge, n_threads, advance)

    def _check_all_parameters(self) -> None:
        if self.fs is not None:
            check_rate(self.fs)
        elif self._needs_rate():
            name = type(self).__name__
            raise ValueError(
                f"fs must be the sampling rate in Hz, in the range (0, inf); got fs=None. {name}'s "
                f"result depends on it, so give it by name, as in {name}(fs=360)."
            )
        if self.n_jobs is not None and (not isinstance(self.n_jobs, Integral) or self.n_jobs == 0):
            raise ValueError(
                "n_jobs must be None, a number of threads from 1 up, or -1 for all cores; "
                f"got n_jobs={self.n_jobs!r}."
            )
        check_number("axis", self.axis, -2, 2, integer=True)
        check_choice("verbose", self.verbose, range(101))
        self._check_parameters()
