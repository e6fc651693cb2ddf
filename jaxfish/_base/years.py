"""Years as users write them: 2019, "2015-2019", "2026-" (onward), or a list of those."""

import itertools
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar

from jaxfish._base.checks import listed
from jaxfish._base.errors import InputError

Years: TypeAlias = int | str | Iterable[int | str]
Item = TypeVar("Item")
Value = TypeVar("Value")

EARLIEST_YEAR = 1000  # a smaller whole number is an age or a value

_DASH = r"[-\u2010-\u2015\u2212~\u301c:]"  # any dash or minus, a tilde, a wave dash or a colon
_SPAN = re.compile(rf"(?P<first>\d{{1,4}})\s*(?:(?P<dash>{_DASH})\s*(?P<last>\d{{1,4}})?)?")


class YearSpan(NamedTuple):
    """Consecutive years, with both ends included. `last` is None if they go on for ever."""

    first: int
    last: int | None

    def without(self, other: "YearSpan") -> tuple["YearSpan | None", "YearSpan | None"]:
        """The years of this span that lie before the other, and those that lie after it."""
        before = after = None
        if self.first < other.first:
            last = other.first - 1 if self.last is None else min(self.last, other.first - 1)
            before = YearSpan(self.first, last)
        if other.last is not None and (self.last is None or self.last > other.last):
            after = YearSpan(max(self.first, other.last + 1), self.last)
        return before, after


def span(item: object, key: str | None) -> YearSpan:
    """Read one item, such as 2019, "2015-2019" or "2026-"."""
    if isinstance(item, numbers.Integral) and not isinstance(item, bool):
        return YearSpan(int(item), int(item))
    match = None
    if isinstance(item, str):
        text = unicodedata.normalize("NFKC", item)  # full-width digits become plain ones
        match = _SPAN.fullmatch(text.strip())
    if match is None:
        examples = '2019, "2015-2019" or "2026-"'
        raise InputError(f"found {item!r}, expected years such as {examples}", key)
    first = int(match["first"])
    if not match["dash"]:
        return YearSpan(first, first)
    if not match["last"]:
        return YearSpan(first, None)
    last = int(match["last"])
    if last < first:
        raise InputError(f"found {item!r}, expected the earlier year first", key)
    return YearSpan(first, last)


def select(
    years: object, key: str | None, first: int, last: int, *, onward: int | None = None
) -> list[int]:
    """List the years that one item or several name, in order.

    All must lie from `first` to `last`. An item such as "2026-" ends at `onward`, or else at
    `last`.
    """
    chosen: set[int] = set()
    for item in listed(years, key):
        begin, end = span(item, key)
        if end is None:
            end = max(begin, onward or last)
        if begin < first or end > last:
            raise InputError(f"found {item!r}, expected years from {first} to {last}", key)
        chosen.update(range(begin, end + 1))
    return sorted(chosen)


def by_year(table: Mapping[Item, Value], key: str, years: range) -> dict[int, Value]:
    """Spread a table such as {2020: x, "2021-": y} over `years`, with one entry for each year set.

    Later years are dropped, and earlier ones are refused.
    """
    if not isinstance(table, Mapping):
        example = f'{{ "{years.start}" = ... }}'
        raise InputError(f"found {table!r}, expected values by year, such as {example}", key)
    spans = {item: span(item, key) for item in table}
    items = sorted(spans, key=lambda item: spans[item].first)
    for item, following in itertools.pairwise(items):
        end = spans[item].last
        begin = spans[following].first
        if end is None or begin <= end:
            overlap = f"{item!r} and {following!r} both set {begin}"
            raise InputError(f"{overlap}, expected one value for a year", key)
    if items and spans[items[0]].first < years.start:
        raise InputError(f"found {items[0]!r}, expected years from {years.start} on", key)
    values = {}
    for item in items:
        first, last = spans[item]
        stop = years.stop if last is None else min(last + 1, years.stop)
        for year in range(first, stop):
            values[year] = table[item]
    return values


def overlay(
    under: Mapping[Item, Value], over: Mapping[Item, Value], key: str
) -> dict[Item | str, Value]:
    """Merge two tables by year. `under` keeps only the years that `over` does not set."""
    pieces = [(span(item, key), value) for item, value in under.items()]
    for item in over:
        covered = span(item, key)
        earlier = []
        later = []
        for piece, value in pieces:
            before, after = piece.without(covered)
            if before is not None:
                earlier.append((before, value))
            if after is not None:
                later.append((after, value))
        pieces = earlier + later
    merged: dict[Item | str, Value] = {}
    for piece, value in pieces:
        merged[f"{piece.first}-{piece.last or ''}"] = value
    merged.update(over.items())
    return merged


def last_named(table: Iterable[object], key: str) -> int:
    """The latest year that the items spell out, or 0 if there are no items."""
    spans = [span(item, key) for item in table]
    return max((last or first for first, last in spans), default=0)


def describe(years: Iterable[Any]) -> str:
    """Write [1990, 1991, 1992, 1995] as "1990-1992, 1995". It serves for ages too."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and year == runs[-1][-1] + 1:
            runs[-1].append(year)
        else:
            runs.append([year])
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
