"""Lets long work report how far it is.

Nothing is shown unless someone listens, as the command line does.
"""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Listener: TypeAlias = Callable[[str, int, int | None], None]  # takes the arguments of `report`
Item = TypeVar("Item")

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Send every report of a block to the listener."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(task: str, done: int = 0, total: int | None = None) -> None:
    """Report that `done` of a task's steps are finished. `total` is None if it is not known."""
    listener = _listener.get()
    if listener is not None:
        listener(task, done, total)


def track(task: str, items: Iterable[Item], total: int) -> Iterator[Item]:
    """Yield the items, and report each as finished when the caller asks for the next."""
    report(task, 0, total)
    for done, item in enumerate(items, start=1):
        yield item
        report(task, done, total)


class PrintedProgress:
    """A listener that prints a line when a task begins or ends, and every few seconds between."""

    _SECONDS_BETWEEN_LINES = 5.0

    def __init__(self) -> None:
        self._task = ""
        self._began = self._printed = time.monotonic()

    def __call__(self, task: str, done: int, total: int | None) -> None:
        now = time.monotonic()
        if task != self._task or (total and done == 0):
            self._task = task
            self._began = now
        elif not total or (done < total and now < self._printed + self._SECONDS_BETWEEN_LINES):
            return
        self._printed = now
        line = f"{task}: {done:,} of {total:,}" if total else task
        if total and 0 < done < total:
            line += f", about {(now - self._began) * (total - done) / done:,.0f} s left"
        print(line, file=sys.stderr, flush=True)
