"""Known findings to add to a strip, and how much of each survives a denoiser."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from skecg._core import Array
from skecg._tools.benchmark.strips import Cohort


def _bell(time: Array, width: float) -> Array:
    return np.exp(-0.5 * (time / width) ** 2)


def _in_a_pause(time: Array, beats: Array) -> Array:
    """Time from the quiet part of the longest interval between beats."""
    if len(beats) < 2:
        return time - time.mean()
    longest = np.diff(beats).argmax()
    return time - (0.4 * beats[longest] + 0.6 * beats[longest + 1])


def _fibrillatory_waves(time: Array, beats: Array) -> Array:
    return 0.075 * np.sin(2 * np.pi * 6 * time)


def _lone_p_wave(time: Array, beats: Array) -> Array:
    return 0.15 * _bell(_in_a_pause(time, beats), 0.022)


def _st_shift(time: Array, beats: Array) -> Array:
    since = time - beats[:, None]
    plateaus = np.interp(since, [0.03, 0.06, 0.2, 0.28], [0, 0.1, 0.1, 0])
    return plateaus.sum(axis=0)


def _ectopic_beat(time: Array, beats: Array) -> Array:
    since = _in_a_pause(time, beats)
    return -1.2 * _bell(since, 0.03) + 0.4 * _bell(since - 0.22, 0.06)


def _pacing_spikes(time: Array, beats: Array) -> Array:
    spikes = np.zeros(len(time))
    width = max(1, round(0.005 / time[1]))
    for first in np.searchsorted(time, beats[beats > 0.05] - 0.05):
        spikes[first : first + width] = 1.0
    return spikes


def _t_wave_alternans(time: Array, beats: Array) -> Array:
    return 0.05 * _bell(time - beats[::2, None] - 0.26, 0.05).sum(axis=0)


def _epsilon_wave(time: Array, beats: Array) -> Array:
    return 0.05 * _bell(time - beats[:, None] - 0.07, 0.006).sum(axis=0)


def _small_lone_p_wave(time: Array, beats: Array) -> Array:
    return 0.08 * _bell(_in_a_pause(time, beats), 0.022)


def _dissociated_p_waves(time: Array, beats: Array) -> Array:
    return 0.1 * _bell(time - np.arange(0.3, time[-1], 0.71)[:, None], 0.022).sum(axis=0)


def _one_inverted_t(time: Array, beats: Array) -> Array:
    return -0.3 * _bell(time - beats[len(beats) // 2 :][:1, None] - 0.26, 0.05).sum(axis=0)


# Each maps the times of the samples and of the beats, in seconds, to millivolts.
FINDINGS: dict[str, Callable[[Array, Array], Array]] = {
    "fibrillatory waves": _fibrillatory_waves,
    "lone P wave": _lone_p_wave,
    "ST shift": _st_shift,
    "ectopic beat": _ectopic_beat,
    "pacing spikes": _pacing_spikes,
}


SUBTLE_FINDINGS: dict[str, Callable[[Array, Array], Array]] = {
    "T-wave alternans": _t_wave_alternans,
    "epsilon wave": _epsilon_wave,
    "small lone P": _small_lone_p_wave,
    "dissociated P waves": _dissociated_p_waves,
    "one inverted T": _one_inverted_t,
}


def share_of(part: Array, output: Array) -> Array:
    """The projection of each `output` on its `part`: 1 if all of that is there."""
    part = part - part.mean(axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):  # A strip with no labelled beat has no ST segment.
        return (output * part).sum(axis=1) / np.square(part).sum(axis=1)


def shares_kept(
    denoise: Callable[[Array], Array], cohort: Cohort, snr: float, findings: Mapping[str, Callable]
) -> Iterator[tuple]:
    """For each finding and strip in mixed noise, the projection of its effect on itself."""
    without = denoise(noisy := cohort.noisy("mixed", snr))
    time = np.arange(noisy.shape[1]) / cohort.fs
    for name, make in findings.items():
        added = np.array([make(time, strip.beats / cohort.fs) for strip in cohort.strips])
        yield from cohort.rows(snr, name, share_of(added, denoise(noisy + added) - without))
