import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import noisy_ecg
from sklearn.pipeline import make_pipeline

from skecg import ECGDenoiser, denoise
from skecg._learned.network.architecture import SIZES, size_of
from skecg._learned.network.weights import load_network, save_network, shipped_weights


@pytest.mark.parametrize(("size", "most_bytes"), [("small", 1e6), ("full", 2e6)])
def test_the_shipped_weights_list_their_stages_and_each_ran_to_its_end(size, most_bytes):
    network = load_network(shipped_weights(size))
    recipe = network.recipe
    assert (network.size, size_of(network.weights)) == (size, SIZES[size])
    assert recipe["stages"][0]["started from"] is None
    for stage in recipe["stages"]:
        assert f"--steps {stage['steps done']} " in stage["command"]
    assert recipe["steps done"] == sum(stage["steps done"] for stage in recipe["stages"])
    assert shipped_weights(size).stat().st_size < most_bytes


def test_own_weights_are_used_and_bad_ones_refused(tmp_path):
    x, path = noisy_ecg()[1], tmp_path / "own.npz"
    shipped = load_network(shipped_weights())
    save_network(path, shipped)
    np.testing.assert_array_equal(denoise(x, 360, ECGDenoiser(360, weights=path)), denoise(x, 360))
    changed = {**shipped.weights, "draft.out": 2 * shipped.weights["draft.out"]}
    save_network(path, replace(shipped, weights=changed))  # The same file must be read again.
    assert np.abs(denoise(x, 360, ECGDenoiser(360, weights=path)) - denoise(x, 360)).max() > 0.01
    np.savez(tmp_path / "pickled.npz", weights=np.array([{}], object))
    np.savez(tmp_path / "later.npz", **{"skecg-weights": 5})
    for name, fault in (("pickled.npz", "does not hold weights"), ("later.npz", "Upgrade")):
        with pytest.raises(ValueError, match=fault):
            denoise(x, 360, ECGDenoiser(360, weights=tmp_path / name))


def test_a_relative_path_is_found_from_another_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(shipped_weights(), "own.npz")
    sent = pickle.dumps(ECGDenoiser(360, weights="own.npz"))
    monkeypatch.chdir(tmp_path.parent)
    assert pickle.loads(sent).transform(noisy_ecg()[1][None]).shape == (1, 3600)


def test_a_pipelines_cache_notices_new_weights_under_the_old_name(tmp_path):
    path, X = tmp_path / "own.npz", noisy_ecg()[1][None]
    pipeline = make_pipeline(ECGDenoiser(360, weights=path), "passthrough", memory=str(tmp_path))
    for size in SIZES:
        save_network(path, load_network(shipped_weights(size)))
        np.testing.assert_array_equal(
            pipeline.fit_transform(X), ECGDenoiser(360, size=size).transform(X)
        )
