"""WAV, as sound cards and some wearables record ECG. It has counts, and no calibration."""

from functools import partial
from pathlib import Path

from skecg._core import Array
from skecg.io._lazy import chunk_size, in_chunks, read_bytes
from skecg.io._reading import (
    MOST_CHANNELS,
    MOST_SAMPLES,
    ReadOptions,
    blaming,
    check_size,
    truncated,
)
from skecg.io._recording import Channel, Recording

_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32}
_UNKNOWN_SIZE = (0, 2**32 - 1)  # of a file that was written as a stream


def read_wav(path: Path, options: ReadOptions) -> Recording:
    import soundfile

    with blaming("it is not a valid WAV file"):
        info = soundfile.info(path)
    claimed = int.from_bytes(read_bytes(path, 4, 4).tobytes(), "little")
    if claimed not in _UNKNOWN_SIZE and path.stat().st_size < claimed:
        raise truncated("it", path.stat().st_size, claimed + 8, "bytes")
    check_size(info.frames, MOST_SAMPLES, "samples")
    check_size(info.channels, MOST_CHANNELS, "channels")
    bits = _BITS.get(info.subtype)

    def load(index: int, start: int, stop: int) -> Array:
        with blaming("it is truncated or corrupt"):
            frames = soundfile.read(path, start=start, stop=stop, always_2d=True)[0]
        return frames[:, index] * (2.0 ** (bits - 1) if bits else 1)

    step = chunk_size(info.channels)
    fs = float(info.samplerate)
    leads = [in_chunks(info.frames, partial(load, index), step) for index in range(info.channels)]
    return Recording([Channel(f"ch{n}", "", fs, samples) for n, samples in enumerate(leads, 1)])
