"""Lets several searches advance side by side, so that their steps run as one grid.

A search is an ordinary function that calls `grid.run` again and again, each time for a few cells.
That leaves most of a device idle. Here each search gets a thread, but only to hold its place: one
thread runs at a time, in a fixed order, so all processes still make the same calls. Once every
search has asked for its next cells, those that are alike are run together.
"""

import contextvars
import queue
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")

_MOST_SEARCHES = 64


class _Step(NamedTuple):
    """What a search waits for: a result for each item. Steps with one `kind` share one `work`."""

    kind: Hashable
    work: Callable[[list], Iterable]
    items: list


class _End(NamedTuple):
    """What a search has returned, or else raised."""

    result: Any
    error: BaseException | None


class _Abandoned(BaseException):
    """Ends a search whose result is no longer wanted."""


_current: contextvars.ContextVar["_Search | None"] = contextvars.ContextVar("search", default=None)


def merged(
    kind: Hashable, work: Callable[[list], Iterable[Result]], items: list
) -> Iterable[Result]:
    """Give `work(items)`. In a search, it is done with the other searches' items of this kind."""
    search = _current.get()
    return work(items) if search is None else search.wait_for(_Step(kind, work, items))


def side_by_side(functions: Sequence[Callable[[], Result]]) -> list[Result]:
    """Call each function, and give their results. The first error ends them all."""
    if len(functions) == 1:
        return [functions[0]()]
    searches = [_Search(function) for function in functions]
    try:
        replies: dict[_Search, Any] = dict.fromkeys(searches)
        while replies:
            for search, reply in replies.items():
                search.go_on(reply)
            replies = _take_steps(searches)
    finally:
        for search in searches:
            search.abandon()
    return [search.result for search in searches]


def in_groups(functions: Sequence[Callable[[], Result]], most: int) -> Iterator[Result]:
    """Yield the functions' results, with no more than `most` side by side, and at least one."""
    size = max(min(most, _MOST_SEARCHES), 1)
    for first in range(0, len(functions), size):
        yield from side_by_side(functions[first : first + size])


def _take_steps(searches: list["_Search"]) -> dict["_Search", list]:
    """Do what the open searches wait for, and give each one's results, in the searches' order."""
    steps = {search: search.step for search in searches if search.step is not None}
    by_kind = defaultdict(list)
    for step in steps.values():
        by_kind[step.kind].append(step)
    results = {}
    for kind, alike in by_kind.items():
        items = [item for step in alike for item in step.items]
        results[kind] = iter(list(merged(kind, alike[0].work, items)))
    return {
        search: [next(results[step.kind]) for _ in step.items] for search, step in steps.items()
    }


class _Search:
    """A function that can be left at a step, and gone on with later."""

    def __init__(self, function: Callable[[], Any]) -> None:
        self.step: _Step | None = None
        self.result: Any = None
        self._replies: queue.SimpleQueue = queue.SimpleQueue()
        self._stops: queue.SimpleQueue[_Step | _End] = queue.SimpleQueue()
        context = contextvars.copy_context()
        threading.Thread(target=context.run, args=(self._run, function), daemon=True).start()

    def go_on(self, reply: list | None) -> None:
        """Let it run up to its next step or its end. Raise what it raises."""
        self._replies.put(reply)
        stop = self._stops.get()
        self.step = stop if isinstance(stop, _Step) else None
        if isinstance(stop, _End):
            if stop.error is not None:
                raise stop.error
            self.result = stop.result

    def abandon(self) -> None:
        self._replies.put(_Abandoned())

    def wait_for(self, step: _Step) -> list:
        """In its own thread, hand over a step and wait for its results."""
        self._stops.put(step)
        return self._next_reply()

    def _run(self, function: Callable[[], Any]) -> None:
        _current.set(self)
        try:
            self._next_reply()
            self._stops.put(_End(function(), None))
        except BaseException as error:
            self._stops.put(_End(None, error))

    def _next_reply(self) -> Any:
        reply = self._replies.get()
        if isinstance(reply, _Abandoned):
            raise reply
        return reply
