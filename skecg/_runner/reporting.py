"""Telling a waiting user what is going on."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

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


def _is_watched() -> bool:
    """Whether this runs in a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


_NOTICE = _CompilationNotice()


@contextmanager
def progress(verbose: bool, name: str, n_samples: int) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each count of samples that are done."""
    with ExitStack() as stack:
        if verbose or _is_watched():
            stack.enter_context(event.install_listener("numba:compile", _NOTICE))
        if not verbose:
            yield lambda count: None
            return
        from tqdm.auto import tqdm

        bar = tqdm(desc=name, total=n_samples, unit=" samples", unit_scale=True, delay=_PATIENCE)
        yield stack.enter_context(bar).update
