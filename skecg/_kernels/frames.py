"""Going from samples to the power of frames, and from frames back to samples."""

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel

_LEAST = 1e-9  # power, of a signal of about unit variance; ratios of powers are then finite


@kernel
def frame_powers(x: Array, step: int, reaches: Array) -> Array:
    """Each row's mean square, at every `step`-th sample, in a triangle of its reach in frames."""
    n_frames = (x.shape[1] + step - 1) // step
    powers = np.empty((len(x), n_frames), np.float32)
    squares = np.empty(n_frames, np.float32)
    for row, reach in enumerate(reaches):
        for frame in range(n_frames):
            start, stop = frame * step, min((frame + 1) * step, x.shape[1])
            total = np.float32(0)
            for k in range(start, stop):
                total += x[row, k] ** 2
            squares[frame] = total / (stop - start)
        totals = np.zeros(n_frames, np.float32)
        weights = np.zeros(n_frames, np.float32)
        for lag in range(-int(reach), int(reach) + 1):
            weight = np.float32(1 - abs(lag) / reach)
            others = squares[max(lag, 0) :]
            totals_here, weights_here = totals[max(-lag, 0) :], weights[max(-lag, 0) :]
            for k in range(n_frames - abs(lag)):
                totals_here[k] += weight * others[k]
                weights_here[k] += weight
        for frame in range(n_frames):
            powers[row, frame] = totals[frame] / weights[frame] + _LEAST
    return powers


@kernel
def interpolate_frames(values: Array, step: int, first: float, length: int) -> Array:
    """Straight lines through each row's values, which stand at `first` + `step` · index.

    `length` is at most `step` for each value.
    """
    result = np.empty((len(values), length), np.float32)
    # The samples from `start` on lie between two values, `step` at a time.
    start = min(int(np.ceil(first)), length)
    shares = ((np.arange(step) + start - first) / step).astype(np.float32)
    for row, line in enumerate(values):
        result[row, :start] = line[0]
        for left in range(len(line)):
            slope = line[min(left + 1, len(line) - 1)] - line[left]
            samples = result[row, start + left * step : start + (left + 1) * step]
            for k in range(len(samples)):
                samples[k] = line[left] + shares[k] * slope
    return result
