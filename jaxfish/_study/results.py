"""What a study gives its user, and the files that it is saved as."""

import codecs
import os
import platform
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from jaxfish._assessment.result import Assessment
from jaxfish._base.display import Displayed, summary_of
from jaxfish._engine.compute import ComputeSettings
from jaxfish._gradients.tuning.tune import Tuning
from jaxfish._io.results.csv_text import as_csv
from jaxfish._io.results.output import write_results
from jaxfish._projection.result import Projection
from jaxfish._recruitment.bayes.posterior import Posterior, samples_of
from jaxfish._recruitment.bayes.sampled import PosteriorSamples
from jaxfish._recruitment.diagnostics.diagnose import Diagnostics
from jaxfish._recruitment.fitting.result import RecruitmentFit
from jaxfish._recruitment.relationship import Recruitment
from jaxfish._report.content import PAGE, WORKBOOK, ReportOptions
from jaxfish._report.excel import workbook
from jaxfish._report.page import page
from jaxfish._report.report_figures import ReportFigures
from jaxfish._rules.points import ReferencePoints
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._study.outcome import Outcome

_POSTERIOR_FILE = "posterior.npz"
_RECORDED_PACKAGES = ("jaxfish", "jax", "jaxlib", "numpy", "pandas")


@dataclass(frozen=True, eq=False)
class FinishedRun:
    """The outcome of a study, and how it came about.

    Attributes:
        folder: The one that the study's paths are relative to.
        input_hashes: The SHA-256 of each file that was read.
        figures: Holds those that were drawn while the study ran.
    """

    outcome: Outcome
    folder: Path
    input_hashes: Mapping[Path, str]
    compute: ComputeSettings
    figures: ReportFigures


class Results(Displayed):
    """The result of `run_study`. What the study has no stage for is None.

    Attributes:
        tables: The pandas tables that `write` saves, by the names of their files without `.csv`:
            `results.tables["abc"]`.
        warnings: What should be known before the numbers are used, as sentences.
    """

    tables: dict[str, pd.DataFrame]
    warnings: list[str]

    def __init__(self, run: FinishedRun, warnings: list[str]) -> None:
        self._run = run
        self.tables = dict(run.outcome.tables)
        self.warnings = list(warnings)

    @property
    def assessment(self) -> Assessment | None:
        """The cohort analysis, if the study has `[assessment]`."""
        return self._run.outcome.assessment

    @property
    def stock(self) -> Stock | None:
        """The stock by age, read from `stock.path` or assessed."""
        return self._run.outcome.stock

    @property
    def recruitment(self) -> RecruitmentFit | Posterior | Recruitment | None:
        """The fit, the posterior, or the relationship whose parameters the study gave."""
        return self._run.outcome.recruitment

    @property
    def diagnostics(self) -> Diagnostics | None:
        """The diagnostics of the fit, if it is one by likelihood."""
        return self._run.outcome.diagnostics

    @property
    def points(self) -> ReferencePoints | None:
        """The reference points of the study itself, searched or given."""
        return self._run.outcome.points

    @property
    def projection(self) -> Projection | None:
        """The projection of every scenario and beta."""
        return self._run.outcome.projection

    @property
    def tuning(self) -> Tuning | None:
        """The tuned rule, if the study has `[tuning]`."""
        return self._run.outcome.tuning

    def write(self, folder: str | Path) -> None:
        """Save the tables, any posterior, the report and `run.json`.

        They replace an earlier run's results, and never any other file. A result that was edited
        since is kept under a new name, and a sentence about it is added to `warnings`.

        Args:
            folder: It is made if it does not exist.

        Raises:
            InputError: If the folder cannot be written to, or if a file of your own there has the
                name of a result.
        """
        outcome = replace(self._run.outcome, tables=self.tables)
        record = _record(self._run, self.warnings)
        files = _files(outcome, self._run.figures, record)
        messages = write_results(Path(folder), files, record, inputs=self._run.input_hashes.keys())
        self.warnings += [message for message in messages if message not in self.warnings]

    def _summary(self) -> tuple[str, pd.DataFrame]:
        tables = [each for each in self._run.outcome.headlines if isinstance(each, Displayed)]
        return summary_of(tables[-1])


def run_of(results: Results) -> FinishedRun:
    """The form of a study's results that the rest of jaxfish works with."""
    return results._run


def file_names(tables: list[str], report: ReportOptions) -> list[str]:
    """The names of the files that a run with these tables may write, figures excepted."""
    names = [_POSTERIOR_FILE]
    if report.page:
        names.append(PAGE)
    if report.excel:
        names.append(WORKBOOK)
    return names + [f"{table}.csv" for table in tables]


def _files(
    outcome: Outcome, figures: ReportFigures, record: Mapping[str, object]
) -> dict[str, bytes]:
    """The content of each file but `run.json`, by its name."""
    content = outcome.report_content()
    begun = figures.begin(content)  # first, so that they are drawn while the tables are written
    mark = codecs.BOM_UTF8 if content.options.byte_order_mark else b""
    files = {f"{name}.csv": mark + as_csv(table) for name, table in outcome.tables.items()}
    if isinstance(outcome.recruitment, Posterior):
        samples = samples_of(outcome.recruitment)
        if isinstance(samples, PosteriorSamples):
            files[_POSTERIOR_FILE] = samples.packed()
    if content.options.excel:
        has_pictures = "png" in content.options.formats
        pictures = [
            (f"figure_{figure.name}: {figure.caption}", figures.files(figure.name)["png"])
            for figure in (begun if has_pictures else [])
        ]
        files[WORKBOOK] = workbook(content, pictures)
    if content.options.page:
        files[PAGE] = page(content, figures, record)
    for figure in begun:
        for suffix in content.options.formats:
            files[f"figure_{figure.name}.{suffix}"] = figures.files(figure.name)[suffix]
    return files


def _record(run: FinishedRun, warnings: list[str]) -> dict[str, object]:
    """What `run.json` says of a run, beside the list of its files."""
    stock = run.outcome.stock
    about_stock = None
    if stock is not None:
        about_stock = {"recruit_age": stock.recruit_age, "units": vars(assessed_of(stock).units)}
    inputs = {_relative(path, run.folder): digest for path, digest in run.input_hashes.items()}
    versions = {name: version(name) for name in _RECORDED_PACKAGES}
    return {
        "study": run.outcome.settings.as_dict(),
        "stock": about_stock,
        "points": run.outcome.agreed_points,
        "inputs": inputs,
        "versions": {**versions, "python": platform.python_version()},
        **run.compute.facts,
        "warnings": warnings,
    }


def _relative(path: Path, folder: Path) -> str:
    if path.is_relative_to(folder):
        path = Path(os.path.relpath(path, folder))
    return path.as_posix()
