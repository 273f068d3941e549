"""The network's layers of non-local means, which average whatever is alike."""

import numpy as np

from skecg._core import Array
from skecg._core.dsp import ceil_div, fade_in
from skecg._learned.network.operations import (
    Attention,
    Operations,
    Tensor,
    bounded_exp,
    depth_to_space,
    log_power,
)

_KEY_HOP = 2  # samples between the places that may match
_QUERY_HOP = 32  # samples between the places that look for matches
_OWN_BEAT = 48  # samples either side of a place that are no independent evidence on it


def self_attention(ops: Operations, name: str, x: Tensor, hop: int, key_width: int) -> Tensor:
    """Non-local means of features that are `hop` samples apart, by a learned distance."""
    keys = ops.convolve(f"{name}.keys", x, key_width, gain=0.5)
    log_sharpness = ops.convolve(f"{name}.sharpness", x, 1, 1, gain=0.05)
    layout = Attention(1, _keys_too_close(np.arange(x.shape[1]) * hop, hop))
    mean = ops.attend(*_scored_by_distance(ops, keys, keys, log_sharpness), x, layout)
    return ops.residual(f"{name}.mix", x, ops.join([x, mean]), 1, gain=0.2)


def average_matches(
    ops: Operations,
    guide: Tensor,
    residual: Tensor,
    values: Tensor,
    features: Tensor,
    key_width: int,
) -> Tensor:
    """Non-local means of `values`, over the stretches in which the `guide` is alike."""
    embedded = ops.embed("match.keys", guide[:, ::2] + guide[:, 1::2], key_width)
    step = _QUERY_HOP // _KEY_HOP
    half = _QUERY_HOP // 2
    log_sharpness = ops.convolve("match.sharpness", features, 1, gain=0.05)
    queries, keys = _scored_by_distance(
        ops, embedded[:, step // 2 :: step], embedded, log_sharpness
    )
    # One more term in each score: the log weight of the key, which falls with its noise.
    clues = ops.join([features, log_power(ops, residual, _QUERY_HOP)])
    hidden = ops.convolve("match.quiet.a", clues, 16, relu=True)
    log_weight = ops.convolve("match.quiet.b", hidden, 1, gain=0.05)
    keys = ops.join([keys, depth_to_space(log_weight * ops.constant(np.ones(step)), step)])
    queries = ops.join([queries, ops.constant(np.ones(log_weight.shape))])
    barred = _keys_too_close(np.arange(half, guide.shape[1], _QUERY_HOP), _KEY_HOP)
    means = ops.attend(queries, keys, values, Attention(2 * _QUERY_HOP, barred))
    return _cross_faded(ops, means, values.shape[-1])


def _scored_by_distance(
    ops: Operations, queries: Tensor, keys: Tensor, log_sharpness: Tensor
) -> tuple[Tensor, Tensor]:
    """Queries and keys whose products are -sharpness · distance², as far as a softmax can tell.

    -|q - k|² = 2 q·k - |k|² - |q|², and the last term is the same for all of a query's keys.
    """
    sharpness = bounded_exp(ops, log_sharpness, 3, -1)
    squares = ops.sum_channels(keys * keys)
    return ops.join([2 * sharpness * queries, -sharpness]), ops.join([keys, squares])


def _cross_faded(ops: Operations, patches: Tensor, n_channels: int) -> Tensor:
    """One signal from the queries' patches, each of which overlaps half of each neighbour's."""
    hop = _QUERY_HOP * n_channels
    heads, tails = patches[..., :hop], patches[..., hop:]
    fade = ops.constant(fade_in(_QUERY_HOP).repeat(n_channels))
    between = tails[:, :-1] + fade * (heads[:, 1:] - tails[:, :-1])
    parts = [heads[:, :1, hop // 2 :], between, tails[:, -1:, : hop // 2]]
    return ops.join([part.reshape(part.shape[0], -1, n_channels) for part in parts], axis=1)


def _keys_too_close(query_samples: Array, key_hop: int) -> Array:
    """For each query, the range of the keys that lie within its own beat."""
    first = np.maximum((query_samples - _OWN_BEAT) // key_hop + 1, 0)
    return np.column_stack([first, ceil_div(query_samples + _OWN_BEAT, key_hop)])
