"""Non-local means."""

from dataclasses import KW_ONLY, dataclass
from functools import partial

from skecg._core.checks import check_choice, check_number
from skecg._methods.nlm import non_local_means
from skecg._methods.real_noise import Settings
from skecg._runner.blocks import Plan
from skecg.denoisers._nonlocal import NonLocalDenoiser


@dataclass(eq=False, repr=False)
class NLMDenoiser(NonLocalDenoiser):
    """Non-local means (Tracey and Miller 2012).

    Each sample becomes a mean of the samples whose surroundings resemble its own.
    It leaves the baseline in place, which `BaselineRemover` takes out.

    Parameters
    ----------
    patch_half_width : int or None, default=None
        P, in samples: about half the width of a QRS. Raising it makes matches surer
        but rarer. None is 10 at 360 Hz, scaled by `fs`. Coloured noise needs ten times that:
        ``noise="auto"`` multiplies P for it, and with ``noise="coloured"`` None is 100.
    search_half_width : int or None, default=None
        M, in samples. Raising it finds more matches, in proportionally more time.
        None is 2000 at 360 Hz, scaled by `fs`.
    bandwidth : float or "sure", default=0.6
        λ/σ. Raising it smooths more. ``"sure"`` picks it for each signal by Stein's
        unbiased risk estimate, which implies white noise; `bandwidths` shows its choice.
    noise : {"auto", "white", "coloured"}, default="auto"
        ``"auto"`` finds out from each signal, as `describe_noise` shows. ``"white"`` is
        the paper's method. ``"coloured"`` (or ``"colored"``) removes what does not repeat
        from beat to beat, as muscle and motion need, but spares lone waves and fibrillation.
    sigma : float, "local" or None, default=None
        Standard deviation of white noise, in the signal's units. A number implies
        ``noise="white"``. ``"local"`` follows it through time. None estimates it, and with
        ``noise="auto"`` follows it where it changes.
    center_correction : bool, default=False
        Give a sample the weight of its best match instead of 1 (the paper's equation
        3). This smooths rare shapes, the QRS among them.
    preselection : float or None, default=None
        Kaur and Neetu's δ, in (0, 1]. A patch gets no weight if its Euclidean distance
        reaches δ · (2P + 1) · the signal's range. Lowering it protects rare shapes;
        only small values, of a few hundredths, exclude patches that had any weight.
    fs : float or None, default=None
        Sampling rate in Hz. It must be given, unless the noise is white and steady, and both
        half-widths are given.
    axis : int, default=-1
        The time axis of `X`: 1 for PTB-XL's (n_records, n_times, n_leads).
    n_jobs : int or None, default=None
        Threads, over signals and over blocks of a long one. -1 uses every core.
    verbose : bool, default=False
        Show a progress bar on long work.

    Notes
    -----
    Departures from the papers:

    - Patches are mirrored at the ends, so that every sample is denoised.
    - σ may be estimated, from the median of the finest wavelet details.
    - For coloured noise, whole patches are averaged with their nearest matches, in each octave.
      They are compared in a pre-whitened copy of the signal.
    - Weights below 2⁻³² count as zero.

    `center_correction` and `preselection` act on white noise only. They run in double precision,
    several times slower.

    References
    ----------
    Tracey and Miller (2012), "Nonlocal means denoising of ECG signals",
    doi:10.1109/TBME.2012.2208964.

    Kaur and Neetu (2016), "ECG signal denoising with non local means filter".

    Examples
    --------
    >>> from skecg import NLMDenoiser
    >>> from skecg.datasets import make_pairs
    >>> from skecg.metrics import snr_improvement
    >>> noisy, clean, _ = make_pairs(noise="white", snr=10, random_state=0)
    >>> denoised = NLMDenoiser(fs=360).fit_transform(noisy)
    >>> snr_improvement(clean, denoised, noisy) > 7
    True
    """

    patch_half_width: int | None = None
    search_half_width: int | None = None
    bandwidth: float | str = 0.6
    _: KW_ONLY
    noise: str = "auto"
    sigma: float | str | None = None
    center_correction: bool = False
    preselection: float | None = None
    fs: float | None = None
    axis: int = -1
    n_jobs: int | None = None
    verbose: bool = False

    _default_patch = 10
    _coloured_patch = 10

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_choice("center_correction", self.center_correction, (False, True))
        check_number("preselection", self.preselection, 0, 1, above=True, also=[None])

    def _needs_rate(self) -> bool:
        return not self._is_set_in_samples

    def _usual_patch(self) -> int:
        return self._default_patch * (self._coloured_patch if self._noise == "coloured" else 1)

    def _widened(self, patch: int) -> int:
        return patch if self._noise == "coloured" else super()._widened(patch)

    def _method(self, settings: Settings) -> Plan:
        method = partial(
            non_local_means,
            settings=settings,
            center_correction=bool(self.center_correction),
            preselection=self.preselection,
        )
        return Plan(method, margin=settings.patch + settings.search)
