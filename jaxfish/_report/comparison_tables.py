"""The shaded tables that set scenarios side by side."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base.display import in_full
from jaxfish._projection.comparison import ComparedCells
from jaxfish._report.labels import Labels
from jaxfish._report.shaded import Measure, ShadedTable, largest_size


@dataclass(frozen=True)
class TitledComparison:
    """A comparison that the report shows. The user may have given it a title."""

    result: ComparedCells
    title: str | None


def comparison_tables(comparison: TitledComparison, labels: Labels) -> Iterator[ShadedTable]:
    """The table of the values, and then that of their differences from the base, if it is asked."""
    result = comparison.result
    if result.cells.empty:
        return
    measure = Measure.of(result.asked.measure, result.cells["value"].to_numpy(), labels)
    title = _title(measure, result, labels)
    if comparison.title:
        title = f"{comparison.title}: {title}"
    yield _table(result, "value", measure._replace(title=title), labels)

    others = result.without_base()
    if result.asked.difference and others.cells["difference"].notna().any():
        largest = largest_size(others.cells["difference"].to_numpy()) / measure.divisor
        of_difference = measure._replace(
            title=labels("difference", title),
            shading="added_risk" if measure.shading == "risk" else "difference",
            full_shade=largest,
        )
        yield _table(others, "difference", of_difference, labels)


def _title(measure: Measure, result: ComparedCells, labels: Labels) -> str:
    """The measure with its years."""
    spans = result.cells["years"].unique()
    if result.asked.has_carried_years:
        title = labels("in_carried_years", measure.title)
        return f"{title} ({spans[0]})" if len(spans) == 1 else title
    if not spans[0]:
        return measure.title
    return labels("in_year" if spans[0].isdigit() else "over_years", measure.title, spans[0])


def _table(result: ComparedCells, column: str, measure: Measure, labels: Labels) -> ShadedTable:
    table = result.laid_out(column)
    rows = table.index.to_frame(index=False).map(in_full)
    across = _heading(result.asked.columns, labels)
    column_names = [in_full(name) for name in table.columns]
    column_names[0] = f"{across} = {column_names[0]}"
    return ShadedTable(
        measure,
        row_headings=[_heading(key, labels) for key in rows.columns],
        row_names=list(_without_repeats(rows).itertuples(index=False, name=None)),
        column_names=column_names,
        values=np.asarray(table) / measure.divisor,
    )


def _heading(key: str, labels: Labels) -> str:
    """A varied key stays as the study has it."""
    return labels(key) if key in ("scenario", "beta") else key


def _without_repeats(rows: pd.DataFrame) -> pd.DataFrame:
    """A scenario is named in its first row only."""
    if "scenario" not in rows or rows.columns[0] != "scenario" or len(rows.columns) == 1:
        return rows
    names = rows["scenario"]
    return rows.assign(scenario=names.mask(names == names.shift(), ""))
