"""One thread for the calculations, so that the form answers while they run."""

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor


class Superseded(BaseException):
    """The inputs have changed. Like KeyboardInterrupt, this passes any `except Exception`."""


class Task:
    def __init__(self) -> None:
        self.superseded = threading.Event()

    def check(self, after: float = 0.0) -> None:
        if self.superseded.wait(after):
            raise Superseded


class Worker:
    """Runs the work on one thread only, since Python gathers warnings for the whole process."""

    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(1, "riskkit")
        self._task = Task()
        self._last: Future[None] | None = None

    def supersede(self) -> None:
        """Give up all that has been submitted, at its next check."""
        self._task.superseded.set()
        self._task = Task()

    def submit(self, work: Callable[[Task], None]) -> None:
        def run(task: Task) -> None:
            with contextlib.suppress(Superseded):
                task.check()
                work(task)

        self._last = self._pool.submit(run, self._task)

    def insist(self, work: Callable[[], None]) -> None:
        """Submit short work that a change of the inputs must not cancel."""
        self._last = self._pool.submit(work)

    def wait(self) -> None:
        """Wait until there is no work, including any that the work itself submits."""
        while last := self._last:
            last.result()
            if last is self._last:
                return
