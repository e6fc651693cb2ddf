"""Stocks and helpers that the tests share."""

import re
import shutil
import warnings
from contextlib import contextmanager
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from simulated_files.stocks import matrices
from typer.testing import CliRunner

import jaxfish as jf
from jaxfish._cli.main import app

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = Path(jf.__file__).parent / "_examples"
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the real stocks and reference answers are absent"
)

POLLOCK_POINTS = {"f_multiplier": 0.72, "target": 390_000, "limit": 163_000, "ban": 20_000}
QUICK_STUDY = """
[stock]
path = "assessment"
[report]
page = false
[reference_points]
given = { f_multiplier = 0.72, target = 390000, limit = 163000, ban = 20000 }
[projection]
end_year = 2032
iterations = 64
"""


def made_up(**options):
    """The stock of `matrices`."""
    return jf.Stock(**matrices(**options))


def deviations(years, iterations, sd=0.5, seed=0):
    """Log deviations from 2020 on."""
    values = np.random.default_rng(seed).normal(-(sd**2) / 2, sd, (years, iterations))
    return pd.DataFrame(values, range(2020, 2020 + years))


def study_folder(folder, text=QUICK_STUDY, example="pollock"):
    """A copy of a bundled assessment with a study beside it. Returns the study's path."""
    shutil.copytree(EXAMPLES / example, folder / "assessment", dirs_exist_ok=True)
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return folder / "study.toml"


def command(*arguments):
    """Run the command line in this process."""
    words = [str(argument) for argument in arguments]
    return CliRunner().invoke(app, words, catch_exceptions=False)


@contextmanager
def counting_compilations(caplog):
    """Yields a list that, after the block, names the kernels that it compiled."""
    compiled = []
    caplog.clear()
    jax.config.update("jax_log_compiles", True)
    try:
        yield compiled
    finally:
        jax.config.update("jax_log_compiles", False)
    compiled += re.findall(r"Finished XLA compilation of (\S+)", caplog.text)


@contextmanager
def advice_warnings():
    """Yields a list that, after the block, holds the text of its advice warnings."""
    messages = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", jf.AdviceWarning)
        yield messages
    messages += [str(each.message) for each in caught if each.category is jf.AdviceWarning]


def read_with_warnings(path, **options):
    """The stock of a file, and the text of all its warnings."""
    with advice_warnings() as messages:
        stock = jf.read_stock(path, **options)
    return stock, "\n".join(messages)


def assert_has_matrices(stock, expected, last_year=None, rtol=1e-9):
    """The stock has these matrices, with their ages and years, up to the last year."""
    for name, table in expected.items():
        found = getattr(stock, name).loc[:, :last_year]
        table = table.loc[:, :last_year]
        assert [list(axis) for axis in found.axes] == [list(axis) for axis in table.axes], name
        np.testing.assert_allclose(found, table, rtol=rtol, err_msg=name)


def matrices_of(stock):
    """Copies that a test may change."""
    names = ("numbers", "fishing_mortality", "catch", "weight", "maturity", "natural_mortality")
    return {name: getattr(stock, name).copy() for name in names}


def fitted(stock, **options):
    """A stock's model with the default fit."""
    return jf.Model(stock, jf.fit_recruitment(stock), **options)


def pollock_abc(model, rule=None):
    """The year and the ABC at beta 0.8. The usual rule is the basic one on the pollock's points."""
    rule = rule or jf.BasicRule(jf.ReferencePoints(**POLLOCK_POINTS))
    first = jf.project(model, rule, beta=0.8, iterations=200).abc.iloc[0]
    return first["year"], first["abc"]


def small_study(example="pollock", **sections):
    """A study of a bundled stock, with few iterations and nothing that takes long."""
    return {
        "stock": {"path": EXAMPLES / example},
        "diagnostics": {"bootstrap": 0},
        "reference_points": {"given": POLLOCK_POINTS},
        "projection": {"iterations": 500},
        "report": {"page": False},
        **sections,
        "rule": {"beta": 0.8} | sections.get("rule", {}),
    }
