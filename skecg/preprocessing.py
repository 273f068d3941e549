"""Steps that go before a denoiser in a Pipeline: one rate, one length, and noise to train on."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import Array, Seed
from skecg._core.checks import as_generator, check_number
from skecg._core.dsp import rate_ratio, resample_across_gaps
from skecg._core.pipelines import with_rate
from skecg._core.signals import comes_as_list, float_dtype, with_length
from skecg.datasets._noise import add_noise
from skecg.denoisers._transformer import StatelessTransformer

__all__ = ["FixedLength", "NoiseAugmenter", "Resampler"]


@dataclass(eq=False, repr=False)
class Resampler(StatelessTransformer):
    """Change the sampling rate, with no delay or aliasing. Gaps stay gaps.

    Parameters
    ----------
    fs : float
        The rate of `X` in Hz.
    new_fs : float
        The rate of the result.
    axis : int, default=-1
        The time axis of `X`.

    Examples
    --------
    >>> from skecg.datasets import make_ecg
    >>> from skecg.preprocessing import Resampler
    >>> Resampler(500, 100).fit_transform([make_ecg(10, 500)]).shape
    (1, 1000)
    """

    fs: float
    new_fs: float
    _: KW_ONLY
    axis: int = -1

    def _check_parameters(self) -> None:
        check_number("new_fs", self.new_fs, 0, above=True)

    def _rates(self) -> tuple[float, float]:
        return self.fs, self.new_fs

    def _width_out(self, n_times: int) -> int:
        return math.ceil(n_times * rate_ratio(self.fs, self.new_fs))

    def _transform_arrays(self, arrays: Sequence[Array]) -> list[Array]:
        ratio = rate_ratio(self.fs, self.new_fs)
        return [resample_across_gaps(x, ratio).astype(float_dtype(x)) for x in arrays]


@dataclass(eq=False, repr=False)
class FixedLength(StatelessTransformer):
    """Cut or pad the end of each recording, so that a list of any lengths becomes one array.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    duration : float, default=10.0
        Seconds to keep.
    fill : float, default=0.0
        What to pad with. NaN marks a gap, which denoisers and `RhythmFeatures` accept.
    axis : int, default=-1
        The time axis of `X`.

    Examples
    --------
    >>> from skecg.datasets import make_ecg
    >>> from skecg.preprocessing import FixedLength
    >>> FixedLength(360, 10).fit_transform([make_ecg(8), make_ecg(30)]).shape
    (2, 3600)
    """

    fs: float
    duration: float = 10.0
    _: KW_ONLY
    fill: float = 0.0
    axis: int = -1

    def _check_parameters(self) -> None:
        check_number("duration", self.duration, 1 / self.fs)
        check_number("fill", 0 if self.fill != self.fill else self.fill)

    def _transform_arrays(self, arrays: Sequence[Array]) -> list[Array]:
        return [with_length(x, self._width_out(x.shape[-1]), self.fill) for x in arrays]

    def _width_out(self, n_times: int) -> int:
        return round(self.duration * self.fs)

    def _as_result(self, recordings: list[Array]) -> Any:
        if len({x.shape for x in recordings}) > 1:
            raise ValueError("The recordings differ in their leads. Choose the same ones of each.")
        return np.array(recordings)


@dataclass(eq=False, repr=False)
class NoiseAugmenter(StatelessTransformer):
    """Add noise to some records while a Pipeline is fitted, and to none when it predicts.

    `fit_transform` replaces records by noisy ones, and `transform` changes nothing. No record is
    copied, since a model that validates itself would then meet one patient on both sides.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    noise : str, list of str, or noise of your own, default=("em", "ma", "bw", "white")
        As `kind` of `skecg.datasets.add_noise`. Each record gets one of those in a list.
    snr : float or (low, high), default=(-5.0, 15.0)
        In dB. Each record's is drawn evenly from a range.
    share : float, default=0.5
        Of the records, to add noise to.
    leads : list of str or None, default=None
        The name of each lead. Noise then enters at the electrodes.
    source : {"simulated", "train", "validation", "test"}, default="simulated"
        As in `skecg.datasets.add_noise`.
    axis : int, default=-1
        The time axis of `X`.
    random_state : int, Generator or None, default=None
        Seed.

    Examples
    --------
    >>> from skecg.datasets import make_pairs
    >>> from skecg.preprocessing import NoiseAugmenter
    >>> X, augmenter = make_pairs().clean, NoiseAugmenter(fs=360)
    >>> for step in (augmenter.fit_transform, augmenter.transform):
    ...     print((step(X) != X).any(axis=1).sum(), "of", len(X))
    5 of 10
    0 of 10
    """

    fs: float
    _: KW_ONLY
    noise: Any = ("em", "ma", "bw", "white")
    snr: float | tuple[float, float] = (-5.0, 15.0)
    share: float = 0.5
    leads: Sequence[str] | None = None
    source: str = "simulated"
    axis: int = -1
    random_state: Seed = None

    def fit_transform(self, X: ArrayLike, y: Any = None, **fit_params: Any) -> Any:
        """`X`, with a `share` of its records in noise. `y` is ignored, and stays in step."""
        signals: Any = self._validate(X, reset=True)
        records: Any = self._transform_arrays(signals if comes_as_list(X) else [signals])
        rows = records if comes_as_list(X) else records[0]
        rng = as_generator(self.random_state)
        chosen = rng.permutation(len(rows))[: round(self.share * len(rows))]
        if len(chosen):
            options: Any = {"source": self.source, "leads": self.leads, "random_state": rng}
            noisy = add_noise(
                [rows[row] for row in chosen], self.fs, self.noise, self.snr, **options
            )
            for row, record in zip(chosen, noisy, strict=True):
                rows[row] = record
        return with_rate(self._packed(X, records), self.fs)

    def _check_parameters(self) -> None:
        check_number("share", self.share, 0, 1)

    def _transform_arrays(self, arrays: Sequence[Array]) -> list[Array]:
        return [x.astype(float_dtype(x)) for x in arrays]
