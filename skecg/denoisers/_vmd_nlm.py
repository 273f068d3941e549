"""Non-local means on variational modes."""

import numpy as np
from scipy import fft

from skecg._algorithms import keep_events, local_power
from skecg._core import Array, check_number, filter_mirrored
from skecg._engine import Plan, Survey
from skecg._kernels import fit_gains, nlm
from skecg.denoisers._nonlocal import REFERENCE_RATE, NonLocalDenoiser

_FIRST_MODES = 4
_FIRST_ALPHA = 200.0
_BINS = 1024  # of the spectrum that places the modes
_SURVEYED = 2**18  # samples in that spectrum
_EVENT = 3.5  # local power, in noise variances, from which the fast modes are kept
_EVENT_REACH = 0.012  # seconds
_OVERSMOOTHED = 1.5  # local power, in noise variances, from which NLM took more than noise


class VMDNLM(NonLocalDenoiser):
    """Non-local means on variational modes (Singh and Pradhan 2018), for white noise.

    A first decomposition sets aside the fast modes, which are nearly all noise. A second
    splits the rest into narrow bands, in which even a QRS finds matches, and non-local
    means denoises each.

    Parameters
    ----------
    patch_half_width : int or None, default=None
        P of the fastest mode, in samples; the slowest mode's is four times that. None
        is 24 at 360 Hz, scaled by `fs`.
    search_half_width : int or None, default=None
        M, in samples. None is 2000 at 360 Hz, scaled by `fs`.
    bandwidth : float or "sure", default=0.9
        λ over each mode's own noise level. Raising it smooths more.
    n_modes : int, default=3
        Modes of the second stage.
    alpha : float, default=2000.0
        Their narrowness, as `skecg.decomposition.vmd` defines it at 360 Hz.
    cutoff : float, default=70.0
        Modes of the first stage that are centred above this many Hz are set aside.
    sigma, fs, n_jobs
        As in `NLMDenoiser`.

    Notes
    -----
    Departures from the paper's slides, which give no parameters:

    - The fast modes are shrunk, not dropped: dropping them erases pacing spikes.
    - Each mode has its own noise level, known exactly from its frequency response,
      and slower modes have longer patches.
    - Where non-local means takes more out of a mode than its noise can explain, the
      excess is given back.
    - What a stage leaves over is shared among its modes, so that nothing is lost.
    - The modes are placed once for each signal, from its mean spectrum, so that a long
      record has no seams.

    Examples
    --------
    >>> from skecg import VMDNLM
    >>> from skecg.datasets import make_pairs
    >>> from skecg.metrics import snr_improvement
    >>> noisy, clean, _ = make_pairs(noise="white", snr=5, random_state=0)
    >>> snr_improvement(clean, VMDNLM().transform(noisy), noisy) > 10
    True
    """

    _default_patch = 24
    _default_search = 2000

    def __init__(
        self,
        patch_half_width: int | None = None,
        search_half_width: int | None = None,
        bandwidth: float | str = 0.9,
        *,
        n_modes: int = 3,
        alpha: float = 2000.0,
        cutoff: float = 70.0,
        sigma: float | None = None,
        fs: float = 360.0,
        n_jobs: int | None = None,
    ) -> None:
        self.patch_half_width = patch_half_width
        self.search_half_width = search_half_width
        self.bandwidth = bandwidth
        self.n_modes = n_modes
        self.alpha = alpha
        self.cutoff = cutoff
        self.sigma = sigma
        self.fs = fs
        self.n_jobs = n_jobs

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("n_modes", self.n_modes, 1, 16, integer=True)
        check_number("alpha", self.alpha, 0, above=True)
        check_number("cutoff", self.cutoff, 0, above=True)

    def _plan_for(self, survey: Survey, sigma: float, bandwidth: float) -> Plan:
        patch, search = self._half_widths()
        frequencies, gains = self._place_modes(survey)
        *levels, fast_level = sigma * np.sqrt(np.mean(gains**2, axis=1))
        patches = np.round(patch * np.geomspace(1, 4, self.n_modes)[::-1]).astype(int).tolist()

        def responses(grid: Array) -> Array:
            return np.array([np.interp(grid, frequencies, gain) for gain in gains])

        def denoise(x: Array) -> Array:
            *modes, fast = filter_mirrored(x - x.mean(), 1.0, responses)
            power = local_power(fast, max(1, round(_EVENT_REACH * self.fs)))
            result = x.mean() + keep_events(fast, power, _EVENT * fast_level**2)
            for mode, mode_patch, level in zip(modes, patches, levels, strict=True):
                smooth = nlm(mode, mode_patch, search, bandwidth * level)
                power = local_power(mode - smooth, mode_patch // 2 + 1)
                result += smooth + keep_events(mode - smooth, power, _OVERSMOOTHED * level**2)
            return result

        return Plan(denoise, margin=max(patches) + search + round(self.fs))

    def _place_modes(self, survey: Survey) -> tuple[Array, Array]:
        """Frequency responses that sum to one: the second stage's modes, then the fast rest."""
        sample = survey.sample(_SURVEYED)
        n_bins = _BINS * max(1, round(self.fs / REFERENCE_RATE))
        frequencies = (np.arange(n_bins) + 0.5) / (2 * n_bins)
        power = _binned_power(sample, n_bins)
        # In cycles per sample at 360 Hz, a mode is the same filter at any rate.
        scaled = frequencies * self.fs / REFERENCE_RATE

        def modes(power: Array, starts: Array, alpha: float) -> tuple[Array, Array]:
            _, centres = fit_gains(power, scaled, starts, float(alpha), 0.0, 1e-7, 500)
            # The gains that the iterations tend to, with their remainder shared out.
            closeness = 1 / ((scaled - centres[:, None]) ** 2 + 1e-12)
            return closeness / closeness.sum(axis=0), centres * REFERENCE_RATE

        first, centres = modes(power, np.arange(_FIRST_MODES) / (2 * _FIRST_MODES), _FIRST_ALPHA)
        slow = first[centres <= max(self.cutoff, centres[0])].sum(axis=0)
        starts = np.arange(self.n_modes) / self.n_modes * 60 / REFERENCE_RATE
        second, _ = modes(power * slow**2, starts, self.alpha)
        return frequencies, np.vstack([second * slow, 1 - slow])


def _binned_power(x: Array, n_bins: int) -> Array:
    if len(x) < 2:
        return np.ones(n_bins)
    length = fft.next_fast_len(max(len(x), n_bins), real=True)
    power = fft.dct((x - x.mean()) / (np.ptp(x) or 1.0), n=length) ** 2
    bins = np.arange(length) * n_bins // length
    return np.bincount(bins, power) / np.bincount(bins)
