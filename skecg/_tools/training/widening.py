"""Growing trained weights into a wider network that gives the same output.

The wider one then trains on from there, and need not learn again what the narrow one knows.
"""

from collections.abc import Mapping

import numpy as np

from skecg._core import Array

_TAPS = 3  # of the layers that read clues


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
        else:
            new[np.ix_(rows, _columns(name, trained, fresh))] = old
    return result


def _places(n_old: int, n_new: int) -> Array:
    """Where old channels go. Spread evenly, they agree however taps or times are stacked."""
    return np.arange(n_old) * n_new // n_old


def _columns(name: str, trained: Mapping[str, Array], fresh: Mapping[str, Array]) -> Array:
    """Some layers read a level's features and then other channels, which grow at their own rate."""
    n_old, n_new = trained[name].shape[1], fresh[name].shape[1]
    if level := {"doubt.in": 2, "events.in": 2, "match.quiet.a": 3}.get(name):
        taps, features = _TAPS, f"draft.encode{level}.b"
    elif name.startswith("leads.") and name.endswith(".a"):
        taps, features = 1, f"{name.removesuffix('.a')}.b"
    else:
        return _places(n_old, n_new)
    old, new = len(trained[features]), len(fresh[features])
    one_tap = np.append(_places(old, new), new + _places(n_old // taps - old, n_new // taps - new))
    return np.add.outer(np.arange(taps) * n_new // taps, one_tap).ravel()
