"""What the commands that run a study have in common."""

import os
import sys
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from jaxfish._cli import terminal
from jaxfish._cli.cache import use_compilation_cache
from jaxfish._report.easel import helper_process


@dataclass(frozen=True)
class Task:
    study: Path
    out: Path
    until: Literal["fit", "points", "projection"] = "projection"
    earlier: Path | None = None


@dataclass(frozen=True, kw_only=True)
class Options:
    language: Annotated[str | None, typer.Option(metavar="en|ja", help="Of the report.")] = None
    excel: Annotated[bool, typer.Option("--excel", help="Also write the tables as a workbook.")] = False
    figures: Annotated[
        list[str] | None, typer.Option(metavar="png|svg|pdf", help="Also write the figures as files.")
    ] = None

    @property
    def changes(self) -> dict[str, Any]:
        """To the study's keys."""
        report = {key: value for key in ("excel", "figures") if (value := getattr(self, key))}
        return {key: value for key, value in (("language", self.language), ("report", report)) if value}


def run_task(task: Task, options: Options) -> None:
    is_alone = "jax" not in sys.modules and (os.cpu_count() or 1) > 1  # not called from within another program
    with helper_process() if is_alone else nullcontext(), terminal.showing_progress():
        use_compilation_cache()
        from jaxfish._study.run import run_study

        results = run_study(task.study, until=task.until, earlier=task.earlier, out=task.out, changes=options.changes)
    terminal.show(results, task.out)
