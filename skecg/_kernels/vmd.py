"""The iterations of variational mode decomposition.

Every ADMM update multiplies the input's spectrum by real numbers. So a mode is a real
gain on that spectrum, and the iterations need only the gains and the power.
"""

import numpy as np

from skecg._core import Array
from skecg._kernels.compile import kernel

_UPDATES_PER_CALL = 2**26  # Python sees Ctrl-C between calls


def fit_gains(
    power: Array,
    frequencies: Array,
    centres: Array,
    alpha: float,
    tau: float,
    tol: float,
    max_iter: int,
) -> tuple[Array, Array]:
    """The (modes, frequencies) gains and their centres, from the starting `centres`."""
    centres = centres.astype(np.float64)
    gains = np.zeros((len(centres), len(power)))
    unexplained, dual = np.ones(len(power)), np.zeros(len(power))
    step = max(1, _UPDATES_PER_CALL // gains.size)
    for done in range(0, max_iter, step):
        count = min(step, max_iter - done)
        if _iterate(power, frequencies, centres, gains, unexplained, dual, alpha, tau, tol, count):
            break
    order = np.argsort(centres, kind="stable")
    return gains[order], centres[order]


@kernel
def _iterate(
    power: Array,
    frequencies: Array,
    centres: Array,
    gains: Array,
    unexplained: Array,
    dual: Array,
    alpha: float,
    tau: float,
    tol: float,
    count: int,
) -> bool:
    """Returns whether it converged. `unexplained` is 1 - sum(gains) + dual / 2."""
    for _ in range(count):
        change = 0.0
        for mode in range(len(centres)):
            gain, centre = gains[mode], centres[mode]
            energy = moment = moved = 0.0
            for k in range(len(power)):
                available = unexplained[k] + gain[k]
                new = available / (1 + alpha * (frequencies[k] - centre) ** 2)
                moved += power[k] * (new - gain[k]) ** 2
                energy += power[k] * new * new
                moment += power[k] * new * new * frequencies[k]
                gain[k], unexplained[k] = new, available - new
            if energy > 0:
                centres[mode] = moment / energy
                change += moved / energy
        if tau > 0:
            for k in range(len(power)):
                ascent = tau * (unexplained[k] - dual[k] / 2)
                dual[k] += ascent
                unexplained[k] += ascent / 2
        if change < tol:
            return True
    return False
