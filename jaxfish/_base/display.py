"""Objects that print as a title and a short table, in a terminal and in a notebook."""

import html

import pandas as pd

_MOST_ROWS = 40


def short(value: object) -> str:
    """Write a value for a person to read.

    A float has four significant digits, but from 1,000 on its whole part is written in full. A
    missing value is left blank.
    """
    if value is None or value is pd.NA or value != value:  # only NaN and NaT differ from themselves
        return ""
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def in_full(value: object) -> str:
    """Write a value that the user gave, so that no two look alike: 2021, or 0.100002."""
    return f"{value:.15g}" if isinstance(value, float) and value == value else short(value)


class Displayed:
    """A base for classes that print as a title and a table. A subclass overrides `_summary`."""

    def _summary(self) -> tuple[str, pd.DataFrame]:
        """The title and the table, whose numbers are not yet rounded."""
        raise NotImplementedError

    def __repr__(self) -> str:
        title, table = self._summary()
        text = table.map(short).to_string(index=False, max_rows=_MOST_ROWS)
        return f"{title}\n{text}"

    def _repr_html_(self) -> str:
        """What a notebook shows."""
        title, table = self._summary()
        markup = table.map(short).to_html(index=False, max_rows=_MOST_ROWS)
        return f"<p>{html.escape(title)}</p>{markup}"


class TitledTable(Displayed):
    """Prints a title and a table that belong to no other object."""

    def __init__(self, title: str, table: pd.DataFrame) -> None:
        self.title = title
        self.table = table

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self.title, self.table


def summary_of(displayed: Displayed) -> tuple[str, pd.DataFrame]:
    """The title and the table that an object prints as."""
    return displayed._summary()
