"""What a study gives, and its files."""

import os
import platform
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import pandas as pd

from jaxfish._base.display import Displayed
from jaxfish._io.output import as_csv, write_results
from jaxfish._projection.result import Projection
from jaxfish._recruitment.fit import RecruitmentFit
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._rules.points import ReferencePoints
from jaxfish._stock.stock import Stock
from jaxfish._study.study import Study


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Results(Displayed):
    """The result of `run_study`. A stage that was not run is None.

    Attributes:
        recruitment: The fit, or the relationship whose parameters the study gave.
        warnings: What should be known before the numbers are used.
    """

    stock: Stock
    recruitment: RecruitmentFit | Recruitment
    points: ReferencePoints | None = None
    projection: Projection | None = None
    warnings: list[str]
    _study: Study
    _hashes: dict[Path, str]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that `write` saves, by their names."""
        tables = {"recruitment": self.recruitment.table}
        if self.points is not None:
            tables["reference_points"] = self.points.table
        if self.projection is not None:
            tables |= {"projection": self.projection.table, "abc": self.projection.abc}
        return tables

    def write(self, folder: str | Path) -> None:
        """Save the tables and `run.json`. They replace earlier results, and never any other file."""
        write_results(
            Path(folder), {f"{name}.csv": as_csv(table) for name, table in self.tables.items()}, self._record()
        )

    def _record(self) -> dict[str, Any]:
        versions = {name: version(name) for name in ("jaxfish", "jax", "jaxlib", "numpy", "pandas")}
        return {
            "study": self._study.settings,
            "inputs": {_relative(path, self._study.folder): digest for path, digest in self._hashes.items()},
            "versions": {**versions, "python": platform.python_version()},
            "device": jax.default_backend(),
            "warnings": self.warnings,
        }

    def _parts(self) -> list[Displayed]:
        return [part for part in (self.recruitment, self.points, self.projection) if part is not None]

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return self._parts()[-1]._summary()


def _relative(path: Path, folder: Path) -> str:
    return (path if not path.is_relative_to(folder) else Path(os.path.relpath(path, folder))).as_posix()
