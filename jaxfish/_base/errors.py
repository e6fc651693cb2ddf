"""The error for wrong input, and the warning for results that need a second look."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class InputError(ValueError):
    """Input that jaxfish cannot use.

    Attributes:
        problem: What was found and what was expected.
        key: The argument or study key at fault, if one is.
        source: The file that holds it, if one does.
        case: The scenario in which it arose, if any.
    """

    def __init__(
        self, problem: str, key: str | None = None, source: str | Path | None = None, case: str | None = None
    ) -> None:
        super().__init__(problem, key, source, case)
        self.problem, self.key, self.source, self.case = problem, key, source, case

    def __str__(self) -> str:
        return ": ".join(str(part) for part in (self.source, self.case, self.key, self.problem) if part)


class AdviceWarning(UserWarning):
    """The numbers were computed as asked, but something about them should be known before they are used."""


# Each thread has its own. Python's `catch_warnings` would also catch those of other threads.
_collected: ContextVar[dict[str, list[str]] | None] = ContextVar("collected warnings", default=None)
_subject: ContextVar[str] = ContextVar("subject of warnings", default="")


def warn(message: str) -> None:
    """Give an `AdviceWarning`: at once, or at the end of the `collecting_warnings` block that is open."""
    collected = _collected.get()
    if collected is None:
        warnings.warn(_with_subjects(message, [_subject.get()]), AdviceWarning, stacklevel=3)
    else:
        collected.setdefault(message, []).append(_subject.get())


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Yields a list that holds the block's advice warnings when it has ended, each once."""
    collected: dict[str, list[str]] = {}
    messages: list[str] = []
    token, outer_subject = _collected.set(collected), _subject.set("")
    try:
        yield messages
    finally:
        _collected.reset(token)
        _subject.reset(outer_subject)
        messages += [_with_subjects(message, subjects) for message, subjects in collected.items()]


@contextmanager
def warning_about(subject: str | None) -> Iterator[None]:
    """Say what the warnings of a block are about, such as a scenario."""
    token = _subject.set(", ".join(filter(None, (_subject.get(), subject))))
    try:
        yield
    finally:
        _subject.reset(token)


def _with_subjects(message: str, subjects: list[str]) -> str:
    """A warning that holds for the study itself needs no subject."""
    if not all(subjects):
        return message
    others = len(set(subjects)) - 1
    return f"In {subjects[0]} and {others:,} more: {message}" if others else f"In {subjects[0]}: {message}"


@contextmanager
def within(key: str | None = None, source: str | Path | None = None, case: str | None = None) -> Iterator[None]:
    """Say where the input errors of a block belong. An error that already names its source is left as it is."""
    try:
        with warning_about(case):
            yield
    except InputError as error:
        if error.source is not None:
            raise
        full_key = ".".join(filter(None, (key, error.key))) or None
        raise InputError(error.problem, full_key, source, error.case or case) from error.__cause__


def suggest(word: object, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or else all of them."""
    known = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), known, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"expected one of {', '.join(known)}"
