"""A traced program must give what NumPy gives for the same expression."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from skecg._kernels.program import Step
from skecg._learned.network.operations import Attention
from skecg._learned.network.program import PackedWeights
from skecg._learned.network.tracing import trace

NUMPY = SimpleNamespace(
    exp=np.exp,
    log=np.log,
    tanh=np.tanh,
    arcsinh=np.arcsinh,
    sum_channels=lambda x: x.sum(axis=2, keepdims=True),
    mean_over_time=lambda x: x.mean(axis=1, keepdims=True),
    join=lambda parts, axis=-1: np.concatenate(parts, axis),
    constant=np.asarray,
)
EXPRESSIONS = {
    "arithmetic": lambda ops, x: -(2 * x - 1) * (x + x) / 3,
    "a channel times all": lambda ops, x: x[..., 1:2] * x,
    "a time plus all": lambda ops, x: x + ops.mean_over_time(x),
    "a constant row": lambda ops, x: x * ops.constant(np.arange(x.shape[2])),
    "slices": lambda ops, x: x[:, 1::2, 1:] - x[:, ::2, :-1],
    "every other channel": lambda ops, x: x[..., ::2] + 1,
    "a slice reshaped": lambda ops, x: x[..., 1:].reshape(x.shape[0], -1, 2),
    "joined channels": lambda ops, x: ops.join([x, ops.sum_channels(x), x[..., :2]]),
    "joined times": lambda ops, x: ops.join([x[:, -1:], x], axis=1),
    "functions": lambda ops, x: ops.log(ops.exp(x) + 1) * ops.tanh(x[..., :1]) + ops.arcsinh(x),
    "tanh far out": lambda ops, x: ops.tanh(100 * x),
    "the input itself": lambda ops, x: x,
}


def random(*shape):
    return np.float32(np.random.default_rng(shape).normal(size=shape))


def traced(function, x, **weights):
    packed = PackedWeights(weights or {"unused": random(1)})
    return trace(lambda *arguments: [function(*arguments)], packed, *x.shape[1:])


@pytest.mark.parametrize("n_channels", [3, 16, 41])
@pytest.mark.parametrize("name", EXPRESSIONS)
def test_an_expression_equals_numpys(name, n_channels):
    x = random(3, 22, n_channels)
    (result,) = traced(EXPRESSIONS[name], x).run(x)
    np.testing.assert_allclose(result, EXPRESSIONS[name](NUMPY, x), atol=1e-5)


@pytest.mark.parametrize("n_leads", [1, 2, 6])
def test_leads_meet_only_those_of_their_own_record(n_leads):
    x = random(6, 22, 3)
    program = traced(lambda ops, x: x * ops.mean_over_leads(ops.exp(x), 2), x)
    means = np.exp(x).reshape(-1, n_leads, 22, 3).mean(axis=1).repeat(n_leads, axis=0)
    np.testing.assert_allclose(program.run(x, n_leads)[0], x * means, atol=1e-5)


def test_a_buffer_is_released_after_its_last_use():
    program = traced(lambda ops, x: ((x + 1) * 2 - 3) * 4 + 5, random(1, 4, 16))
    n_held = np.cumsum((program.steps == Step.CREATE) * 1 - (program.steps == Step.RELEASE))
    assert (n_held.max(), n_held[-1]) == (2, 0)


@pytest.mark.parametrize(
    ("n_times", "taps", "width"),
    [(1, 3, 16), (57, 5, 4), (50, 1, 40), (13, 3, 24), (13, 3, 56), (7, 1, 70), (7, 3, 112)],
)
@pytest.mark.parametrize("relu", [False, True])
def test_convolution_is_a_product_with_padded_windows(n_times, taps, width, relu):
    x, matrix, bias = random(2, n_times, 6), random(taps * 6, width), random(width)
    padded = np.pad(x, ((0, 0), (taps // 2, taps // 2), (0, 0)))
    windows = sliding_window_view(padded, (taps, 6), (1, 2)).reshape(2, n_times, -1)
    expected = windows @ matrix + bias
    weights = {"layer": matrix.T, "layer.bias": bias}
    program = traced(lambda ops, x: ops.convolve("layer", x, width, taps, relu=relu), x, **weights)
    np.testing.assert_allclose(program.run(x)[0], expected.clip(0) if relu else expected, atol=1e-4)


@pytest.mark.parametrize(("n_times", "width"), [(3, 16), (11, 16), (25, 16), (7, 24), (13, 80)])
def test_a_residual_adds_its_convolution_to_what_it_is_given(n_times, width):
    x, matrix, bias = random(2, n_times, width + 5), random(5, width), random(width)
    weights = {"layer": matrix.T, "layer.bias": bias}
    program = traced(lambda ops, x: ops.residual("layer", x[..., 5:], x[..., :5], 1), x, **weights)
    np.testing.assert_allclose(
        program.run(x)[0], x[..., 5:] + x[..., :5] @ matrix + bias, atol=1e-4
    )


def test_each_weight_starts_on_a_cache_line():
    packed = PackedWeights({"odd": random(17), "layer": random(24, 3)})
    for view in packed.view("odd", 17), packed.view("layer", 24, 3):
        assert packed.buffer[view.start :].ctypes.data % 64 == 0


def test_shapes_that_do_not_fit_are_refused_since_kernels_check_no_bounds():
    x = random(1, 8, 20)
    with pytest.raises(ValueError, match="do not fit"):
        traced(lambda ops, x: x + x[:, :5], x)
    with pytest.raises(ValueError, match="do not fit"):
        traced(lambda ops, x: x[:, :4] + x[..., :10], x)
    with pytest.raises(ValueError, match="do not fit"):
        traced(lambda ops, x: ops.residual("layer", x[:, :5], x), x)
    with pytest.raises(ValueError, match="too narrow"):
        traced(lambda ops, x: ops.attend(x, x, x[..., :8], Attention(1, np.zeros((8, 2)))), x)
    with pytest.raises(ValueError, match="layer has the wrong shape"):
        traced(lambda ops, x: ops.convolve("layer", x, 16), x, layer=random(16, 59))
