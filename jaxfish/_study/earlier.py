"""An earlier run's results, and the check of a newer assessment against them."""

import io
import math
import numbers
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfish._base.errors import InputError, warn
from jaxfish._io.results.output import read_result
from jaxfish._projection import review
from jaxfish._projection.performance import DECADE
from jaxfish._projection.scenario import BASE, CURRENT_F
from jaxfish._rules.points import LEVELS
from jaxfish._rules.rule import nearest_beta
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._stock.units import GRAMS, NUMBERS
from jaxfish._study import unlike
from jaxfish._study.results import Results
from jaxfish._study.study import Study

TABLES = ["check_realised", "check_probabilities"]
_PERIOD = 5  # the years for which reference points and a rule are agreed


@dataclass(frozen=True)
class Earlier:
    record: dict[str, Any]
    projection: pd.DataFrame  # of the study itself, and of current F
    history: pd.DataFrame | None  # of its assessment, by year, unless the file is gone

    @classmethod
    def read(cls, folder: Path) -> "Earlier":
        record, content = read_result(folder, "projection.csv")
        table = pd.read_csv(io.BytesIO(content), converters={"scenario": str}, low_memory=False)
        history = None
        with suppress(InputError):
            history = pd.read_csv(io.BytesIO(read_result(folder, "kobe.csv")[1]), index_col="year")
        return cls(record, table[table["scenario"].isin([BASE, CURRENT_F])], history)

    def made_comparable(self, study: Study, stock: Stock) -> "Earlier":
        """In the units of the newer assessment. What cannot be made comparable is refused."""
        years = self.projection["year"]
        if not years.min() <= stock.last_year < years.max():
            problem = f"found {stock.last_year}, expected a year of the earlier projection, {years.min()}-{years.max() - 1}"
            raise InputError(problem, "stock.last_year")
        unlike.check_same_truth(self.record["study"], study.settings)
        then = self.record.get("stock") or {
            "recruit_age": stock.recruit_age,
            "units": {},
        }  # early records lack it
        if then["recruit_age"] != stock.recruit_age:
            problem = f"found recruits of age {stock.recruit_age}, but the earlier run's are of age {then['recruit_age']}"
            raise InputError(f"{problem}, so the two cannot be compared", "stock.path")
        units = then["units"] or self.record["study"]["stock"]["units"] or {}
        by_weight = unlike.stated_factor(
            units.get("biomass"), assessed_of(stock).units.biomass, GRAMS
        )
        by_number = unlike.stated_factor(
            units.get("numbers"), assessed_of(stock).units.numbers, NUMBERS
        )
        factors = {
            "ssb": self._factor("ssb", by_weight, stock),
            "recruits": self._factor("recruits", by_number, stock),
        }
        if self.history is not None:
            unlike.warn_if_ssb_redefined(self.history, stock.history)
        scaled = {
            column: self.projection[column] * factor
            for name, factor in factors.items()
            for column in self.projection.filter(regex=rf"^{name}_(mean|p\d+)$").columns
        }
        points = self.record["points"]
        levels = {
            name: points[name] * factors["ssb"]
            for name in (*LEVELS, "unfished")
            if points[name] is not None
        }
        return replace(
            self,
            record=self.record | {"points": points | levels},
            projection=self.projection.assign(**scaled),
        )

    def _factor(self, name: str, stated: float | None, stock: Stock) -> float:
        """Without the earlier assessment, the first year of its projection shows the scale."""
        first_year = self.projection.set_index("year")[f"{name}_mean"].iloc[:1]
        then = first_year if self.history is None else self.history[name]
        words = "SSB" if name == "ssb" else "recruitment"
        return unlike.unit_factor(
            words, then, stock.history[name], stated, was_assessed=self.history is not None
        )

    def lend_to(self, study: Study, stock: Stock) -> None:
        """What was agreed still holds: a study without its own points or betas takes the earlier run's."""
        then, points = self.record["study"], self.record["points"]
        own = study.settings["reference_points"]["given"]
        if own is None and len(points["f"]) != len(stock.ages):
            raise InputError(
                "is missing, and the earlier run's Fmsy is for other ages", "reference_points.given"
            )
        if own is not None and not all(_is_same(own[name], points[name]) for name in LEVELS):
            warn(
                "The study's reference points are not the earlier run's, so the probabilities are not comparable."
            )
        if own is None and (unused := self._changed_definitions(study)):
            warn(
                f"A check keeps the earlier run's points, so reference_points.{unused[0]} is not used. Set "
                "reference_points.given to check against other points."
            )
        for variant in study.variants:
            settings = variant.settings
            if settings["reference_points"]["given"] is None:
                settings["reference_points"] = {
                    **dict.fromkeys(settings["reference_points"]),
                    "given": dict(points),
                }
            if settings["rule"]["beta"] is None:
                settings["rule"]["beta"] = then["rule"]["beta"]

    def _changed_definitions(self, study: Study) -> list[str]:
        then, now = self.record["study"]["reference_points"], study.settings["reference_points"]
        given = study.variants[0].given.get("reference_points") or {}
        return [
            key for key in ("proxy", *LEVELS, "horizon") if key in given and now[key] != then[key]
        ]

    def compare(self, stock: Stock, results: Results) -> None:
        history = stock.history
        if "stock" in self.record:  # a run that records this projects the wild recruits alone
            history["recruits"] = assessed_of(stock).wild_recruits
        realised = review.realised(self.projection, history)
        moved = review.moved_probabilities(self.projection, results.tables["projection"])
        results.tables |= dict(zip(TABLES, (realised, moved), strict=True))
        rule = self.record["study"]["rule"]
        beta = nearest_beta(rule["beta"])
        columns = ["year", "quantity", "realised", "projected_mean", "percentile", "position"]
        results._show(
            f"Since the earlier run, against its beta {beta:g}",
            realised.loc[realised["beta"] == beta, columns],
        )
        for point, year in (
            ("limit", rule["start_year"] + _PERIOD - 1),
            ("target", rule["start_year"] + DECADE),
        ):
            columns = [
                "beta",
                *(f"p_above_{point}_{when}" for when in ("earlier", "now", "change")),
            ]
            if len(
                rows := moved.loc[(moved["year"] == year) & (moved["scenario"] == BASE), columns]
            ):
                results._show(f"The chance of SSB above the {point} in {year}", rows)


def _is_same(given: Any, earlier: float) -> bool:
    """But for the rounding of a change of unit."""
    return isinstance(given, numbers.Real) and math.isclose(given, earlier, rel_tol=1e-12)
