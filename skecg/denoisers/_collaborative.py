"""Collaborative filtering of similar patches."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

from skecg._core.checks import check_number
from skecg._methods.collaborative import collaborative
from skecg._methods.real_noise import Settings
from skecg._runner.blocks import Plan
from skecg.denoisers._nonlocal import NonLocalDenoiser


@dataclass(eq=False, repr=False)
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
    noise : {"auto", "white", "coloured"}, default="auto"
        ``"auto"`` finds out from each signal, as `describe_noise` shows. ``"white"`` is
        for white noise alone. ``"coloured"`` (or ``"colored"``) removes what does not repeat
        from beat to beat, as muscle and motion need, but spares lone waves and fibrillation.
    stack_size : int, default=10
        The most patches in a stack.
    sigma : float, "local" or None, default=None
        Standard deviation of white noise, in the signal's units. A number implies
        ``noise="white"``. ``"local"`` follows it through time. None estimates it, and with
        ``noise="auto"`` follows it where it changes.
    fs : float or None, default=None
        Sampling rate in Hz. It must be given, unless the noise is white and steady, and both
        half-widths are given.
    axis : int, default=-1
        The time axis of `X`.
    n_jobs : int or None, default=None
        Threads to use. -1 uses every core.
    verbose : bool, default=False
        Show a progress bar on long work.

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
    >>> snr_improvement(clean, CollaborativeNLM(fs=360).transform(noisy), noisy) > 12
    True
    """

    patch_half_width: int | None = None
    search_half_width: int | None = None
    bandwidth: float | str = 1.0
    _: KW_ONLY
    noise: str = "auto"
    stack_size: int = 10
    sigma: float | str | None = None
    fs: float | None = None
    axis: int = -1
    n_jobs: int | None = None
    verbose: bool = False

    _default_patch = 45
    _default_search = 3000

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("stack_size", self.stack_size, 2, 64, integer=True)

    def _needs_rate(self) -> bool:
        return not self._is_set_in_samples

    def _method(self, settings: Settings) -> Plan:
        method = partial(collaborative, settings=settings, stack_size=int(self.stack_size))
        return Plan(method, settings.search // 2 + 2 * settings.patch, fade=2 * settings.patch)
