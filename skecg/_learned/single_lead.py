"""ECGDenoiser's method: subtract the mains, and run the network over overlapping windows."""

import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from skecg._algorithms import keep_events, local_power, without_strong_hum
from skecg._core import (
    BASELINE,
    Array,
    bridged,
    highpass,
    is_stuck,
    moving_median,
    rate_ratio,
    resample,
    runs,
)
from skecg._engine import Plan, Stitcher, parting_gaps, split, stretches_between
from skecg._learned.network import RATE, Network

# In samples at the network's rate. Together they make the ten seconds that it was trained on.
_WINDOWS = Plan(np.copy, margin=96, block=3136, fade=160)
_WINDOWS_AT_A_TIME = 4
_RATE_TOLERANCE = 0.005  # The network does not mind a rate this far off.
_LONGEST_BRIDGE = 0.1  # seconds of a gap
_STUCK = 2.0  # seconds of one value that mean a lead is off
_EVENT = 6.0  # local power, over its usual level, from which content beyond the network is kept
_HARMLESS = 3e-4  # share of the ECG's power under which that content is all kept


@dataclass(frozen=True)
class LearnedFilter:
    """Maps (leads, times) to (1, leads, times), or `with_std`, to the ECG and its error."""

    network: Network
    fs: float
    strength: float
    with_std: bool

    def __call__(self, leads: Array) -> Array:
        """Each lead on its own. Gaps stay NaN, and a lead that is off comes back as zero."""
        outputs = np.zeros((1 + self.with_std, *leads.shape))
        rows_by_stretch = defaultdict(list)  # Those of one length can share a batch.
        for row, lead in enumerate(leads):
            for stretch in live_stretches(lead, self.fs):
                rows_by_stretch[stretch].append(row)
        for (start, stop), rows in rows_by_stretch.items():
            finite = np.array([bridged(lead) for lead in leads[rows, start:stop]])
            outputs[:, rows, start:stop] = self._denoise(finite - finite.mean(1, keepdims=True))
        for ecg, std in zip(*outputs, strict=True) if self.with_std else ():
            if (is_off := std == 0).any() and not is_off.all():
                std[is_off] = ecg[~is_off].std()  # The whole ECG is missing there.
        outputs[:, np.isnan(leads)] = np.nan
        return outputs

    def _denoise(self, x: Array) -> Array:
        x = without_strong_hum(x, self.fs)
        n_times, ratio = x.shape[1], rate_ratio(self.fs, RATE, _RATE_TOLERANCE)
        seen = resample(x, ratio)
        ecg, *stds = self._run_windows(seen)
        if ratio != 1:
            ecg = resample(ecg, 1 / ratio)[:, :n_times]
            ecg += self._real_content(x - resample(seen, 1 / ratio)[:, :n_times], ecg)
            nearest = np.round(np.arange(n_times) * float(ratio)).astype(int)
            stds = [std.take(nearest, axis=1, mode="clip") for std in stds]
        if self.strength != 1:
            noise_left = (1 - self.strength) * (highpass(x, self.fs, BASELINE) - ecg)
            ecg, stds = ecg + noise_left, [np.hypot(std, noise_left) for std in stds]
        return np.array([ecg, *stds])

    def _run_windows(self, x: Array) -> Array:
        blocks = split(0, x.shape[1], _WINDOWS)
        by_length = defaultdict(list)
        for row, (index, block) in itertools.product(range(len(x)), enumerate(blocks)):
            by_length[block.read.stop - block.read.start].append((row, index))
        results: dict[tuple[int, int], Array] = {}
        for places in by_length.values():
            for first in range(0, len(places), _WINDOWS_AT_A_TIME):
                batch = places[first : first + _WINDOWS_AT_A_TIME]
                windows = np.array([x[row, blocks[index].read] for row, index in batch])
                estimates = self.network.run(windows, self.with_std).swapaxes(0, 1)
                results.update(zip(batch, estimates, strict=True))
        outputs = np.empty((1 + self.with_std, *x.shape))
        for row in range(len(x)):
            stitcher = Stitcher(list(outputs[:, row]))
            for index, block in enumerate(blocks):
                stitcher.add(block, results[row, index])
        return outputs

    def _real_content(self, unseen: Array, ecg: Array) -> Array:
        """What to keep of the band that resampling hid from the network."""
        power = local_power(unseen, round(0.02 * self.fs))
        usual = np.array([moving_median(row, 0.4 * self.fs) for row in power])
        events = keep_events(unseen, local_power(unseen, round(0.003 * self.fs)), _EVENT * usual)
        harmless = _HARMLESS * ecg.var(axis=1, keepdims=True)
        return events + (unseen - events) * harmless / (harmless + usual + np.finfo(float).tiny)


def live_stretches(lead: Array, fs: float) -> list[tuple[int, int]]:
    """Where a lead is neither off nor in a gap too long to bridge."""
    gaps = parting_gaps(runs(np.isnan(lead)), len(lead), _LONGEST_BRIDGE * fs)
    stretches = []
    for start, stop in stretches_between(gaps, len(lead)):
        stuck = is_stuck(bridged(lead[start:stop]), min(round(_STUCK * fs), stop - start - 1))
        stretches += [(start + first, start + last) for first, last in runs(~stuck).tolist()]
    return [(start, stop) for start, stop in stretches if not np.isnan(lead[start:stop]).all()]
