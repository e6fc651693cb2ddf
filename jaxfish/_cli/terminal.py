"""What the command line prints: results on standard output, and all else on standard error."""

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
    from jaxfish._study.results import FinishedRun

GO_ON = "The same command goes on from the cells that are finished."
_SECONDS_BETWEEN_LINES = 60


class _ProgressDisplay:
    """Shows how far the work is: as a bar on a terminal, or else as a line a minute."""

    def __init__(self) -> None:
        console = Console(stderr=True)
        self._is_terminal = console.is_terminal
        self._last_line = time.monotonic()
        self.bar = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TimeRemainingColumn(),
            console=console,
            transient=True,
            disable=not console.is_terminal,
            speed_estimate_period=3600,
        )
        self.bar.add_task("Starting", total=None)

    def update(self, description: str, done: int, total: int | None) -> None:
        bar = self.bar
        if bar.tasks[0].description != description:
            bar.remove_task(bar.task_ids[0])
            bar.add_task(description, total=total)
        bar.update(bar.task_ids[0], completed=done)
        is_due = time.monotonic() > self._last_line + _SECONDS_BETWEEN_LINES
        if done and total and is_due and not self._is_terminal:
            self._print_line(description, done, total)

    def _print_line(self, description: str, done: int, total: int) -> None:
        self._last_line = time.monotonic()
        elapsed = self.bar.tasks[0].elapsed or 0
        left = timedelta(seconds=round(elapsed * (total / done - 1)))
        line = f"{description}: {done:,} of {total:,}, about {left} left"
        print(line, file=sys.stderr, flush=True)


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the block's progress. Its advice warnings are left for `show` to print last."""
    display = _ProgressDisplay()
    with display.bar, progress.listening(display.update), warnings.catch_warnings():
        warnings.simplefilter("ignore", AdviceWarning)
        yield


def show(run: "FinishedRun", messages: list[str], out: Path) -> None:
    """Print a run's headlines and where it ran, and then its warnings."""
    facts = run.compute.facts
    hardware = [str(facts["device_kind"])]
    hardware += [f"{facts[what]} {what}" for what in ("devices", "processes") if facts[what] != 1]
    closing = f"Ran on {', '.join(hardware)}, in {facts['precision']}. The results are in {out}"
    parts = (run.outcome.settings.name, *run.outcome.headlines, closing)
    say("\n\n".join(str(part) for part in parts if part))
    for message in messages:
        complain("Warning", message)


def say(text: str) -> None:
    """Print a result, also on a terminal whose code page lacks some of its characters."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, errors="replace").decode(encoding), flush=True)


def complain(kind: str, message: str) -> None:
    style = "bold red" if kind == "Error" else "bold yellow"
    Console(stderr=True, soft_wrap=True).print(Text.assemble((f"{kind}: ", style), message))
