"""The training run: seeded, resumable, and the same on any number of threads."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor

from skecg._core import atomic
from skecg._network import LENGTH_STEP, forward, load_weights, save_weights
from skecg._training.examples import Batch, Corpus, draw_batch
from skecg._training.muon import Muon
from skecg._training.torch_backend import TorchOperations

_BATCHES_PER_STEP = 4
_PEAK_RATE = 2.5e-3
_TUNING_RATE = 5e-4  # when starting from trained weights
_WARM_UP = 60  # steps
_FINDING_WEIGHT = 80.0
_ERASURE_WEIGHT = 8.0
_ERASURE_FROM = 0.3  # the share of a tall wave's height whose loss is ordinary error
_DRAFT_WEIGHT = 0.15
_CHECKPOINT_EVERY = 250  # steps
_VALIDATION_BATCHES = 24


class Progress(NamedTuple):
    """`validation_snr` is the mean output SNR in dB on held-out records."""

    step: int
    loss: float
    validation_snr: float


def train_network(
    corpus: Corpus,
    validation: Corpus,
    output: Path,
    *,
    steps: int,
    seed: int,
    start_from: Path | None,
    n_threads: int,
) -> Iterator[Progress]:
    """Train, saving the weights and a checkpoint before each report of progress."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    ops = TorchOperations()
    forward(ops, torch.zeros(1, 2 * LENGTH_STEP, 2))
    optimisers = _make_optimisers(ops.weights)
    checkpoint = checkpoint_of(output)
    recipe = {"steps": steps, "seed": seed, "records": [len(group) for group in corpus.ecgs]}
    if checkpoint.exists():
        done = _resume(checkpoint, recipe, ops.weights, optimisers)
    else:
        done = 0
        if start_from:
            _assign(ops.weights, dict(load_weights(start_from)))

    losses = []
    with threadpool_limits(1), ThreadPoolExecutor(n_threads) as pool:
        for step in range(done + 1, steps + 1):
            seeds = [(seed, step, batch) for batch in range(_BATCHES_PER_STEP)]
            results = list(pool.map(partial(_gradients, ops, corpus), seeds))
            losses += [loss for loss, _ in results]
            rate = _TUNING_RATE if start_from else _PEAK_RATE
            rate *= min(step / _WARM_UP, 1, (steps + 1 - step) / (0.75 * steps))
            _descend(ops.weights, [parts for _, parts in results], optimisers, rate)
            if step % _CHECKPOINT_EVERY == 0 or step == steps:
                states = [optimiser.state_dict() for optimiser in optimisers]
                save_weights(output, {name: w.detach().numpy() for name, w in ops.weights.items()})
                with atomic(checkpoint) as draft:
                    torch.save((recipe, step, ops.weights, states), draft)
                yield Progress(step, float(np.mean(losses)), _validate(ops, validation, pool.map))
                losses.clear()
    checkpoint.unlink()


def checkpoint_of(output: Path) -> Path:
    return output.with_name(f"{output.name}.checkpoint")


def _make_optimisers(weights: dict[str, Tensor]) -> list[torch.optim.Optimizer]:
    def is_hidden_matrix(name: str) -> bool:
        return weights[name].ndim == 2 and min(weights[name].shape) >= 16 and name != "match.keys"

    others = [weights[name] for name in weights if not is_hidden_matrix(name)]
    return [
        Muon([weights[name] for name in weights if is_hidden_matrix(name)], _PEAK_RATE),
        torch.optim.AdamW(others, _PEAK_RATE, betas=(0.9, 0.98), weight_decay=0, fused=True),
    ]


def _resume(
    checkpoint: Path,
    recipe: dict[str, object],
    weights: dict[str, Tensor],
    optimisers: list[torch.optim.Optimizer],
) -> int:
    saved_recipe, step, saved_weights, states = torch.load(checkpoint, weights_only=True)
    if saved_recipe != recipe:
        raise ValueError(
            f"{checkpoint} is from a run with {saved_recipe}, not {recipe}. Repeat that "
            "command to resume it, or choose another output."
        )
    _assign(weights, saved_weights)
    for optimiser, state in zip(optimisers, states, strict=True):
        optimiser.load_state_dict(state)
    return step


def _assign(weights: dict[str, Tensor], values: dict) -> None:
    with torch.no_grad():
        for name, weight in weights.items():
            weight.copy_(torch.as_tensor(values[name]))


def _gradients(
    ops: TorchOperations, corpus: Corpus, seed: tuple[int, ...]
) -> tuple[float, tuple[Tensor, ...]]:
    torch.set_flush_denormal(True)  # per thread
    batch = draw_batch(np.random.default_rng(seed), corpus)
    draft_error, error = _errors(ops, batch)
    finding, clarity = torch.from_numpy(batch.finding), torch.from_numpy(batch.clarity)
    # What is lost of a finding counts many times over, unless the noise drowns it anyway.
    lost = (error * finding).mean(1).square() / (finding.square().mean(1) + 1e-12)
    penalty = _FINDING_WEIGHT * clarity * lost + _ERASURE_WEIGHT * _erased(error, batch)
    # In logarithms a decibel is worth as much in light noise as in heavy, down to a floor.
    floor = _floor(batch)
    loss = torch.log(error.square().mean(1) + penalty + floor).mean()
    loss = loss + _DRAFT_WEIGHT * torch.log(draft_error.square().mean(1) + floor).mean()
    return loss.item(), torch.autograd.grad(loss, list(ops.weights.values()))


def _errors(ops: TorchOperations, batch: Batch) -> list[Tensor]:
    target = torch.from_numpy(batch.target)
    estimates = forward(ops, torch.from_numpy(batch.bands))
    return [estimate[:, : target.shape[1], 0] - target for estimate in estimates]


def _erased(error: Tensor, batch: Batch) -> Tensor:
    """Squared error alone would shrink a doubtful beat away, and leave a false pause."""
    target = torch.from_numpy(batch.target)
    is_tall = target.square() > target.square().mean(1, keepdim=True)
    shortfall = torch.relu(-error * target.sign() - _ERASURE_FROM * target.abs())
    return (is_tall * shortfall).square().mean(1)


def _floor(batch: Batch) -> Tensor:
    power = np.square(batch.target).mean(axis=1)
    return torch.from_numpy(np.float32(np.where(power > 0, 3e-4 * power + 3e-5, 3e-3)))


def _descend(
    weights: dict[str, Tensor],
    gradients: list[tuple[Tensor, ...]],
    optimisers: list[torch.optim.Optimizer],
    rate: float,
) -> None:
    for weight, *parts in zip(weights.values(), *gradients, strict=True):
        weight.grad = torch.stack(parts).mean(0)
    torch.nn.utils.clip_grad_norm_(weights.values(), 1.0, error_if_nonfinite=True, foreach=True)
    for optimiser, share in zip(optimisers, (1, 0.4), strict=True):
        optimiser.param_groups[0]["lr"] = share * rate
        optimiser.step()


def _validate(ops: TorchOperations, validation: Corpus, map_: Callable) -> float:
    def output_snr(seed: int) -> Tensor:
        batch = draw_batch(np.random.default_rng(seed), validation)
        power = torch.from_numpy(batch.target).square().mean(1)
        with torch.no_grad():
            error = _errors(ops, batch)[1].square().mean(1)
        return 10 * torch.log10(power / error)[power > 0]

    return torch.cat(list(map_(output_snr, range(_VALIDATION_BATCHES)))).mean().item()
