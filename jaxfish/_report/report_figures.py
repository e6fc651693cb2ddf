"""The figures of a study. Each is begun as soon as its results are there."""

import functools
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.fit import RecruitmentFit
from jaxfish._report import (
    bioeconomic_figures,
    diagnostic_figures,
    gradient_figures,
    points_figures,
    projection_figures,
    recruitment_figures,
)
from jaxfish._report.closed_loop_figures import by_rule, chosen, radar
from jaxfish._report.content import ReportContent
from jaxfish._report.helper_process import start_drawing
from jaxfish._report.projection_figures import QUANTITIES, Fans
from jaxfish._report.sketch import Sketch


class Entry(NamedTuple):
    section: str
    name: str  # of its file
    caption: str
    sketch: Callable[[], Sketch]


@dataclass
class ReportFigures:
    _begun: dict[str, Callable[[], dict[str, bytes]]] = field(default_factory=dict)

    def begin(self, subject: ReportContent) -> list[Entry]:
        formats = ["page"] * subject.options.page + subject.options.formats
        entries = list(_entries(subject)) if formats else []
        for entry in entries:
            if entry.name not in self._begun:
                self._begun[entry.name] = functools.cache(start_drawing(entry.sketch(), formats))
        return entries

    def files(self, name: str) -> dict[str, bytes]:
        return self._begun[name]()


def _entries(subject: ReportContent) -> Iterator[Entry]:
    words, tables, fit, result = (
        subject.labels,
        subject.tables,
        subject.recruitment,
        subject.projection,
    )

    def entry(
        section: str, name: str, sketch: Callable[..., Sketch], *values: object, caption: str = ""
    ) -> Entry:
        return Entry(
            section, name, words(caption or f"figure_{name}"), partial(sketch, *values, words)
        )

    if fit is not None and subject.pairs is not None and len(subject.pairs):
        yield entry(
            "recruitment", "recruitment", recruitment_figures.recruitment, fit, subject.pairs
        )
    if (
        isinstance(fit, RecruitmentFit | Posterior)
        and len(recruitment_figures.weighted_models(fit)) > 1
    ):
        yield entry("recruitment", "model_weights", recruitment_figures.model_weights, fit)
    if isinstance(fit, Posterior):
        for name in fit.parameters["parameter"].unique():
            yield entry(
                "recruitment",
                f"posterior_{name}",
                recruitment_figures.posterior,
                fit.draws,
                name,
                caption="figure_posterior",
            )
    if "residuals" in tables:
        for kind, sketch in diagnostic_figures.KINDS.items():
            if kind != "bootstrap" or kind in tables:
                yield entry("diagnostics", kind, sketch, subject.diagnostics)
    if "yield_curve" in tables:
        yield entry(
            "points",
            "yield_curve",
            points_figures.yield_curve,
            tables["yield_curve"],
            subject.points,
        )
    for kind in "fu":
        if "kobe" in tables and tables["kobe"][f"{kind}_ratio"].notna().any():
            yield entry("points", f"kobe_{kind}", points_figures.kobe, tables["kobe"], kind)
    if "target_effort_paths" in tables:
        yield entry(
            "bioeconomic",
            "optimal_effort",
            bioeconomic_figures.optimal_effort,
            tables["target_effort_paths"],
        )
    if "procedure" in tables.get("performance", ()):
        yield entry(
            "bioeconomic", "procedures", bioeconomic_figures.procedures, tables["performance"]
        )
    for name in ("abc", "msy", "f_msy", "ssb_msy") if "sensitivity" in tables else ():
        table = tables["sensitivity"]
        if (table["quantity"] == name).any() and len(gradient_figures.ranked(table, name)):
            draw = gradient_figures.sensitivity
            yield entry(
                "elasticities",
                f"sensitivity_{name}",
                draw,
                table,
                name,
                caption="figure_sensitivity",
            )
    if "frontier" in tables:
        yield entry(
            "tuning", "frontier", gradient_figures.frontier, tables["frontier"], tables["tuning"]
        )
    yield from _of_closed_loop(subject)
    if subject.plan is None:
        return
    base, fans = (
        subject.plan.jobs[0].case,
        functools.cache(partial(Fans.of, subject.plan, subject.beta)),
    )
    for kind in ("f", "catch"):
        yield entry(
            "points", f"rule_{kind}", points_figures.rule, base.model, base.rule, kind, subject.beta
        )
    for name in QUANTITIES:
        yield entry(
            "projection", f"fan_{name}", lambda *values: fans().sketch(*values), name, caption=name
        )
    if result is not None and result.performance["p_above_target"].notna().any():
        for point in ("target", "limit"):
            yield entry(
                "projection",
                f"risk_{point}",
                projection_figures.risk,
                result,
                point,
                subject.beta,
                caption="figure_risk",
            )


def _of_closed_loop(subject: ReportContent) -> Iterator[Entry]:
    """For the first history: the first, the middle and the last of the sensitivities."""
    words, tables = subject.labels, subject.tables
    for name in ("forecast", "hindcast"):
        if name in tables:
            lag = tables[name]["lag"].max()
            sketch = partial(by_rule, chosen(tables[name], lag=lag), "ssb_ratio", words)
            yield Entry("closed_loop", name, words(f"figure_{name}", lag), sketch)
    if "recovery" not in tables:
        return
    table = chosen(tables["performance"], trajectory=None)
    history, known, lags = (
        table["trajectory"].iloc[0],
        table["sensitivity"].unique().tolist(),
        sorted(set(table["lag"])),
    )
    shown = sorted({0, len(known) // 2, len(known) - 1})
    for at, lag in itertools.product(shown, lags):
        sketch = partial(radar, chosen(table, sensitivity=known[at], lag=lag), words)
        yield Entry(
            "closed_loop",
            f"radar_{at + 1}_lag_{lag}",
            words("trial", history, known[at], lag),
            sketch,
        )
    for at in shown:
        own = chosen(tables["recovery"], trajectory=history, sensitivity=known[at], lag=lags[-1])
        is_listed, kinds = own["rule"].isin(table["rule"]), {}
        kinds["recovery"] = own[is_listed]
        if not is_listed.all():
            new = own[~is_listed | own["rule"].isin(["new", "new2"])].sort_values(
                "beta", kind="stable"
            )
            kinds["recovery_by_beta"] = new.assign(rule=new["beta"].map("β = {:g}".format))
        for name, rows in kinds.items():
            caption = words("trial", history, known[at], lags[-1])
            yield Entry(
                "closed_loop",
                f"{name}_{at + 1}",
                caption,
                partial(by_rule, rows, "p_above_target", words),
            )
