"""What the commands that run a study have in common."""

import os
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from jaxfish._cli import processes, terminal
from jaxfish._cli.cache import use_compilation_cache
from jaxfish._report.helper_process import helper_process


@dataclass(frozen=True)
class Task:
    study: Path
    out: Path
    until: Literal["fit", "points", "projection"] = "projection"
    earlier: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Options:
    language: Annotated[str | None, typer.Option(metavar="en|ja", help="Of the report.")] = None
    excel: Annotated[bool, typer.Option("--excel", help="Also write the tables as a workbook.")] = (
        False
    )
    figures: Annotated[
        list[str] | None,
        typer.Option(metavar="png|svg|pdf", help="Also write the figures as files."),
    ] = None
    device: Annotated[str, typer.Option(metavar="auto|cpu|gpu|tpu", help="What simulates.")] = (
        "auto"
    )
    precision: Annotated[str, typer.Option(metavar="float64|float32", help="Of projections.")] = (
        "float64"
    )
    mapping: Annotated[str, typer.Option(metavar="auto|tiles|wide", help="Of the grid.")] = "auto"
    memory_gb: Annotated[
        float | None, typer.Option(metavar="GB", help="For a batch, on each device.")
    ] = None
    coordinator: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Where process 0 listens.")
    ] = None
    processes: Annotated[
        int | None, typer.Option(metavar="N", help="How many processes share the run.")
    ] = None
    process: Annotated[int | None, typer.Option(metavar="I", help="This one's number, from 0.")] = (
        None
    )

    @property
    def changes(self) -> dict[str, Any]:
        """To the study's keys."""
        report = {key: value for key in ("excel", "figures") if (value := getattr(self, key))}
        return {
            key: value for key, value in (("language", self.language), ("report", report)) if value
        }


def run_task(task: Task, options: Options) -> None:
    owns_process = "jax" not in sys.modules  # and so may change its settings
    place = options.coordinator, options.processes, options.process
    is_shared = processes.launched_together() or any(value is not None for value in place)
    with ExitStack() as run:
        if owns_process:
            processes.stop_on_termination()
            if not is_shared and (os.cpu_count() or 1) > 1:
                run.enter_context(helper_process())
            if options.device == "cpu":
                os.environ["JAX_PLATFORMS"] = "cpu"  # leave the GPU's memory alone
        with terminal.showing_progress():
            if owns_process:
                use_compilation_cache()
            rank = run.enter_context(processes.joined(*place)) if is_shared else 0
            from jaxfish._engine.compute import ComputeSettings, using
            from jaxfish._study.run import run_study

            with using(
                ComputeSettings.of(
                    options.device, options.precision, options.mapping, options.memory_gb
                )
            ):
                results = run_study(
                    task.study,
                    until=task.until,
                    earlier=task.earlier,
                    out=task.out,
                    changes=options.changes,
                )
        if rank == 0:
            terminal.show(results, task.out)
