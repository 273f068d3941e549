"""Non-local means on the scales of a time-frequency picture."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

from numpy.typing import ArrayLike

from skecg._core.checks import check_number
from skecg._methods.real_noise import Settings, analyse
from skecg._methods.st_bemd_nlm import MIRRORED, Planes, coloured_planes, st_bemd_nlm, white_planes
from skecg._runner.blocks import Plan
from skecg.denoisers._nonlocal import NonLocalDenoiser


@dataclass(eq=False, repr=False)
class STBEMDNLM(NonLocalDenoiser):
    """S-transform, BEMD and non-local means (Bing et al. 2024).

    The magnitude of the S-transform is split into scales by bidimensional empirical mode
    decomposition. Non-local means smooths each scale, and their sum says how much of
    each time and frequency to keep.

    Parameters
    ----------
    patch_half_width : int or None, default=None
        P, in samples of the signal; slow voices use more, to span their window. None is
        20 at 360 Hz, scaled by `fs`.
    search_half_width : int or None, default=None
        M, in samples of the signal. None is 2000 at 360 Hz, scaled by `fs`.
    bandwidth : float or "sure", default=0.9
        λ over the noise level of each scale. Raising it smooths the magnitudes more.
    n_bimfs : int, default=2
        Scales to split off, besides the residue. 0 leaves the decomposition out.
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
    Departures from the paper:

    - Each voice is divided by its noise level, so that noise looks alike everywhere. With
      ``sigma=None``, a fast voice that is noisier than the rest, as under muscle noise,
      gets a level of its own.
    - The smoothed magnitudes do not replace the noisy ones. Smoothing leaves the noise's
      mean magnitude in place, so that would add noise. Its power is subtracted instead,
      and what is left sets a gain of at most 1.
    - Gains are found on a coarse grid and interpolated, which makes time linear in length.
    - The window is 0.4 of the usual width, to follow a QRS.
    - Envelopes are moving extremes, not splines, which run out of memory.
    - Patches run along time within a voice, where beats repeat.
    - Two BIMFs are split off, where the paper shows four. More take longer and add nothing.
    - λ/σ is 0.9, where the paper cites 0.5. Here σ is that of a scale's magnitudes, which need
      more smoothing than samples do.
    - In coloured noise, beats are averaged with their matches first.

    It does little against wander or mains: put `BaselineRemover` and `PowerlineRemover`
    in front.

    References
    ----------
    Bing et al. (2024), Frontiers in Cardiovascular Medicine 11:1277123,
    doi:10.3389/fcvm.2024.1277123.

    Examples
    --------
    >>> from skecg import STBEMDNLM
    >>> from skecg.datasets import make_pairs
    >>> from skecg.metrics import snr_improvement
    >>> noisy, clean, _ = make_pairs(noise="white", snr=5, random_state=0)
    >>> snr_improvement(clean, STBEMDNLM(fs=360).transform(noisy), noisy) > 8
    True
    """

    patch_half_width: int | None = None
    search_half_width: int | None = None
    bandwidth: float | str = 0.9
    _: KW_ONLY
    n_bimfs: int = 2
    noise: str = "auto"
    sigma: float | str | None = None
    fs: float | None = None
    axis: int = -1
    n_jobs: int | None = None
    verbose: bool = False

    _default_patch = 20

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_number("fs", self.fs, 20)
        check_number("n_bimfs", self.n_bimfs, 0, 8, integer=True)

    def decompose(self, x: ArrayLike) -> Planes:
        """The planes that `transform` works on, before and after non-local means.

        Parameters
        ----------
        x : array-like of shape (n_times,)
            A finite signal. `transform` would cut one of over 32,768 samples into blocks.

        Returns
        -------
        before, after : ndarray of shape (n_bimfs + 1, n_voices, n_columns)
            The BIMFs and the residue of the S-transform's magnitude, in noise levels.
        gains : ndarray of shape (n_voices, n_columns)
            The share of each frequency and time that is kept.
        frequencies, times : ndarray
            Of the voices in Hz, and of the columns in seconds.
        denoised : ndarray of shape (n_times,)
            The result of `transform`. In coloured noise, the planes are those of the signal after
            its beats are averaged.
        """
        samples, settings = self._to_decompose(x)
        if self._describe(samples)["noise"] == "white":
            planes = white_planes(samples, settings.sigma_of(samples), settings, self.n_bimfs)
        else:
            planes = coloured_planes(analyse(samples, settings.fs)[0], settings, self.n_bimfs)
        return planes._replace(denoised=self._transform_arrays([samples])[0])

    def _method(self, settings: Settings) -> Plan:
        method = partial(st_bemd_nlm, settings=settings, n_bimfs=int(self.n_bimfs))
        edge = round(MIRRORED * settings.fs)
        return Plan(method, settings.patch + settings.search + 2 * edge, block=2**15, fade=edge)
