"""The manual: its code runs, its links lead somewhere, and it names all that is public."""

import inspect
import re
import shlex
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import typer
from pinning import keys
from support import ROOT, command, study_folder

import jaxfish as jf
from jaxfish._cli.main import app
from jaxfish._study.examples import example_names
from jaxfish._study.settings.study import StudySettings
from jaxfish._study.study import Study

PAGES = {
    path: path.read_text("utf-8") for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
}
MANUAL = "\n".join(PAGES.values())
SHARE_KERNELS = {
    "closed-loop.md": "closed loop",
    "gradients.md": "gradients",
}  # with these groups of tests


def blocks(text, language):
    return re.findall(rf"```(?:{language})\n(.*?)```", text, re.DOTALL)


def commands(block):
    return [
        shlex.split(line, comments=True)[1:]
        for line in block.splitlines()
        if line.startswith("jaxfish ")
    ]


@pytest.fixture
def beside_the_demo(tmp_path, monkeypatch):
    study_folder(tmp_path / "demo")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "code",
    [
        pytest.param(
            code,
            id=page.name,
            marks=pytest.mark.xdist_group(SHARE_KERNELS.get(page.name, page.name)),
        )
        for page, text in PAGES.items()
        if (code := blocks(text, "python"))
    ],
)
@pytest.mark.usefixtures("beside_the_demo")
def test_the_python_runs(code):
    exec("\n".join(code), names := {})
    assert "jf" in names


@pytest.mark.usefixtures("beside_the_demo")
def test_the_walk_through_leads_to_the_files_that_it_names():
    text = PAGES[ROOT / "docs/walkthrough.md"]
    for block in blocks(text, "sh|toml"):
        if block.startswith("# study.toml"):
            Path("study.toml").write_text(block, "utf-8")
        for words in commands(block):
            done = command(*(words[:-2] if ">" in words else words))
            assert done.exit_code == 0, done.output
    assert set(re.findall(r"`(\w+\.(?:csv|xlsx|json|html))`", text)) <= {
        x.name for x in Path("results").iterdir()
    }
    assert set(pd.read_csv("results/abc.csv")["scenario"]) == {"base", "stable catches"}


def test_every_study_and_command_shown_is_valid():
    assert set(re.findall(r"^```(\w+)", MANUAL, re.MULTILINE)) == {
        "python",
        "toml",
        "sh",
        "bat",
        "csv",
    }
    for block in blocks(MANUAL, "toml"):
        study = tomllib.loads(block)
        Study.of(study, {} if "assessment" in study else {"stock": {"path": "assessment"}})
    known = typer.main.get_command(app).commands
    for name, *words in commands("\n".join(blocks(MANUAL, "sh"))):
        given = known[name].make_context(name, words[:-2] if ">" in words else words).params
        assert name != "example" or given["name"] in example_names()


def test_every_link_leads_to_its_page_and_heading():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page.name, file)
            headings = re.findall(r"^#+ (.*)", PAGES.get(target, "").lower(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
            assert anchor in ("", *anchors), (page.name, file, anchor)
    assert [
        page.name for page in PAGES if f"docs/{page.name})" not in PAGES[ROOT / "README.md"]
    ] == ["README.md"]


def test_the_library_page_has_every_name_with_its_arguments():
    text = PAGES[ROOT / "docs/library.md"]
    assert [name for name in jf.__all__ if not re.search(rf"`{name}[(`]", text)] == []
    for name, shown in re.findall(r"`(\w+)\(([^.]+?)\)`", text):
        parameters = inspect.signature(getattr(jf, name)).parameters.values()
        bare = inspect.Signature([inspect.Parameter(each.name, each.kind) for each in parameters])
        assert f"({shown})" == str(bare), name


def test_every_figure_example_key_and_file_is_named_and_no_key_is_made_up():
    assert [name for name in jf.plot.__all__ if f"`{name}(" not in MANUAL] == []
    known = [key for key, _ in keys()]
    names = [key.rpartition(".")[2] for key in known] + example_names()
    assert [name for name in names if f"{name}`" not in MANUAL and f" {name}" not in MANUAL] == []
    pinned = "".join(path.read_text() for path in ROOT.glob("tests/pinned/columns_*"))
    assert {line.partition(":")[0] for line in pinned.splitlines()} <= set(
        re.findall(r"\w+\.csv", MANUAL)
    )
    sections = "|".join(StudySettings.model_fields)
    named = re.findall(rf"`((?:{sections})\.(?!csv|html|png|n`|wt`)[\w.]+)`", MANUAL)
    assert [
        name for name in named if not any(f"{key}.".startswith(f"{name}.") for key in known)
    ] == []
