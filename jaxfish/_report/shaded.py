"""Each scenario's tables by beta and year, as FRA's meetings see them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from jaxfish._base.display import short
from jaxfish._projection.result import Projection, plan_of, varied_keys
from jaxfish._projection.scenario import BASE, CURRENT_F
from jaxfish._report.labels import Labels

_EVERY_YEAR = 10  # after the rule's start; later years are shown every tenth
_MOST_YEARS = 16


@dataclass(frozen=True)
class Shaded:
    title: str
    rows: list[str]
    years: list[int]
    values: np.ndarray
    is_chance: bool  # then its values are percentages
    full: float  # the value with the deepest shade


def scenario_tables(result: Projection, words: Labels) -> Iterator[tuple[str, list[Shaded]]]:
    """By the name of the scenario, with the values of any keys that it varies. The base has a row for current F."""
    table, keys = result.table, ["scenario", *varied_keys(result)]
    calendar = np.array(plan_of(result).frame.years)
    columns = {
        "p_above_target": "",
        "p_above_limit": "",
        "ssb_mean": "mean_ssb",
        "catch_mean": "mean_catch",
    }
    values = {column: table[column].to_numpy().reshape(-1, len(calendar)) for column in columns}
    tops = {column: values[column].max() for column in columns}
    for key, cells in result.abc.groupby(keys, sort=False, dropna=False):
        cells, start = cells.sort_values("beta", ascending=False), cells["year"].iloc[0]
        shown = _shown(calendar, start)
        rows, labels = list(cells.index), [f"{beta:g}" for beta in cells["beta"]]
        if key[0] == BASE:
            rows, labels = [*rows, -1], [*labels, words(CURRENT_F)]
        tables = []
        for column, quantity in columns.items():
            title, scale = (
                words.scaled(quantity, tops[column]) if quantity else (words(column), 0.01)
            )
            own, full = (
                values[column][rows][:, shown] / scale,
                tops[column] / scale if quantity else 100,
            )
            tables.append(Shaded(title, labels, calendar[shown].tolist(), own, not quantity, full))
        yield scenario_name(key[0], dict(zip(keys[1:], key[1:], strict=True))), tables


def scenario_name(name: object, varied: Mapping[str, object]) -> str:
    values = ", ".join(f"{key} = {short(value)}" for key, value in varied.items() if short(value))
    return f"{name} ({values})" if values else str(name)


def _shown(calendar: np.ndarray, start: int) -> np.ndarray:
    since = calendar - start
    places = np.flatnonzero(
        (since >= -2) & ((since <= _EVERY_YEAR) | (since % 10 == 0) | (calendar == calendar[-1]))
    )
    return places if len(places) <= _MOST_YEARS else np.r_[places[: _MOST_YEARS - 1], places[-1]]
