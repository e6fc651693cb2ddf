"""What a file gives by year beside its matrices: its own SSB and catch, and the hatchery fish among the recruits."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import pandas as pd

from jaxfish._base import limits
from jaxfish._base.errors import InputError, warn
from jaxfish._io.cells import Mark
from jaxfish._io.names import stated_unit
from jaxfish._io.yearly_tables import RELEASES, Yearly, reading_yearly
from jaxfish._stock.stated import Stated
from jaxfish._stock.units import NUMBERS


def stated_in(tables: Iterable[Yearly], recruit_age: int, mark: Mark | None, numbers_unit: str | None) -> Stated:
    """`mark` is the decimal mark of the matrices, and `numbers_unit` the unit that the title of the numbers gives."""
    series: dict[str, list[pd.Series]] = defaultdict(list)
    places = {}
    for table in tables:
        places[table.name] = table.place
        with reading_yearly(table.name):
            values = _without_repeats(table.by_year(mark))
            if table.name not in RELEASES:
                series[table.name].append(_total_of(values))
            elif values.isna().all(axis=None):
                warn(f"The releases in {table.place} have no figures, so all recruits count as wild.")
            else:
                factor = _to_unit(numbers_unit, stated_unit("numbers", table.title))
                series[table.name].append(factor * _of_recruits(values, recruit_age, table.place))
    whole = {name: _unwrapped(parts) for name, parts in series.items()}
    releases = {name: whole[name][0] for name in RELEASES if name in whole}
    return Stated(whole.get("ssb", []), whole.get("catch", []), _released(releases, places))


def _without_repeats(values: pd.DataFrame) -> pd.DataFrame:
    """A long table may repeat a year's figure at every age."""
    return values.max().to_frame().T if len(values) > 1 and values.nunique().le(1).all() else values


def _total_of(values: pd.DataFrame) -> pd.Series:
    """A table at age is summed. Of other rows, such as the peels of a retrospective analysis, the longest counts."""
    has_ages = all(isinstance(row, int) and row <= limits.AGES for row in values.index.tolist())
    lengths = values.count(axis=1)
    if has_ages and not lengths.is_unique:
        return values.sum(min_count=1)
    return values.iloc[int(lengths.argmax())]


def _unwrapped(series: list[pd.Series]) -> list[pd.Series]:
    """A wide table may be wrapped into several, each with some of the years."""
    whole: list[pd.Series] = []
    for part in series:
        if whole and whole[-1].index.intersection(part.index).empty:
            whole[-1] = pd.concat([whole[-1], part])
        else:
            whole.append(part)
    return whole


def _to_unit(wanted: str | None, stated: str | None) -> float:
    return 1.0 if wanted is None or stated is None else NUMBERS[stated] / NUMBERS[wanted]


def _of_recruits(values: pd.DataFrame, recruit_age: int, place: str) -> pd.Series:
    if len(values) > 1 and recruit_age not in values.index:
        raise InputError(f"found {len(values)} rows, expected one, or one for age {recruit_age}", source=place)
    row = values.iloc[0] if len(values) == 1 else values.loc[[recruit_age]].sum(min_count=1)
    for year, value in row[row < 0][:1].items():
        raise InputError(f"year {year}: found {value:g}, expected a number of at least 0", source=place)
    return row


def _released(releases: Mapping[str, pd.Series], places: Mapping[str, str]) -> pd.Series | None:
    """The released fish that lived to recruit."""
    if "released" in releases or "all_released" not in releases:
        return releases.get("released")
    released = releases["all_released"].dropna()
    survival = releases.get("release_survival", pd.Series(dtype=float)).reindex(released.index)
    for year in released.index[(released > 0) & survival.isna()][:1]:
        problem = f"found fish released in {year}, but not the share of them that lived to recruit"
        raise InputError(f"{problem}; give that too, or the numbers that did", source=places["all_released"])
    return released * survival
