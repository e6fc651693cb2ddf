"""Which rows and columns of a study's tables the page lists."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from jaxfish._closed_loop.evaluation import leading_rows
from jaxfish._closed_loop.measures import MEASURES
from jaxfish._projection.result import Projection, plan_of, varied_keys
from jaxfish._projection.scenario import BASE
from jaxfish._projection.tables import other_points
from jaxfish._report.content import ReportContent
from jaxfish._report.meeting_tables import MAX_CANDIDATE_ROWS, candidate_rows, points_rows
from jaxfish._report.year_tables import scenario_name
from jaxfish._rules.rule import nearest_beta

_PROCEDURE_COLUMNS = [
    "procedure",
    "target_effort",
    "npv_median",
    "p_loss",
    "losses",
    "p_ssb_below_20",
    "p_ssb_above_50",
]


def page_tables(content: ReportContent) -> dict[str, pd.DataFrame]:
    """The tables that the study has results for, by their places on the page."""
    tables = {place: select(content) for place, select in _TABLES.items()}
    return {place: table for place, table in tables.items() if table is not None}


def _advice(content: ReportContent) -> pd.DataFrame | None:
    """The main result of each kind of study, in its base scenario."""
    tables = content.tables
    if "forecast" in tables:
        return leading_rows(tables).drop(columns="p_f_above_msy")
    if "recovery" in tables:
        return leading_rows(tables)
    if content.has_procedures:
        table = _with_scenario_names(tables["performance"], "procedure")
        return table.loc[table["scenario"] == BASE, [*_PROCEDURE_COLUMNS, "money_unit"]]
    if content.projection is not None:
        cells = _abc_and_chances(content.projection)
        return cells.loc[cells["scenario"] == BASE, "beta":].sort_values("beta", ascending=False)
    if "abc" in tables:  # of an index rule
        return tables["abc"].drop(columns="k")
    return None


def _other_points(content: ReportContent) -> pd.DataFrame | None:
    if content.projection is None:
        return None
    table = other_points(plan_of(content.projection))
    return table if len(table) else None


def _overview(content: ReportContent) -> pd.DataFrame | None:
    """Every scenario and combination, at its nearest beta to the report's."""
    result = content.projection
    if result is None or (result.abc["scenario"] == BASE).all():
        return None
    cells = _abc_and_chances(result).join(result.performance["category"])
    combinations = cells.groupby(["scenario", *varied_keys(result)], sort=False, dropna=False)
    nearest = combinations["beta"].transform(partial(nearest_beta, beta=content.beta))
    return cells[cells["beta"] == nearest]


def _measures(content: ReportContent) -> pd.DataFrame | None:
    """The measures of every trial in closed loop."""
    if "recovery" not in content.tables:
        return None
    names = [name for name in ("performance", "performance_additional") if name in content.tables]
    return pd.concat([content.tables[name].loc[:, : MEASURES[-1]] for name in names])


def _procedures(content: ReportContent) -> pd.DataFrame | None:
    if not content.has_procedures:
        return None
    table = _with_scenario_names(content.tables["performance"], "procedure")
    return table[["scenario", *_PROCEDURE_COLUMNS, "p_fit_fails", "money_unit"]]


def _value_of_information(content: ReportContent) -> pd.DataFrame | None:
    if "information" not in content.tables:
        return None
    return _with_scenario_names(content.tables["information"], "cv")


def _assessment(content: ReportContent) -> pd.DataFrame | None:
    """Its summary. A count is shown as one."""
    if content.assessment is None:
        return None
    table = content.assessment.summary
    values = [int(value) if value.is_integer() else value for value in table["value"]]
    return table.assign(value=pd.Series(values, dtype=object))


def _candidates(content: ReportContent) -> pd.DataFrame | None:
    if "recruitment" not in content.tables:
        return None
    return candidate_rows(content.tables["recruitment"], content.labels)


def _switching(content: ReportContent) -> pd.DataFrame | None:
    if "regime_switching" not in content.tables:
        return None
    table = content.tables["regime_switching"].query("regime != next_regime and probability > 0")
    table = table[["curve", "breaks", "regime", "next_regime", "probability"]]
    return table.rename(columns={"probability": "p_switch"}).head(MAX_CANDIDATE_ROWS)


def _reference_points(content: ReportContent) -> pd.DataFrame | None:
    if "reference_points" not in content.tables or content.model is None:
        return None
    history = content.model.stock.history
    return points_rows(content.tables["reference_points"], history, content.labels)


def _tuning(content: ReportContent) -> pd.DataFrame | None:
    if "tuning" not in content.tables:
        return None
    table = content.tables["tuning"]
    details = table.filter(regex="_se$|^risk|^objective$").columns
    labels = content.labels
    return table.drop(columns=details).assign(
        rule=[labels(f"{rule}_rule") for rule in table["rule"]],
        meets=table["meets"].map({True: labels("yes"), False: labels("no")}),
    )


def _earlier_projection(content: ReportContent) -> pd.DataFrame | None:
    """What has been assessed since, beside the earlier study's base at the nearest beta."""
    if "check_realised" not in content.tables:
        return None
    table = content.tables["check_realised"]
    base = table[table["scenario"] == BASE]
    rows = base[base["beta"] == nearest_beta(base["beta"], content.beta)]
    return rows[["year", "beta", "quantity", "realised", "projected_mean", "p5", "p95"]]


def _abc_and_chances(result: Projection) -> pd.DataFrame:
    chances = result.performance[["p_above_target", "p_above_limit"]]
    return result.abc.drop(columns=["year", "abc_se"]).join(chances)


def _with_scenario_names(table: pd.DataFrame, first_result: str) -> pd.DataFrame:
    """The table with the values of its varied keys moved into the scenarios' names.

    The columns of those keys lie between "scenario" and `first_result`.
    """
    columns = list(table.columns)
    keys = columns[1 : columns.index(first_result)]
    names = []
    for row, scenario in enumerate(table["scenario"]):
        varied = {key.rpartition(".")[2]: table[key].iloc[row] for key in keys}
        names.append(scenario_name(scenario, varied))
    return table.drop(columns=keys).assign(scenario=names)


# A table whose place is one of `page.SECTIONS` opens that section. `page.html` places the others.
_TABLES: dict[str, Callable[[ReportContent], pd.DataFrame | None]] = {
    "advice": _advice,
    "other_points": _other_points,
    "overview": _overview,
    "measures": _measures,
    "assessment": _assessment,
    "recruitment": _candidates,
    "switching": _switching,
    "points": _reference_points,
    "tuning": _tuning,
    "bioeconomic": _procedures,
    "information": _value_of_information,
    "check": _earlier_projection,
}
