"""The iterations of variational mode decomposition.

Every ADMM update multiplies the input's spectrum by real numbers. So a mode is a real
gain on that spectrum, and the iterations need only its magnitude.
"""

import math

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel

_UPDATES_PER_CALL = 2**26  # Python sees Ctrl-C between calls
_BINS_AT_A_TIME = 512  # All modes pass over these while they are in the first-level cache.
_FAINTEST = 1e-30  # magnitude, so that an empty bin still has a gain
_SILENT = 1e-45  # energy, of a mode that holds only such bins


def fit_gains(
    spectrum: Array,
    frequencies: Array,
    centres: Array,
    alpha: float,
    tau: float,
    tol: float,
    max_iter: int,
) -> tuple[Array, Array]:
    """The (modes, frequencies) gains and their centres, from the starting `centres`."""
    magnitudes = np.maximum(np.abs(spectrum) / (np.abs(spectrum).max() or 1.0), _FAINTEST)
    # In these units, a mode's filter is 1 / (1 + detuning²).
    frequencies = frequencies * math.sqrt(alpha)
    centres = centres * math.sqrt(alpha)
    state = np.zeros((len(centres) + 2, len(magnitudes)))
    state[-2] = magnitudes
    step = max(1, _UPDATES_PER_CALL // state.size)
    for done in range(0, max_iter, step):
        count = min(step, max_iter - done)
        state, has_converged = _iterate(state, frequencies, centres, tau, tol, count)
        if has_converged:
            break
    order = np.argsort(centres, kind="stable")
    return state[order] / magnitudes, centres[order] / math.sqrt(alpha)


@kernel
def _iterate(
    state: Array, frequencies: Array, centres: Array, tau: float, tol: float, count: int
) -> tuple[Array, bool]:
    """The next `state`, and whether it converged. The `centres` are moved in place.

    The rows of `state` are the modes, what they leave unexplained plus half of the dual
    variable, and that variable.
    """
    state, frequencies = state.copy(), frequencies.copy()  # numba aligns its own arrays.
    unexplained = state[-2]
    dual = state[-1]
    sums = np.empty((3, len(centres)))
    energies = sums[0]
    moments = sums[1]
    moves = sums[2]
    for _ in range(count):
        energies[:] = moments[:] = moves[:] = 0
        for first in range(0, len(frequencies), _BINS_AT_A_TIME):
            block = slice(first, first + _BINS_AT_A_TIME)
            rest = unexplained[block]
            bins = frequencies[block]
            for index, centre in enumerate(centres):
                mode = state[index][block]
                energy = moment = moved = 0.0
                for k in range(len(bins)):
                    available = rest[k] + mode[k]
                    detuning = bins[k] - centre
                    new = available / (1 + detuning * detuning)
                    moved += (new - mode[k]) ** 2
                    energy += new * new
                    moment += new * new * detuning
                    mode[k] = new
                    rest[k] = available - new
                energies[index] += energy
                moments[index] += moment
                moves[index] += moved
        change = 0.0
        for index, energy in enumerate(energies):
            if energy > _SILENT:
                centres[index] += moments[index] / energy
                change += moves[index] / energy
        if tau > 0:
            for k in range(len(dual)):
                ascent = tau * (unexplained[k] - dual[k] / 2)
                dual[k] += ascent
                unexplained[k] += ascent / 2
        if change < tol:
            return state, True
    return state, False
