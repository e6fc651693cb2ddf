"""The tables with which FRA's reports sum up the points, the settings and the projection."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from jaxfish._population.model import PopulationModel
from jaxfish._projection.performance import DECADE
from jaxfish._projection.scenario import BASE, CURRENT_F
from jaxfish._recruitment.relationship import aicc_columns, parameter_columns
from jaxfish._reference_points.tables import at_age_table
from jaxfish._report.content import ReportContent
from jaxfish._report.featured import FeaturedCase, OwnModel
from jaxfish._report.labels import Labels
from jaxfish._rules.points import LEVELS

MAX_CANDIDATE_ROWS = 12
_INDEX_HEADINGS = {"index": "index_name", "power": "index_power", "years": "index_years"}
_FIRST_YEAR = ["abc", "catch", "f_multiplier", "exploitation_rate", "ssb"]
_TEN_YEARS_ON = [
    *("ssb_after_10", "ssb_p10_after_10", "ssb_p90_after_10"),
    *(f"p_above_{level}" for level in LEVELS),
    *("catch_after_5", "catch_after_10"),
]
_FIRST_LIKELY_YEARS = [f"first_year_above_{level}" for level in LEVELS]


class CaptionedTable(NamedTuple):
    """A table that stands in a section of the page, under its caption."""

    section: str
    caption: str
    table: pd.DataFrame


def meeting_tables(content: ReportContent) -> Iterator[CaptionedTable]:
    """Those that the study has results for."""
    tables, labels = content.tables, content.labels
    if "assessment_indices" in tables:
        indices = tables["assessment_indices"].rename(columns=_INDEX_HEADINGS)
        yield CaptionedTable("assessment", labels("table_indices"), indices)
    if "future_at_age" in tables:
        yield CaptionedTable("points", labels("table_at_age"), _at_age(tables["future_at_age"]))
    if "residual_tests" in tables and len(tables["residual_tests"]):
        tests = tables["residual_tests"].replace({"test": {"trend": "linear_trend"}})
        yield CaptionedTable("diagnostics", labels("table_tests"), tests)
    if "bootstrap" in tables:
        columns = ["kind", "regime", "parameter", "estimate", "p10", "p50", "p90"]
        yield CaptionedTable("diagnostics", labels("table_bootstrap"), tables["bootstrap"][columns])
    if "outlook" in tables and content.plan is not None:
        outlook = tables["outlook"]
        end_year = content.plan.setup.years[-1]
        of_base = outlook[outlook["scenario"].isin([BASE, CURRENT_F])]
        yield from _outlook_tables("projection", of_base, end_year, labels)
        for featured in content.featured:
            for own in featured.models:
                yield from _model_tables(featured, own, content.plan.base.case.model, labels)
            of_case = outlook[outlook.index.isin(featured.cells)]
            yield from _outlook_tables(featured.section, of_case, end_year, labels)


def candidate_rows(recruitment: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """The first rows of `recruitment.csv`, and the best breaks of each curve and way of fitting."""
    methods = ["curve", "loss", "autocorrelation"]
    layout = recruitment[["breaks", "labels"]]
    best_layout = recruitment.groupby(methods, dropna=False)[["breaks", "labels"]].transform(
        "first"
    )
    is_best_of_method = (layout.fillna("") == best_layout.fillna("")).all(axis=1)
    is_early = recruitment.index.isin(recruitment.index[:MAX_CANDIDATE_ROWS])
    is_used = recruitment["selected"].astype(bool)
    table = recruitment[is_early | is_best_of_method | is_used]
    is_future = table["future"].map({True: labels("yes"), False: labels("no")})
    table = table.assign(future=is_future.where(table["regime"].fillna("") != "", ""))
    names = [*methods, "breaks", "regime", "future"]
    return table[[*names, *parameter_columns(table), *aicc_columns(table), "weight"]]


def points_rows(table: pd.DataFrame, history: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    """The points and the last year, with each SSB over the unfished and the last one."""
    last = history.iloc[-1]
    of_last_year = {
        "name": labels("assessed_in", history.index[-1]),
        **last[["ssb", "biomass", "catch", "exploitation_rate"]],
    }
    rows = pd.DataFrame([*table.to_dict("records"), of_last_year])
    unfished = rows.loc[rows["name"] == "unfished", "ssb"].max()
    rows["ssb_to_unfished"] = rows["ssb"] / unfished
    rows["ssb_to_last"] = rows["ssb"] / last["ssb"]
    ratios = ["ssb_to_unfished", "ssb_to_last"]
    fishing = ["catch", "f_multiplier", "exploitation_rate", "spr"]
    return rows[["name", "ssb", *ratios, "biomass", *fishing]]


def _model_tables(
    featured: FeaturedCase, own: OwnModel, base: PopulationModel, labels: Labels
) -> Iterator[CaptionedTable]:
    def captioned(key: str, table: pd.DataFrame) -> CaptionedTable:
        caption = labels("of_truth", labels(key)) if own.is_truth else labels(key)
        return CaptionedTable(featured.section, caption, table)

    model, points = own.model, own.points
    if model.source.recruitment is not base.source.recruitment:
        table = model.source.recruitment.table
        yield captioned("recruitment", candidate_rows(table[table["weight"] > 0], labels))
    rows = points_rows(points.table, model.stock.history, labels)
    if own.keeps_points:  # the other columns would be true only of the study's own model
        yield captioned("table_kept_points", rows[["name", "ssb", "ssb_to_last"]])
    else:
        yield captioned("table_points", rows)
    yield captioned("table_at_age", _at_age(at_age_table(model, points)))


def _at_age(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns={"weight": "weight_at_age"})  # "weight" is that of a model


def _outlook_tables(
    section: str, outlook: pd.DataFrame, end_year: int, labels: Labels
) -> Iterator[CaptionedTable]:
    """By falling beta, and then current F."""
    outlook = outlook.sort_values("beta", ascending=False)
    betas = [labels(CURRENT_F) if pd.isna(beta) else f"{beta:g}" for beta in outlook["beta"]]
    outlook = outlook.assign(beta=betas)
    start_year = outlook["year"].iloc[0]

    first_year = outlook[["beta", *_FIRST_YEAR]]
    first_year = first_year.rename(columns={"ssb": "mean_ssb", "catch": "mean_catch"})
    yield CaptionedTable(section, labels("table_first_year", start_year), first_year)

    if outlook["ssb_after_10"].notna().any():
        later = outlook[["beta", *_TEN_YEARS_ON]].rename(columns={"ssb_after_10": "mean_ssb"})
        yield CaptionedTable(section, labels("table_ten_years", start_year + DECADE), later)

    years = outlook[_FIRST_LIKELY_YEARS].astype(object)
    years[years.isna()] = labels("not_by", end_year)
    yield CaptionedTable(section, labels("table_first_likely"), outlook[["beta"]].join(years))
