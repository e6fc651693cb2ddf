"""The error for wrong input, and the warning for results that need a second look."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path


class InputError(ValueError):
    """Input that jaxfish cannot use.

    The message joins the source, the case, the key and the problem, as far as they are known:
    "study.toml: seed: found -1, expected a whole number from 0 to ...".

    Args:
        problem: What was found and what was expected.
        key: The argument or study key at fault, if one is.
        source: The file that holds the input, if one does.
        case: The scenario in which the error arose, if any.

    Attributes:
        problem, key, source, case: The arguments, as they were given.
    """

    def __init__(
        self,
        problem: str,
        key: str | None = None,
        source: str | Path | None = None,
        case: str | None = None,
    ) -> None:
        super().__init__(problem, key, source, case)
        self.problem = problem
        self.key = key
        self.source = source
        self.case = case

    def __str__(self) -> str:
        parts = (self.source, self.case, self.key, self.problem)
        return ": ".join(str(part) for part in parts if part)


class AdviceWarning(UserWarning):
    """The numbers were computed as asked, but you should know something before you use them.

    It is an ordinary Python warning. For example, `warnings.simplefilter("error", AdviceWarning)`
    turns it into an error.
    """


# These are context variables so that each thread has its own. Python's `catch_warnings` would also
# catch the warnings of other threads.
_subjects_by_message: ContextVar[dict[str, list[str]] | None] = ContextVar(
    "collected warnings", default=None
)
_subject: ContextVar[str] = ContextVar("subject of warnings", default="")


def warn(message: str) -> None:
    """Give an `AdviceWarning` at once, or hand it to the open `collecting_warnings` block."""
    subject = _subject.get()
    collected = _subjects_by_message.get()
    if collected is None:
        warnings.warn(_with_subjects(message, [subject]), AdviceWarning, stacklevel=3)
    else:
        collected.setdefault(message, []).append(subject)


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Collect the advice warnings of a block, instead of giving them.

    Yields:
        A list that is empty until the block ends, and then holds each distinct message once.
    """
    collected: dict[str, list[str]] = {}
    messages: list[str] = []
    collected_token = _subjects_by_message.set(collected)
    subject_token = _subject.set("")
    try:
        yield messages
    finally:
        _subjects_by_message.reset(collected_token)
        _subject.reset(subject_token)
        for message, subjects in collected.items():
            messages.append(_with_subjects(message, subjects))


@contextmanager
def warning_about(subject: str | None) -> Iterator[None]:
    """Say what the warnings of a block are about, such as a scenario."""
    token = _subject.set(_join_given(", ", _subject.get(), subject))
    try:
        yield
    finally:
        _subject.reset(token)


def _with_subjects(message: str, subjects: list[str]) -> str:
    """Begin a warning with the first of its subjects, and the number of the others."""
    if "" in subjects:  # it holds for the study itself, so it needs no subject
        return message
    others = len(set(subjects)) - 1
    if others:
        return f"In {subjects[0]} and {others:,} more: {message}"
    return f"In {subjects[0]}: {message}"


@contextmanager
def within(
    key: str | None = None, source: str | Path | None = None, case: str | None = None
) -> Iterator[None]:
    """Say where the input errors of a block belong.

    An error that already names its source is left as it is.

    Args:
        key: Goes before the error's own key: "rule" makes "rule.beta" of "beta".
        source: The file that the block's input came from.
        case: The scenario that the block works on. It is also the subject of its warnings.
    """
    try:
        with warning_about(case):
            yield
    except InputError as error:
        if error.source is not None:
            raise
        full_key = _join_given(".", key, error.key) or None
        raise InputError(error.problem, full_key, source, error.case or case) from error.__cause__


def _join_given(separator: str, *parts: str | None) -> str:
    """Join the parts that are neither None nor empty."""
    return separator.join(part for part in parts if part)


def suggest(word: object, known: Iterable[str]) -> str:
    """End a message about an unknown word with the nearest known word, or else with all of them."""
    known = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), known, n=1)
    if nearest:
        return f"did you mean '{nearest[0]}'?"
    return f"expected one of {', '.join(known)}"
