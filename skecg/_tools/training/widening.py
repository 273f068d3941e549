"""Growing trained weights into a wider network that gives the same output.

The wider one then trains on from there, and need not learn again what the narrow one knows.
"""

from collections.abc import Mapping

import numpy as np

from skecg._core import Array

# These read a level's features, whose width grows, and then some clues, whose number does not.
_LEVEL_READ_BEFORE_CLUES = {"doubt.in": 2, "events.in": 2, "match.quiet.a": 3}
_TAPS = 3  # of each of those layers


def widened_weights(trained: Mapping[str, Array], fresh: Mapping[str, Array]) -> dict[str, Array]:
    """The `fresh` weights of a network as wide or wider, with the `trained` ones set among them.

    New channels read the old ones, but no old channel reads a new one yet.
    """
    result = {name: np.array(weight) for name, weight in fresh.items()}
    for name, old in trained.items():
        new = result[name]
        rows = _places(len(old), len(new))
        new[rows] = 0
        if old.ndim == 1:
            new[rows] = old
        elif name in _LEVEL_READ_BEFORE_CLUES:
            block = f"draft.encode{_LEVEL_READ_BEFORE_CLUES[name]}.a"
            columns = _places_with_clues(len(trained[block]), len(fresh[block]), old.shape[1])
            new[np.ix_(rows, columns)] = old
        else:
            new[np.ix_(rows, _places(old.shape[1], new.shape[1]))] = old
    return result


def _places(n_old: int, n_new: int) -> Array:
    """Where old channels go. Spread evenly, they agree however taps or times are stacked."""
    return np.arange(n_old) * n_new // n_old


def _places_with_clues(old_width: int, new_width: int, n_inputs: int) -> Array:
    n_clues = n_inputs // _TAPS - old_width
    one_tap = np.append(_places(old_width, new_width), new_width + np.arange(n_clues))
    return np.add.outer(np.arange(_TAPS) * (new_width + n_clues), one_tap).ravel()
