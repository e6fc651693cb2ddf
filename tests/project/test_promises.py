"""What a release promises: programs written against it keep working, and what it stored opens."""

import dataclasses
import inspect
import json
import shutil

import pandas as pd
import pytest
import typer
from pinning import arguments, assert_columns_pinned, assert_pinned, keys
from support import ROOT, command

import jaxfish as jf
from jaxfish._cli.main import app
from jaxfish._study.examples import example_names

# Users get these from jaxfish, so how they are made is not public.
RESULTS = {
    "Diagnostics",
    "OptimalEffort",
    "Posterior",
    "Projection",
    "RecruitmentFit",
    "Results",
    "RuleEvaluation",
}
RESULTS |= {"Assessment", "Season", "Tuning"}


def members(name, kind, instance):
    declared = (key for base in kind.__mro__ for key in vars(base).get("__annotations__", {}))
    inherited = dir(kind.__base__) if issubclass(kind, Exception) else []
    for member in sorted({*dir(instance or kind), *declared} - {*inherited}):
        if inspect.isroutine(value := inspect.getattr_static(kind, member, None)) and callable(
            value
        ):
            yield from (
                arguments(f"{name}.{member}", value)
                if member[0] != "_" or member == "__call__"
                else ()
            )
        elif member[0] != "_":
            yield f"{name}.{member}"


def test_the_librarys_names_and_arguments_are_pinned(pollock):
    lines, instances = [], {"Stock": pollock, "InputError": jf.InputError("")}
    for prefix, module in (("", jf), ("plot.", jf.plot)):
        for name in sorted(set(module.__all__) - {"plot"}):
            value = getattr(module, name)
            assert value.__doc__, name
            lines += (
                [name] if name in (*RESULTS, "AdviceWarning") else arguments(prefix + name, value)
            )
            lines += members(name, value, instances.get(name)) if inspect.isclass(value) else []
    assert_pinned("library", lines)


def test_the_commands_and_their_options_are_pinned():
    commands = typer.main.get_command(app).commands
    lines = [
        f"{name} {each.opts[0]} = {each.default}"
        for name, own in commands.items()
        for each in own.params
    ]
    assert_pinned("commands", lines + [f"example {name}" for name in example_names()])


def test_the_studys_keys_are_pinned():
    assert_pinned(
        "keys",
        [key if default is None else f"{key} = {default!r}" for key, default in keys()],
    )


@pytest.mark.parametrize(
    "stored", sorted(ROOT.glob("tests/stored/*")), ids=lambda path: f"format {path.name}"
)
def test_a_stored_study_posterior_and_results_open_whole(stored, tmp_path):
    """Never write these files again: they stand for what users have kept."""
    then = shutil.copytree(stored, tmp_path / "then")
    posterior = jf.read_posterior(then / "posterior.npz")
    assert command("run", then / "study.toml", "--out", tmp_path / "now").exit_code == 0
    for name in (
        "posterior",
        "models",
        "posterior_draws",
        "reference_points_posterior",
        "projection",
    ):
        old, new = (
            pd.read_csv(folder / f"{name}.csv") for folder in (then / "results", tmp_path / "now")
        )
        errors = old.filter(regex="_se$").columns if name == "projection" else []
        assert (new[errors] >= 0.999 * old[errors] - 1e-9).all(
            axis=None
        )  # the stored ones lack the search's error
        same = old.columns.drop(errors)
        pd.testing.assert_frame_equal(new[same], old[same], rtol=1e-3, atol=1e-9)
    assert len(posterior.draws) == len(pd.read_csv(then / "results/posterior_draws.csv"))
    record, now = (
        json.loads((folder / "run.json").read_text())
        for folder in (then / "results", tmp_path / "now")
    )
    assert record.keys() <= now.keys()
    assert_columns_pinned(
        "posterior" if stored.name == "1" else f"posterior_{stored.name}", tmp_path / "now"
    )

    newer = record["study"] | dict.fromkeys(["biology", "recruitment", "rule"])
    newer["stock"] = {"path": then / "assessment.csv"}
    checked = jf.run_study(
        newer | {"diagnostics": {"bootstrap": 0}}, earlier=then / "results", out=tmp_path / "check"
    )
    assert checked.points.target == record["points"]["target"]
    assert set(checked.tables["check_realised"]["year"]) == {2018, 2019}
    assert_columns_pinned("check", tmp_path / "check")


def test_agreed_points_are_a_dataclass_of_their_arguments(points):
    assert dataclasses.replace(points, limit=100_000).limit == 100_000
    again = jf.ReferencePoints(**dataclasses.asdict(points))
    pd.testing.assert_frame_equal(again.table, points.table)
