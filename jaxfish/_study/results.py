"""What a study gives, and its files."""

import itertools
import os
import platform
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from jaxfish._base import overrides
from jaxfish._base.display import Displayed, TitledTable
from jaxfish._engine import compute
from jaxfish._engine.compute import ComputeSettings
from jaxfish._engine.programs import source_fingerprint
from jaxfish._gradients.tuning.tune import Tuning
from jaxfish._io.results.csv_text import as_csv
from jaxfish._io.results.output import write_results
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.result import Projection
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.diagnostics.diagnose import Diagnostics
from jaxfish._recruitment.fit import RecruitmentFit
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._report.content import PAGE, WORKBOOK, ReportContent, ReportOptions
from jaxfish._report.excel import workbook
from jaxfish._report.helper_process import has_helper
from jaxfish._report.labels import Labels
from jaxfish._report.page import page
from jaxfish._report.report_figures import ReportFigures
from jaxfish._rules.points import ReferencePoints
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._stock.units import Units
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
    tuning: Tuning | None = None
    _agreed: dict[str, Any] | None = None  # the points, as a later study would give them
    _plan: ProjectionPlan | None = None
    _compute: ComputeSettings = field(default_factory=compute.current)
    _pairs: pd.DataFrame | None = None  # the SSB and recruits of the assessed years
    _gallery: ReportFigures = field(default_factory=ReportFigures)
    _headlines: list[Displayed | str] = field(default_factory=list)

    def write(self, folder: str | Path) -> None:
        """Save the tables, the report and `run.json`. They replace earlier results, and never any other file."""
        subject, record = self._subject(), self._record()
        figures = self._gallery.begin(subject)
        files = {f"{name}.csv": as_csv(table) for name, table in self.tables.items()}
        if isinstance(self.recruitment, Posterior):
            files[POSTERIOR_FILE] = samples_of(self.recruitment).packed()
        if subject.options.excel:
            files[WORKBOOK] = workbook(subject)
        if subject.options.page:
            files[PAGE] = page(subject, self._gallery, record)
        for figure, kind in itertools.product(figures, subject.options.formats):
            files[f"figure_{figure.name}.{kind}"] = self._gallery.files(figure.name)[kind]
        messages = write_results(Path(folder), files, record, inputs=self._hashes.keys())
        self.warnings += [message for message in messages if message not in self.warnings]

    def _draw_ahead(self) -> None:
        """Have a helper, if there is one, draw what can be drawn so far."""
        if has_helper():
            self._gallery.begin(self._subject())

    def _subject(self) -> ReportContent:
        study, fit = self._study.settings, self.recruitment
        words = Labels(
            study["language"],
            assessed_of(self.stock).units if self.stock else Units.of(study["stock"]["units"]),
        )
        pairs = fit.data if isinstance(fit, RecruitmentFit | Posterior) else self._pairs
        stages = fit, self.diagnostics, self.points, self._plan, self.projection
        return ReportContent(
            words, ReportOptions(**study["report"]), dict(self.tables), pairs, *stages
        )

    def _record(self) -> dict[str, Any]:
        versions = {name: version(name) for name in ("jaxfish", "jax", "jaxlib", "numpy", "pandas")}
        return {
            "study": self._study.settings,
            "stock": self.stock
            and {
                "recruit_age": self.stock.recruit_age,
                "units": vars(assessed_of(self.stock).units),
            },
            "points": self._agreed,
            "inputs": {
                _relative(path, self._study.folder): digest for path, digest in self._hashes.items()
            },
            "versions": {**versions, "python": platform.python_version()},
            **self._compute.facts,
            "warnings": self.warnings,
        }

    def _identity(self) -> str:
        """Of the study, the files read so far, and the program. Its report has no bearing on its numbers."""
        study = {
            key: value
            for key, value in self._study.settings.items()
            if key not in ("language", "report")
        }
        return overrides.as_label(
            [study, list(self._hashes.values()), source_fingerprint(), self._compute.precision]
        )

    def _show(self, title: str, table: pd.DataFrame) -> None:
        self._headlines.append(TitledTable(title, table))

    def _summary(self) -> tuple[str, pd.DataFrame]:
        return next(
            part for part in reversed(self._headlines) if not isinstance(part, str)
        )._summary()


def _relative(path: Path, folder: Path) -> str:
    return (
        path if not path.is_relative_to(folder) else Path(os.path.relpath(path, folder))
    ).as_posix()
