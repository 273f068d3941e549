"""Removal of baseline wander."""

from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any

from skecg._core import Array
from skecg._core.checks import check_below_nyquist, check_choice, check_number
from skecg._core.dsp import highpass, moving_median
from skecg._runner.blocks import Plan
from skecg._runner.leadwise import Survey
from skecg.denoisers._base import LeadwiseDenoiser

_MEDIAN_WINDOWS = (0.2, 0.6)  # seconds: the first is blind to QRS and P, the second to T
_SETTLING = 6  # periods of the cutoff, after which the high-pass has rung down to 1e-6


@dataclass(eq=False, repr=False)
class BaselineRemover(LeadwiseDenoiser):
    """Remove baseline wander, and with it the signal's offset, without moving any wave.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    method : {"highpass", "median"}, default="highpass"
        ``"highpass"`` is a 4th-order Butterworth filter run both ways. ``"median"``
        subtracts a moving median over 200 ms, then 600 ms: it follows sudden shifts and
        puts the isoelectric line at zero, but trims broad T waves and ST shifts.
    cutoff : float, default=0.5
        The high-pass corner in Hz. Raising it removes faster wander; past the heart
        rate (0.67 Hz at 40 beats a minute) it bends the ST segment.
    axis : int, default=-1
        The time axis of `X`.
    n_jobs : int or None, default=None
        Threads to use. -1 uses every core.
    verbose : bool, default=False
        Show a progress bar on long work.

    References
    ----------
    de Chazal, O'Dwyer and Reilly (2004), "Automatic classification of heartbeats using ECG
    morphology and heartbeat interval features", doi:10.1109/TBME.2004.827359, for the medians.

    Examples
    --------
    >>> from skecg import BaselineRemover
    >>> from skecg.datasets import make_pairs
    >>> from skecg.metrics import snr_improvement
    >>> noisy, clean, _ = make_pairs(noise="bw", snr=0, random_state=0)
    >>> snr_improvement(clean, BaselineRemover(fs=360).transform(noisy), noisy) > 8
    True
    """

    fs: float
    _: KW_ONLY
    method: str = "highpass"
    cutoff: float = 0.5
    axis: int = -1
    n_jobs: int | None = None
    verbose: bool = False

    _longest_bridge = 0.1

    removes_baseline = True

    def _check_parameters(self) -> None:
        check_choice("method", self.method, ("highpass", "median"))
        check_number("cutoff", self.cutoff, 0.01)
        check_below_nyquist("cutoff", self.cutoff, self.fs)

    def _candidates(self) -> dict[str, list[Any]]:
        return {"method": ["highpass", "median"], "cutoff": [0.1, 0.3, 0.5, 0.67, 1.0]}

    def _plan_lead(self, survey: Survey) -> Plan:
        if self.method == "median":
            return Plan(self._less_medians, margin=round(sum(_MEDIAN_WINDOWS) * self.fs))
        margin = round(_SETTLING * self.fs / self.cutoff)
        return Plan(partial(highpass, fs=self.fs, cutoff=self.cutoff), margin)

    def _less_medians(self, x: Array) -> Array:
        baseline = x
        for seconds in _MEDIAN_WINDOWS:
            baseline = moving_median(baseline, seconds * self.fs)
        return x - baseline
