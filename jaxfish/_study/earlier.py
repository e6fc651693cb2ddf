"""An earlier run's results, and the check of a newer assessment against them."""

import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfish._base.errors import InputError, warn
from jaxfish._io.output import read_result
from jaxfish._projection import review
from jaxfish._projection.performance import DECADE
from jaxfish._projection.scenario import BASE, CURRENT_F
from jaxfish._rules.rule import nearest_beta
from jaxfish._stock.stock import Stock
from jaxfish._study.results import Results
from jaxfish._study.study import Study

TABLES = ["check_realised", "check_probabilities"]
_PERIOD = 5  # the years for which reference points and a rule are agreed


@dataclass(frozen=True)
class Earlier:
    record: dict[str, Any]
    projection: pd.DataFrame  # of the study itself, and of current F

    @classmethod
    def read(cls, folder: Path) -> "Earlier":
        record, content = read_result(folder, "projection.csv")
        table = pd.read_csv(io.BytesIO(content), converters={"scenario": str}, low_memory=False)
        return cls(record, table[table["scenario"].isin([BASE, CURRENT_F])])

    def lend_to(self, study: Study, stock: Stock) -> None:
        """What was agreed still holds: a study without its own points or betas takes the earlier run's."""
        then, points = self.record["study"], self.record["points"]
        years = self.projection["year"]
        if not years.min() <= stock.last_year < years.max():
            problem = (
                f"found {stock.last_year}, expected a year of the earlier projection, {years.min()}-{years.max() - 1}"
            )
            raise InputError(problem, "stock.last_year")
        own = study.settings["reference_points"]["given"]
        if own is None and len(points["f"]) != len(stock.ages):
            raise InputError("is missing, and the earlier run's Fmsy is for other ages", "reference_points.given")
        if own is not None and any(own[name] != points[name] for name in ("target", "limit", "ban")):
            warn("The study's reference points are not the earlier run's, so the probabilities are not comparable.")
        for variant in study.variants:
            settings = variant.settings
            if settings["reference_points"]["given"] is None:
                settings["reference_points"] = {**dict.fromkeys(settings["reference_points"]), "given": dict(points)}
            if settings["rule"]["beta"] is None:
                settings["rule"]["beta"] = then["rule"]["beta"]

    def compare(self, stock: Stock, results: Results) -> None:
        realised = review.realised(self.projection, stock.history)
        moved = review.moved_probabilities(self.projection, results.tables["projection"])
        results.tables |= dict(zip(TABLES, (realised, moved), strict=True))
        rule = self.record["study"]["rule"]
        beta = nearest_beta(rule["beta"])
        columns = ["year", "quantity", "realised", "projected_mean", "percentile", "position"]
        results._show(
            f"Since the earlier run, against its beta {beta:g}", realised.loc[realised["beta"] == beta, columns]
        )
        for point, year in (("limit", rule["start_year"] + _PERIOD - 1), ("target", rule["start_year"] + DECADE)):
            columns = ["beta", *(f"p_above_{point}_{when}" for when in ("earlier", "now", "change"))]
            if len(rows := moved.loc[(moved["year"] == year) & (moved["scenario"] == BASE), columns]):
                results._show(f"The chance of SSB above the {point} in {year}", rows)
