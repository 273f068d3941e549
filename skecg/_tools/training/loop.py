"""The training run: seeded, resumable, and the same on any number of threads."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor

from skecg import __version__
from skecg._core import Array, atomic
from skecg._learned.network.architecture import LENGTH_STEP, SIZES, Heads, forward, size_of
from skecg._learned.network.inference import Network
from skecg._learned.network.weights import save_network
from skecg._tools.training.corpus import Corpus
from skecg._tools.training.examples import draw_batch
from skecg._tools.training.loss import as_strips, total_loss
from skecg._tools.training.muon import Muon
from skecg._tools.training.torch_backend import TorchOperations
from skecg._tools.training.widening import widened_weights

_BATCHES_PER_STEP = 4
_PEAK_RATE = 2.5e-3
_TUNING_RATE = 5e-4  # when starting from trained weights
_WARM_UP = 60  # steps
_DECAY_SHARE = 0.75  # of all steps
_ADAM_SHARE = 0.4  # of Muon's rate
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
    size: str,
    steps: int,
    seed: int,
    start_from: Network | None,
    learning_rate: float | None,
    n_threads: int,
) -> Iterator[Progress]:
    """Train, saving the weights and a checkpoint before each report of progress."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    ops = TorchOperations()
    shape = size_of(start_from.weights) if start_from else SIZES[size]
    shape = shape._replace(widths=SIZES[size].widths)
    run = partial(forward, ops, size=shape, with_variance=True, with_events=True)
    run(torch.zeros(1, 2 * LENGTH_STEP, 2))  # creates the weights
    optimisers = _make_optimisers(ops.weights)
    peak_rate = learning_rate or (_TUNING_RATE if start_from else _PEAK_RATE)
    checkpoint = checkpoint_of(output)
    recipe = _recipe(corpus, size, steps, seed, peak_rate, start_from)
    done = _resume(checkpoint, recipe, ops.weights, optimisers) if checkpoint.exists() else 0
    if start_from and not done:
        _assign(ops.weights, widened_weights(start_from.weights, _arrays(ops.weights)))

    def gradients(batch_seed: tuple[int, ...]) -> tuple[float, tuple[Tensor, ...]]:
        torch.set_flush_denormal(True)  # per thread
        batch = draw_batch(np.random.default_rng(batch_seed), corpus)
        loss = total_loss(run(torch.from_numpy(batch.bands)), batch)
        return loss.item(), torch.autograd.grad(loss, list(ops.weights.values()))

    def save(step: int) -> None:
        *earlier, stage = recipe["stages"]
        stages = [*earlier, stage | {"steps done": step}]
        total = sum(stage.get("steps done", 0) for stage in stages)
        so_far = {"stages": stages, "steps done": total}
        save_network(output, Network(_arrays(ops.weights), size, so_far))

    losses = []
    with threadpool_limits(1), ThreadPoolExecutor(n_threads) as pool:
        for step in range(done + 1, steps + 1):
            results = list(pool.map(gradients, [(seed, step, n) for n in range(_BATCHES_PER_STEP)]))
            losses += [loss for loss, _ in results]
            rate = peak_rate * _schedule(step, steps)
            _descend(ops.weights, [parts for _, parts in results], optimisers, rate)
            if step % _CHECKPOINT_EVERY == 0 or step == steps:
                states = [optimiser.state_dict() for optimiser in optimisers]
                with atomic(checkpoint) as draft:
                    torch.save((recipe, step, ops.weights, states), draft)
                save(step)
                yield Progress(step, float(np.mean(losses)), _validate(run, validation, pool.map))
                losses.clear()
    save(steps)  # A run that stopped after its last checkpoint has yet to write its weights.
    checkpoint.unlink()


def _schedule(step: int, steps: int) -> float:
    """The share of the peak learning rate: a warm-up, a plateau, and a linear decay to zero."""
    return min(step / _WARM_UP, 1, (steps + 1 - step) / (_DECAY_SHARE * steps))


def _recipe(
    corpus: Corpus, size: str, steps: int, seed: int, rate: float, start_from: Network | None
) -> dict[str, Any]:
    """What the weights depend on: each stage of training, which continues from the one before."""
    command = f"skecg train --size {size} --steps {steps} --seed {seed} --learning-rate {rate:g}"
    stage = {
        "command": f"{command} --start-from PREVIOUS_STAGE" if start_from else command,
        "skecg": __version__,
        "corpus": corpus.contents(),
        "shares": dict(corpus.shares),
    }
    return {"stages": [*(start_from.recipe["stages"] if start_from else []), stage]}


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


def _arrays(weights: dict[str, Tensor]) -> dict[str, Array]:
    return {name: weight.detach().numpy() for name, weight in weights.items()}


def _assign(weights: dict[str, Tensor], values: Mapping[str, Any]) -> None:
    with torch.no_grad():
        for name, value in values.items():
            weights[name].copy_(torch.as_tensor(value))


def _descend(
    weights: dict[str, Tensor],
    gradients: list[tuple[Tensor, ...]],
    optimisers: list[torch.optim.Optimizer],
    rate: float,
) -> None:
    for weight, *parts in zip(weights.values(), *gradients, strict=True):
        weight.grad = torch.empty_like(weight).copy_(torch.stack(parts).mean(0))  # in its layout
    torch.nn.utils.clip_grad_norm_(weights.values(), 1.0, error_if_nonfinite=True, foreach=True)
    for optimiser, share in zip(optimisers, (1, _ADAM_SHARE), strict=True):
        optimiser.param_groups[0]["lr"] = share * rate
        optimiser.step()


def _validate(run: Callable[[Tensor], Heads], validation: Corpus, map_: Callable) -> float:
    def output_snr(seed: int) -> Tensor:
        batch = draw_batch(np.random.default_rng(seed), validation)
        target = torch.from_numpy(batch.target)
        with torch.no_grad():
            signal = as_strips(run(torch.from_numpy(batch.bands)).signal, batch)
        power = target.square().mean(1)
        error = (signal - target).square().mean(1)
        return 10 * torch.log10(power / error)[power > 0]

    return torch.cat(list(map_(output_snr, range(_VALIDATION_BATCHES)))).mean().item()
