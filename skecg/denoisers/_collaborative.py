"""Collaborative filtering of similar patches."""

from collections.abc import Callable

import numpy as np

from skecg._algorithms import filter_coloured, filter_white
from skecg._core import Array, Level, check_number
from skecg._engine import Plan, Survey
from skecg.denoisers._nonlocal import NonLocalDenoiser


class CollaborativeNLM(NonLocalDenoiser):
    """Filter stacks of similar patches jointly, as BM3D does for images. Needs no training.

    What the patches of a stack share is kept and sharpened; how they differ is kept only
    where it stands out of the noise. No beats are detected and no polarity is assumed,
    so it suits any repeating signal.

    Parameters
    ----------
    patch_half_width : int or None, default=None
        P, in samples. A patch should hold one whole wave or more. None is 45 at 360 Hz,
        scaled by `fs`. The first of the two rounds, and coloured noise, use longer ones.
    search_half_width : int or None, default=None
        M, in samples. None is 3000 at 360 Hz, scaled by `fs`.
    bandwidth : float or "sure", default=1.0
        The noise level to act on, over the real one. Raising it smooths more.
        ``"sure"`` is for white noise only.
    noise : {"white", "coloured"}, default="white"
        ``"coloured"`` (or ``"colored"``) estimates a spectrum that changes in time, as
        muscle and motion noise need. Put `BaselineRemover` in front.
    stack_size : int, default=10
        The most patches in a stack.
    sigma : float, "local" or None, default=None
        Standard deviation of the noise, in the signal's units. None estimates one for
        each signal, and ``"local"`` follows it through time, as real noise needs.
    fs : float, default=360.0
        Sampling rate in Hz.
    axis : int, default=-1
        The time axis of `X`.
    n_jobs : int or None, default=None
        Threads to use. -1 uses every core.
    verbose : bool, default=False
        Show a progress bar on long work.

    Notes
    -----
    With ``noise="coloured"``, noise is whatever fails to repeat for more than a second
    or so. A lone beat and fibrillation stay, but a lone P wave is weakened, and a good
    recording gets slightly worse. Where a signal has no sharp beats, as in ventricular
    fibrillation, nothing under 15 Hz is removed.

    References
    ----------
    Dabov, Foi, Katkovnik and Egiazarian (2007), "Image denoising by sparse 3-D
    transform-domain collaborative filtering", doi:10.1109/TIP.2007.901238.

    Examples
    --------
    >>> from skecg import CollaborativeNLM
    >>> from skecg.datasets import make_pairs
    >>> from skecg.metrics import snr_improvement
    >>> noisy, clean, _ = make_pairs(noise="white", snr=5, random_state=0)
    >>> snr_improvement(clean, CollaborativeNLM().transform(noisy), noisy) > 12
    True
    """

    _default_patch = 45
    _default_search = 3000

    def __init__(
        self,
        patch_half_width: int | None = None,
        search_half_width: int | None = None,
        bandwidth: float | str = 1.0,
        *,
        noise: str = "white",
        stack_size: int = 10,
        sigma: float | str | None = None,
        fs: float = 360.0,
        axis: int = -1,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.patch_half_width = patch_half_width
        self.search_half_width = search_half_width
        self.bandwidth = bandwidth
        self.noise = noise
        self.stack_size = stack_size
        self.sigma = sigma
        self.fs = fs
        self.axis = axis
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("stack_size", self.stack_size, 2, 64, integer=True)

    def _filter(self, x: Array, sigma: Level, bandwidth: float, survey: Survey) -> Array:
        patch, search = self._half_widths()
        shape = (2 * patch + 1, search, int(self.stack_size))
        if self.noise == "white":
            return filter_white(x, *shape, bandwidth * sigma)
        return filter_coloured(x, *shape, bandwidth, bandwidth * float(np.median(sigma)))

    def _blocks(self, denoise: Callable[[Array], Array]) -> Plan:
        patch, search = self._half_widths()
        return Plan(denoise, margin=search // 2 + 2 * patch, fade=2 * patch)
