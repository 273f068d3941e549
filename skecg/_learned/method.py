"""ECGDenoiser's method."""

from collections.abc import Sequence

import numpy as np

from skecg._core import BASELINE, Array, Fields
from skecg._core.dsp import bridged, highpass
from skecg._learned.estimation import estimate_leads
from skecg._learned.heart_rate import is_too_fast_to_denoise
from skecg._learned.limb_leads import denoise_related
from skecg._learned.network.inference import Network
from skecg._runner.turns import in_turn


@in_turn()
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
        estimates = estimate_leads(leads, fs, network, fields, strength)
    else:
        estimates = denoise_related(
            leads, names, fs, lambda x: estimate_leads(x, fs, network, fields, strength, True)
        )
        is_too_fast = np.full(len(leads), is_too_fast.any())
    for row in np.flatnonzero(is_too_fast):
        ecg = highpass(bridged(leads[row]), fs, BASELINE) + 0 * leads[row]  # with its gaps
        estimates[0, row], estimates[1:2, row] = ecg, 0 * ecg + np.nanstd(ecg)
    return estimates
