"""ECGDenoiser's method: subtract the mains, and run the network over overlapping windows."""

import itertools
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from skecg._core import (
    BASELINE,
    Array,
    bridged,
    highpass,
    moving_mean,
    moving_median,
    rate_ratio,
    resample,
)
from skecg._learned.network.architecture import RATE
from skecg._learned.network.inference import Network, Outputs
from skecg._learned.recorder_faults import is_dropout, live_stretches
from skecg._methods.hum import without_strong_hum
from skecg._methods.shrinkage import keep_events, local_power
from skecg._runner.blocks import Plan, Stitcher, split

LOWEST_RATE = 90  # Hz; a lower rate cuts into the QRS
LONG_CONTEXT = 40  # seconds; a long signal is cut into windows of one to two times this
# In samples at the network's rate. Together they make ten seconds.
_SHORT_WINDOWS = Plan(np.copy, margin=96, block=3136, fade=160)
_LONG_WINDOWS = replace(_SHORT_WINDOWS, block=round(LONG_CONTEXT * RATE), block_is_minimum=True)
_SAMPLES_AT_A_TIME = 2**15
_RATE_TOLERANCE = 0.005  # The network does not mind a rate this far off.
_EVENT = 6.0  # local power, over its usual level, from which content beyond the network is kept
_HARMLESS = 3e-4  # share of the ECG's power under which that content is all kept


@dataclass(frozen=True)
class LearnedFilter:
    """Maps (leads, times) to (outputs, leads, times)."""

    network: Network
    fs: float
    strength: float = 1.0
    outputs: Outputs = Outputs.ECG

    def __call__(self, leads: Array) -> Array:
        """Each lead on its own. Gaps stay NaN, and a lead that is off comes back as zero."""
        results = np.zeros((self.outputs, *leads.shape))
        usable = leads.copy()
        for lead in usable:
            lead[is_dropout(lead, self.fs)] = np.nan
        rows_by_stretch = defaultdict(list)  # Those of one length can share a batch.
        for row, stretches in enumerate(live_stretches(usable, self.fs)):
            for stretch in stretches:
                rows_by_stretch[stretch].append(row)
        for (start, stop), rows in rows_by_stretch.items():
            finite = np.array([bridged(lead) for lead in usable[rows, start:stop]])
            results[:, rows, start:stop] = self._denoise(finite - finite.mean(1, keepdims=True))
        if self.outputs >= Outputs.STD:
            for ecg, std in zip(*results[:2], strict=True):
                is_off = std == 0
                if is_off.any() and not is_off.all():
                    std[is_off] = ecg[~is_off].std()  # The whole ECG is missing there.
        results[:, np.isnan(leads)] = np.nan
        return results

    def _denoise(self, x: Array) -> Array:
        x = without_strong_hum(x, self.fs)
        # The network works in single precision, which is faster for the steps around it too.
        unit = np.abs(x).max(axis=1, keepdims=True) + np.finfo(float).tiny
        results = self._denoise_scaled((x / unit).astype(np.float32)).astype(float)
        results[: Outputs.STD] *= unit
        if self.strength != 1:
            noise_left = (1 - self.strength) * (highpass(x, self.fs, BASELINE) - results[0])
            results[0] += noise_left
            results[1:2] = np.hypot(results[1:2], noise_left)
        return results

    def _denoise_scaled(self, x: Array) -> Array:
        n_times = x.shape[1]
        ratio = rate_ratio(self.fs, RATE, _RATE_TOLERANCE)
        seen = resample(x, ratio)
        results = self._run_windows(seen)
        if ratio != 1:
            ecg, low_band = resample(np.array([results[0], seen]), 1 / ratio)[..., :n_times]
            ecg += self._real_content(x - low_band, ecg)
            nearest = np.round(np.arange(n_times) * float(ratio)).astype(int)
            results = np.concatenate([ecg[None], results[1:].take(nearest, axis=2, mode="clip")])
        return results

    def _run_windows(self, x: Array) -> Array:
        plan = _LONG_WINDOWS if self.network.has_long_context else _SHORT_WINDOWS
        blocks = split(0, x.shape[1], plan)
        by_length = defaultdict(list)
        for row, (index, block) in itertools.product(range(len(x)), enumerate(blocks)):
            by_length[block.read.stop - block.read.start].append((row, index))
        results: dict[tuple[int, int], Array] = {}
        for length, places in by_length.items():
            batch_size = max(_SAMPLES_AT_A_TIME // length, 1)
            for first in range(0, len(places), batch_size):
                batch = places[first : first + batch_size]
                windows = np.array([x[row, blocks[index].read] for row, index in batch])
                estimates = self.network.run(windows, self.outputs).swapaxes(0, 1)
                results.update(zip(batch, estimates, strict=True))
        joined = np.empty((self.outputs, *x.shape), np.float32)
        for row in range(len(x)):
            stitcher = Stitcher(list(joined[:, row]))
            for index, block in enumerate(blocks):
                stitcher.add(block, results[row, index])
        return joined

    def _real_content(self, unseen: Array, ecg: Array) -> Array:
        """What to keep of the band that resampling hid from the network."""
        n_times = unseen.shape[1]
        step = round(0.02 * self.fs)  # The level changes slowly, so it is taken on a coarse grid.
        starts = np.arange(0, n_times, step)
        lengths = np.diff(starts, append=n_times).astype(np.float32)
        power = np.add.reduceat(unseen * unseen, starts, axis=1) / lengths
        level = moving_median(moving_mean(power, 2), 0.4 * self.fs / step)
        harmless = _HARMLESS * ecg.var(axis=1, keepdims=True)
        share = harmless / (harmless + level + np.finfo(np.float32).tiny)
        floor, share = np.array([_EVENT * level, share]).repeat(step, axis=2)[..., :n_times]
        events = keep_events(unseen, local_power(unseen, round(0.003 * self.fs)), floor)
        return events + (unseen - events) * share
