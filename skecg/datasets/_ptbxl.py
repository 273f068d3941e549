"""PTB-XL, as its benchmark is usually run."""

import ast
from collections.abc import Iterable

import numpy as np
from sklearn.preprocessing import MultiLabelBinarizer
from sklearn.utils import Bunch

from skecg._core.checks import check_choice, check_rate, each_of
from skecg.datasets._archive import Wanted
from skecg.datasets._download import local_copy, locate
from skecg.datasets._folder import load_files, warn_of

_SUPERCLASSES = ["CD", "HYP", "MI", "NORM", "STTC"]
_FOLDS = range(1, 11)


def fetch_ptbxl(
    fs: float = 100.0, *, folds: int | Iterable[int] | None = None, n_jobs: int | None = -1
) -> Bunch:
    """Load PTB-XL (Wagner et al. 2020), with its five diagnostic superclasses.

    As in Strodthoff et al. (2021), a statement counts whatever its likelihood, and a record with
    none is left out. They train on folds 1 to 8, validate on 9 and test on 10. `ECGDenoiser`
    has met none of these records.

    Parameters
    ----------
    fs : float, default=100.0
        In Hz. At 100 it is a download of 0.5 GB. Any other rate comes from the files at 500.
    folds : int, list of int or None, default=None
        From 1 to 10. None is all.
    n_jobs : int or None, default=-1
        Processes to read with.

    Returns
    -------
    Bunch
        As from `load_folder`, with each record's ``folds`` and ``ecg_ids`` too. ``y`` has a
        column for each of the ``classes``, and ``groups`` holds the database's patients.

    Examples
    --------
    >>> from skecg.datasets import fetch_ptbxl
    >>> data = fetch_ptbxl(folds=3)
    >>> data.X.shape[1:], data.classes
    ((12, 1000), ['CD', 'HYP', 'MI', 'NORM', 'STTC'])
    """
    import pandas as pd

    check_rate(fs)
    table = pd.read_csv(locate("ptbxl", "ptbxl_database.csv"))
    statements = pd.read_csv(locate("ptbxl", "scp_statements.csv"), index_col=0)
    superclass_of = statements["diagnostic_class"].dropna().to_dict()
    table["classes"] = [
        {superclass_of[code] for code in ast.literal_eval(codes) if code in superclass_of}
        for codes in table["scp_codes"]
    ]
    chosen = _FOLDS if folds is None else each_of("folds", folds, check_choice, _FOLDS)
    table = table[table["classes"].map(bool) & table["strat_fold"].isin(chosen)]
    names = table["filename_lr" if fs == 100 else "filename_hr"]
    if folder := local_copy("ptbxl"):
        files = [folder / f"{name}.hea" for name in names]
    else:
        files = [
            locate("ptbxl", f"{name}.dat") and locate("ptbxl", f"{name}.hea") for name in names
        ]
    data, loaded = load_files(files, Wanted(fs), n_jobs=n_jobs)
    warn_of(data.skipped)
    table = table[[record.signals for record in loaded]]
    y = MultiLabelBinarizer(classes=_SUPERCLASSES).fit_transform(table["classes"])
    groups, in_folds, ids = np.array(table[["patient_id", "strat_fold", "ecg_id"]], int).T
    return Bunch(**data, y=y, classes=_SUPERCLASSES, groups=groups, folds=in_folds, ecg_ids=ids)
