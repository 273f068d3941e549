"""Loaders of the databases that label whole records, rather than beats."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from skecg._core.leads import CHEST_LEADS
from skecg.datasets._download import local_copy, locate, unzipped
from skecg.datasets._physionet import LabelledRecord, Names, load_record, names_in
from skecg.datasets._splits import (
    CHAPMAN_FOLDERS,
    CINC2017,
    HELD_OUT,
    LAST_OF_CINC2011,
    met_in_training,
)

_HANDHELD_RATE = 300.0
_COUNTS_PER_MV = 1000


def fetch_cinc2017(records: Names = "test") -> list[LabelledRecord]:
    """Load hand-held recordings of the 2017 PhysioNet challenge (Clifford et al. 2017).

    Parameters
    ----------
    records : "train", "test", names or None, default="test"
        By number modulo 8: 1, 2, 3 and 5 are to train on, and 7 to test. None is both.
        `ECGDenoiser` has met most of ``"train"``.

    Returns
    -------
    list of LabelledRecord
        One lead each, of 9 to 61 s at 300 Hz. The `label` is ``"N"`` (normal), ``"A"``
        (atrial fibrillation), ``"O"`` (another rhythm) or ``"~"`` (too noisy to tell).
        They are the final ones, unless your copy lacks ``REFERENCE-v3.csv``.

    Examples
    --------
    >>> from skecg.datasets import fetch_cinc2017
    >>> (record,) = fetch_cinc2017("A00001")
    >>> record.signals.shape, record.label
    ((1, 9000), 'N')
    """
    from scipy.io import loadmat

    folder = local_copy("cinc2017") or unzipped("cinc2017", "training2017.zip")
    files = {file.stem: file for file in folder.rglob("A*.mat")}
    tables = sorted(folder.rglob("REFERENCE.csv")) + sorted(folder.rglob("REFERENCE-v3.csv"))
    if not local_copy("cinc2017"):
        with suppress(OSError):  # A mirror may lack it.
            tables.append(locate("cinc2017", "REFERENCE-v3.csv"))
    rows = (line.split(",") for table in tables for line in table.read_text().split())
    labels = {name.rpartition("/")[2]: label for name, label in rows}
    loaded, met = [], met_in_training("cinc2017")
    no_beats = np.empty(0, int), np.empty(0, str)
    for name in names_in(CINC2017, records):
        if name not in labels or name not in files:
            raise FileNotFoundError(f"{folder} has no record {name}. Check its name.")
        signals = loadmat(files[name])["val"] / _COUNTS_PER_MV  # The headers all say the same.
        record = LabelledRecord(name, f"cinc2017/{name}", signals, _HANDHELD_RATE, ["I"], *no_beats)
        loaded.append(replace(record, label=labels[name], in_training=name in met))
    return loaded


def fetch_cinc2011(records: Names = None) -> list[LabelledRecord]:
    """Load 12-lead records of the 2011 challenge (Silva, Moody and Celi 2011), to test on.

    Volunteers took some of them, on a recorder that `ECGDenoiser` was never trained on.

    Parameters
    ----------
    records : names or None, default=None
        None is the first 200 of set A.

    Returns
    -------
    list of LabelledRecord
        10 s at 500 Hz. The `label` is ``"acceptable"``, ``"unacceptable"`` or empty.

    Examples
    --------
    >>> from skecg.datasets import fetch_cinc2011
    >>> (record,) = fetch_cinc2011("1002867")
    >>> record.signals.shape, record.fs
    ((12, 5000), 500.0)
    """

    def listed(file: str) -> list[str]:
        return locate("cinc2011", f"set-a/{file}").read_text().split()

    labels = {
        n: label for label in ("acceptable", "unacceptable") for n in listed(f"RECORDS-{label}")
    }
    splits = {"test": [name for name in listed("RECORDS") if name <= LAST_OF_CINC2011]}
    # The headers name aVL before aVF, but by Goldberger's relations the samples have aVF first.
    leads = ["I", "II", "III", "aVR", "aVF", "aVL", *CHEST_LEADS]
    loaded = (load_record("cinc2011", f"set-a/{name}") for name in names_in(splits, records))
    return [replace(record, label=labels.get(record.name, ""), leads=leads) for record in loaded]


def fetch_chapman(records: Names = "test") -> list[LabelledRecord]:
    """Load 12-lead records of the Chapman-Shaoxing database (Zheng et al. 2020).

    Parameters
    ----------
    records : "train", "test", "extra", names or None, default="test"
        Its folders 010 to 012 are to train on, and 013 to test. None is both. ``"extra"``
        is 300 more patients to train on, from folders 014 to 016. `ECGDenoiser` has met
        most of ``"train"`` and all of ``"extra"``.

    Returns
    -------
    list of LabelledRecord
        10 s at 500 Hz. The `label` lists the diagnoses, as SNOMED CT codes.

    Examples
    --------
    >>> from skecg.datasets import fetch_chapman
    >>> (record,) = fetch_chapman("JS00001")
    >>> record.signals.shape, record.fs
    ((12, 5000), 500.0)
    """
    paths = _chapman_paths("train") | _chapman_paths("test")
    splits = {split: list(_chapman_paths(split)) for split in ("train", "test")}
    is_extra = isinstance(records, str) and records == "extra"
    names = list(_chapman_paths("extra")) if is_extra else names_in(splits, records)
    if not paths.keys() >= set(names):
        paths |= _chapman_paths("extra")
    if unknown := [name for name in names if name not in paths]:
        raise ValueError(f"{unknown[0]!r} is not in folders 010 to 016. Choose a name from those.")
    unseen = {*splits["test"], *HELD_OUT["chapman"]}
    return [
        replace(load_record("chapman", paths[name]), in_training=name not in unseen)
        for name in names
    ]


def _chapman_paths(split: str) -> dict[str, str]:
    return {
        name: f"{folder}/{name}"
        for folder in (f"WFDBRecords/01/{number}" for number in CHAPMAN_FOLDERS[split])
        for name in locate("chapman", f"{folder}/RECORDS").read_text().split()
    }
