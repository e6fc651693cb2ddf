"""The commands. JAX is imported only once one of them runs."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Literal

import typer

from jaxfish._base.errors import InputError
from jaxfish._cli import terminal
from jaxfish._cli.cache import use_compilation_cache

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file, in TOML.", show_default=False)]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")]


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"jaxfish {version('jaxfish')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """From a fish stock assessment to catch advice, by the method of Japan's FRA."""


@app.command()
def fit(study: StudyFile, out: Out = Path("results")) -> None:
    """Fit the stock-recruitment curves."""
    _run(study, "fit", out)


@app.command()
def points(study: StudyFile, out: Out = Path("results")) -> None:
    """Fit the curves and find the reference points."""
    _run(study, "points", out)


@app.command()
def run(study: StudyFile, out: Out = Path("results")) -> None:
    """Run everything that the study describes."""
    _run(study, "projection", out)


@app.command()
def check(
    study: StudyFile,
    earlier: Annotated[Path, typer.Argument(metavar="EARLIER", help="The results of the earlier run.")],
    out: Out = Path("check"),
) -> None:
    """Run a newer assessment on an earlier run's reference points, and compare the two."""
    _run(study, "projection", out, earlier)


@app.command()
def example(
    name: Annotated[str, typer.Argument(help="The bundled study.")] = "pollock", out: Out = Path("demo")
) -> None:
    """Copy a bundled study and its simulated data into a folder, and run it there."""
    from jaxfish._study.examples import copy_example

    with _exit_on_wrong_input():
        study = copy_example(name, out)
    _run(study, "projection", out)


def _run(study: Path, until: Literal["fit", "points", "projection"], out: Path, earlier: Path | None = None) -> None:
    with _exit_on_wrong_input(), terminal.showing_progress():
        use_compilation_cache()
        from jaxfish._study.run import run_study

        results = run_study(study, until=until, earlier=earlier, out=out)
    terminal.show(results, out)


@contextmanager
def _exit_on_wrong_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        terminal.complain("Error", str(error))
        raise typer.Exit(2) from None


def main() -> None:
    gc.set_threshold(200_000, 20, 100)  # importing and tracing make many lasting objects, and little garbage
    try:
        app(prog_name="jaxfish")
    finally:
        gc.freeze()  # nor need they be searched once more on the way out
