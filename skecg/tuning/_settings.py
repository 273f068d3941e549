"""A denoiser's parameters as a versioned JSON file."""

import json
from pathlib import Path
from typing import Any

from skecg import __version__
from skecg._calls.recipes import Recipe, build, recipe_of, stored_recipe
from skecg._core import PathLike
from skecg._core.files import atomic

_FORMAT = "skecg-settings"
_VERSION = 1


def save_settings(path: PathLike, denoiser: Any, *, overwrite: bool = False) -> None:
    """Store a denoiser for `load_settings` and ``skecg denoise --settings``.

    Parameters
    ----------
    path : path
        The JSON file to write.
    denoiser : denoiser, Pipeline of them, or fitted search
        Every parameter but `n_jobs` is stored, so later defaults cannot change it.
    overwrite : bool, default=False
        Replace a file that exists.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skecg import NLMDenoiser
    >>> from skecg.tuning import load_settings, save_settings
    >>> with TemporaryDirectory() as folder:
    ...     save_settings(f"{folder}/nlm.json", NLMDenoiser(patch_half_width=20, fs=360))
    ...     print(load_settings(f"{folder}/nlm.json").patch_half_width)
    20
    """
    text = settings_text(recipe_of(denoiser))
    if Path(path).exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or pass overwrite=True.")
    with atomic(Path(path)) as draft:
        draft.write_text(text, encoding="utf-8")


def settings_text(recipe: Recipe) -> str:
    settings = {"format": _FORMAT, "version": _VERSION, "skecg": __version__, "steps": recipe}
    return json.dumps(settings, indent=2) + "\n"


def load_settings(path: PathLike, fs: float | None = None) -> Any:
    """The denoiser or Pipeline that `save_settings` or ``skecg tune`` stored.

    Parameters
    ----------
    path : path
        The JSON file.
    fs : float or None, default=None
        Make it for this sampling rate, with sizes in samples scaled to match. None
        keeps the rate that it was stored with.

    Returns
    -------
    denoiser or Pipeline
        Ready to transform, with no need to fit.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from skecg import NLMDenoiser
    >>> from skecg.tuning import load_settings, save_settings
    >>> with TemporaryDirectory() as folder:
    ...     save_settings(f"{folder}/nlm.json", NLMDenoiser(patch_half_width=20, fs=360))
    ...     print(load_settings(f"{folder}/nlm.json", fs=720).patch_half_width)
    40
    """
    try:
        settings = json.loads(Path(path).read_bytes())
        if settings["format"] != _FORMAT or not settings["steps"]:
            raise KeyError(_FORMAT)
        if settings["version"] <= _VERSION:
            return build(stored_recipe(settings["steps"]), fs)
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError) as error:
        raise ValueError(
            f"{path} is damaged, or holds no skecg settings ({type(error).__name__}: {error}). "
            "Write it with `skecg tune` or save_settings."
        ) from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    raise ValueError(f"{path} has settings of format {settings['version']}. Upgrade skecg.")
