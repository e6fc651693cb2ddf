"""A result that means nothing is refused or gets a warning, and a sound one gets none."""

import json
import re

import pytest
from support import (
    EXAMPLES,
    POLLOCK_POINTS,
    QUICK_STUDY,
    SHARED,
    advice_warnings,
    command,
    matrices,
    matrices_of,
    needs_shared,
    small_study,
    study_folder,
)

import jaxfish as jf


@pytest.mark.parametrize("proxy", [{"spr": 0.3}, "f0_1", "f_max"], ids=str)
def test_a_proxy_at_which_the_stock_collapses_is_refused(proxy):
    with pytest.raises(
        jf.InputError, match=r"reference_points\.proxy: .* replaces itself only above 58 % SPR"
    ):
        jf.run_study(small_study(reference_points={"proxy": proxy, "iterations": 500}))


def test_a_stock_that_dies_out_unfished_has_no_points(pollock):
    with pytest.raises(jf.InputError, match="dies out even without fishing"):
        jf.reference_points(jf.Model(pollock, jf.Recruitment(a=0.2, b=340_000, sd=0)))


def test_a_collapsed_limit_is_pointed_out(model):
    with pytest.warns(jf.AdviceWarning, match=r"The limit of 10 is only .* a collapsed stock"):
        jf.reference_points(model, iterations=500, limit=10, ban=0)


def test_a_cut_catch_is_told_in_the_terminal_the_page_and_the_record(tmp_path):
    text = (
        QUICK_STUDY.replace("page = false", "")
        + "[rule]\nbeta = 0.8\nfixed_catch = { 2020 = 500000 }\n"
    )
    done = command(
        "run",
        study_folder(tmp_path, text + "[diagnostics]\nbootstrap = 0"),
        "--out",
        tmp_path / "out",
    )
    record = json.loads((tmp_path / "out/run.json").read_text())
    (warning,) = [each for each in record["warnings"] if "had to be cut" in each]
    asked, taken = re.search(
        r"catch of 2020 .* ([\d,]+) was asked .* only ([\d,]+) could", warning
    ).groups()
    catch = jf.run_study(tmp_path / "study.toml").projection.table["catch_mean"][0]
    assert (asked, taken) == ("500,000", f"{catch:,.0f}")
    assert "rule.fixed_catch" in warning
    assert warning in " ".join(done.output.split())
    assert warning in (tmp_path / "out/report.html").read_text("utf-8")


def test_a_warning_names_the_scenario_that_it_is_about():
    scenario = {"name": "greedy", "rule": {"fixed_catch": {2022: 500_000}}}
    (warning,) = [
        each for each in jf.run_study(small_study(scenario=[scenario])).warnings if "cut" in each
    ]
    assert warning.startswith("In scenario 'greedy': The catch of 2022")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"target": 40_000}, "out of order: the limit of 163,000 is above the target of 40,000"),
        ({"unfished": 300_000}, "out of order: the target of 390,000 is above the unfished SSB"),
        (
            {"target": 390, "limit": 163, "ban": 20},
            "target SSB of 390 lies far outside the assessed range",
        ),
        ({"f_multiplier": 72}, "although no assessed F is above"),
    ],
)
def test_given_points_that_cannot_be_meant_are_pointed_out(given, message):
    warnings = jf.run_study(
        small_study(reference_points={"given": POLLOCK_POINTS | given})
    ).warnings
    assert any(message in each for each in warnings)


def test_a_rules_own_limit_in_another_unit_is_pointed_out():
    (warning,) = jf.run_study(small_study(rule={"limit": 163, "ban": 20})).warnings
    assert "rule's limit SSB of 163 lies far outside" in warning


def test_the_warnings_about_a_truth_name_its_own_keys():
    truth = {"reference_points": {"iterations": 200, "horizon": 15}}
    scenario = {"name": "wrong", "mse": {"truth": truth}}
    study = small_study(
        reference_points={"iterations": 200, "limit": "minimum"}, scenario=[scenario]
    )
    warnings = jf.run_study(study).warnings
    assert all(each.startswith("In scenario 'wrong', the MSE's truth: ") for each in warnings)
    for advice in (
        "Raise mse.truth.reference_points.horizon.",
        "Set mse.truth.reference_points.limit too.",
    ):
        assert any(each.endswith(advice) for each in warnings)


def test_a_fixed_catch_below_the_ban_and_a_year_class_in_another_unit_are_pointed_out(
    pollock, model
):
    closed = jf.ReferencePoints(f_multiplier=0.72, target=390_000, limit=363_000, ban=300_000)
    with pytest.warns(
        jf.AdviceWarning, match="ABC of 2021 is the fixed catch of 5,000, although .* below the ban"
    ):
        jf.project(model, jf.BasicRule(closed, fixed_catch={2021: 5000}), beta=0.8, iterations=200)
    own_ban = {"limit": 363_000, "ban": 300_000, "fixed_catch": {2021: 5000}}
    assert "at or below the ban of 300,000" in jf.run_study(small_study(rule=own_ban)).warnings[0]
    with pytest.warns(jf.AdviceWarning, match="fixed year class of 2020, 300, lies far outside"):
        jf.Model(pollock, jf.fit_recruitment(pollock), fixed={2020: 300})


@pytest.mark.parametrize(("left", "f_msy"), [(1, 1.10), (0.1, 0.79), (0.01, 0.50)])
def test_points_that_still_depend_on_the_starting_stock_say_so(left, f_msy, pollock):
    given = matrices_of(pollock)
    for name in ("numbers", "catch"):
        given[name].loc[:, 2018:] *= left
    model = jf.Model(jf.Stock(**given), jf.Recruitment("hockey_stick", a=1.8, b=340_000, sd=0))
    with pytest.warns(
        jf.AdviceWarning, match=r"have not settled .* Raise reference_points\.horizon"
    ):
        assert jf.reference_points(model, iterations=1).f_multiplier == pytest.approx(
            f_msy, abs=0.005
        )
    with advice_warnings() as messages:
        assert jf.reference_points(model, iterations=1, horizon=5000).f_multiplier == pytest.approx(
            1.25, abs=0.03
        )
    assert messages == []


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_points_that_swing_with_the_seed_say_so(seed):
    curve = jf.Recruitment("hockey_stick", a=0.027, b=7e5, sd=1.5, rho=0.95)
    with pytest.warns(
        jf.AdviceWarning, match=r"swing with the seed.* large and lasting.* reference_points\.iter"
    ):
        jf.reference_points(jf.Model(jf.read_stock(EXAMPLES / "sardine"), curve), seed=seed)


def test_too_few_iterations_are_pointed_out(model):
    with pytest.warns(jf.AdviceWarning, match="swing with the seed: with 10 iterations"):
        jf.reference_points(model, iterations=10)


def test_maturity_at_age_0_is_said_to_be_ignored():
    given = matrices()
    with pytest.warns(jf.AdviceWarning, match=r"maturity of age 0, up to 0\.05, is ignored"):
        jf.Stock(**given)
    given["maturity"].loc[0] = 0
    with advice_warnings() as messages:
        jf.Model(
            jf.Stock(**given), jf.Recruitment(a=1, b=1, sd=0), biology=jf.Biology(maturity=0.5)
        )
    assert len(messages) == 1
    assert "future maturity of age 0, 0.5, is ignored" in messages[0]


def test_the_standard_study_of_the_pollock_has_no_warning():
    assert jf.run_study(small_study(reference_points={})).warnings == []


KNOWN_FLAWS = {
    "blue_mackerel_pacific": [],
    "chub_mackerel_pacific": ["no fishing in 2018"],
    "chub_mackerel_tsushima": [],
    "frasyr_early_pope.csv": ["catch taken at 0.3 of the year", "own total catch differs"],
    "frasyr_mid_year_ssb.csv": ["own SSB differs"],
    "herring_lowestoft": ["cannot tell whether age 7 is a plus group", "own total catch differs"],
    "plaice_north_sea": [],
    "pollock_sea_of_japan": [],
    "short_lived_no_plus_group.rda": [],
}


@needs_shared
@pytest.mark.parametrize("name", KNOWN_FLAWS)
def test_a_real_stock_is_warned_of_its_own_flaws_alone(name):
    with advice_warnings() as messages:
        stock = jf.read_stock(SHARED / "stocks" / name)
    assert len(messages) == len(KNOWN_FLAWS[name])
    assert all(flaw in message for flaw, message in zip(KNOWN_FLAWS[name], messages, strict=True))
    fit = jf.fit_recruitment(stock)
    with advice_warnings() as messages:
        model = jf.Model(stock, fit)
        jf.kobe(model, jf.reference_points(model, iterations=2000))
    assert messages == []


def test_a_message_blames_no_key_that_was_not_written(pollock, model):
    given = matrices_of(pollock)
    given["numbers"].loc[2, [1990, 1991]] = 0
    stock = jf.Stock(**given)
    with pytest.raises(
        jf.InputError, match=r"^found zero .* 1990-1991.*; leave such years out with `exclude`"
    ):
        jf.fit_recruitment(stock)
    with pytest.raises(jf.InputError, match=r"in 1991,.*; add such years to those in `exclude`"):
        jf.fit_recruitment(stock, exclude=1990)
    with pytest.raises(jf.InputError, match=r"^exclude: "):
        jf.fit_recruitment(pollock, exclude="1982-2017")


def test_an_excluded_last_year_is_not_asked_to_be_excluded_again(pollock):
    given = matrices_of(pollock)
    given["numbers"].loc[2, 2019] = 0
    stock = jf.Stock(**given)
    with pytest.raises(
        jf.InputError, match=r"even if it is not fitted\. Set an earlier stock\.last_year"
    ):
        jf.Model(stock, jf.fit_recruitment(stock, exclude=2019, autocorrelation="two_stage"))


def test_a_limit_below_the_default_ban_blames_the_limit(pollock):
    given = matrices_of(pollock)
    given["maturity"][1985] *= 0.001
    model = jf.Model(jf.Stock(**given), jf.fit_recruitment(pollock))
    with pytest.raises(
        jf.InputError, match=r"^limit: .* not above the default ban .* set a lower ban"
    ):
        jf.reference_points(model, iterations=500, limit="minimum")
    with pytest.raises(
        jf.InputError, match=r"rule\.limit: found 10,000, expected more than the ban of 20,000"
    ):
        jf.run_study(small_study(rule={"limit": 10_000}))
