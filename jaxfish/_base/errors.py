"""The error for wrong input, and the warning for results that need a second look."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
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


def warn(message: str) -> None:
    warnings.warn(message, AdviceWarning, stacklevel=3)


@contextmanager
def within(key: str | None = None, source: str | Path | None = None, case: str | None = None) -> Iterator[None]:
    """Say where the input errors of a block belong. An error that already names its source is left as it is."""
    try:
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
