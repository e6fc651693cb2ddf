"""What the commands that run a study have in common."""

import os
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from jaxfish._base.errors import InputError
from jaxfish._cli import processes, terminal
from jaxfish._cli.cache import use_compilation_cache
from jaxfish._report.helper_process import helper_process

if TYPE_CHECKING:
    from jaxfish._study.results import FinishedRun


def _option(metavar: str, meaning: str) -> typer.models.OptionInfo:
    return typer.Option(metavar=metavar, help=meaning)


_Excel = Annotated[bool, typer.Option("--excel", help="Also write the tables as a workbook.")]
_Independent = Annotated[
    bool, typer.Option("--independent", help="Under srun or mpirun, run a study of its own.")
]
_Figures = Annotated[list[str] | None, _option("png|svg|pdf", "Also write the figures as files.")]


@dataclass(frozen=True)
class Task:
    """What a command asks `run_study` to do."""

    study: Path
    out: Path
    until: Literal["assessment", "fit", "points", "projection"] = "projection"
    earlier: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of every command that runs a study."""

    language: Annotated[str | None, _option("en|ja", "Of the report.")] = None
    excel: _Excel = False
    figures: _Figures = None
    device: Annotated[str, _option("auto|cpu|gpu|tpu", "What simulates.")] = "auto"
    precision: Annotated[str, _option("float64|float32", "Of projections.")] = "float64"
    mapping: Annotated[str, _option("auto|tiles|wide", "Of the grid.")] = "auto"
    memory_gb: Annotated[float | None, _option("GB", "For a batch, on each device.")] = None
    coordinator: Annotated[str | None, _option("HOST:PORT", "Where process 0 listens.")] = None
    processes: Annotated[int | None, _option("N", "How many processes share the run.")] = None
    process: Annotated[int | None, _option("I", "This one's number, from 0.")] = None
    independent: _Independent = False

    @property
    def study_changes(self) -> dict[str, object]:
        """The keys of the study that these options override."""
        report: dict[str, object] = {}
        if self.excel:
            report["excel"] = True
        if self.figures:
            report["figures"] = self.figures
        changes = {"language": self.language, "report": report}
        return {key: value for key, value in changes.items() if value}

    @property
    def is_shared(self) -> bool:
        """Whether several processes share the run."""
        given = self.coordinator, self.processes, self.process
        is_launched = processes.launched_together() and not self.independent
        return is_launched or any(value is not None for value in given)


def run_task(task: Task, options: Options) -> None:
    """Run a study, and print its results."""
    owns_process = "jax" not in sys.modules  # and so may change its settings
    with ExitStack() as until_shown:
        if owns_process:
            _prepare_process(options, until_shown)
        with terminal.showing_progress():
            if owns_process:
                use_compilation_cache()
            rank = 0
            if options.independent and options.is_shared:
                problem = "cannot go with --coordinator, --processes or --process"
                raise InputError(problem, "--independent")
            if options.independent:
                processes.take_own_gpus()
            if options.is_shared:
                joined = processes.joined(options.coordinator, options.processes, options.process)
                rank = until_shown.enter_context(joined)
            run, warnings = _run(task, options)
        if rank == 0:
            terminal.show(run, warnings, task.out)


def _prepare_process(options: Options, until_shown: ExitStack) -> None:
    """What must be done before JAX is imported."""
    processes.stop_on_termination()
    if not options.is_shared and (os.cpu_count() or 1) > 1:
        until_shown.enter_context(helper_process())
    if options.device == "cpu":
        os.environ["JAX_PLATFORMS"] = "cpu"  # leave the GPU's memory alone


def _run(task: Task, options: Options) -> tuple["FinishedRun", list[str]]:
    """The finished run and its warnings."""
    from jaxfish._engine.compute import ComputeSettings, using
    from jaxfish._study.results import run_of
    from jaxfish._study.run import run_study

    compute = ComputeSettings.of(
        options.device, options.precision, options.mapping, options.memory_gb
    )
    with using(compute):
        results = run_study(
            task.study,
            until=task.until,
            earlier=task.earlier,
            out=task.out,
            changes=options.study_changes,
        )
    return run_of(results), results.warnings
