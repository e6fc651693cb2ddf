"""An earlier run's results, read from its folder and brought to the units of a newer assessment."""

import io
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfish._base import years
from jaxfish._base.errors import InputError, warn
from jaxfish._io.results.output import read_result
from jaxfish._projection.scenario import BASE, CURRENT_F
from jaxfish._rules.points import LEVELS
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._stock.units import GRAMS, NUMBERS
from jaxfish._study.check import comparability
from jaxfish._study.settings.study import StudySettings


@dataclass(frozen=True)
class EarlierRun:
    """What a check needs of an earlier run.

    Attributes:
        study: Its settings, as its `run.json` records them.
        points: Its reference points, as the keys of `reference_points.given`.
        stock: Its `recruit_age` and `units`. The records of the first release lack them.
        projection: The rows of `projection.csv` for the study itself, and for current F.
        history: `kobe.csv`, which has its assessment by year, unless that file is gone.
    """

    study: dict[str, Any]
    points: dict[str, Any]
    stock: dict[str, Any] | None
    projection: pd.DataFrame
    history: pd.DataFrame | None

    @classmethod
    def read(cls, folder: Path) -> "EarlierRun":
        record, content = read_result(folder, "projection.csv")
        table = pd.read_csv(io.BytesIO(content), converters={"scenario": str}, low_memory=False)
        projection = table[table["scenario"].isin([BASE, CURRENT_F])]
        history = None
        with suppress(InputError):
            _, content = read_result(folder, "kobe.csv")
            history = pd.read_csv(io.BytesIO(content), index_col="year")
        return cls(record["study"], record["points"], record.get("stock"), projection, history)

    @property
    def projects_wild_recruits(self) -> bool:
        """Runs that record no `stock` counted hatchery fish among the recruits."""
        return self.stock is not None

    @property
    def fixed_years(self) -> set[int]:
        """Those whose recruits it fixed."""
        future = range(self.projection["year"].min(), self.projection["year"].max() + 1)
        return set(years.by_year(self.study["recruitment"].get("fixed") or {}, "fixed", future))

    def warn_if_counted_as_wild(self, released_in: Iterable[int]) -> None:
        """`released_in` are the years in which the newer `stocking.past` adds released fish."""
        stocking = self.study["recruitment"].get("stocking") or {}
        assessed = [year for year in released_in if year < self.projection["year"].min()]
        if assessed and not stocking.get("past"):
            warn(
                f"The earlier run had no stocking.past, so its curve took the released fish of "
                f"{years.describe(assessed)} for wild ones. The realised recruits are without "
                "released fish, and may look too few beside its projection."
            )

    def made_comparable(self, settings: StudySettings, stock: Stock) -> "EarlierRun":
        """In the units of the newer assessment. What cannot be made comparable is refused."""
        self._check_covers(stock.last_year)
        comparability.check_same_truth(self.study, settings.as_dict())
        self._check_recruit_age(stock.recruit_age)
        factors = self._unit_factors(stock)
        if self.history is not None:
            comparability.warn_if_ssb_redefined(self.history, stock.history)

        projection = self.projection.copy()
        for quantity, factor in factors.items():
            columns = projection.filter(regex=rf"^{quantity}_(mean|p\d+)$").columns
            projection[columns] *= factor
        points = dict(self.points)
        for name in (*LEVELS, "unfished"):
            if points[name] is not None:
                points[name] *= factors["ssb"]
        return replace(self, points=points, projection=projection)

    def _check_covers(self, last_year: int) -> None:
        first, last = self.projection["year"].min(), self.projection["year"].max() - 1
        if not first <= last_year <= last:
            raise InputError(
                f"found {last_year}, expected a year of the earlier projection, {first}-{last}",
                "stock.last_year",
            )

    def _check_recruit_age(self, age: int) -> None:
        if self.stock and self.stock["recruit_age"] != age:
            raise InputError(
                f"found recruits of age {age}, but the earlier run's are of age "
                f"{self.stock['recruit_age']}, so the two cannot be compared",
                "stock.path",
            )

    def _unit_factors(self, stock: Stock) -> dict[str, float]:
        """What turns the earlier SSB and recruits into the units of this stock."""
        then = (self.stock or {}).get("units") or self.study["stock"]["units"] or {}
        now = assessed_of(stock).units
        stated = {
            "ssb": comparability.stated_factor(then.get("biomass"), now.biomass, GRAMS),
            "recruits": comparability.stated_factor(then.get("numbers"), now.numbers, NUMBERS),
        }
        words = {"ssb": "SSB", "recruits": "recruitment"}
        return {
            quantity: comparability.unit_factor(
                words[quantity],
                self._past(quantity),
                stock.history[quantity],
                factor,
                was_assessed=self.history is not None,
            )
            for quantity, factor in stated.items()
        }

    def _past(self, quantity: str) -> pd.Series:
        """By year. Without the earlier assessment, the first projected year shows the scale."""
        if self.history is not None:
            return self.history[quantity]
        return self.projection.set_index("year")[f"{quantity}_mean"].iloc[:1]
