"""The default denoiser."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from skecg._core import WITH_STD, Array, Fields, PathLike, Source
from skecg._core.checks import check_choice, check_number
from skecg._core.signals import with_fields
from skecg._learned.estimation import LONG_CONTEXT, LOWEST_RATE
from skecg._learned.method import denoise_ecg
from skecg._learned.network.architecture import SIZES
from skecg._learned.network.inference import Network
from skecg._learned.network.weights import load_network, shipped_weights
from skecg._runner.blocks import Plan
from skecg.denoisers._base import BaseDenoiser, check_gives

_BLOCK = 120  # seconds, for weights that see ten at a time
_SHORT = 30  # seconds; shorter strips are taken in batches
_ROWS_AT_A_TIME = 4  # in such a batch


@dataclass(eq=False, repr=False)
class ECGDenoiser(BaseDenoiser):
    """Remove muscle, motion, wander, mains and white noise, and keep the findings.

    Mains hum is subtracted. Then a small network, built around non-local means, estimates
    the ECG under the rest, and how far off it may be. It needs no noise level, and takes
    any lead and polarity. The result has no offset and no baseline below 0.5 Hz.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz, from 90 up.
    strength : float, default=1.0
        How much of the estimated noise to subtract. 0 removes only mains and baseline,
        and up to 2 may be tried.
    leads : list of str or None, default=None
        The name of each lead, along the axis before time. Cleaner leads then mend noisier
        ones, and limb leads that obey Einthoven's and Goldberger's relations go on doing
        so. Other names imply no relation. None denoises each signal on its own.
    size : {"full", "small"}, default="full"
        The small network is faster, and leaves a little more noise.
    weights : path or None, default=None
        A file from ``skecg train``, which knows its own size. None uses skecg's.
    with_std : bool, default=False
        Make `transform` return structured arrays, with the fields ``signal``, ``std`` (its
        expected error) and ``removed``, for `skecg.features.RhythmFeatures`.
    axis : int, default=-1
        The time axis of `X`.
    n_jobs : int or None, default=None
        Threads to use. -1 uses every core.
    verbose : bool, default=False
        Show a progress bar on long work.

    Notes
    -----
    The network runs at 360 Hz. What a faster recording holds above 180 Hz, such as a
    pacing spike, is kept wherever it stands out of that band's noise.

    Noise as large as the ECG can hide a small finding or pass for a beat. `skecg.assess`
    says where. Read the model card in the manual before you rely on the result.

    References
    ----------
    Ronneberger, Fischer and Brox (2015), "U-Net: convolutional networks for biomedical
    image segmentation", doi:10.1007/978-3-319-24574-4_28.

    Wang, Girshick, Gupta and He (2018), "Non-local neural networks",
    doi:10.1109/CVPR.2018.00813.

    Examples
    --------
    >>> from skecg import ECGDenoiser
    >>> from skecg.datasets import make_pairs
    >>> noisy, clean, _ = make_pairs(noise="mixed", snr=5, highpass=0.5, random_state=0)
    >>> ECGDenoiser(fs=360).score(noisy, clean) > 15
    True
    """

    fs: float
    _: KW_ONLY
    strength: float = 1.0
    leads: Sequence[str] | None = None
    size: str = "full"
    weights: PathLike | None = None
    with_std: bool = False
    axis: int = -1
    n_jobs: int | None = None
    verbose: bool = False

    removes_baseline = True
    _home = ""  # the working folder in which it was pickled

    def _check_parameters(self) -> None:
        if self.fs < LOWEST_RATE:
            raise ValueError(
                f"fs must be in the range [90, inf); got fs={self.fs!r}, whose Nyquist frequency, "
                f"{self.fs / 2:g} Hz, cuts into the QRS. Check fs, or use NLMDenoiser."
            )
        check_number("strength", self.strength, 0, 2)
        check_choice("size", self.size, SIZES)
        check_choice("with_std", self.with_std, (False, True))
        if self.leads is not None and not (
            np.ndim(self.leads) == 1
            and len(self.leads)
            and all(isinstance(n, str) for n in self.leads)
        ):
            raise ValueError(f"leads must be a list of names, or None; got leads={self.leads!r}.")
        if not isinstance(self.weights, str | os.PathLike | None):
            raise ValueError(f"weights must be a path or None; got weights={self.weights!r}.")
        self._network()
        if self.with_std or self.leads is not None:
            check_gives(self, "std")

    @property
    def _fields(self) -> Fields:
        return self._network().fields

    def _candidates(self) -> dict[str, list[Any]]:
        return {"strength": [0.7, 0.85, 0.95, 1.0, 1.05, 1.2]}

    def _network(self) -> Network:
        if self.weights is None:
            return load_network(shipped_weights(self.size))
        seen_from_home = Path(self._home, self.weights)
        return load_network(seen_from_home if seen_from_home.is_file() else self.weights)

    def __getstate__(self) -> dict[str, Any]:
        """A worker has another working folder, in which a relative `weights` means nothing.

        A Pipeline's cache goes by this state, so that also changes with the weights' file.
        """
        state = dict(super().__getstate__())
        with suppress(ValueError, TypeError):
            state["_weights_digest"] = self._network().digest
        return state if self.weights is None else {"_home": os.getcwd(), **state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({name: v for name, v in state.items() if name != "_weights_digest"})

    def _transform_arrays(self, arrays: Sequence[Array]) -> list[Array]:
        if not self.with_std:
            return super()._transform_arrays(arrays)
        pairs = zip(arrays, self._estimate(arrays, WITH_STD), strict=True)
        return [with_fields(e.signal, e.std, x - e.signal) for x, e in pairs]

    def _group_size(self, shape: tuple[int, ...]) -> int:
        """A recording's leads, or a batch of short strips."""
        if self.leads is None:
            return _ROWS_AT_A_TIME if shape[-1] < _SHORT * self.fs else 1
        if (shape[-2] if len(shape) > 1 else 1) != len(self.leads):
            raise ValueError(
                f"leads names {len(self.leads)} leads, so signals must be (..., {len(self.leads)}, "
                f"n_times); got shape {shape}. Name every lead, or pass leads=None."
            )
        return len(self.leads)

    def _plan(self, leads: Sequence[Source], fields: Fields) -> Plan:
        network = self._network()
        method = partial(
            denoise_ecg,
            fs=self.fs,
            network=network,
            fields=fields,
            strength=self.strength,
            names=self.leads,
        )
        second = round(self.fs)
        if not network.has_long_context:
            return Plan(method, margin=2 * second, block=_BLOCK * second, fade=second // 2)
        # Each block is one of the network's windows. Two windows err in different ways, so a long
        # fade between them is worth more than a wide margin.
        block = LONG_CONTEXT * second
        return Plan(method, second // 2, block, fade=5 * second // 2, block_is_minimum=True)
