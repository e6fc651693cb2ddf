"""A table as the page lists it: as text, under headings with their units."""

from typing import Any, NamedTuple

import pandas as pd

from jaxfish._base.display import in_full, short
from jaxfish._report.labels import Labels
from jaxfish._rules.points import LEVELS

# Columns by what they hold. Those of chances start with "p_".
_AMOUNTS = (
    *("ssb", "catch", "biomass", "recruits", "abc", "mean_ssb", "mean_catch", "catch_change"),
    *("catch_after_5", "catch_after_10", "ssb_p10_after_10", "ssb_p90_after_10", *LEVELS),
    *("abc_p5", "abc_p50", "abc_p95"),
)
_MONEY = ("npv_median", "losses", "npv_gain", "yearly_gain", "losses_avoided")
_SHARES = ("exploitation_rate", "spr")
_DECIMALS = dict.fromkeys(_SHARES, 1) | dict.fromkeys(("ssb_to_unfished", "ssb_to_last"), 2)
# These hold terms of ours, which are translated.
_OUR_TERMS = ("name", "curve", "loss", "autocorrelation", "quantity", "test", "kind")
# The keys of these columns' own headings have other texts.
_HEADINGS = {
    "age": "age_heading",
    "weight_at_age": "input_weight",
    "kind": "bootstrap_kind",
}


class Listing(NamedTuple):
    """A table under its headings.

    Attributes:
        rows: As text.
        values: The same rows with their numbers, for a spreadsheet. Shares are in %.
    """

    headings: list[str]
    rows: list[tuple[str, ...]]
    values: list[tuple[object, ...]]


def listing(table: pd.DataFrame, labels: Labels) -> Listing:
    """The table without its empty columns. A `money_unit` goes into the headings."""
    units = {column: labels.unit(column) for column in _AMOUNTS}
    if "money_unit" in table:
        units |= dict.fromkeys(_MONEY, labels(table["money_unit"].iloc[0]))
        table = table.drop(columns="money_unit")

    headings, texts, values = [], [], []
    for column in table.columns:
        heading = labels(_HEADINGS.get(column, column))
        if column in units:
            heading += f" ({units[column]})"
        own_values = _values(column, table[column], labels)
        own_texts = [_text(column, value) for value in own_values]
        if any(own_texts):
            headings.append(heading)
            texts.append(own_texts)
            values.append(own_values)
    return Listing(headings, list(zip(*texts, strict=True)), list(zip(*values, strict=True)))


def percent(chance: float) -> str:
    """A chance in %. It is cut, not rounded, so one just short of a goal never seems to meet it."""
    return f"{int(1000 * chance + 1e-9) / 10:.1f}"


def _is_chance(column: str) -> bool:
    return column.startswith("p_") and column != "p_value"


def _values(column: str, values: pd.Series, labels: Labels) -> list[Any]:
    if _is_chance(column) or column in _SHARES:
        return (100 * values.astype(float)).tolist()
    if column in _OUR_TERMS:
        return [labels(short(term)) for term in values]
    return values.tolist()


def _text(column: str, value: Any) -> str:
    if not short(value):
        return ""
    if "." in column:  # a varied key
        return in_full(value)
    if _is_chance(column):
        return percent(value / 100)
    return f"{value:.{_DECIMALS[column]}f}" if column in _DECIMALS else short(value)
