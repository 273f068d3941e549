"""What earlier releases stored, made up here. test_released.py opens their real files."""

import pickle

import pytest
from helpers import assert_close, noisy_ecg

from skecg import NLMDenoiser, _migrations
from skecg._learned.network.inference import Network
from skecg._learned.network.weights import load_network, shipped_weights
from skecg.features import RhythmFeatures
from skecg.metrics import denoising_scorer
from skecg.tuning import blind_scorer


def unpickled(estimator, *without):
    for name in without:
        delattr(estimator, name)
    return pickle.loads(pickle.dumps(estimator))


def test_a_denoiser_that_lacks_noise_is_white_and_one_that_has_it_keeps_it():
    old = unpickled(NLMDenoiser(fs=360), "noise", "axis", "verbose")
    assert old.get_params() == NLMDenoiser(fs=360, noise="white").get_params()
    assert unpickled(NLMDenoiser(fs=360)).noise == "auto"


def test_stored_features_keep_every_column_for_each_lead():
    x = noisy_ecg()[1]
    old = unpickled(RhythmFeatures(360), "detector", "rhythm_by_lead", "axis").fit([[x, -x]])
    one = RhythmFeatures(360).fit([x]).get_feature_names_out()
    assert old.get_feature_names_out().tolist() == [
        f"lead{n}_{name}" for n in (0, 1) for name in one
    ]


@pytest.mark.parametrize(("make", "name"), [(denoising_scorer, "mse"), (blind_scorer, "snr")])
def test_a_scorer_that_held_only_a_name_scores_by_it(make, name):
    clean, noisy = (x[None] for x in noisy_ecg())
    old = object.__new__(type(make(name)))
    old.__setstate__({"name": name})
    denoiser = NLMDenoiser(fs=360, noise="white")
    assert old(denoiser, noisy, clean) == pytest.approx(make(name)(denoiser, noisy, clean))


@pytest.mark.parametrize("version", [1, 2])
def test_weights_from_before_the_quiet_layer_weigh_all_matches_alike(version):
    weights = dict(load_network(shipped_weights("small")).weights)
    level = weights | {"match.quiet.b": 0 * weights["match.quiet.b"]}
    old = {name: weight for name, weight in weights.items() if "quiet" not in name}
    network, x = Network(**_migrations.upgraded_network(version, old, {})), noisy_ecg()[1][None]
    assert_close(network.run(x), Network(level, "small", {}).run(x))
    assert (network.has_long_context, len(network.recipe["stages"])) == (False, 1)


def test_only_our_own_beats_count_as_an_old_outputs_extra(tmp_path):
    output = tmp_path / "a.hea"
    for content, is_ours in ((b"N p=0.98", True), (b"N", False)):
        output.with_suffix(".beats").write_bytes(content)
        extras = _migrations.unrecorded_extras(output)
        assert ("a.beats" in extras, "a.hea.quality.csv" in extras) == (is_ours, True)
