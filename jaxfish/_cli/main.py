"""The commands. JAX is imported only once one of them runs."""

import functools
import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxfish import __version__
from jaxfish._base.errors import InputError, collecting_warnings
from jaxfish._cli import terminal
from jaxfish._cli.task import Options, Task, run_task

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyFile = Annotated[
    Path, typer.Argument(metavar="STUDY", help="The study file, in TOML.", show_default=False)
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"jaxfish {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """From a fish stock assessment to catch advice, by the method of Japan's FRA."""


def _study_command(describe: Callable[..., Task]) -> None:
    """Register a command that runs a study.

    `describe` takes the command's own arguments and says what is to be run. Typer reads a command's
    options from its signature, so the fields of `Options` are added to that.
    """
    own = inspect.signature(describe).parameters

    @functools.wraps(describe)
    def command(**arguments: Any) -> None:
        with _exit_plainly():
            task = describe(**{name: arguments.pop(name) for name in own})
            run_task(task, Options(**arguments))

    parameters = [*own.values(), *inspect.signature(Options).parameters.values()]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    app.command()(command)


@app.command()
def init(
    assessment: Annotated[
        Path,
        typer.Argument(help="The assessment, the catches or a yearly series.", show_default=False),
    ],
    given: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="A key of [stock] for what the file leaves open."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The new study file. Without it, the study is printed."),
    ] = None,
) -> None:
    """Write a commented study for your own file, with what was detected in it."""
    from jaxfish._study.starter import starter_study, write_starter_study

    with _exit_plainly(), collecting_warnings() as messages:
        if out is None:
            text = starter_study(assessment, given or [])
            typer.echo(text.encode(), nl=False)  # in UTF-8, whatever the terminal's code page
        else:
            write_starter_study(assessment, given or [], out)
            terminal.say(f"Wrote {out}. Read it, and then run: jaxfish run {out}")
    for message in messages:
        terminal.complain("Warning", message)


@_study_command
def assess(study: StudyFile, out: Out = Path("results")) -> Task:
    """Estimate the numbers and F at age from the catches, by cohort analysis."""
    return Task(study, out, "assessment")


@_study_command
def fit(study: StudyFile, out: Out = Path("results")) -> Task:
    """Fit the stock-recruitment curves."""
    return Task(study, out, "fit")


@_study_command
def points(study: StudyFile, out: Out = Path("results")) -> Task:
    """Fit the curves and find the reference points."""
    return Task(study, out, "points")


@_study_command
def run(study: StudyFile, out: Out = Path("results")) -> Task:
    """Run everything that the study describes."""
    return Task(study, out)


@_study_command
def check(
    study: StudyFile,
    earlier: Annotated[
        Path, typer.Argument(metavar="EARLIER", help="The results of the earlier run.")
    ],
    out: Out = Path("check"),
) -> Task:
    """Run a newer assessment on an earlier run's reference points, and compare the two."""
    return Task(study, out, earlier=earlier)


@_study_command
def example(
    name: Annotated[str, typer.Argument(help="The bundled study.")] = "pollock",
    out: Out = Path("demo"),
) -> Task:
    """Copy a bundled study and its simulated data into a folder, and run it there."""
    from jaxfish._study.examples import copy_example

    return Task(copy_example(name, out), out)


@contextmanager
def _exit_plainly() -> Iterator[None]:
    """Wrong input and Ctrl-C end the command with one message, and no traceback."""
    try:
        yield
    except InputError as error:
        terminal.complain("Error", str(error))
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        terminal.complain("Stopped", terminal.GO_ON)
        raise typer.Exit(130) from None
