"""A table as the page lists it: as text, under headings with their units."""

from typing import NamedTuple

import pandas as pd

from jaxfish._base.display import short
from jaxfish._report.labels import Labels
from jaxfish._rules.points import LEVELS

# Columns by what they hold. Those of chances start with "p_".
_AMOUNTS = ("ssb", "catch", "biomass", "recruits", "abc", "mean_catch", "catch_change", *LEVELS)
_MONEY = ("npv_median", "losses", "npv_gain", "yearly_gain", "losses_avoided")
_SHARES = ("exploitation_rate", "spr")
_OUR_TERMS = ("name", "curve", "loss", "autocorrelation", "quantity")  # and so are translated


class Listing(NamedTuple):
    headings: list[str]
    rows: list[tuple[str, ...]]


def listing(table: pd.DataFrame, labels: Labels) -> Listing:
    """The table as text, without its empty columns. A `money_unit` goes into the headings."""
    units = {column: labels.unit(column) for column in _AMOUNTS}
    if "money_unit" in table:
        units |= dict.fromkeys(_MONEY, labels(table["money_unit"].iloc[0]))
        table = table.drop(columns="money_unit")

    columns = {}
    for column in table.columns:
        heading = labels(column)
        if column in units:
            heading += f" ({units[column]})"
        texts = _texts(column, table[column], labels)
        if any(texts):
            columns[heading] = texts
    return Listing(list(columns), list(zip(*columns.values(), strict=True)))


def percent(chance: float) -> str:
    """A chance in %. It is cut, not rounded, so one just short of a goal never seems to meet it."""
    return f"{int(1000 * chance + 1e-9) / 10:.1f}"


def _texts(column: str, values: pd.Series, labels: Labels) -> list[str]:
    if column.startswith("p_"):
        return ["" if pd.isna(chance) else percent(chance) for chance in values]
    if column in _SHARES:
        return ["" if pd.isna(share) else f"{100 * share:.1f}" for share in values]
    if column in _OUR_TERMS:
        return [labels(short(term)) for term in values]
    return [short(value) for value in values]
