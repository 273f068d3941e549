"""From a folder of recordings to the X, y and groups of scikit-learn."""

import os
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.preprocessing import MultiLabelBinarizer
from sklearn.utils import Bunch

from skecg._core import Array, PathLike
from skecg._core.checks import check_choice, check_number
from skecg.datasets._archive import Loaded, Stack, Wanted, load_all, usual_layout
from skecg.io._finding import find_recordings
from skecg.io._reading import ReadOptions
from skecg.io._vocabulary import volts_per

if TYPE_CHECKING:
    import pandas as pd

_MOST_NAMED = 20  # files in a warning


def load_folder(
    folder: PathLike,
    *,
    fs: float | None = None,
    duration: float | None = None,
    leads: Sequence[str] | str | None = None,
    labels: Any = None,
    label_column: str | Sequence[str] | None = None,
    groups: Any = None,
    file_fs: float | None = None,
    file_unit: str | None = None,
    exclude: Sequence[str] | str = (),
    memmap: bool | None = None,
    n_jobs: int | None = -1,
    verbose: bool | None = None,
) -> Bunch:
    """Load every recording in a folder and its subfolders, in any format that skecg reads.

    Parameters
    ----------
    folder : path
        Its recordings come in the order of their paths.
    fs : float or None, default=None
        Resample to this rate in Hz. None keeps the files' own, which must then agree.
    duration : float or None, default=None
        Keep this many seconds from the start of each, and pad a shorter one with zeros.
    leads : list of str or None, default=None
        The leads to take, in order. None is those of most files, in the standard order.
    labels : path, DataFrame, dict, "folders", "diagnoses" or None, default=None
        A table (text or ``.xlsx``) in which some column names the files; the subfolder
        directly under `folder`; or the SNOMED CT codes after ``Dx:`` in the headers. None is
        the diagnoses, if there are any.
    label_column : str, list of str or None, default=None
        Of that table. None is its only other column, or one with a name such as ``label``.
    groups : str, path, DataFrame, dict, "folders" or None, default=None
        The patients: a column of that table, a table of their own, or each file's folder. None
        is a column such as ``patient_id``, or else the headers' patient. A file with
        neither is taken for a patient of its own.
    file_fs, file_unit : float, str or None, default=None
        The rate and the unit, such as ``"uV"``, of files that do not state them.
    exclude : list of str, default=()
        Patterns of files and folders to leave out, such as ``"*_lr.hea"``.
    memmap : bool or None, default=None
        Keep `X` in a temporary file in the cache folder. None does so if it would fill
        over half of the memory.
    n_jobs : int or None, default=-1
        Processes to read with, if there is enough to read to repay starting them.
    verbose : bool or None, default=None
        Show progress. None does so in a terminal or a notebook.

    Returns
    -------
    Bunch
        ``X`` is float32 of shape (n_records, n_leads, n_times) in mV, or a list if the lengths
        differ. ``y`` has each record's label; for diagnoses it has a column of 0 and 1 for
        each of the ``classes``. ``groups`` numbers the patients. There are also ``leads``,
        ``fs``, ``files``, and ``skipped``, which says why each other file was not used.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skecg.datasets import load_folder, make_ecg
    >>> from skecg.io import Recording, write
    >>> with TemporaryDirectory() as folder:
    ...     for name, fs in (("af/1.edf", 250), ("normal/2.hea", 500)):
    ...         write(f"{folder}/{name}", Recording.from_array(make_ecg(12, fs), fs, ["II"]))
    ...     data = load_folder(folder, fs=100, duration=10, labels="folders")
    >>> data.X.shape, data.y.tolist()
    ((2, 1, 1000), ['af', 'normal'])
    """
    if not (top := Path(folder).expanduser()).is_dir():
        raise NotADirectoryError(f"{top} is no folder. For one recording, use skecg.io.read.")
    if file_unit is not None and not volts_per(file_unit):
        raise ValueError(f"file_unit must be a voltage, such as 'uV'; got {file_unit!r}.")
    labels, groups = (_as_path(source, top) for source in (labels, groups))
    found = find_recordings([top], exclude=[exclude] if isinstance(exclude, str) else exclude)
    for table in (source for source in (labels, groups) if isinstance(source, Path)):
        found = {f: at for f, at in found.items() if f.name != table.name or not f.samefile(table)}
    files, places = list(found), list(found.values())
    given_y, given_groups = _given(labels, label_column, groups, places)
    skipped = {
        file: f"it has no {what}. Give it one, or exclude it."
        for what, given in (("patient", given_groups), ("label", given_y))
        for number, file in enumerate(files)
        if given is not None and number not in given.index
    }
    numbers = [number for number, file in enumerate(files) if file not in skipped]
    wanted = Wanted(fs, duration, leads, file_fs, file_unit, by_diagnoses=given_y is None)
    data, loaded = load_files([files[n] for n in numbers], wanted, memmap, n_jobs, verbose)
    used = [number for number, record in zip(numbers, loaded, strict=True) if record.signals]
    loaded = [record for record in loaded if record.signals]
    data.skipped = dict(sorted((skipped | data.skipped).items()))
    warn_of(data.skipped)
    data.y, data.classes = _targets(None if given_y is None else given_y.loc[used], loaded, labels)
    patients = [
        record.patient or str(file) for record, file in zip(loaded, data.files, strict=True)
    ]
    if given_groups is not None:
        patients = given_groups.loc[used].astype(str).tolist()
    codes = {patient: code for code, patient in enumerate(dict.fromkeys(patients))}
    data.groups = np.array([codes[patient] for patient in patients])
    return data


def load_files(
    files: Sequence[Path],
    wanted: Wanted,
    memmap: bool | None = None,
    n_jobs: int | None = -1,
    verbose: bool | None = None,
) -> tuple[Bunch, list[Loaded]]:
    """The signals, and what else each file says, with True in the place of its signals."""
    check_number("fs", wanted.fs, 0, above=True, also=[None])
    check_number("duration", wanted.duration, 0.1, also=[None])
    check_choice("memmap", memmap, (None, False, True))
    options = ReadOptions(wanted.file_fs, fs_is_fallback=True, with_annotation_files=False)
    layout, seconds, own_fs = usual_layout(files, options, wanted)
    lead_seconds = len(files) * len(layout.leads) * (wanted.duration or seconds)
    stack = Stack(len(files), 4 * lead_seconds * layout.fs, memmap)
    loaded = []
    for record in load_all(files, options, layout, lead_seconds * own_fs, n_jobs, verbose):
        if record.signals is not None:
            stack.add(record.signals)
        loaded.append(record._replace(signals=record.signals is not None))
    pairs = list(zip(files, loaded, strict=True))
    skipped = {file: record.problem for file, record in pairs if record.problem}
    if not (used := [file for file, record in pairs if record.signals]):
        raise ValueError(f"None of the {len(files)} files can be used. {_listed(skipped, 1)}")
    if layout.unit == "":
        warnings.warn(
            "No file states its unit, so X is as they hold it, and not in mV. Pass file_unit.",
            stacklevel=3,
        )
    data = Bunch(X=stack.result(), leads=layout.leads, fs=layout.fs, files=used, skipped=skipped)
    return data, loaded


def warn_of(skipped: dict[Path, str]) -> None:
    if skipped:
        message = f"{len(skipped)} files were not used; .skipped has them all."
        warnings.warn(f"{message}\n{_listed(skipped, _MOST_NAMED)}", stacklevel=3)


def _listed(skipped: dict[Path, str], most: int) -> str:
    return "\n".join(f"{file}: {problem}" for file, problem in list(skipped.items())[:most])


def _as_path(source: Any, top: Path) -> Any:
    """A table's path may start from the working folder, or from that of the recordings."""
    if isinstance(source, str | os.PathLike) and source not in ("folders", "diagnoses"):
        paths = (Path(source).expanduser(), top / source)
        return next((path for path in paths if path.is_file()), str(source))
    return source


def _given(labels: Any, label_column: Any, groups: Any, places: list[Path]) -> tuple[Any, Any]:
    """The labels and the patients that tables or folders give, by each file's number."""
    import pandas as pd

    from skecg.datasets._labels import LABEL, PATIENT, column_of, rows_of

    def only_other(rows: "pd.DataFrame", what: str) -> Any:
        if rows.shape[1] != 1:
            raise ValueError(f"The table's columns are {list(rows)}. Say which holds the {what}.")
        return rows.columns[0]

    y = patients = None
    rows = pd.DataFrame()
    if isinstance(labels, str) and labels not in ("folders", "diagnoses"):
        raise FileNotFoundError(f"labels={labels!r} is no file, nor 'folders' or 'diagnoses'.")
    if not isinstance(labels, str | None):
        rows = rows_of(labels, places)
    if not isinstance(groups, str | None):
        own = rows_of(groups, places)
        patients = own[
            column_of(own, None, PATIENT) or only_other(own, "patients, by naming it patient")
        ]
    elif groups == "folders":
        patients = pd.Series([place.parent.as_posix() for place in places])
    elif (name := column_of(rows, groups, PATIENT)) is not None:
        patients = rows.pop(name)
    if rows.shape[1]:
        y = rows[
            column_of(rows, label_column, LABEL) or only_other(rows, "labels, by label_column")
        ]
    elif isinstance(labels, str) and labels == "folders":
        y = pd.Series([place.parts[0] if place.parent.name else None for place in places])
    return tuple(None if given is None else given.dropna() for given in (y, patients))  # type: ignore[return-value]


def _targets(given: Any, loaded: list[Loaded], labels: Any) -> tuple[Array | None, list[Any]]:
    import pandas as pd

    if given is not None:
        with suppress(ValueError):  # A table is read as text.
            given = given if isinstance(labels, str) else given.apply(pd.to_numeric)
        y = np.array(given.to_numpy().tolist())
        return y, list(given) if y.ndim == 2 else np.unique(y).tolist()
    if not any(record.diagnoses for record in loaded):
        if labels is not None:
            raise ValueError("No header has a line 'Dx:', and no table has labels. Check labels.")
        return None, []
    binarizer = MultiLabelBinarizer()
    return binarizer.fit_transform([r.diagnoses for r in loaded]), binarizer.classes_.tolist()
