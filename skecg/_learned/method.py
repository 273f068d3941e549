"""ECGDenoiser's method."""

from collections.abc import Sequence
from functools import partial

from skecg._core import WITH_STD, Array, Fields
from skecg._learned.heart_rate import warn_of_a_strange_rate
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
    for lead in leads if names is None else leads[:2]:
        warn_of_a_strange_rate(lead, fs, network)
    if names is None:
        return denoise_alone(leads, fs, network, fields, strength)
    needed = max(fields, WITH_STD, key=len)  # A lead is trusted by its expected error.
    alone = partial(denoise_alone, fs=fs, network=network, fields=needed, strength=strength)
    return denoise_jointly(leads, names, fs, alone)[: len(fields)]
