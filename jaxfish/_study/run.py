"""Runs a study's stages in order."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from jaxfish._base import checks, progress
from jaxfish._base.errors import InputError, collecting_warnings, warn, within
from jaxfish._engine import cluster, journal
from jaxfish._engine.packing import describe
from jaxfish._io.assessment import RawAssessment
from jaxfish._io.results.output import check_folder
from jaxfish._io.series import RECRUITMENT
from jaxfish._io.stocks import read_data
from jaxfish._io.text import recording_hashes
from jaxfish._report.content import PAGE, WORKBOOK, ReportOptions
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._stock.units import Units
from jaxfish._study import advice, bioeconomic, closed_loop
from jaxfish._study import earlier as earlier_run
from jaxfish._study.index import advise_by_index
from jaxfish._study.results import POSTERIOR_FILE, Results
from jaxfish._study.stages import Stages
from jaxfish._study.study import Study

UNFINISHED = ".jaxfish-unfinished"
_EVALUATIONS = {
    "closed_loop": closed_loop,
    "bioeconomic": bioeconomic,
}  # sections that take the place of all stages


def run_study(
    study: str | Path | Mapping[str, Any],
    *,
    until: Literal["fit", "points", "projection"] = "projection",
    earlier: str | Path | None = None,
    out: str | Path | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Results:
    """Run a study, as the command line does. All its input is checked before anything is simulated.

    Args:
        study: A TOML file, or the same settings as a dictionary.
        until: The last stage to run.
        earlier: The folder of an earlier run's results, to check this newer assessment against.
        out: A folder to write the results to. A run that is stopped goes on from the cells that it has noted there.
        changes: Keys that override the study's, as a scenario's do: `{"report": {"excel": True}}`.
    """
    steps = list(advice.TABLES)[
        : list(advice.TABLES).index(checks.choice(until, "until", advice.TABLES)) + 1
    ]
    if earlier is not None and until != "projection":
        raise InputError(
            f"found '{until}', but the check against an earlier run needs the projection", "until"
        )
    if out is not None and earlier is not None and Path(out).resolve() == Path(earlier).resolve():
        raise InputError(
            "holds the earlier results, which would be replaced; choose another folder", source=out
        )
    progress.report("Reading and fitting")
    team = cluster.process_group()
    folder = None if out is None or team.rank else Path(out)
    with ExitStack() as until_written:
        with _collecting_warnings() as messages, recording_hashes() as hashes:
            results = Results(Study.of(study, changes or {}), hashes, messages)
            if folder is not None:
                check_folder(folder, _files(results._study, steps, earlier is not None))
            with within(source=results._study.source), results._study.naming_defaults():
                then = None if earlier is None else earlier_run.Earlier.read(Path(earlier))
                data = _read_data(results._study)
                own = (
                    UNFINISHED if until == "projection" else f"{UNFINISHED}-{until}"
                )  # a fit must not end a run's
                notes = until_written.enter_context(
                    _notes(results._identity(), team, folder and folder / own)
                )
                with notes.dropped_on(InputError) if notes else nullcontext():
                    _run(results, data, steps, then)
        if notes and notes.reused:
            results._headlines.append(
                f"Went on from an unfinished run, with {notes.reused:,} of its simulations."
            )
        if folder is not None:
            progress.report("Writing the results")
            results.write(folder)
    return results


def _notes(
    identity: str, team: cluster.ProcessGroup, path: Path | None
) -> AbstractContextManager[journal.Journal | None]:
    """A study that holds a function keeps none: nothing would show that the function has changed."""
    if len(set(team.exchange(describe(identity).encode()))) > 1:
        raise InputError("the processes differ in their study, its files, or their jaxfish or JAX")
    return (
        nullcontext() if path is None or "<function" in identity else journal.noting(path, identity)
    )


def _files(study: Study, steps: list[str], is_check: bool) -> list[str]:
    """Those that the run may write, but for figures."""
    tables = [
        table for step in steps for table in advice.TABLES[step]
    ] + earlier_run.TABLES * is_check
    tables = next(
        (kind.TABLES for section, kind in _EVALUATIONS.items() if study.settings[section]), tables
    )
    asked = ReportOptions(**study.settings["report"])
    return [
        POSTERIOR_FILE,
        *[PAGE] * asked.page,
        *[WORKBOOK] * asked.excel,
        *(f"{table}.csv" for table in tables),
    ]


def _run(
    results: Results,
    data: Stock | pd.DataFrame | None,
    steps: list[str],
    earlier: earlier_run.Earlier | None,
) -> None:
    study = results._study
    for section, kind in _EVALUATIONS.items():
        if study.settings[section] is not None:
            if earlier is not None or steps[-1] != "projection":
                raise InputError("has no stages to stop at or to check; use `jaxfish run`", section)
            return kind.evaluate(results, data)
    if scenario := next(
        (variant for variant in study.variants if variant.settings["bioeconomic"]), None
    ):
        raise InputError(
            "applies only to a study that has this section itself",
            "bioeconomic",
            case=scenario.label,
        )
    assert data is not None
    by_index = any(variant.settings["index_rule"] for variant in study.variants)
    if isinstance(data, Stock):
        if by_index:
            raise InputError(
                "needs a table of year, catch and cpue, but stock.path is an assessment",
                "index_rule",
            )
        results.stock = data
        results._headlines.append(assessed_of(data).describe())
        if earlier is not None:
            earlier = earlier.made_comparable(study, data)
            earlier.lend_to(study, data)
        advice.advise(Stages(study, data), steps, results)
        if earlier is not None:
            earlier.compare(data, results)
    elif earlier is not None:
        raise InputError(
            "found a yearly series, but the check needs an assessment by age", "stock.path"
        )
    elif by_index or RECRUITMENT[0] not in data:
        advise_by_index(study, data, results)
    else:
        _fit_series(results, data, steps)


def _fit_series(results: Results, series: pd.DataFrame, steps: list[str]) -> None:
    """A series has no ages, so the fit is all that its study can describe."""
    study, problem = (
        results._study,
        "needs an assessment by age, but stock.path is a series of SSB and recruits",
    )
    if steps[-1] == "points":
        raise InputError(problem, "reference_points")
    if steps[-1] == "projection":
        study.variants[0].allow_only(("recruitment", "diagnostics"), problem)
    if (last_year := study.settings["stock"]["last_year"]) is not None:
        checks.integer(
            last_year, "stock.last_year", at_least=series.index[1], at_most=series.index[-1]
        )
    advice.advise(Stages(study, series.loc[:last_year]), ["fit"], results)
    if steps[-1] == "projection":
        results._headlines.append(
            "Reference points and projections need an assessment by age, so only the fit was run."
        )


def _read_data(study: Study) -> Stock | pd.DataFrame | None:
    options = dict(study.settings["stock"])
    if options["path"] is None:
        return None
    with within("stock"):
        path = study.path(options.pop("path"), "path")
        data = read_data(path, options.pop("object"))
        if isinstance(data, RawAssessment):
            return data.stock(options)
        for key, value in options.items():
            if value is not None and key not in ("last_year", "units"):
                raise InputError("does not apply to a yearly series", key)
        Units.of(options["units"])
        return data


@contextmanager
def _collecting_warnings() -> Iterator[list[str]]:
    """List the block's advice warnings, each once. They still reach the caller, when the block ends."""
    messages: list[str] = []
    try:
        with collecting_warnings() as messages:
            yield messages
    finally:
        for message in messages:
            warn(message)
