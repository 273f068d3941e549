"""LabChart's MATLAB export, in which `data` has each block of each channel end to end."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from skecg._core import Array
from skecg.io._fields import strings_in
from skecg.io._reading import MOST_IN_MEMORY, blaming, check_size
from skecg.io._recording import Channel, Recording

_DAY = 86_400  # seconds
_FIRST_ORDINAL = 366  # MATLAB's days before Python's first


def recording_of_labchart(variables: Mapping[str, Any]) -> Recording:
    with blaming("its LabChart variables do not fit together"):
        data = np.ravel(variables["data"])
        days = np.ravel(variables.get("blocktimes", [0]))
        names, units = (strings_in(variables.get(key, ())) for key in ("titles", "unittext"))
        shape = (len(names) or len(np.atleast_1d(variables["datastart"])), -1)

        def table(key: str, default: float) -> Array:
            """A value for each channel and block."""
            given = variables.get(key, np.full(np.shape(variables["datastart"]), default))
            return np.reshape(given, shape)

        starts = table("datastart", 0)
        ends = table("dataend", 0)
        rates = table("samplerate", 0)
        unit_numbers = table("unittextmap", 0).astype(int)
        scales = table("scaleunits", 1)
        offsets = table("scaleoffset", 0)
        channels = []
        for row, name in enumerate(names or [f"ch{n + 1}" for n in range(len(starts))]):
            blocks = np.flatnonzero(starts[row] > 0)  # An empty one starts at -1.
            if len(set(zip(rates[row, blocks], unit_numbers[row, blocks], strict=True))) > 1:
                raise ValueError(f"{name} changes its rate or unit: export one block at a time")
            samples = np.empty(0)
            for block in blocks:
                if ends[row, block] > len(data):
                    raise EOFError("the samples end early")
                counts = data[int(starts[row, block]) - 1 : int(ends[row, block])]
                # The pause between blocks is a gap.
                pause = round((days[block] - days[0]) * _DAY * rates[row, block]) - len(samples)
                check_size(
                    pause + len(samples), MOST_IN_MEMORY // len(starts), "samples with pauses"
                )
                scaled = (counts + float(offsets[row, block])) * scales[row, block]
                samples = np.concatenate([samples, np.full(max(pause, 0), np.nan), scaled])
            if len(blocks):
                number = unit_numbers[row, blocks[0]]
                unit = units[number - 1] if number > 0 else ""
                channels.append(Channel(name, unit, float(rates[row, blocks[0]]), samples))
        start = None
        if days[0] > _FIRST_ORDINAL + 1:
            elapsed = datetime.timedelta(seconds=round((days[0] - _FIRST_ORDINAL - 1) * _DAY, 3))
            start = datetime.datetime.min + elapsed
    return Recording(channels, start)
