"""BIOPAC's AcqKnowledge files, through bioread."""

import logging
from pathlib import Path

import numpy as np

from skecg.io._reading import MOST_IN_MEMORY, ReadOptions, blaming, check_size, require
from skecg.io._recording import Annotation, Channel, Recording

# There is no signature, but two bytes in comes a version of 30 or more, in either byte order.
BIOPAC_MARK = rb"[\0-\xff]\0(?:[\x1e-\xc8]\0\0\0|\0\0\0[\x1e-\xc8])(?=.*[\x01-\x08])"


def read_biopac(path: Path, options: ReadOptions) -> Recording:
    bioread = require("bioread")
    logging.getLogger("bioread").setLevel(logging.CRITICAL)  # It logs what it then raises.
    with blaming("it is not a valid AcqKnowledge file"), path.open("rb") as file:
        size = sum(channel.point_count for channel in bioread.read_headers(file).channels)
    check_size(size, MOST_IN_MEMORY, "values")
    with blaming("it is truncated or corrupt"), path.open("rb") as file:
        content = bioread.read(file)
        if not content.is_compressed and size * 2 > path.stat().st_size:
            raise EOFError("the samples end early")
        channels = [
            Channel(c.name, c.units, float(c.samples_per_second), np.array(c.data, np.float64))
            for c in content.channels
        ]
        events = [
            Annotation(marker.sample_index / content.samples_per_second, marker.text)
            for marker in content.event_markers or ()
            if marker.text
        ]
    return Recording(channels, annotations=events)
