"""Runs a study, from its text to its files."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, Literal

from jaxfish._base import checks, progress
from jaxfish._base.errors import InputError, collecting_warnings, warn
from jaxfish._engine import cluster, compute
from jaxfish._io.results.output import check_folder
from jaxfish._io.text import recording_hashes
from jaxfish._report.helper_process import has_helper
from jaxfish._report.report_figures import ReportFigures
from jaxfish._study.kinds import StudyPlan, kind_of
from jaxfish._study.outcome import Outcome
from jaxfish._study.request import STAGES, RunRequest, Stage
from jaxfish._study.results import FinishedRun, Results, file_names
from jaxfish._study.resuming import open_journal
from jaxfish._study.stock_data import assess_stock, read_stock_data
from jaxfish._study.study import Study


def run_study(
    study: str | Path | Mapping[str, Any],
    *,
    until: Literal["assessment", "fit", "points", "projection"] = "projection",
    earlier: str | Path | None = None,
    out: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Results:
    """Run a study, as the command line does. All its input is checked before anything is simulated.

    Args:
        study: A TOML file, or the same settings as a dictionary. Paths in a file are relative to
            that file, and those in a dictionary to the working folder.
        until: The last stage to run: the assessment, the fit, the reference points, or everything.
        earlier: The folder of an earlier run's results, to check this newer assessment against.
        out: A folder to write the results to. A run that is stopped goes on from the cells that it
            has noted there. Default: nothing is written.
        changes: Keys that override the study's, as a scenario's do: `{"report": {"excel": True}}`.

    Returns:
        The tables, the warnings, and the object that each stage gave.

    Raises:
        InputError: For input that cannot be used. It names the file, and the key or the cell.

    Example:
        results = jaxfish.run_study("study.toml", out="results")
        print(results.tables["abc"])
    """
    _check_arguments(until, earlier, out)
    progress.report("Reading and fitting")
    is_writer = cluster.process_group().rank == 0
    folder = Path(out) if out is not None and is_writer else None
    figures = ReportFigures()

    with ExitStack() as until_written:
        with _listing_warnings() as warnings, recording_hashes() as input_hashes:
            read_study = Study.of(study, changes or {})
            with read_study.placing_errors():
                plan = _plan(read_study, until, earlier, folder)
                journal = until_written.enter_context(
                    open_journal(read_study, until, input_hashes, folder)
                )
                with journal.dropped_on(InputError) if journal else nullcontext():
                    outcome = plan.run(partial(_draw_ahead, figures))
        if journal and journal.reused:
            note = f"Went on from an unfinished run, with {journal.reused:,} of its simulations."
            outcome = outcome.with_headline(note)

        run = FinishedRun(outcome, read_study.folder, input_hashes, compute.current(), figures)
        results = Results(run, warnings)
        if folder is not None:
            progress.report("Writing the results")
            results.write(folder)
    return results


def _check_arguments(until: Stage, earlier: str | Path | None, out: str | Path | None) -> None:
    checks.choice(until, "until", STAGES)
    if earlier is None:
        return
    if until != "projection":
        problem = f"found '{until}', but the check against an earlier run needs the projection"
        raise InputError(problem, "until")
    if out is not None and Path(out).resolve() == Path(earlier).resolve():
        problem = "holds the earlier results, which would be replaced; choose another folder"
        raise InputError(problem, source=out)


def _plan(study: Study, until: Stage, earlier: str | Path | None, folder: Path | None) -> StudyPlan:
    earlier_folder = None if earlier is None else Path(earlier)
    if study.settings.assessment is None:
        request = RunRequest(study, read_stock_data(study), until, earlier_folder)
    else:
        assessment, stock = assess_stock(study)
        request = RunRequest(study, stock, until, earlier_folder, assessment)
    kind = kind_of(request)
    if folder is not None:
        report = study.settings.report.as_options()
        check_folder(folder, file_names(kind.table_names(request), report))
    return kind.of(request)


def _draw_ahead(figures: ReportFigures, outcome: Outcome) -> None:
    """Have the helper process, if there is one, draw what can be drawn so far."""
    if has_helper():
        figures.begin(outcome.report_content())


@contextmanager
def _listing_warnings() -> Iterator[list[str]]:
    """Lists the block's advice warnings, each once. They still reach the caller, when it ends."""
    messages: list[str] = []
    try:
        with collecting_warnings() as messages:
            yield messages
    finally:
        for message in messages:
            warn(message)
