"""Non-local means on variational modes."""

from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from skecg._core.checks import check_number
from skecg._methods.real_noise import Settings
from skecg._methods.vmd_nlm import Modes, modes_of, patches_of, vmd_nlm
from skecg._runner.blocks import Plan
from skecg.denoisers._nonlocal import NonLocalDenoiser


@dataclass(eq=False, repr=False)
class VMDNLM(NonLocalDenoiser):
    """Non-local means on variational modes (Singh and Pradhan 2018).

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
        Modes of the second stage. 0 leaves that stage out.
    alpha : float, default=2000.0
        Their narrowness, as `skecg.decomposition.vmd` defines it at 360 Hz.
    cutoff : float, default=70.0
        Modes of the first stage that are centred above this many Hz are set aside.
    noise : {"auto", "white", "coloured"}, default="auto"
        ``"auto"`` finds out from each signal, as `describe_noise` shows. ``"white"`` is
        the paper's method. ``"coloured"`` (or ``"colored"``) removes what does not repeat
        from beat to beat, as muscle and motion need, but spares lone waves and fibrillation.
    sigma : float, "local" or None, default=None
        Standard deviation of white noise, in the signal's units. A number implies
        ``noise="white"``. ``"local"`` follows it through time. None estimates it, and with
        ``noise="auto"`` follows it where it changes.
    fs : float or None, default=None
        Sampling rate in Hz. It must be given.
    axis : int, default=-1
        The time axis of `X`.
    n_jobs : int or None, default=None
        Threads to use. -1 uses every core.
    verbose : bool, default=False
        Show a progress bar on long work.

    Notes
    -----
    Departures from the paper's slides, which give no parameters:

    - The fast modes are shrunk, not dropped: dropping them erases pacing spikes.
    - Each mode has its own noise level, known exactly from its frequency response,
      and slower modes have longer patches.
    - Where non-local means takes more out of a mode than its noise can explain, the
      excess is given back.
    - What the second stage's modes leave over is shared among them, at each frequency
      mostly to the strongest, so that nothing is lost.
    - For coloured noise, the modes share their matches, and each has a noise level measured
      on what does not repeat.

    References
    ----------
    Singh and Pradhan (2018), "Exploring the non-local similarity present in variational
    mode functions for effective ECG denoising", ICASSP.

    Examples
    --------
    >>> from skecg import VMDNLM
    >>> from skecg.datasets import make_pairs
    >>> from skecg.metrics import snr_improvement
    >>> noisy, clean, _ = make_pairs(noise="white", snr=5, random_state=0)
    >>> snr_improvement(clean, VMDNLM(fs=360).transform(noisy), noisy) > 10
    True
    """

    patch_half_width: int | None = None
    search_half_width: int | None = None
    bandwidth: float | str = 0.9
    _: KW_ONLY
    n_modes: int = 3
    alpha: float = 2000.0
    cutoff: float = 70.0
    noise: str = "auto"
    sigma: float | str | None = None
    fs: float | None = None
    axis: int = -1
    n_jobs: int | None = None
    verbose: bool = False

    _default_patch = 24

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("n_modes", self.n_modes, 0, 16, integer=True)
        check_number("alpha", self.alpha, 0, above=True)
        check_number("cutoff", self.cutoff, 0, above=True)

    def decompose(self, x: ArrayLike) -> Modes:
        """The modes that `transform` works on, before and after non-local means.

        Parameters
        ----------
        x : array-like of shape (n_times,)
            A finite signal. `transform` would cut one of over 65,536 samples into blocks.

        Returns
        -------
        before, after : ndarray of shape (n_modes + 1, n_times)
            The second stage's modes, and then the first stage's fast ones. They sum to
            `x`, and to the denoised signal.
        centres : ndarray of shape (n_modes,)
            The modes' centre frequencies in Hz.
        """
        return modes_of(*self._to_decompose(x), int(self.n_modes), float(self.alpha), self.cutoff)

    def _method(self, settings: Settings) -> Plan:
        stages = int(self.n_modes), float(self.alpha), self.cutoff
        margin = patches_of(settings.patch, self.n_modes)[0] + settings.search + round(settings.fs)
        return Plan(lambda x: vmd_nlm(x, settings, *stages), margin)
