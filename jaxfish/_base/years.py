"""Years as users write them: 2019, "2015-2019", "2026-" (onward), or a list of those."""

import itertools
import numbers
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, TypeVar

from jaxfish._base.checks import listed
from jaxfish._base.errors import InputError

Years: TypeAlias = int | str | Iterable[int | str]
Value = TypeVar("Value")

_SPAN = re.compile(r"(\d{1,4})\s*(?:([-\u2010-\u2015\u2212~\u301c:])\s*(\d{1,4})?)?")


def span(item: Any, key: str | None) -> tuple[int, int | None]:
    """The first and last year of one item. The last is None for "onward"."""
    if isinstance(item, numbers.Integral) and not isinstance(item, bool):
        return int(item), int(item)
    match = _SPAN.fullmatch(unicodedata.normalize("NFKC", item).strip()) if isinstance(item, str) else None
    if match is None:
        raise InputError(f'found {item!r}, expected years such as 2019, "2015-2019" or "2026-"', key)
    first, dash, last = match.groups()
    if last and int(last) < int(first):
        raise InputError(f"found {item!r}, expected the earlier year first", key)
    return int(first), int(last) if last else None if dash else int(first)


def select(years: Years, key: str | None, first: int, last: int, *, onward: int | None = None) -> list[int]:
    """The years named, in order. All must lie from `first` to `last`; "onward" ends at `onward`, or else at `last`."""
    chosen: set[int] = set()
    for item in listed(years, key):
        begin, end = span(item, key)
        end = max(begin, onward or last) if end is None else end
        if begin < first or end > last:
            raise InputError(f"found {item!r}, expected years from {first} to {last}", key)
        chosen.update(range(begin, end + 1))
    return sorted(chosen)


def by_year(table: Mapping[Any, Value], key: str, years: range) -> dict[int, Value]:
    """Spread a table such as {2020: x, "2021-": y} over `years`. Later years are dropped; earlier ones are refused."""
    if not isinstance(table, Mapping):
        raise InputError(f'found {table!r}, expected values by year, such as {{ "{years.start}" = ... }}', key)
    spans = sorted(((*span(item, key), item) for item in table), key=lambda entry: entry[0])
    for (_, end, item), (begin, _, following) in itertools.pairwise(spans):
        if end is None or begin <= end:
            raise InputError(f"{item!r} and {following!r} both set {begin}, expected one value for a year", key)
    if spans and spans[0][0] < years.start:
        raise InputError(f"found {spans[0][2]!r}, expected years from {years.start} on", key)
    return {
        year: table[item]
        for begin, end, item in spans
        for year in range(begin, years.stop if end is None else min(end + 1, years.stop))
    }


def overlay(under: Mapping[Any, Value], over: Mapping[Any, Value], key: str) -> dict[Any, Value]:
    """Two tables by year as one. `under` keeps only the years that `over` does not set."""
    pieces = [(*span(item, key), value) for item, value in under.items()]
    for first, last in (span(item, key) for item in over):
        before = [(b, first - 1 if e is None else min(e, first - 1), v) for b, e, v in pieces if b < first]
        after = [(max(b, last + 1), e, v) for b, e, v in pieces if last is not None and (e is None or e > last)]
        pieces = before + after
    return {**{f"{first}-{last or ''}": value for first, last, value in pieces}, **over}


def last_named(table: Iterable[Any], key: str) -> int:
    """The latest year that the items spell out."""
    return max((end or begin for begin, end in (span(item, key) for item in table)), default=0)


def describe(years: Iterable[Any]) -> str:
    """Write [1990, 1991, 1992, 1995] as "1990-1992, 1995"."""
    runs: list[list[int]] = []
    for year in sorted(years):
        if runs and year == runs[-1][1] + 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
