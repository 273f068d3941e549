"""The layers by which leads inform each other. They take any number of leads, in any order."""

from collections.abc import Sequence

from skecg._learned.network.operations import (
    STEM,
    Operations,
    Tensor,
    bounded_exp,
    depth_to_space,
    log_power,
    space_to_depth,
)

HOP = STEM << 2  # samples per position of the features that steer a Wiener filter
_SEGMENT = 4  # such positions for which a filter is made


def share_features(ops: Operations, n_leads: int, name: str, x: Tensor, width: int) -> Tensor:
    """Transform, average and concatenate (Luo et al. 2020): a clear lead shows where beats are."""
    if n_leads == 1:
        return x
    shared = ops.mean_over_leads(ops.convolve(f"{name}.own", x, width, 1, relu=True), n_leads)
    hidden = ops.convolve(f"{name}.a", ops.join([x, shared]), width, 1, relu=True)
    return ops.residual(f"{name}.b", x, hidden, 1)


def estimate_noises(
    ops: Operations,
    n_leads: int,
    name: str,
    signals: Sequence[Tensor],
    noisy: Tensor,
    ecg: Tensor,
    features: Tensor,
) -> list[Tensor]:
    """The noise in each of `signals`, by a Wiener filter over the leads.

    The heart and an electrode's noise spread over the leads in different patterns. An estimate of
    the `ecg` shows the first, and what that leaves of the `noisy` input shows the second. For each
    filter the `features` say which times to fit, and how much noise each lead holds.
    """
    count = len(signals)
    residual = noisy - ecg
    powers = ops.join([log_power(ops, x, HOP) for x in (residual, ecg)])
    steering = ops.convolve(f"{name}.steer", features, 3 * count, gain=0.1)
    steering = steering + ops.convolve(f"{name}.levels", powers, 3 * count, gain=0.1)
    emphasis = bounded_exp(ops, ops.mean_over_leads(steering[..., :count], n_leads), 3)
    loudness = bounded_exp(ops, steering[..., count : 2 * count], 3, -0.7)
    noises = []
    for index, x in enumerate(signals):
        own = space_to_depth(steering[..., 2 * count + index : 2 * count + index + 1], _SEGMENT)
        model = (
            _scaled(ecg, emphasis[..., index : index + 1]),
            _scaled(residual, loudness[..., index : index + 1]),
            bounded_exp(ops, ops.sum_channels(own), 7, -4),
        )
        noises.append(ops.wiener_noise(x, model, n_leads))
    return noises


def _scaled(x: Tensor, factors: Tensor) -> Tensor:
    return depth_to_space(space_to_depth(x, HOP) * factors, HOP)
