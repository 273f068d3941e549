"""The training run: seeded and resumable. On a CPU it is the same on any number of threads."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import torch
from threadpoolctl import threadpool_limits
from torch import Tensor
from torch.utils.data import DataLoader, Dataset

from skecg import __version__
from skecg._core import Array
from skecg._core.files import atomic
from skecg._learned.network.architecture import LENGTH_STEP, SIZES, Heads, forward, size_of
from skecg._learned.network.inference import Network
from skecg._learned.network.weights import save_network
from skecg._tools.training.corpus import Corpus
from skecg._tools.training.examples import Batch, draw_batch
from skecg._tools.training.loss import as_strips, total_loss
from skecg._tools.training.muon import Muon
from skecg._tools.training.torch_backend import TorchOperations
from skecg._tools.training.widening import widened_weights

_BATCHES_PER_STEP = {"cpu": 4, "cuda": 2}  # A CPU's threads each take one.
_PEAK_RATE = 2.5e-3
_TUNING_RATE = 1e-4  # from trained weights; a higher one undoes more than a short run wins back
_WARM_UP = 60  # steps
_DECAY_SHARE = 0.75  # of all steps
_ADAM_SHARE = 0.4  # of Muon's rate
_CHECKPOINT_EVERY = 250  # steps
_VALIDATION_BATCHES = 12


class _Batches(Dataset):
    """A batch of about `n_strips` for each seed."""

    def __init__(self, corpus: Corpus, n_strips: int) -> None:
        self.corpus = corpus
        self.n_strips = n_strips

    def __getitem__(self, seed: Any) -> Batch:
        batch = draw_batch(np.random.default_rng(seed), self.corpus, self.n_strips)
        return Batch(*map(torch.as_tensor, batch))


def train_network(
    corpus: Corpus,
    validation: Corpus,
    output: Path,
    *,
    size: str,
    steps: int,
    strips: int,
    seed: int,
    start_from: Network | None,
    learning_rate: float | None,
    n_jobs: int,
) -> Iterator[tuple[int, float, float]]:
    """Train. After each checkpoint, yield the step, the loss and the validation SNR in dB."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    device = "cuda" if torch.cuda.is_available() else "cpu"
    ops = TorchOperations(device)
    shape = size_of(start_from.weights) if start_from else SIZES[size]
    if shape.widths != SIZES[size].widths:
        shape = shape._replace(widths=SIZES[size].widths, hidden=SIZES[size].hidden)
    forward(ops, ops.constant(np.zeros((2, 2 * LENGTH_STEP, 2))), shape, 2, True, True)
    weights = ops.weights  # which that call created
    optimisers = _make_optimisers(weights)
    peak_rate = learning_rate or (_TUNING_RATE if start_from else _PEAK_RATE)
    options = f"--steps {steps} --strips {strips} --seed {seed} --learning-rate {peak_rate:g}"
    recipe = _recipe(corpus, f"skecg train --size {size} {options}", start_from)
    checkpoint = checkpoint_of(output)
    done = _resume(checkpoint, recipe, weights, optimisers) if checkpoint.exists() else 0
    if start_from and not done:
        _assign(weights, widened_weights(start_from.weights, _arrays(weights)))

    def run(batch: Batch) -> tuple[Heads, Batch]:
        torch.set_flush_denormal(True)  # per thread
        moved = Batch(*(part.to(device, non_blocking=True) for part in batch))
        return forward(ops, moved.bands, shape, int(batch.n_leads), True, True), moved

    def gradients(batch: Batch) -> tuple[Tensor, tuple[Tensor, ...]]:
        loss = total_loss(*run(batch))
        return loss.detach(), torch.autograd.grad(loss, [*weights.values()], materialize_grads=True)

    def save(step: int) -> None:
        *earlier, stage = recipe["stages"]
        stages = [*earlier, stage | {"steps done": step}]
        total = sum(stage.get("steps done", 0) for stage in stages)
        save_network(
            output, Network(_arrays(weights), size, {"stages": stages, "steps done": total})
        )

    n_batches = _BATCHES_PER_STEP[device]
    seeds = [(seed, step, n) for step in range(done + 1, steps + 1) for n in range(n_batches)]
    # A GPU is faster than all the cores together can draw its examples.
    n_workers, n_threads = (n_jobs - 1, 1) if device == "cuda" else (0, n_jobs)
    drawn = _Batches(corpus, strips // n_batches)
    losses = []
    with threadpool_limits(1), ThreadPoolExecutor(n_threads) as pool:
        batches = iter(DataLoader(drawn, None, sampler=seeds, num_workers=n_workers))
        held_out = [_Batches(validation, 16)[index] for index in range(_VALIDATION_BATCHES)]
        for step in range(done + 1, steps + 1):
            results = list(pool.map(gradients, islice(batches, n_batches)))
            losses += [loss for loss, _ in results]
            rate = peak_rate * _schedule(step, steps)
            _descend(weights, [parts for _, parts in results], optimisers, rate)
            if step % _CHECKPOINT_EVERY == 0 or step == steps:
                states = [optimiser.state_dict() for optimiser in optimisers]
                with atomic(checkpoint) as draft:
                    torch.save((recipe, step, weights, states), draft)
                save(step)
                snr = torch.cat(list(pool.map(partial(_output_snrs, run), held_out))).mean()
                yield step, torch.stack(losses).mean().item(), snr.item()
                losses.clear()
    save(steps)  # A run that stopped after its last checkpoint has yet to write its weights.
    checkpoint.unlink()


def _schedule(step: int, steps: int) -> float:
    """The share of the peak learning rate: a warm-up, a plateau, and a linear decay to zero."""
    return min(step / _WARM_UP, 1, (steps + 1 - step) / (_DECAY_SHARE * steps))


def _recipe(corpus: Corpus, command: str, start_from: Network | None) -> dict[str, Any]:
    """What the weights depend on: each stage of training, which continues from the one before."""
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
    saved_recipe, step, saved_weights, states = torch.load(checkpoint, "cpu", weights_only=True)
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
    return {name: weight.numpy(force=True) for name, weight in weights.items()}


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
        weight.grad = torch.stack(parts).mean(0)
    if not torch.nn.utils.clip_grad_norm_(weights.values(), 1).isfinite():
        raise ValueError("Training diverged. Start again with a lower --learning-rate.")
    for optimiser, share in zip(optimisers, (1, _ADAM_SHARE), strict=True):
        for group in optimiser.param_groups:
            group["lr"] = share * rate
        optimiser.step()


@torch.no_grad()
def _output_snrs(run: Callable[[Batch], tuple[Heads, Batch]], batch: Batch) -> Tensor:
    heads, batch = run(batch)
    power = batch.target.square().mean(1)
    error = (as_strips(heads.signal, batch) - batch.target).square().mean(1)
    return 10 * torch.log10(power / error)[power > 0]
