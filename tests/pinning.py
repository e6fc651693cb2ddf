"""Holds what is public to the lists in `pinned/`. A line may be added; none may go or change."""

import inspect
import re
from pathlib import Path

import pandas as pd

from jaxfish._study.settings.parse import all_keys, model_of


def assert_pinned(name, lines):
    path = Path(__file__).parent / "pinned" / f"{name}.txt"
    pinned, found = set(path.read_text().splitlines()), set(lines)
    # An argument that was required may have gained a default.
    required = {re.sub(r" = .*\)$", ")", line) for line in found}
    pinned -= required - found
    assert not pinned - found, "This would break users' programs:\n" + "\n".join(
        sorted(pinned - found)
    )
    assert not found - pinned, f"To support these for good, add them to {path}:\n" + "\n".join(
        sorted(found - pinned)
    )


def assert_columns_pinned(name, folder):
    """Of the tables of a run. Those named after a scenario's keys are the study's, not ours."""
    headings = {
        path.name: pd.read_csv(path, nrows=0).columns for path in sorted(folder.glob("*.csv"))
    }
    lines = [
        f"{file}: {column}"
        for file, columns in headings.items()
        for column in columns
        if "." not in column
    ]
    assert_pinned(f"columns_{name}", lines)


def arguments(name, function):
    """A line for each, with its default and any position, so that a new one changes no line."""
    yield f"{name}()"
    parameters = (
        each for each in inspect.signature(function).parameters.values() if each.name != "self"
    )
    for position, each in enumerate(parameters, start=1):
        default = "" if each.default is each.empty else f" = {each.default!r}"
        places = {each.KEYWORD_ONLY: "", each.VAR_KEYWORD: "**"}
        place = places.get(each.kind, f"{position}: ")
        yield f"{name}({place}{each.name}{default})"


def keys():
    """Of a study, in full and with their defaults. One that is required has None."""
    for key, field in all_keys().items():
        if model_of(field) is None:
            yield key, None if field.is_required() else field.default
