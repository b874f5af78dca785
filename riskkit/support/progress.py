"""A progress bar for work that turns out to be long."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any

Listener = Callable[[str, int, int | None], None]
_LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


def _watched() -> bool:
    """Whether a person sees the output: in a terminal, or in a cell that was run by hand."""
    shell: Any = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return bool(shell.get_parent().get("content", {}).get("allow_stdin"))
    return bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send progress to `listener(label, done, total)` in place of a bar. It may raise to cancel."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


class _Relay(AbstractContextManager["_Relay"]):
    """As much of tqdm's interface as riskkit uses."""

    def __init__(self, steps: Iterable[Any], tell: Callable[[int], None]) -> None:
        self.steps, self.tell, self.done = steps, tell, 0

    def __iter__(self) -> Iterator[Any]:
        self.tell(0)
        for step in self.steps:
            yield step
            self.update()

    def update(self, count: int = 1) -> None:
        self.done += count
        self.tell(self.done)

    def close(self) -> None:
        """There is no bar to clear."""

    def __exit__(self, *_: object) -> None:
        self.close()


def progress(steps: Iterable[Any] | None, label: str, total: int | None = None) -> Any:
    """Iterate with a progress bar, which appears after a second and goes when the work ends."""
    if isinstance(steps, Sized):
        total = len(steps)
        if total < 2:
            return steps
    if listener := _LISTENER.get():
        return _Relay(() if steps is None else steps, lambda done: listener(label, done, total))
    from tqdm.auto import tqdm

    return tqdm(steps, desc=label, total=total, delay=1, leave=False, disable=not _watched())
