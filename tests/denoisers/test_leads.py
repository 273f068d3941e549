"""ECGDenoiser(leads=...)"""

from dataclasses import replace

import numpy as np
import pytest
from helpers import assert_close

from skecg import ECGDenoiser, denoise
from skecg._core.dsp import zero_phase
from skecg._core.leads import LIMB_VIEWS, electrode_wiring
from skecg._learned.limb_leads import quiet_pair
from skecg._learned.network.inference import Network
from skecg._learned.network.weights import load_network, save_network, shipped_weights
from skecg._tools.benchmark.findings import FINDINGS, share_of
from skecg.datasets import add_noise, fetch_chapman, fetch_vfdb, make_ecg
from skecg.datasets._physionet import lethal_episodes
from skecg.datasets._splits import HELD_OUT
from skecg.metrics import snr

NAMES = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
LEFT_ARM = np.array([1, 0, -1, -0.5, 1, -0.5, *[-1 / 3] * 6])
TOGETHER, ALONE = ECGDenoiser(360, leads=NAMES), ECGDenoiser(360)


def twelve(eight):
    one, two = eight[:2]
    return np.array(
        [one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2, *eight[2:]]
    )


def misfit(leads):
    return np.nanmax(np.abs(twelve(leads[[0, 1, *range(6, 12)]]) - leads))


ECG, PEAKS, _ = make_ecg(random_state=0, return_beats=True)
VECTOR = zero_phase(np.array([ECG, np.roll(ECG, 5), 6 * np.gradient(ECG)]), 360, 0.5)
CLEAN = twelve(np.random.default_rng(0).normal(0.3, 0.5, (8, 3)) @ VECTOR)


def noise(snr, seed=0, kind="mixed"):
    return twelve(
        (add_noise(CLEAN, 360, kind, snr, random_state=seed) - CLEAN)[[0, 1, *range(6, 12)]]
    )


@pytest.mark.parametrize("added", [noise(30), noise(3), LEFT_ARM[:, None] * noise(-3)[0]])
def test_the_relations_are_kept(added):
    noisy = CLEAN + added
    noisy[:, 900:1000] = np.nan
    result = denoise(noisy, 360, TOGETHER)
    np.testing.assert_array_equal(np.isnan(result), np.isnan(noisy))
    assert misfit(result) < 1e-6
    assert snr(CLEAN, result) > snr(CLEAN, denoise(noisy, 360)) - 0.7


def test_chest_leads_that_carry_a_limb_electrodes_noise_keep_their_shape():
    noisy = CLEAN + LEFT_ARM[:, None] * noise(-3)[0]
    together, alone = (denoise(noisy, 360, denoiser)[6:] for denoiser in (TOGETHER, ALONE))
    for clean, ours, on_its_own in zip(CLEAN[6:], together, alone, strict=True):
        assert snr(clean, ours) > snr(clean, on_its_own) - 1
    assert snr(CLEAN[6:], together) > snr(CLEAN[6:], alone) + 12


def test_a_chest_lead_is_not_swamped_by_limb_leads_in_another_unit():
    noisy, unit = CLEAN + noise(10), np.repeat([1000, 1], 6)[:, None]
    result = denoise(unit * noisy, 360, TOGETHER) / unit
    assert snr(CLEAN[6:], result[6:]) > snr(CLEAN[6:], denoise(noisy[6:], 360))


def test_a_chest_lead_is_known_to_be_off_though_a_limb_is_noisy():
    noisy = CLEAN + LEFT_ARM[:, None] * noise(-3)[0]
    noisy[8, :900] = 0.4
    np.testing.assert_array_equal(denoise(noisy, 360, TOGETHER)[8, :900], 0)


def test_a_bad_electrode_is_mended_though_its_augmented_lead_holds_no_ecg():
    vertical = np.vstack([np.outer([0.5, 1, 0.5, -0.75, 0, 0.75], CLEAN[1]), CLEAN[6:]])
    swings = zero_phase(np.random.default_rng(0).normal(size=CLEAN.shape[1]), 360, 1, 5)
    noisy = vertical + LEFT_ARM[:, None] * swings * vertical[0].std() / swings.std()
    together, alone = (denoise(noisy, 360, denoiser)[0] for denoiser in (TOGETHER, ALONE))
    assert snr(vertical[0], together) > snr(vertical[0], alone)


@pytest.mark.parametrize("spoil", [lambda x: 1.3 * x, lambda x: np.roll(x, 100)])
def test_relations_that_the_input_lacks_are_not_imposed(spoil):
    noisy = CLEAN + noise(25)
    noisy[2] = spoil(noisy[2])
    unrelated = ECGDenoiser(360, leads=list("abcdefghijkl"))
    together = denoise(noisy, 360, TOGETHER)
    np.testing.assert_array_equal(together, denoise(noisy, 360, unrelated))
    assert snr(spoil(CLEAN[2]), together[2]) > snr(spoil(CLEAN[2]), denoise(noisy[2], 360)) - 1


def test_names_are_known_in_any_order_and_spelling():
    noisy, order = CLEAN + noise(5), np.random.default_rng(0).permutation(12)
    names = [f"ECG {NAMES[index].upper()}" for index in order]
    result = denoise(noisy[order], 360, ECGDenoiser(360, leads=names))
    assert_close(result, denoise(noisy, 360, TOGETHER)[order], 1e-3)
    assert misfit(denoise(noisy, 360, ECGDenoiser(360, leads=list("abcdefghijkl")))) > 0.01


@pytest.mark.parametrize("level", [30, 0])
def test_only_eight_of_twelve_leads_are_denoised(monkeypatch, level):
    counts, run = [], Network.run
    denoise(CLEAN, 360, TOGETHER)
    monkeypatch.setattr(
        Network, "run", lambda own, x, **how: counts.append(len(x)) or run(own, x, **how)
    )
    denoise(CLEAN + noise(level), 360, TOGETHER)
    assert sum(counts) == 8


def test_a_finding_in_one_lead_stays_there():
    noisy, finding = CLEAN + noise(20), np.zeros_like(CLEAN)
    finding[7] = FINDINGS["ST shift"](np.arange(3600) / 360, PEAKS / 360)
    effect = denoise(noisy + finding, 360, TOGETHER) - denoise(noisy, 360, TOGETHER)
    shares = share_of(np.tile(finding[7], (12, 1)), effect)
    assert shares[7] > 0.95
    assert np.abs(np.delete(shares, 7)).max() < 0.02


@pytest.mark.parametrize("lead", [0, 2, 8])
@pytest.mark.parametrize("value", [0.4, np.nan])
def test_a_flat_or_missing_lead_stays_so_and_spoils_no_other(lead, value):
    noisy = CLEAN + noise(10)
    whole = denoise(noisy, 360, TOGETHER)
    noisy[lead] = value
    result, others = denoise(noisy, 360, TOGETHER), np.arange(12) != lead
    np.testing.assert_array_equal(result[lead], 0 * value)
    assert snr(CLEAN[others], result[others]) > snr(CLEAN[others], whole[others]) - 0.5


@pytest.mark.parametrize("electrode", range(3))
@pytest.mark.parametrize("share_of_time", [1, 0.2])
def test_the_lead_that_avoids_a_bad_electrode_stays_clean(electrode, share_of_time):
    added = noise(-5)[0] * (np.arange(3600) < 3600 * share_of_time)
    wiring = electrode_wiring(NAMES)[:, electrode]
    (avoiding,) = np.flatnonzero(wiring[:3] == 0)
    result = denoise(CLEAN + wiring[:, None] * added, 360, TOGETHER)
    assert snr(CLEAN[avoiding], result[avoiding]) > 25


def test_a_clean_lead_stays_so_though_it_moves_more_than_the_noisy_ones():
    frontal = np.array([0.5 * VECTOR[1], VECTOR[0]])
    added = noise(-3)[0] * (np.arange(3600) < 1200) * frontal[0].std() / CLEAN[0].std()
    noisy = LIMB_VIEWS @ frontal + LEFT_ARM[:6, None] * added
    assert quiet_pair(noisy[:2], 360)[0].tolist() != [0, 1]
    result = denoise(noisy, 360, ECGDenoiser(360, leads=NAMES[:6]))
    assert_close(result[1], denoise(noisy[1], 360))
    np.testing.assert_allclose(result, LIMB_VIEWS @ result[:2], atol=1e-9)


@pytest.mark.parametrize("n_leads", [2, 3, 20])
def test_any_number_of_leads_help_each_other_in_any_order(n_leads):
    rng = np.random.default_rng(0)
    clean = rng.normal(0.5, 0.3, (n_leads, 3)) @ VECTOR
    noisy = add_noise(clean, 360, "mixed", 20, random_state=0)
    noisy[0] = add_noise(clean[0], 360, "em", -8, random_state=0)
    denoiser, order = ECGDenoiser(360, leads=["x"] * n_leads), rng.permutation(n_leads)[::-1]
    together = denoise(noisy, 360, denoiser)
    assert snr(clean[0], together[0]) > snr(clean[0], denoise(noisy[0], 360)) + 2
    assert_close(denoise(noisy[order], 360, denoiser), together[order], 1e-3)


def test_weights_with_no_layers_between_leads_still_mend_a_bad_one(tmp_path):
    network = load_network(shipped_weights())
    own = {name: w for name, w in network.weights.items() if not name.startswith("leads.")}
    save_network(tmp_path / "old.npz", replace(network, weights=own))
    noisy = CLEAN + np.eye(12)[8, :, None] * noise(-8, kind="em")
    together = denoise(noisy, 360, ECGDenoiser(360, leads=NAMES, weights=tmp_path / "old.npz"))
    assert snr(CLEAN[8], together[8]) > snr(CLEAN[8], denoise(noisy[8], 360)) + 2


def test_a_wrong_count_of_leads_is_refused():
    with pytest.raises(ValueError, match="leads names 12 leads"):
        TOGETHER.transform(CLEAN[None, :3])
    with pytest.raises(ValueError, match="leads names 2 leads"):
        denoise(CLEAN[0], 500, ECGDenoiser(500, leads=["I", "II"]))


@pytest.mark.parametrize(("pattern", "lead", "floor"), [(np.eye(12)[8], 8, 3), (LEFT_ARM, 0, 1.5)])
def test_good_electrodes_mend_a_bad_one(data, pattern, lead, floor):
    records = [zero_phase(record.signals, 500, 0.5) for record in fetch_chapman("test")[:40]]
    clean = np.array(sorted(records, key=lambda x: np.median(np.abs(np.diff(x, 2))) / x.std())[:12])
    added = (
        add_noise(clean[:, lead], 500, "handheld", -5, source="test", random_state=0)
        - clean[:, lead]
    )
    noisy = clean + pattern[:, None] * added[:, None]
    together = denoise(noisy, 500, ECGDenoiser(500, leads=NAMES))[:, lead]
    assert snr(clean[:, lead], together) > snr(clean[:, lead], denoise(noisy[:, lead], 500)) + floor


@pytest.mark.parametrize("size", ["full", "small"])
def test_leads_together_keep_as_much_of_a_lethal_rhythm_as_each_alone(data, size):
    clean = np.array(
        [
            zero_phase(np.nan_to_num(record.signals[:, at : at + 2500]), 250, 0.5)
            for record in fetch_vfdb(HELD_OUT["vfdb"]) * 3
            for start, stop in lethal_episodes(record)
            for at in range(start, stop - 2500, 2500)[:12]
        ]
    )
    noisy = add_noise(clean, 250, "mixed", 5, source="validation", random_state=0)
    denoisers = (ECGDenoiser(250, leads=names, size=size) for names in (None, ["first", "second"]))
    alone, together = (share_of(np.vstack(clean), np.vstack(d.transform(noisy))) for d in denoisers)
    assert np.quantile(together, 0.05) > np.quantile(alone, 0.05) - 0.025


def test_leads_that_were_each_scaled_are_said_once_not_to_obey_their_relations(recwarn):
    TOGETHER.transform(np.array([CLEAN] * 3))
    assert not recwarn
    TOGETHER.transform(np.array([CLEAN / CLEAN.std(axis=1, keepdims=True)] * 3))
    assert ["scaled by itself" in str(warning.message) for warning in recwarn] == [True]
