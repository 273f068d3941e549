"""Each parameter takes the ends of its range, and is named just past them."""

import re
from functools import partial

import numpy as np
import pytest

import skecg
from skecg.decomposition import bemd, stransform, vmd
from skecg.features import BeatFeatures, RhythmFeatures

X = np.random.default_rng(0).normal(size=(2, 1200))
TINY = 1e-3


def fitting(kind):
    return lambda **given: kind(**{"fs": 360, **given}).fit(X)


CALLS = {
    "nlm": fitting(skecg.NLMDenoiser),
    "vmd-nlm": fitting(skecg.VMDNLM),
    "st-bemd-nlm": fitting(skecg.STBEMDNLM),
    "collaborative": fitting(skecg.CollaborativeNLM),
    "wavelet": fitting(skecg.WaveletDenoiser),
    "ecg": fitting(skecg.ECGDenoiser),
    "baseline": fitting(skecg.BaselineRemover),
    "powerline": fitting(skecg.PowerlineRemover),
    "beats": fitting(BeatFeatures),
    "rhythms": fitting(RhythmFeatures),
    "vmd": partial(vmd, X[0, :64], n_modes=2),
    "bemd": partial(bemd, X[:, :64]),
    "stransform": partial(stransform, X[0, :16]),
}
LIMITS = [  # of whom, which, values that are taken, and values that are refused
    ("nlm", "patch_half_width", [0, 2**15, None], [-1, 2**15 + 1, 2.5]),
    ("nlm", "search_half_width", [1, None], [0, 2.5]),
    ("nlm", "bandwidth", [TINY, "sure"], [0, None, np.inf]),
    ("nlm", "sigma", [0, "local", None], [-TINY, np.nan]),
    ("nlm", "preselection", [TINY, 1, None], [0, 1 + TINY]),
    ("nlm", "center_correction", [False, True], [2]),
    ("nlm", "noise", ["auto", "white", "coloured", "colored"], ["pink"]),
    ("nlm", "axis", [-1, 1], [-3, 2, 1.0]),
    ("nlm", "verbose", [0, 100], [-1, 101]),
    ("vmd-nlm", "n_modes", [0, 16], [-1, 17, 2.5]),
    ("vmd-nlm", "alpha", [TINY], [0]),
    ("vmd-nlm", "cutoff", [TINY], [0]),
    ("st-bemd-nlm", "fs", [20], [19.9]),
    ("st-bemd-nlm", "n_bimfs", [0, 8], [-1, 9, 2.5]),
    ("collaborative", "stack_size", [2, 64], [1, 65, 2.5]),
    ("wavelet", "level", [1, 12, None], [0, 13, 2.5]),
    ("wavelet", "threshold", [0, None], [-TINY]),
    ("wavelet", "sigma", [0, "local", None], [-TINY]),
    ("wavelet", "mode", ["hard", "soft", "garrote"], ["firm"]),
    ("ecg", "strength", [0, 2], [-TINY, 2 + TINY]),
    ("ecg", "size", ["small", "full"], ["large"]),
    ("ecg", "with_std", [False, True], [2]),
    ("baseline", "cutoff", [0.01, 179.9], [0.009, 180]),
    ("baseline", "method", ["highpass", "median"], ["mean"]),
    ("powerline", "fs", [20], [19.9]),
    ("powerline", "frequency", [10, 179.9, None], [9.9, 180]),
    ("powerline", "n_harmonics", [1, 100], [0, 101, 2.5]),
    ("beats", "fs", [50], [49.9]),
    ("rhythms", "fs", [90], [89.9]),
    ("rhythms", "axis", [-1, 1], [-3, 3, 1.0]),
    ("rhythms", "detector", ["sleepecg", "network"], ["xqrs"]),
    ("rhythms", "rhythm_by_lead", [False, True], [2]),
    ("vmd", "n_modes", [1], [0, 2.5]),
    ("vmd", "alpha", [TINY], [0]),
    ("vmd", "tau", [0, 2], [-TINY, 2 + TINY]),
    ("vmd", "tol", [0], [-TINY]),
    ("vmd", "max_iter", [1], [0, 2.5]),
    ("vmd", "fs", [TINY], [0]),
    ("bemd", "max_bimfs", [1], [0, 2.5]),
    ("bemd", "tol", [0], [-TINY]),
    ("bemd", "max_sifts", [1], [0, 2.5]),
    ("stransform", "width", [TINY], [0]),
]


@pytest.mark.filterwarnings("ignore:patch_half_width=")
@pytest.mark.parametrize(
    ("call", "name", "taken", "refused"), LIMITS, ids=[f"{row[0]}-{row[1]}" for row in LIMITS]
)
def test_limits(call, name, taken, refused):
    for value in taken:
        CALLS[call](**{name: value})
    for value in refused:
        with pytest.raises(ValueError, match=rf"\b{name}={re.escape(repr(value))}[. ]"):
            CALLS[call](**{name: value})
