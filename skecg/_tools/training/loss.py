"""What training minimises: the error, and far more so the loss of anything diagnostic."""

import torch
from torch import Tensor
from torch.nn.functional import smooth_l1_loss

from skecg._learned.network.architecture import Heads
from skecg._tools.training.examples import Batch

_FINDING_WEIGHT = 25.0
_RESPONSE_WEIGHT = 16.0
_FAINT = 2e-5  # power of a finding, a tenth of a small P wave's, at which it counts by half
_ERASURE_WEIGHT = 8.0
_ERASURE_FROM = 0.3  # the share of a tall wave's height whose loss is ordinary error
_LETHAL_WEIGHT = 3.0
_LETHAL_FROM = 0.01  # likewise, of a lethal rhythm
_DRAFT_WEIGHT = 0.15
_VARIANCE_WEIGHT = 0.4
_EVENT_WEIGHTS = (5.0, 1.0)  # of the cross-entropy of beats, and of lethal rhythms
_OUTLIER = 30.0  # a squared error, in expected ones, past which its pull stops growing


def total_loss(estimates: Heads, batch: Batch) -> Tensor:
    """For a batch of tensors."""
    target, finding, clarity = batch.target, batch.finding, batch.clarity
    draft, signal, log_variance = (as_strips(part, batch) for part in estimates[:3])
    error = signal - target
    # What is lost of a finding counts many times over, unless the noise drowns it anyway.
    penalty = _FINDING_WEIGHT * clarity * finding.var(1) * _share_lost(error, finding).square()
    penalty = penalty + _ERASURE_WEIGHT * _erased(error, target)
    # In logarithms a decibel is worth as much in light noise as in heavy, down to a floor.
    floor = _floor(target)
    loss = torch.log(error.square().mean(1) + penalty + floor)
    loss = loss + _DRAFT_WEIGHT * torch.log((draft - target).square().mean(1) + floor)
    # Outside the logarithm, which would make light of one total failure among many successes.
    lethal_lost = _share_lost(error, batch.lethal)
    loss = loss + _LETHAL_WEIGHT * (lethal_lost - _LETHAL_FROM).clamp(0, 2)
    loss = loss + _RESPONSE_WEIGHT * clarity * _weak_response(error, batch)
    loss = loss + _VARIANCE_WEIGHT * _gaussian_nll(error.detach(), log_variance)
    return loss.mean() + _event_loss(estimates.events, batch.events)


def as_strips(output: Tensor, batch: Batch) -> Tensor:
    """One of the network's (windows, times, 1), without its padding, in the target's shape."""
    n_times = batch.target.numel() // len(output)
    return output[:, :n_times, 0].reshape(batch.target.shape)


def _event_loss(logits: Tensor, labels: Tensor) -> Tensor:
    weights = labels.isfinite() * labels.new_tensor(_EVENT_WEIGHTS) * len(_EVENT_WEIGHTS)
    return torch.nn.functional.binary_cross_entropy_with_logits(
        logits[:, : labels.shape[1]], labels.nan_to_num(), weights
    )


def _share_lost(error: Tensor, part: Tensor) -> Tensor:
    """How much of one `part` of the target is missing, by projection; zero if there is none."""
    part = part - part.mean(1, keepdim=True)
    return -(error * part).mean(1) / (part.square().mean(1) + 1e-7)


def _weak_response(error: Tensor, batch: Batch) -> Tensor:
    """How far the output's response to each finding is from the finding itself.

    A strip's own error mostly measures the noise under a small finding. Its control has the
    same noise, so the difference between the two measures only what was lost.
    """
    lost = _share_lost(error - (error * batch.scale)[batch.control] / batch.scale, batch.finding)
    cost = smooth_l1_loss(lost, torch.zeros_like(lost), reduction="none", beta=0.5)
    power = batch.finding.var(1)
    return cost * power / (power + _FAINT)


def _erased(error: Tensor, target: Tensor) -> Tensor:
    """Squared error alone would shrink a doubtful beat away, and leave a false pause."""
    is_tall = target.square() > target.square().mean(1, keepdim=True)
    shortfall = torch.relu(-error * target.sign() - _ERASURE_FROM * target.abs())
    return (is_tall * shortfall).square().mean(1)


def _floor(target: Tensor) -> Tensor:
    power = target.square().mean(1)
    return torch.where(power > 0, 3e-4 * power + 3e-5, 3e-3)


def _gaussian_nll(error: Tensor, log_variance: Tensor) -> Tensor:
    """The Gaussian negative log-likelihood of the error, softened for far outliers."""
    log_ratio = torch.log((error.square() + 1e-6) / _OUTLIER) - log_variance
    # This is log(1 + ratio) with no overflow. A clamp here would leave the loss with no floor.
    return (log_variance + _OUTLIER * torch.nn.functional.softplus(log_ratio)).mean(1)
