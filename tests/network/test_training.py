from dataclasses import replace
from importlib import import_module
from importlib.util import find_spec

import numpy as np
import pytest
from helpers import assert_close, noisy_ecg, save_ecg, unavailable
from scipy.special import expit

from skecg._core import EVERYTHING
from skecg._core.dsp import zero_phase
from skecg._learned.network.architecture import SIZES, Heads, forward, size_of
from skecg._learned.network.inputs import prepare
from skecg._learned.network.weights import load_network, shipped_weights
from skecg._tools.training import artefacts, examples
from skecg._tools.training.corpus import LETHAL, Corpus
from skecg._tools.training.examples import Batch, draw_batch
from skecg._tools.training.noises import draw_kinds, draw_motion_in_step, draw_noise
from skecg._tools.training.rhythms import draw_leads
from skecg._tools.training.targets import make_target, without_slow_noise
from skecg.datasets import LabelledRecord, add_noise, make_ecg
from skecg.datasets._splits import CINC2017, DS2, HELD_OUT, VFDB
from skecg.io import Recording, write

ECGS = [make_target(make_ecg(40, random_state=seed)[None]) for seed in range(3)]
FIBRILLATIONS = [ECGS[0]._replace(is_lethal=np.ones(14_400, bool))]
NOISE = [np.random.default_rng(0).normal(size=(2, 20_000)).astype(np.float32)]
CORPUS = Corpus(
    {"made": ECGS, LETHAL: FIBRILLATIONS},
    {"made": 0.9, LETHAL: 0.1},
    dict.fromkeys(["bw", "ma", "em", "handheld", "clinical"], NOISE),
)


@pytest.fixture
def torch():
    if not find_spec("torch"):
        unavailable("needs the train extra")
    return import_module("torch")


def test_batches_are_seeded_finite_and_hold_findings_and_lethal_rhythms():
    batches = [draw_batch(np.random.default_rng(seed), CORPUS, 4) for seed in [0, *range(300)]]
    np.testing.assert_array_equal(batches[0].bands, batches[1].bands)
    assert all(np.isfinite(part).all() for batch in batches for part in batch._replace(events=0))
    findings, lethal = {True: [], False: []}, {True: [], False: []}  # by whether of one lead
    for batch in batches:
        rows = np.arange(len(batch.control))
        drawn = np.setdiff1d(rows, batch.control[batch.control != rows])  # all but the controls
        for shares, part in (findings, batch.finding), (lethal, batch.lethal):
            by_record = part[drawn].reshape(-1, batch.n_leads * part.shape[1])
            shares[bool(batch.n_leads == 1)] += list(by_record.any(axis=1))
    assert all(0.15 < np.mean(shares) < 0.5 for shares in findings.values())
    assert 0.08 < np.mean(lethal[True]) < 0.25
    assert 0.2 < np.mean(lethal[False]) < 0.4  # More, since leads would vote fibrillation away.


def test_a_control_differs_from_its_window_by_the_finding_alone():
    n_controls = 0
    for seed in range(30):
        batch = draw_batch(np.random.default_rng(seed), CORPUS, 4)
        has_control = batch.control != np.arange(len(batch.control))
        target, finding = batch.target * batch.scale, batch.finding * batch.scale
        added = (target - target[batch.control])[has_control]
        np.testing.assert_allclose(added, finding[has_control], atol=1e-4)
        assert has_control[(batch.clarity > 0.5) & finding.any(axis=1)].all()
        n_controls += has_control.sum()
    assert n_controls > 20


def test_a_records_leads_show_one_heart_and_some_have_a_finding_of_their_own():
    rng = np.random.default_rng(0)
    mixing = rng.normal(size=(12, 2))
    sources = np.array([ECGS[0].signals[0], np.roll(ECGS[0].signals[0], 6)])
    twelve = ECGS[0]._replace(signals=np.float32(mixing @ sources))
    corpus = replace(CORPUS, ecgs={"twelve": [twelve]}, shares={"twelve": 1})
    batches = (draw_batch(np.random.default_rng(seed), corpus, 4) for seed in range(150))
    records = [batch for batch in batches if batch.n_leads == 8 and not batch.lethal.any()]
    sizes = np.array([np.linalg.svd(batch.target[:8], compute_uv=False) for batch in records])
    assert np.median(sizes[:, 2] / sizes[:, 0]) < 0.15
    counts = np.array([batch.finding[:8].any(axis=1).sum() for batch in records])
    assert {0, 8} < set(counts)


def test_in_some_lethal_rhythms_the_leads_share_slow_swings():
    corpus = replace(CORPUS, ecgs={"made": ECGS}, shares={"made": 1})
    rhythms = (draw_leads(np.random.default_rng(n), corpus, 3600, [0, 1]) for n in range(600))
    slow = [zero_phase(r.ecg, 360, None, 1.5) for r in rhythms if r.is_lethal.all()]
    assert np.median([abs(np.corrcoef(leads)[0, 1]) for leads in slow]) > 0.3


def test_a_shock_comes_with_lethal_rhythms_and_with_others_so_that_it_tells_nothing(monkeypatch):
    def marked(rng, n_times):
        return np.where(np.arange(n_times) == 0, np.nan, 0)

    for module in (artefacts, examples):
        monkeypatch.setattr(module, "draw_shock", marked)
    records = (examples._draw_record(np.random.default_rng(n), CORPUS, 1, 1792) for n in range(900))
    lethal = [rhythm.is_lethal.any() for rhythm, noise in records if np.isnan(noise).any()]
    assert 0.2 < np.mean(lethal) < 0.8


def test_beats_are_labelled_where_the_target_has_them():
    batches = [draw_batch(np.random.default_rng(seed), CORPUS, 4) for seed in range(40)]
    assert max(batch.bands.shape[1] for batch in batches) > 40 * 360
    slopes = {0: [], 1: []}
    for batch in batches:
        target = batch.target.reshape(len(batch.bands), -1)
        slope = np.abs(np.gradient(target, axis=1))[:, 2::4]
        for label, values in slopes.items():
            values += list(slope[batch.events[..., 0] == label])
    assert np.mean(slopes[1]) > 8 * np.mean(slopes[0])


def test_cleaning_a_target_takes_slow_noise_and_spares_ectopic_beats():
    ecg, beats, kinds = make_ecg(60, ectopic_rate=0.05, random_state=1, return_beats=True)
    noise = 0.1 * np.sin(2 * np.pi * 1.7 * np.arange(len(ecg)) / 360)
    target = make_target((ecg + noise)[None], beats)
    assert target.is_odd.tolist() == (kinds == "V").tolist()
    cleaned = without_slow_noise(target).signals[0]
    assert np.median(np.abs(cleaned - ecg)) < 0.4 * np.median(np.abs(noise))
    np.testing.assert_allclose(
        cleaned[beats[kinds == "V"]], (ecg + noise)[beats[kinds == "V"]], atol=0.01
    )


def test_a_users_noise_is_drawn_half_the_time():
    hum = np.sin(np.arange(9000, dtype=np.float32) * 2 * np.pi / 12)[None]
    noises, rng = CORPUS.with_own([], 0.5, [hum]).noises, np.random.default_rng(0)
    spectra = (
        np.abs(
            np.fft.rfft(
                [draw_noise(rng, noises, draw_kinds(rng, noises), 3600) for _ in range(100)]
            )
        )
        ** 2
    )
    assert 0.35 < np.mean(spectra[:, 200:430].sum(axis=1) > 0.5 * spectra.sum(axis=1)) < 0.65


@pytest.mark.parametrize("heart_rate", [0.9, 2.0])
def test_motion_in_step_sways_at_the_heart_rate(heart_rate):
    rng = np.random.default_rng(0)
    motions = [draw_motion_in_step(rng, CORPUS.noises, 3600, heart_rate) for _ in range(10)]
    peaks = np.fft.rfftfreq(3600, 1 / 360)[np.abs(np.fft.rfft(motions)).argmax(axis=1)]
    np.testing.assert_allclose(np.median(peaks), heart_rate, atol=0.1)


def test_the_corpus_is_pinned_and_holds_nothing_of_the_tests(data, monkeypatch):
    from skecg._tools.training import corpus

    asked, sources = {}, []

    def fetch(database, known):
        def stand_in(records):
            asked[database] = names = [str(name) for name in known.get(str(records), records)]
            signals, labels = np.float64(ECGS[0].signals), (np.array([9]), np.array(["N"]))
            made = LabelledRecord("", "", signals, 360, ["II"], *labels, [(0, 9000, "VT")])
            return [
                replace(
                    made,
                    name=name,
                    signals=made.signals[:, : 9000 + 360 * (name in HELD_OUT[database])],
                )
                for name in names
            ]

        monkeypatch.setattr(corpus, f"fetch_{database}", stand_in)

    for database in ("mitdb", "qtdb", "ludb", "cinc2017"):
        fetch(database, {})
    fetch("vfdb", VFDB)
    fetch("chapman", {"train": ["JS00001", "JS00099"], "extra": ["JS00500"]})
    monkeypatch.setattr(corpus, "on_disk", lambda function: lambda copy: CINC2017["train"][:18])
    monkeypatch.setattr(corpus, "_noise_in", lambda records: [r.name for r in records])
    monkeypatch.setattr(corpus, "_SYNTHETIC_PATIENTS", 1)
    monkeypatch.setattr(
        corpus,
        "recorded_noise",
        lambda kind, source: sources.append(source) or (list(NOISE[0]), 360),
    )
    training, validation = corpus.fetch_corpora(0)
    assert sources == ["train"] * 4 + ["validation"] * 4
    assert training.noises["clinical"] == ["JS00099", "JS00500"]
    assert not set(asked["mitdb"]) & {*map(str, DS2), "201"}
    assert (len(asked["qtdb"]), len(asked["ludb"])) == (80, 160)
    assert not set(asked["vfdb"]) & {"423", "424", "425", "426", "609", "610"}
    for database in ("mitdb", "qtdb", "ludb", "cinc2017", "chapman"):
        assert {record.signals.shape[1] for record in training.ecgs[database]} == {9000}
        assert {record.signals.shape[1] for record in validation.ecgs[database]} == {9360}


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("n_leads", [1, 3])
def test_the_two_backends_agree(torch, size, n_leads):
    from skecg._tools.training.torch_backend import TorchOperations

    ops = TorchOperations()
    x = add_noise(np.outer([1, -2, 3], make_ecg(5, random_state=0)), 360, "ma", 5, random_state=0)
    network = load_network(shipped_weights(size))
    ops.weights = {name: ops.constant(weight) for name, weight in network.weights.items()}
    bands, scale = prepare(x)
    estimates = forward(ops, ops.constant(bands), SIZES[size], n_leads, True, True)
    _, signal, log_variance, events = (part.numpy(force=True) for part in estimates)
    ecg, std, beat, _ = network.run(x, EVERYTHING, together=n_leads > 1)
    assert_close(signal[:, :1800, 0] * scale, ecg)
    assert_close(np.exp(log_variance[:, :1800, 0] / 2) * abs(scale), std, 1e-3)
    assert_close(expit(events[:, :450, 0]), beat[:, ::4], 1e-3)


def test_a_step_leaves_no_tensor_behind_on_the_cpu(torch):
    """torch's meta device stands in for a GPU, whose tensors do not mix with the CPU's."""
    from skecg._tools.training.loss import total_loss
    from skecg._tools.training.muon import Muon
    from skecg._tools.training.torch_backend import TorchOperations

    batches = (draw_batch(np.random.default_rng(seed), CORPUS, 4) for seed in range(20))
    batch = next(batch for batch in batches if batch.n_leads > 1)
    ops, moved = TorchOperations("meta"), Batch(*(torch.as_tensor(p).to("meta") for p in batch))

    class OnOneDevice(torch.overrides.TorchFunctionMode):
        def __torch_function__(self, function, types, args=(), kwargs=None):
            assert len({x.device for x in args if isinstance(x, torch.Tensor) and x.ndim}) < 2
            return function(*args, **(kwargs or {}))

    with OnOneDevice():
        heads = forward(ops, moved.bands, SIZES["small"], int(batch.n_leads), True, True)
        total_loss(heads, moved).backward()
        Muon([ops.weights["draft.in"]], lr=0.1).step()
    assert {weight.grad.device.type for weight in ops.weights.values()} == {"meta"}


def test_muon_takes_a_step_of_one_size_in_every_direction(torch):
    from skecg._tools.training.muon import Muon

    matrices = [torch.zeros(16, 25, requires_grad=True) for _ in range(2)]
    for matrix, sizes in zip(matrices, (torch.logspace(0, 1, 16), -torch.ones(16)), strict=True):
        matrix.grad = sizes[:, None] * torch.eye(16, 25)
    Muon(matrices, lr=0.1).step()
    for matrix, sign in zip(matrices, (-1, 1), strict=True):
        np.testing.assert_allclose(matrix.detach(), sign * 0.095 * np.eye(16, 25), rtol=0.3)


WAVES = np.sin(np.arange(720, dtype=np.float32) / 9)[None]


def loss_of(torch, output, target, **parts):
    from skecg._tools.training.loss import total_loss

    signal, events = torch.from_numpy(output[..., None]), torch.zeros(len(target), 180, 2)
    ones, rows = np.ones((len(target), 1), "f"), np.arange(len(target))
    batch = Batch(0, target, 0 * target, 0 * target, ones[:, 0], events, ones, rows, 1)
    tensors = Batch(*map(torch.as_tensor, batch._replace(**parts)))
    return total_loss(Heads(signal, signal, 0 * signal, events), tensors)


def test_shrinking_a_lethal_rhythm_costs_more_than_the_same_error_elsewhere(torch):
    usual = loss_of(torch, 0.8 * WAVES, WAVES)
    assert loss_of(torch, 0.8 * WAVES, WAVES, lethal=WAVES) > usual + 0.4


def test_erasing_a_finding_costs_more_than_noise_that_happens_to_cancel_it(torch):
    bump = np.float32(0.25 * np.exp(-0.5 * ((np.arange(720) - 300) / 8) ** 2))
    finding = np.array([bump, 0 * bump])
    scale = np.float32([[1], [-0.5]])  # The control's own units may differ, even in sign.
    target = (WAVES + finding) / scale
    parts = {"finding": finding, "scale": scale, "control": np.array([1, 1])}
    erased = loss_of(torch, target - finding + 0.1, target, **parts)
    cancelled = loss_of(torch, target - bump / scale + 0.1, target, **parts)
    assert erased > cancelled + 4


def test_training_resumes_to_the_same_weights(torch, skecg, monkeypatch):
    from skecg._tools.training import loop

    monkeypatch.setattr("skecg._tools.training.corpus.fetch_corpora", lambda seed: (CORPUS, CORPUS))
    monkeypatch.setattr(loop, "_CHECKPOINT_EVERY", 2)
    monkeypatch.setattr(loop, "_VALIDATION_BATCHES", 1)
    save_ecg("own.edf", duration=20)
    write("noisy.edf", Recording.from_array(noisy_ecg(30, kind="em", snr=-4)[1], 360))
    command = ["train", "own.edf", "--noise-from", "noisy.edf", "--size", "small", "--fine-tune"]
    status, out, err = skecg(*command, "--steps", "4", "-o", "whole.npz")
    assert (status, "minutes of noise" in out) == (0, True), err

    def stop(*arguments):
        raise OSError("stopped")

    with monkeypatch.context() as patch:
        patch.setattr(loop, "_output_snrs", stop)
        assert skecg(*command, "--steps", "4", "-o", "resumed.npz").status == 1
    assert "Repeat that command" in skecg(*command, "--steps", "5", "-o", "resumed.npz").err
    status, out, _ = skecg(*command, "--steps", "4", "-o", "resumed.npz", "--jobs", "1")
    assert (status, "step 2/4" in out) == (0, False)
    whole, resumed = load_network("whole.npz"), load_network("resumed.npz")
    np.testing.assert_equal(dict(resumed.weights), dict(whole.weights))
    assert "noise: own" in whole.recipe["stages"][-1]["corpus"]
    shipped = load_network(shipped_weights("small"))
    assert whole.recipe["stages"][:-1] == shipped.recipe["stages"]
    assert 0 < np.abs(whole.weights["draft.in"] - shipped.weights["draft.in"]).max() < 0.01


def test_small_weights_are_widened_without_changing_their_output(torch, skecg, monkeypatch):
    monkeypatch.setattr("skecg._tools.training.corpus.fetch_corpora", lambda seed: (CORPUS, CORPUS))
    monkeypatch.setattr("skecg._tools.training.loop._VALIDATION_BATCHES", 1)
    command = ["train", "--steps", "1", "--learning-rate", "1e-12", "--start-from"]
    small = shipped_weights("small")
    status, _, err = skecg(*command, str(small), "--size", "full", "-o", "wide.npz")
    assert status == 0, err
    wide, x = load_network("wide.npz"), noisy_ecg(5)[1][None]
    assert size_of(wide.weights) == SIZES[wide.size] == SIZES["full"]
    assert np.abs(wide.weights["draft.in"]).max(axis=1).all()  # or new channels could not learn
    for leads in x, np.vstack([x, np.roll(x, 3)]):
        assert_close(*(n.run(leads, EVERYTHING, True) for n in (wide, load_network(small))))
    assert "narrowed" in skecg(*command, "wide.npz", "--size", "small", "-o", "narrow.npz").err


def test_no_claim_of_certainty_is_rewarded_without_bound(torch):
    from skecg._tools.training.loss import _gaussian_nll

    claims = torch.tensor([[2 * np.log(0.1)], [-30], [-1e6], [1e6]])
    losses = _gaussian_nll(torch.full((4, 1), 0.1), claims)
    assert losses.isfinite().all()
    assert losses.argmin() == 0
