"""Telling a waiting user what is going on."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event

_PATIENCE = 0.5  # seconds of work before a bar appears


class _CompilationNotice(event.Listener):
    def __init__(self) -> None:
        self._said = False

    def on_start(self, event: event.Event) -> None:
        if not self._said:
            self._said = True
            print("skecg is compiling for this machine, which it does only once.", file=sys.stderr)

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def progress(verbose: bool, name: str, n_samples: int) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each count of samples that are done."""
    if not verbose:
        yield lambda count: None
        return
    from tqdm.auto import tqdm

    bar = tqdm(desc=name, total=n_samples, unit=" samples", unit_scale=True, delay=_PATIENCE)
    with bar, event.install_listener("numba:compile", _CompilationNotice()):
        yield bar.update
