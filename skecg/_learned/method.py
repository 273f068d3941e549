"""ECGDenoiser's method."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from skecg._core import BASELINE, WITH_STD, Array, Fields, bridged, highpass
from skecg._learned.heart_rate import is_too_fast_to_denoise
from skecg._learned.joint_leads import denoise_jointly
from skecg._learned.network.inference import Network
from skecg._learned.single_lead import denoise_alone


def denoise_ecg(
    leads: Array,
    fs: float,
    network: Network,
    fields: Fields,
    strength: float,
    names: Sequence[str] | None,
) -> Array:
    """From (leads, times), gaps and all, to (fields, leads, times). Named leads help each other."""
    looked_at = leads if names is None else leads[:2]
    is_too_fast = np.array([is_too_fast_to_denoise(lead, fs, network) for lead in looked_at])
    if names is None:
        estimates = denoise_alone(leads, fs, network, fields, strength)
    else:
        needed = max(fields, WITH_STD, key=len)  # A lead is trusted by its expected error.
        alone = partial(denoise_alone, fs=fs, network=network, fields=needed, strength=strength)
        estimates = denoise_jointly(leads, names, fs, alone)[: len(fields)]
        is_too_fast = np.full(len(leads), is_too_fast.any())
    for row in np.flatnonzero(is_too_fast & ~np.isnan(leads).all(axis=1)):
        ecg = highpass(bridged(leads[row]), fs, BASELINE) + 0 * leads[row]  # with its gaps
        estimates[0, row], estimates[1:2, row] = ecg, 0 * ecg + np.nanstd(ecg)
    return estimates
