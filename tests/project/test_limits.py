"""Input at the size limits is taken in bounded memory, and more is refused before long work."""

import itertools
import shutil
import tracemalloc
from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
import pytest
from support import EXAMPLES, QUICK_STUDY, deviations, matrices, study_folder

import jaxfish as jf
from jaxfish._base import checks, limits, overrides
from jaxfish._io import text
from jaxfish._io.series import read_deviations
from jaxfish._io.sheets import cells, large
from jaxfish._projection import scenario
from jaxfish._projection.scenario import base_case
from jaxfish._projection.setup import check_betas
from jaxfish._recruitment.autocorrelation import regime_neighbours
from jaxfish._recruitment.bayes import nuts, summary
from jaxfish._recruitment.bayes.density import Density
from jaxfish._recruitment.bayes.priors import priors_of
from jaxfish._recruitment.bayes.samples import BayesianModel
from jaxfish._recruitment.bayes.tables import faults
from jaxfish._recruitment.diagnostics import refits
from jaxfish._recruitment.fitting import estimate, profile
from jaxfish._recruitment.fitting.data_sets import DataSets
from jaxfish._recruitment.fitting.hockey_stick import Stretches
from jaxfish._recruitment.method import FitMethod
from jaxfish._recruitment.regimes import layouts
from jaxfish._study import scenarios as study_scenarios
from jaxfish._study import study

pytestmark = pytest.mark.filterwarnings("ignore::jaxfish.AdviceWarning")
MB = 2**20


def series(years, seed=0, sd=0.5, rounded=False):
    random = np.random.default_rng(seed)
    ssb = random.lognormal(5, 0.6, years)
    ssb = np.round(ssb, -2) + 50 if rounded else ssb
    recruits = 3 * np.minimum(ssb, 160) * random.lognormal(0, sd, years)
    return pd.DataFrame(
        {"ssb": ssb, "recruits": recruits}, pd.RangeIndex(2020 - years, 2020, name="year")
    )


def peak_memory(run):
    tracemalloc.start()
    try:
        run()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def diagnostics(data, **fit):
    found = jf.diagnose(jf.fit_recruitment(data, **fit), bootstrap=5)
    return found.jackknife, found.bootstrap_refits, found.profile_likelihood, found.residuals


def forbid(monkeypatch, module, name):
    monkeypatch.setattr(
        module, name, lambda *_, **__: pytest.fail(f"{name} ran before the refusal")
    )


def test_the_usual_diagnostics_of_the_longest_series_take_little_memory():
    assert peak_memory(lambda: diagnostics(series(limits.ASSESSED_YEARS))) < 60 * MB


@pytest.mark.parametrize(
    "fit",
    [
        {"loss": "l1"},
        {"curve": "smooth_hockey_stick"},
        {"autocorrelation": "joint"},
        {"regimes": {"breaks": [1500], "shared": ["b"]}},
    ],
    ids=str,
)
def test_a_bootstrap_never_holds_the_residuals_of_all_its_trials(fit):
    found = jf.diagnose(jf.fit_recruitment(series(limits.ASSESSED_YEARS), **fit), bootstrap=6)
    all_trials = 6 * 2 * limits.ASSESSED_YEARS**2 * 8
    assert peak_memory(lambda: found.bootstrap_refits) < all_trials


@pytest.mark.parametrize(
    "fit",
    [
        {"loss": "l1"},
        {"curve": "ricker", "autocorrelation": "two_stage"},
        {"regimes": {"breaks": [2012], "shared": ["b", "sd"]}},
    ],
    ids=str,
)
def test_the_size_of_the_pieces_changes_no_result(fit, monkeypatch):
    whole = diagnostics(series(16), **fit)
    monkeypatch.setattr(profile, "_PIECE", 700)
    monkeypatch.setattr(profile, "_SEARCHED_PIECE", 700)
    monkeypatch.setattr(refits, "_SIMULATED", 2)
    for found, expected in zip(diagnostics(series(16), **fit), whole, strict=True):
        pd.testing.assert_frame_equal(found, expected, rtol=1e-10)


@pytest.mark.parametrize(("sd", "rounded"), list(itertools.product([0, 0.5, 3], [False, True])))
def test_the_shortlist_of_breaks_gives_what_the_whole_grid_gives(sd, rounded, monkeypatch):
    pairs, random = series(30, sd=sd, rounded=rounded), np.random.default_rng(1)
    samples = DataSets.of(pairs, random.uniform(size=(100, 30)) < random.uniform(0.3, 1, (100, 1)))
    method = FitMethod("hockey_stick", "l2", "none")
    found = estimate.estimate(method, samples)
    monkeypatch.setattr(Stretches, "shortlist", Stretches.trials)
    pd.testing.assert_frame_equal(found, estimate.estimate(method, samples), rtol=1e-10)


def test_the_gaps_of_many_break_years_take_little_memory():
    years = np.arange(500)
    regime = (years > 50) & (years < np.arange(100, 400)[:, None])
    assert peak_memory(lambda: regime_neighbours(years, regime)) < 20 * MB


def test_the_draws_of_a_posterior_over_many_break_years_are_described_in_bounded_memory():
    pairs = series(limits.ASSESSED_YEARS)
    (breaks,) = layouts({"breaks": ["1300-1699"]}, list(pairs.index))
    model = BayesianModel(FitMethod("ricker", "l2", "none"), tuple(breaks))
    with jax.enable_x64(True):
        priors = priors_of([model.method], pairs, None)["ricker"]
        (density,) = Density.of([model], pairs, [priors], None)
        arguments = np.zeros((250, 3, 2)), np.zeros((250, 2), "uint32")
        kernel = jax.jit(summary.evaluate).lower(nuts.on_cpu(density), *arguments).compile()
        memory = kernel.memory_analysis()
    assert memory.temp_size_in_bytes < 200 * MB


def test_the_most_betas_are_taken_and_a_repeat_among_them_is_found():
    assert len(checks.betas(np.arange(limits.CELLS))) == limits.CELLS
    with pytest.raises(jf.InputError, match=r"found 7\.0 twice"):
        checks.betas([*range(limits.CELLS - 1), 7])
    with pytest.raises(jf.InputError, match=r"found \[1\] twice"):
        checks.distinct([[1], 2, [1]], "key")


@pytest.mark.parametrize(
    ("beta", "found"),
    [
        (np.arange(100_001), "100,001"),
        (range(10**12), "1,000,000,000,000"),
        (itertools.count(), "more than 100,000"),
    ],
)
def test_too_many_betas_are_refused(beta, found, model, points):
    with pytest.raises(jf.InputError, match=f"beta: found {found} betas, expected at most 100,000"):
        jf.project(model, jf.BasicRule(points), beta=beta)


MANY = list(np.linspace(0.1, 0.9, 10_000))
TOO_MANY = [
    (None, {"vary": {"rule.max_increase": MANY}}, "110,011"),
    ([1], {"beta": MANY[:20], "vary": {"biology.natural_mortality": MANY}}, "200,001"),
    (MANY, {"vary": {"rule.beta": [MANY, 0.5], "rule.max_increase": MANY[:10]}}, "110,010"),
    ([1], {"vary": {"rule": {"beta": MANY, "max_increase": MANY[:10]}}}, "100,001"),
    (
        [1],
        {"vary": {"rule": [{"beta": MANY}, {"ssb_lag": 1}], "fishing.years": MANY[:10]}},
        "100,011",
    ),
]


@pytest.mark.parametrize(("beta", "own", "count"), TOO_MANY, ids=[case[2] for case in TOO_MANY])
def test_scenarios_and_betas_are_counted_before_they_are_expanded(
    beta, own, count, model, points, monkeypatch
):
    forbid(monkeypatch, scenario, "_varied")
    forbid(monkeypatch, study_scenarios, "_variants")
    message = f"found {count} scenarios x betas, expected at most 100,000"
    with pytest.raises(jf.InputError, match=message):
        jf.project(model, jf.BasicRule(points), beta=beta, scenarios=[jf.Scenario("many", **own)])
    of_study = {
        "name": "many",
        "vary": own["vary"],
        "rule": {"beta": own["beta"]} if "beta" in own else {},
    }
    with pytest.raises(jf.InputError, match=message):
        jf.run_study({"stock": {"path": "unread"}, "rule": {"beta": beta}, "scenario": [of_study]})


def test_the_count_is_that_of_the_cells_that_run(model, points, monkeypatch):
    assert len(check_betas(None)) == overrides.USUAL_BETAS
    monkeypatch.setattr(limits, "CELLS", 7)
    base = base_case(model, jf.BasicRule(points), beta=iter([0.5]))
    scenarios = [jf.Scenario("same"), jf.Scenario("own", beta=[0.1, 0.2, 0.3, 0.4, 0.5])]
    assert [len(check_betas(case.beta)) for case in scenario.expand(base, scenarios)] == [1, 1, 5]


def test_scenarios_without_a_projection_are_not_counted_with_its_betas(monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 20)
    scenarios = [{"name": "many", "vary": {"index_rule.beta": [0.7, 0.8, 0.9]}}]
    assert (
        len(study.Study.of({"stock": {"path": "unread"}, "scenario": scenarios}, {}).variants) == 4
    )


def test_too_many_refits_are_refused_before_the_stock_is_read(tmp_path):
    path = study_folder(
        tmp_path, QUICK_STUDY.replace("assessment", "absent") + "[diagnostics]\nbootstrap = 100001"
    )
    with pytest.raises(jf.InputError, match=r"diagnostics\.bootstrap: found 100001"):
        jf.run_study(path)


@pytest.fixture
def small_limits(monkeypatch):
    """Every file counts as large, and a matrix is too large from 20,000 numbers on."""
    monkeypatch.setattr(cells, "LARGE", 0)
    monkeypatch.setattr(large, "_MOST_NUMBERS", 20_000)


ROWS = "".join(f"{row % 9000},1.5,2.5\n" for row in range(12_000))
PROSE = "The catch at each age rose in the year 1990 and fell after it.\n" * 500
OVERSIZED = {
    "rows of a matrix": "age,1990,1991\n" + ROWS,
    "rows of a series": "year,ssb,recruits\n" + ROWS,
    "one row": "1.5," * 30_000,
    "one row of a series": "year,ssb,recruits\n1990," + "1.5," * 30_000,
    "prose": PROSE,
    "one line of prose": PROSE.replace("\n", " "),
    "titled rows": "F at age\nage,1990,1991\n1,2,3\nNumbers at age\nage,1990,1991\n" + ROWS,
    "years of a long table": "year,age,N\n" + ROWS.replace("1.5", "1"),
    "repeats in a long table": "year,age,N\n" + "1990,1,2.5\n" * 12_000,
}


@pytest.mark.parametrize("shape", OVERSIZED)
def test_a_file_that_cannot_be_within_the_limits_is_refused_unsplit(
    shape, tmp_path, small_limits, monkeypatch
):
    make_sheet = cells.Sheet

    def small_sheet(path, *rest):
        assert path.name not in ("large.csv", "maa.csv"), "it was split before the refusal"
        return make_sheet(path, *rest)

    monkeypatch.setattr(cells, "Sheet", small_sheet)
    (tmp_path / "large.csv").write_text(OVERSIZED[shape])
    with pytest.raises(jf.InputError, match=r"large\.csv: .*found"):
        jf.read_stock(tmp_path / "large.csv")
    shutil.copytree(EXAMPLES / "pollock", tmp_path / "folder")
    (tmp_path / "large.csv").replace(tmp_path / "folder/maa.csv")
    with pytest.raises(
        jf.InputError, match=r"maa\.csv: found .* expected a matrix of at most 200 ages"
    ):
        jf.read_stock(tmp_path / "folder")


def blocks(stock, title=str):
    return "".join(
        f"{title(name)}\n" + matrix.rename_axis("age").to_csv() for name, matrix in stock.items()
    )


def long_table(stock):
    return pd.DataFrame({name: matrix.stack() for name, matrix in stock.items()}).rename_axis(
        ["age", "year"]
    )


def named_values(stock):
    return long_table(stock).stack().rename("value").rename_axis(["age", "year", "variable"])


ORDINARY = {
    "long": lambda stock: long_table(stock).to_csv(),
    "long, by name": lambda stock: named_values(stock).to_csv() + "1,1990,other,2\n" * 25_000,
    "long, mostly words": lambda stock: (
        long_table(stock).assign(**dict.fromkeys("abcdeghijkl", "x")).to_csv(sep=" ")
    ),
    "long, with notes": lambda stock: long_table(stock).assign(note="see\n1990,1,2").to_csv(),
    "blocks": lambda stock: blocks(stock, "Table 2-1. {} (1995-2019)".format),
    "blocks, titles on two lines": lambda stock: blocks(
        stock, lambda name: f'"{name}\nat age"'.replace("_", "\n")
    ),
    "blocks and another table": lambda stock: blocks(stock) + "Survey hauls\nhaul,x,y\n" + ROWS,
    "blocks below prose": lambda stock: "Nothing is known of these fish.\n" * 500 + blocks(stock),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_a_large_file_that_holds_an_assessment_is_read(form, tmp_path, small_limits):
    stock = matrices()
    (tmp_path / "stock.csv").write_text(ORDINARY[form](stock))
    np.testing.assert_array_equal(jf.read_stock(tmp_path / "stock.csv").numbers, stock["numbers"])


def test_the_longest_series_is_read_with_many_other_columns(tmp_path, small_limits):
    pairs = series(limits.ASSESSED_YEARS)
    pairs.assign(**{f"run_{number}": 1.5 for number in range(30)}, note="a b c").to_csv(
        tmp_path / "series.csv"
    )
    np.testing.assert_array_equal(jf.read_series(tmp_path / "series.csv"), pairs)


def test_a_large_file_in_a_folder_is_not_judged_unless_it_is_read(tmp_path, small_limits, pollock):
    shutil.copytree(EXAMPLES / "pollock", tmp_path, dirs_exist_ok=True)
    for name in ("hauls.csv", "abundance.csv"):
        (tmp_path / name).write_text(ROWS)
    pd.testing.assert_frame_equal(jf.read_stock(tmp_path).numbers, pollock.numbers)


@pytest.mark.parametrize("heading", ["{}", "iteration_{}"])
def test_deviations_with_very_many_columns_are_read(heading, tmp_path):
    table = (
        deviations(years=5, iterations=12_000).rename(columns=heading.format).rename_axis("year")
    )
    table.to_csv(tmp_path / "deviations.csv")
    np.testing.assert_array_equal(read_deviations(tmp_path / "deviations.csv"), table)


@pytest.mark.parametrize(
    ("size", "message"),
    [
        (200 * MB + 1, r"found 209,715,201 bytes, expected at most 209,715,200 \(200 MB\)"),
        (200 * MB + MB // 2, r"found 200\.5 MB, expected at most 200 MB"),
    ],
)
def test_a_file_just_over_the_limit_is_shown_to_be_over_it(size, message, tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(size)
    with pytest.raises(jf.InputError, match=message):
        text.read_bytes(tmp_path / "large.csv")


def test_rounding_never_hides_which_side_of_a_bound_a_value_is_on():
    assert checks.rounded_apart(0.7004, 0.7, 2) == "0.7004"
    assert checks.rounded_apart(0.9123, 0.7, 2) == "0.91"
    assert checks.rounded_apart(np.nan, 0.7, 2) == "nan"
    with pytest.raises(
        jf.InputError, match=r"found 0\.3, expected a number of at least 0\.30000000000000004"
    ):
        checks.number(0.3, "key", at_least=0.1 + 0.2)
    health = {
        "r_hat": np.array([[1.0102], [1.0]]),
        "ess": np.array([[500], [399.7]]),
        "diverged": np.zeros(1),
    }
    first, second = faults(
        SimpleNamespace(model=SimpleNamespace(regimes=[""]), rows={"a": 0, "b": 1}, **health)
    )
    assert "r_hat of 1.0102, expected below 1.01" in first
    assert "size of 399.7, expected at least 400" in second
