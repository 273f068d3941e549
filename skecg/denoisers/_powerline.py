"""Removal of mains interference."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from skecg._core.checks import check_below_nyquist, check_number
from skecg._methods.hum import MAINS, plan_without_hum
from skecg._runner.blocks import Plan
from skecg._runner.leadwise import Survey
from skecg.denoisers._base import LeadwiseDenoiser


@dataclass(eq=False, repr=False)
class PowerlineRemover(LeadwiseDenoiser):
    """Subtract mains hum and its harmonics, where there are any.

    Every half minute is searched for lines near the multiples of 50 and 60 Hz. Each line
    that stands out is fitted as a sinusoid whose amplitude and phase drift, with the QRS
    complexes left out of the fit. So, unlike a notch filter, it does not ring after a
    beat, and a signal without hum comes back unchanged.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    frequency : float or None, default=None
        Nominal mains frequency in Hz; the real one may be 2% off. None looks for both
        50 and 60 Hz, and for their aliases in a recording too slow to hold them.
    n_harmonics : int, default=10
        Multiples of the frequency to look for, itself included, up to ``fs / 2``.
    axis : int, default=-1
        The time axis of `X`.
    n_jobs : int or None, default=None
        Threads to use. -1 uses every core.
    verbose : bool, default=False
        Show a progress bar on long work.

    References
    ----------
    Levkov et al. (2005), "Removal of power-line interference from the ECG: a review of the
    subtraction procedure", doi:10.1186/1475-925X-4-50.

    Examples
    --------
    >>> from skecg import PowerlineRemover
    >>> from skecg.datasets import make_pairs
    >>> from skecg.metrics import snr_improvement
    >>> noisy, clean, _ = make_pairs(noise="mains", snr=0, random_state=0)
    >>> snr_improvement(clean, PowerlineRemover(fs=360).transform(noisy), noisy) > 40
    True
    """

    fs: float
    _: KW_ONLY
    frequency: float | None = None
    n_harmonics: int = 10
    axis: int = -1
    n_jobs: int | None = None
    verbose: bool = False

    _longest_bridge = 0.02

    def _check_parameters(self) -> None:
        check_number("fs", self.fs, 20)
        check_number("frequency", self.frequency, 10, also=[None])
        check_number("n_harmonics", self.n_harmonics, 1, 100, integer=True)
        if self.frequency is not None:
            check_below_nyquist("frequency", self.frequency, self.fs)

    def _candidates(self) -> dict[str, list[Any]]:
        return {"n_harmonics": [1, 3, 10]}

    def _plan_lead(self, survey: Survey) -> Plan:
        mains = MAINS if self.frequency is None else (self.frequency,)
        return plan_without_hum(self.fs, mains, self.n_harmonics)
