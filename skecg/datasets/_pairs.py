"""Noisy/clean pairs to tune and test on."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skecg._core import BASELINE, Array, Seed
from skecg._core.checks import as_generator, check_number, check_rate, each_of
from skecg._core.dsp import rate_ratio, resample, zero_phase
from skecg.datasets._noise import add_noise
from skecg.datasets._physionet import Names, fetch_mitdb, mitdb_names
from skecg.datasets._splits import DS2
from skecg.datasets._synthetic import make_ecg

_SYNTHETIC_PATIENTS = 10


class Pairs(NamedTuple):
    """What `make_pairs` returns.

    Attributes
    ----------
    noisy, clean : ndarray of shape (n, n_times)
        The strips in mV, with and without noise: the `X` and `y` of a search.
    groups : ndarray of shape (n,)
        The patient of each, for `GroupKFold`.

    Examples
    --------
    >>> from skecg.datasets import make_pairs
    >>> make_pairs(duration=5).clean.shape
    (10, 1800)
    """

    noisy: Array
    clean: Array
    groups: Array


def make_pairs(
    records: Names = None,
    *,
    noise: str | ArrayLike = "white",
    snr: float = 10.0,
    source: str | None = None,
    duration: float = 10.0,
    starts: Iterable[float] = (0.0,),
    highpass: float | str | None = "auto",
    fs: float = 360.0,
    random_state: Seed = None,
) -> Pairs:
    """Cut clean strips and add noise to them.

    Parameters
    ----------
    records : MIT-BIH names, "DS1", "DS2" or None, default=None
        The first lead of each is used. None makes ten synthetic patients, and needs
        no download.
    noise : str or array-like, default="white"
        A `kind` of `add_noise`, or noise of your own.
    snr : float, default=10.0
        Signal-to-noise ratio of the added noise, in dB.
    source : {"simulated", "train", "validation", "test"} or None, default=None
        Whether noise is simulated, or which part of the recorded noise is used. None is the test
        part for DS2's records, the training part for others, and a simulation for synthetic ones.
    duration : float, default=10.0
        Seconds in a strip.
    starts : list of float, default=(0.0,)
        The second at which each strip of a record starts.
    highpass : float, "auto" or None, default="auto"
        Take the records' own wander, below this many Hz, out of the clean strips, so that
        removing it counts as no error. ``"auto"`` is 0.5 for real records; synthetic ones have no
        wander. None leaves it in.
    fs : float, default=360.0
        Sampling rate of the strips.
    random_state : int, Generator or None, default=None
        Seed.

    Returns
    -------
    Pairs
        ``noisy``, ``clean`` and ``groups``.

    Examples
    --------
    >>> from skecg.datasets import make_pairs
    >>> noisy, clean, groups = make_pairs(noise="em", snr=5, starts=[0, 10], random_state=0)
    >>> noisy.shape, len(set(groups))
    ((20, 3600), 10)
    """
    check_rate(fs)
    check_number("duration", duration, 2 / fs)
    check_number("highpass", highpass, 0, fs / 4, above=True, also=["auto", None])
    if isinstance(highpass, str):
        highpass = None if records is None else BASELINE
    source = source or _source_for(records, noise)
    starts = each_of("starts", starts, check_number, 0)
    rng = as_generator(random_state)
    n_times = round(duration * fs)
    firsts = [round(start * fs) for start in starts]
    strips = []
    groups = []
    for patient, ecg in _leads(records, max(starts) + duration + 10, fs, rng):
        if max(firsts) + n_times > len(ecg):
            raise ValueError(
                f"A strip would end at {max(starts) + duration:g} s, but {patient} lasts "
                f"{len(ecg) / fs:.0f} s. Lower starts or duration."
            )
        reference = zero_phase(ecg, fs, highpass) if highpass else ecg
        strips += [reference[first : first + n_times].copy() for first in firsts]
        groups += [patient] * len(firsts)
    clean = np.array(strips)
    noisy = add_noise(clean, fs, noise, snr, source=source, random_state=rng)
    return Pairs(noisy, clean, np.array(groups))


def _source_for(records: Names, noise: Any) -> str:
    """Real records get recorded noise, and only test records get test noise."""
    if records is None:
        return "simulated"
    is_only_for_tests = isinstance(noise, str) and noise == "cinc2011"
    are_test_records = {int(name) for name in mitdb_names(records)} <= set(DS2)
    return "test" if is_only_for_tests or are_test_records else "train"


def _leads(
    records: Names, duration: float, fs: float, rng: np.random.Generator
) -> Iterable[tuple[str, Array]]:
    if records is None:
        for index in range(_SYNTHETIC_PATIENTS):
            ecg = make_ecg(
                duration,
                fs,
                heart_rate=rng.uniform(55, 100),
                ectopic_rate=0.1 * (index % 3 == 2),
                fibrillation=index % 5 == 4,
                random_state=rng,
            )
            yield f"synthetic/{index}", ecg
        return
    for name in mitdb_names(records):
        (record,) = fetch_mitdb(name, duration=duration)
        yield record.patient, resample(record.signals[0], rate_ratio(record.fs, fs))
