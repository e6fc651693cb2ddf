"""Makes sense of what a file gives by year beside its matrices.

That is its own SSB and catch, and the hatchery fish among the recruits.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError, warn
from jaxfish._io.sheets.names import stated_unit
from jaxfish._io.sheets.numerals import DecimalMark
from jaxfish._io.sheets.yearly import RELEASES, YearlyTable, tolerating_bad_total
from jaxfish._stock.stated import Stated
from jaxfish._stock.units import NUMBERS


def read_totals(
    tables: Iterable[YearlyTable],
    recruit_age: int,
    usual_mark: DecimalMark | None,
    numbers_unit: str | None,
) -> Stated:
    """Reduce a file's yearly tables to series of its SSB, its catch and its hatchery recruits.

    Args:
        tables: The tables that the file's reader found.
        recruit_age: The youngest age of the stock.
        usual_mark: The decimal mark of the matrices, if they agree on one.
        numbers_unit: The unit that the title of the numbers at age gives, if any.
    """
    pieces: dict[str, list[pd.Series]] = defaultdict(list)
    places = {}
    errors: dict[str, InputError] = {}
    for table in tables:
        places[table.name] = table.place
        try:
            values = _without_repeats(table.by_year(usual_mark))
        except InputError as error:
            errors.setdefault(table.name, error)
            continue
        if table.name not in RELEASES:
            pieces[table.name].append(_yearly_total(values))
        elif values.isna().all(axis=None):
            warn(f"The releases in {table.place} have no figures, so all recruits count as wild.")
        else:
            factor = _unit_factor(stated_unit("numbers", table.title), numbers_unit)
            releases = _row_of_recruits(values, recruit_age, table.place)
            pieces[table.name].append(factor * releases)
    for name, first_error in errors.items():
        if name in RELEASES or name not in pieces:  # one table of a total is enough to check it
            with tolerating_bad_total(name):
                raise first_error
    series = {name: _join_wrapped(pieces[name]) for name in pieces}
    first_releases = {name: series[name][0] for name in RELEASES if name in series}
    return Stated(
        ssb=series.get("ssb", []),
        catch=series.get("catch", []),
        released=_hatchery_recruits(first_releases, places),
    )


def _without_repeats(values: pd.DataFrame) -> pd.DataFrame:
    """Reduce a table to one row if it repeats each year's value at every age, as a long one may."""
    if len(values) > 1 and values.nunique().le(1).all():
        return values.max().to_frame().T
    return values


def _yearly_total(values: pd.DataFrame) -> pd.Series:
    """Sum a table at age. Of any other table, take the row that has the most years.

    The peels of a retrospective analysis are numbered like ages, but each has another length.
    """
    rows = values.index.tolist()
    has_ages = all(isinstance(row, int) and row <= limits.AGES for row in rows)
    row_lengths = values.count(axis=1)
    if has_ages and not row_lengths.is_unique:
        return values.sum(min_count=1)
    return values.iloc[int(row_lengths.argmax())]


def _join_wrapped(pieces: list[pd.Series]) -> list[pd.Series]:
    """Join neighbours that share no year: a wide table may be wrapped into several."""
    joined: list[pd.Series] = []
    for piece in pieces:
        if joined and joined[-1].index.intersection(piece.index).empty:
            joined[-1] = pd.concat([joined[-1], piece])
        else:
            joined.append(piece)
    return joined


def _unit_factor(stated: str | None, wanted: str | None) -> float:
    """Give the factor from one unit of numbers to another. It is 1 unless both are known."""
    if stated is None or wanted is None:
        return 1.0
    return NUMBERS[stated] / NUMBERS[wanted]


def _row_of_recruits(releases: pd.DataFrame, recruit_age: int, place: str) -> pd.Series:
    """Take the only row of a table of releases, or else the row of the age of recruitment."""
    if len(releases) > 1 and recruit_age not in releases.index:
        problem = f"found {len(releases)} rows, expected one, or one for age {recruit_age}"
        raise InputError(problem, source=place)
    row = releases.iloc[0] if len(releases) == 1 else releases.loc[[recruit_age]].sum(min_count=1)
    negative = row[row < 0]
    if not negative.empty:
        raise InputError(
            f"year {negative.index[0]}: found {negative.iloc[0]:g}, "
            "expected a number of at least 0",
            source=place,
        )
    return row


def _hatchery_recruits(
    releases: Mapping[str, pd.Series], places: Mapping[str, str]
) -> pd.Series | None:
    """Give the released fish that lived to recruit: as stated, or as releases times survival."""
    if "released" in releases:
        return releases["released"]
    if "all_released" not in releases:
        return None
    released = releases["all_released"].dropna()
    survival = releases.get("release_survival", pd.Series(dtype=float)).reindex(released.index)
    years_without_survival = released.index[(released > 0) & survival.isna()]
    if not years_without_survival.empty:
        raise InputError(
            f"found fish released in {years_without_survival[0]}, but not the share of them that "
            "lived to recruit; give that too, or the numbers that did",
            source=places["all_released"],
        )
    return released * survival
