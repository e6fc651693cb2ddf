"""A study is checked whole before its long stages, and each stage runs once for its inputs."""

import copy
import pkgutil
from collections import Counter

import pytest
from support import POLLOCK_POINTS, small_study

import jaxfish as jf

pytestmark = pytest.mark.xdist_group("stages")

SEARCH = {"iterations": 64, "horizon": 60, "draw_iterations": 0}
BAYES = {"method": "bayes", "sampler": {"chains": 1, "warmup": 50, "samples": 50, "draws": 8}}
STAGES = {
    "read the stock": "jaxfish._study.stock_data.read_data",
    "fit": "jaxfish._recruitment.fit.LikelihoodPlan.run",
    "sample": "jaxfish._recruitment.bayes.plan.SamplingPlan.run",
    "conditions": "jaxfish._population.conditions.FutureConditions.of",
    "model": "jaxfish._population.model.PopulationModel.under",
    "search": "jaxfish._reference_points.search.PointsSearch.run",
    "lay out": "jaxfish._projection.layout.ProjectionLayout.of",
    "project": "jaxfish._study.advice.projection.run_projection",
}
LONG_STAGES = ("sample", "search", "project")


@pytest.fixture
def runs(monkeypatch):
    """Counts the runs of each stage."""
    counts = Counter()

    def counted(stage, function):
        def run(*arguments, **keywords):
            counts[stage] += 1
            return function(*arguments, **keywords)

        return run

    for stage, path in STAGES.items():
        monkeypatch.setattr(path, counted(stage, pkgutil.resolve_name(path)))
    return counts


def study(**sections):
    usual = {"reference_points": SEARCH, "projection": {"iterations": 64, "end_year": 2032}}
    return small_study(**usual | sections)


def test_each_stage_runs_once_for_each_distinct_set_of_its_inputs(runs):
    ricker = {"curve": "ricker"}
    scenarios = [
        {"name": "other rules", "vary": {"rule.ssb_lag": [0, 1]}},
        {"name": "spelled out", "recruitment": {"curve": "hockey_stick"}},
        {"name": "ricker", "recruitment": ricker},
        {"name": "ricker is true", "mse": {"truth": {"recruitment": ricker}}},
        {"name": "lighter", "biology": {"weight": "2019"}},
        {"name": "lighter, same points", "biology": {"weight": "2019"}, "keep_points": True},
        {"name": "lighter ricker", "biology": {"weight": "2019"}, "recruitment": ricker},
        {"name": "other limit", "reference_points": {"limit": {"msy": 0.7}}},
    ]
    results = jf.run_study(study(scenario=scenarios))
    assert runs == {
        "read the stock": 1,
        "fit": 2,  # the two curves
        "conditions": 2,  # the two weights
        "model": 4,  # each curve with each weight
        "search": 5,  # each model, and the other limit
        "lay out": 1,
        "project": 1,
    }
    assert results.tables["abc"]["scenario"].nunique() == 1 + len(scenarios)


def test_scenarios_that_only_use_a_posterior_otherwise_share_its_samples(runs):
    scenarios = [
        {"name": "fewer draws", "recruitment": {"sampler": {"draws": 4}}},
        {"name": "lighter", "biology": {"weight": "2019"}},
        {"name": "point estimate", "recruitment": {"method": "likelihood"}},
    ]
    given = {"given": POLLOCK_POINTS}
    jf.run_study(study(recruitment=BAYES, reference_points=given, scenario=scenarios))
    assert runs == {
        "read the stock": 1,
        "sample": 1,
        "fit": 1,
        "conditions": 2,
        "model": 4,
        "lay out": 1,
        "project": 1,
    }


@pytest.mark.parametrize(
    ("until", "stages"),
    [("fit", {"fit"}), ("points", {"fit", "conditions", "model", "search"})],
)
def test_a_run_that_stops_early_plans_nothing_later(until, stages, runs):
    later = [{"name": "ricker", "recruitment": {"curve": "ricker"}}]
    jf.run_study(study(scenario=later), until=until)
    assert runs == dict.fromkeys({"read the stock", *stages}, 1)


WRONG = [
    ({"rule": {"start_year": 1900}}, "rule.start_year"),
    ({"rule": {"limit": 10, "ban": 20}}, "rule.ban"),
    ({"rule": {"fixed_catch": {"2020": -1}}}, "rule.fixed_catch.2020"),
    ({"rule": {"carry_over": {"unused": 2}}}, "rule.carry_over.unused"),
    ({"reference_points": {"proxy": "f_best"}}, "reference_points.proxy"),
    ({"projection": {"trajectories": -1}}, "projection.trajectories"),
    ({"goal": {"years": 99}}, "goal.years"),
    ({"sensitivity": {"beta": -1}}, "sensitivity.beta"),
    ({"tuning": {"parameters": ["target"]}}, "tuning.parameters"),
    ({"tuning": {"constraints": {"p_good": 0.5}}}, "tuning.constraints"),
    ({"mse": {"forecast": 0}}, "mse.forecast"),
    ({"mse": {"truth": {"recruitment": {"curve": "rikker"}}}}, "mse.truth.recruitment.curve"),
    ({"scenario": [{"name": "x", "biology": {"maturity": 2}}]}, "biology.maturity"),
    ({"scenario": [{"name": "x", "recruitment": {"average": "best"}}]}, "recruitment.average"),
    ({"scenario": [{"name": "x", "recruitment": {"priors": {"sd": 1}}}]}, "recruitment.priors.sd"),
    (
        {"scenario": [{"name": "x", "recruitment": {"errors": "backward", "block_years": 0}}]},
        "recruitment.block_years",
    ),
]


@pytest.mark.parametrize(("sections", "key"), WRONG, ids=[key for _, key in WRONG])
def test_wrong_input_is_refused_before_any_long_stage(sections, key, runs):
    with pytest.raises(jf.InputError) as raised:
        jf.run_study(study(recruitment=BAYES, **sections))
    assert raised.value.key.startswith(key)
    assert [stage for stage in LONG_STAGES if runs[stage]] == []


def test_a_run_leaves_the_callers_settings_as_they_were():
    written = small_study(rule={"beta": [0.8], "fixed_catch": {"2020": 6700}})
    before = copy.deepcopy(written)
    jf.run_study(written)
    assert written == before


@pytest.mark.parametrize("kind", ["basic", "forty_ten", "fmed"])
@pytest.mark.parametrize("threshold", [{"limit": 200_000}, {"ban": 10_000}])
def test_a_rules_own_threshold_is_judged_against_the_searched_points_alone(kind, threshold):
    rule = {"kind": kind, **threshold}
    searched = jf.run_study(small_study(rule=rule, reference_points={"iterations": 200}))
    names = ["f_multiplier", "target", "limit", "ban", "unfished"]
    given = {name: getattr(searched.points, name) for name in names}
    agreed = jf.run_study(small_study(rule=rule, reference_points={"given": given}))
    catches = [each.tables["projection"]["catch_mean"].tolist() for each in (searched, agreed)]
    assert catches[0] == pytest.approx(catches[1], rel=1e-12)
