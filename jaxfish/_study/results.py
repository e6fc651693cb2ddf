"""What a study gives, and its files."""

import os
import platform
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax
import pandas as pd

from jaxfish._base.display import Displayed, Listing
from jaxfish._io.output import as_csv, write_results
from jaxfish._projection.result import Projection
from jaxfish._recruitment.bayes.posterior import Posterior
from jaxfish._recruitment.diagnostics import Diagnostics
from jaxfish._recruitment.fit import RecruitmentFit
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._rules.points import ReferencePoints
from jaxfish._stock.stock import Stock
from jaxfish._study.study import Study

POSTERIOR_FILE = "posterior.npz"


@dataclass(repr=False, eq=False)
class Results(Displayed):
    """The result of `run_study`. What the study has no stage for is None.

    Attributes:
        tables: Those that `write` saves, by their names.
        recruitment: The fit, the posterior, or the relationship whose parameters the study gave.
        warnings: What should be known before the numbers are used.
    """

    _study: Study
    _hashes: dict[Path, str]
    warnings: list[str]
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    stock: Stock | None = None
    recruitment: RecruitmentFit | Posterior | Recruitment | None = None
    diagnostics: Diagnostics | None = None
    points: ReferencePoints | None = None
    projection: Projection | None = None
    _agreed: dict[str, Any] | None = None  # the points, as a later study would give them
    _headlines: list[Displayed | str] = field(default_factory=list)

    def write(self, folder: str | Path) -> None:
        """Save the tables, any posterior and `run.json`. They replace earlier results, and never any other file."""
        files = {f"{name}.csv": as_csv(table) for name, table in self.tables.items()}
        if isinstance(self.recruitment, Posterior):
            files[POSTERIOR_FILE] = self.recruitment._packed()
        write_results(Path(folder), files, self._record())

    def _record(self) -> dict[str, Any]:
        versions = {name: version(name) for name in ("jaxfish", "jax", "jaxlib", "numpy", "pandas")}
        return {
            "study": self._study.settings,
            "points": self._agreed,
            "inputs": {_relative(path, self._study.folder): digest for path, digest in self._hashes.items()},
            "versions": {**versions, "python": platform.python_version()},
            "device": jax.default_backend(),
            "warnings": self.warnings,
        }

    def _show(self, title: str, table: pd.DataFrame) -> None:
        self._headlines.append(Listing(title, table))

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return next(part for part in reversed(self._headlines) if not isinstance(part, str))._summary()


def _relative(path: Path, folder: Path) -> str:
    return (path if not path.is_relative_to(folder) else Path(os.path.relpath(path, folder))).as_posix()
