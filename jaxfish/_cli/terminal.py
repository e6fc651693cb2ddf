"""What the command line prints: results on standard output; progress, warnings and errors on standard error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeRemainingColumn
from rich.text import Text

from jaxfish._base import progress
from jaxfish._base.errors import AdviceWarning

if TYPE_CHECKING:
    from jaxfish._study.results import Results


@contextmanager
def showing_progress() -> Iterator[None]:
    """A progress bar, on a terminal only. Advice warnings are held back, for `show` to print last."""
    console = Console(stderr=True)
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeRemainingColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        bar.add_task("Starting", total=None)

        def update(description: str, done: int, total: int | None) -> None:
            if bar.tasks[0].description != description:
                bar.remove_task(bar.task_ids[0])
                bar.add_task(description, total=total)
            bar.update(bar.task_ids[0], completed=done)

        with progress.listening(update), warnings.catch_warnings():
            warnings.simplefilter("ignore", AdviceWarning)
            yield


def show(results: "Results", out: Path) -> None:
    parts = (results._study.settings["name"], *results._headlines, f"The results are in {out}")
    text = "\n\n".join(str(part) for part in parts if part)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, errors="replace").decode(encoding), flush=True)
    for message in results.warnings:
        complain("Warning", message)


def complain(kind: str, message: str) -> None:
    style = "bold red" if kind == "Error" else "bold yellow"
    Console(stderr=True, soft_wrap=True).print(Text.assemble((f"{kind}: ", style), message))
