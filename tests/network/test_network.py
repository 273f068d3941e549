import pickle
import shutil

import numpy as np
import pytest
from helpers import noisy_ecg

from skecg import ECGDenoiser, denoise
from skecg._learned.network.architecture import SIZES
from skecg._learned.network.weights import load_network, save_network, shipped_weights


@pytest.mark.parametrize("size", SIZES)
def test_the_shipped_weights_come_from_one_whole_run(size):
    network = load_network(shipped_weights(size))
    assert (network.size, network.recipe["started from"]) == (size, None)
    assert f"--steps {network.recipe['steps done']} " in network.recipe["command"]
    assert shipped_weights(size).stat().st_size < 2e6


def test_own_weights_are_used_and_bad_ones_refused(tmp_path):
    x, path = noisy_ecg()[1], tmp_path / "own.npz"
    small = load_network(shipped_weights("small"))
    save_network(path, small)
    own = denoise(x, 360, ECGDenoiser(360, weights=path))
    np.testing.assert_array_equal(own, denoise(x, 360, ECGDenoiser(360, size="small")))
    assert np.abs(own - denoise(x, 360)).max() > 0.01
    np.savez(tmp_path / "pickled.npz", weights=np.array([{}], object))
    np.savez(tmp_path / "later.npz", **{"skecg-weights": 3})
    for name, fault in (("pickled.npz", "does not hold weights"), ("later.npz", "Upgrade")):
        with pytest.raises(ValueError, match=fault):
            denoise(x, 360, ECGDenoiser(360, weights=tmp_path / name))


def test_a_relative_path_is_found_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(shipped_weights("small"), "own.npz")
    sent = pickle.dumps(ECGDenoiser(360, weights="own.npz"))
    monkeypatch.chdir(tmp_path.parent)
    assert pickle.loads(sent).transform(noisy_ecg()[1][None]).shape == (1, 3600)
