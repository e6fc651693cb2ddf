"""What the command line prints: results on standard output; progress, warnings and errors on standard error."""

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeRemainingColumn
from rich.text import Text

from jaxfish._base import progress
from jaxfish._base.errors import AdviceWarning

if TYPE_CHECKING:
    from jaxfish._study.results import Results

GO_ON = "The same command goes on from the cells that are finished."
_LOG_SECONDS = 60


@contextmanager
def showing_progress() -> Iterator[None]:
    """A progress bar on a terminal, or else a line a minute. Advice warnings are left for `show` to print last."""
    console, logged = Console(stderr=True), time.monotonic()
    columns = (
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeRemainingColumn(),
    )
    with Progress(
        *columns,
        console=console,
        transient=True,
        disable=not console.is_terminal,
        speed_estimate_period=3600,
    ) as bar:
        bar.add_task("Starting", total=None)

        def update(description: str, done: int, total: int | None) -> None:
            nonlocal logged
            if bar.tasks[0].description != description:
                bar.remove_task(bar.task_ids[0])
                bar.add_task(description, total=total)
            bar.update(bar.task_ids[0], completed=done)
            if (
                not console.is_terminal
                and done
                and total
                and time.monotonic() > logged + _LOG_SECONDS
            ):
                logged, left = (
                    time.monotonic(),
                    timedelta(seconds=round((bar.tasks[0].elapsed or 0) * (total / done - 1))),
                )
                print(
                    f"{description}: {done:,} of {total:,}, about {left} left",
                    file=sys.stderr,
                    flush=True,
                )

        with progress.listening(update), warnings.catch_warnings():
            warnings.simplefilter("ignore", AdviceWarning)
            yield


def show(results: "Results", out: Path) -> None:
    facts = results._compute.facts
    counts = "".join(
        f", {facts[what]} {what}" for what in ("devices", "processes") if facts[what] > 1
    )
    ran = (
        f"Ran on {facts['device_kind']}{counts}, in {facts['precision']}. The results are in {out}"
    )
    parts = (results._study.settings["name"], *results._headlines, ran)
    text = "\n\n".join(str(part) for part in parts if part)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, errors="replace").decode(encoding), flush=True)
    for message in results.warnings:
        complain("Warning", message)


def complain(kind: str, message: str) -> None:
    style = "bold red" if kind == "Error" else "bold yellow"
    Console(stderr=True, soft_wrap=True).print(Text.assemble((f"{kind}: ", style), message))
