"""Objects that print as a title and a short table, in a terminal and in a notebook."""

import html
from typing import Any

import pandas as pd


def short(value: Any) -> str:
    """A value as a person wants to read it: four significant digits, but whole numbers in full."""
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
    return str(value)


class Displayed:
    def _summary(self) -> tuple[str, pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, table = self._summary()
        return f"{title}\n{table.map(short).to_string(index=False, max_rows=40)}"

    def _repr_html_(self) -> str:
        title, table = self._summary()
        return f"<p>{html.escape(title)}</p>{table.map(short).to_html(index=False, max_rows=40)}"


class TitledTable(Displayed):
    def __init__(self, title: str, table: pd.DataFrame) -> None:
        self.title, self.table = title, table

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self.title, self.table


def summary_of(displayed: Displayed) -> tuple[str, pd.DataFrame]:
    """The title and the table that an object prints as."""
    return displayed._summary()
