"""The bioeconomic MSE of Hoshino et al. (2012)."""

import tomllib
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from pinning import assert_columns_pinned
from scipy import optimize
from support import EXAMPLES, command

import jaxfish as jf
from jaxfish._bioeconomic import depletion, evaluate
from jaxfish._bioeconomic.components import Fleets
from jaxfish._bioeconomic.fishery import fleets_of, stock_of
from jaxfish._bioeconomic.managers_models import equilibrium_catch, managers_model
from jaxfish._bioeconomic.random_inputs import RandomInputs
from jaxfish._numerics.random import RandomStream


def example(name):
    section = tomllib.loads((EXAMPLES / f"hoshino-{name}.toml").read_text())["bioeconomic"]
    return jf.Fishery(**{key: value for key, value in section.items() if key != "currency"})


SAURY, SQUID = example("saury"), example("squid")
WRONG_SQUID = replace(SQUID, target_effort=1300, elasticity=0.612, rescale_catchability=False)
pytestmark = pytest.mark.xdist_group("bioeconomic")


def sd(cv):
    return np.sqrt(np.log(1 + cv**2))


def conditions(f, inputs, year):
    """A year's catchability, external rate, cost, and price as a function of the catch."""
    spread, d = sd(f.external_sd / f.external_rate), f.demand

    def price(catch, noise=0):
        if d is None:
            return f.price * (0.85 + 0.3 * inputs.market[year, 0])
        eta, y = d["midpoint"] ** d["power"], catch ** d["power"]
        return max((d["highest"] * eta + d["lowest"] * y) / (eta + y) + d["sd"] * noise, 0)

    q, cost = (
        f.catchability * np.exp(sd(f.catchability_cv) * inputs.fleets[year, 0]),
        f.cost * (0.85 + 0.3 * inputs.market[year, 1]),
    )
    return q, f.external_rate * np.exp(spread * inputs.fleets[year, 1] - spread**2 / 2), cost, price


def plain_fit(f, biomass, q, external, effort, noise):
    survival, caught, logs = np.exp(-f.natural_mortality * np.arange(13) / 52), [0], []
    for week in range(13):
        left = survival[week] * (biomass - caught[-1])
        logs.append(np.log(q * left**f.elasticity) + sd(f.cpue_cv) * noise[week])
        caught.append(
            caught[-1]
            + q * effort / 13 * left**f.elasticity
            + (1 - (1 - external) ** (1 / 52)) * left
        )

    def log_q(share):
        return logs - f.assumed_elasticity * np.log(
            survival * (caught[12] / share - np.array(caught[:13]))
        )

    best = optimize.minimize_scalar(
        lambda share: log_q(share).var(), bounds=(1e-7, 0.9999), options={"xatol": 1e-10}
    ).x
    best = best if best > 1e-4 else 1e-6  # the edge of the range, where there is no depletion
    return np.exp(log_q(best).mean()), caught[12] / best, best == 1e-6


def plain_trial(f, procedure, inputs):
    """Each year's revenue and cost, the last SSB, and the failed fits, by equations 1 to 19."""
    weight, m, h = np.atleast_1d(f.weight) / 1e6, f.natural_mortality, f.steepness
    per_recruit = np.exp(-m * (np.arange(len(weight)) + 0.75))
    r0 = f.unfished_recruits or f.unfished_ssb / (per_recruit * weight * f.maturity).sum()
    autumn, past, money, failures = f.start * r0 * per_recruit, [f.catchability] * 10, [], 0
    numbers = autumn * np.exp(-m / 4)
    for year in range(10):
        (q, external, cost, price), ssb = (
            conditions(f, inputs, year),
            (autumn * weight * f.maturity).sum(),
        )
        recruits = (
            4
            * h
            * r0
            * ssb
            / ((1 - h) * f.unfished_ssb + (5 * h - 1) * ssb)
            * np.exp(0.3 * inputs.recruitment[year] - 0.045)
        )
        numbers = np.array([recruits, numbers[0]][: len(weight)]) * np.exp(-m / 2)
        summer, z, efforts = numbers @ weight, f.f_target + m, [f.target_effort / 2] * 2
        tac = (
            np.interp(inputs.tac[year], [0, 1], np.resize(f.tac_share, 2))
            * f.f_target
            / z
            * (1 - np.exp(-z))
        )
        tac *= autumn @ weight * np.exp(sd(0.1) * inputs.assessment[year] - sd(0.1) ** 2 / 2)
        if procedure == "adaptive" and f.survey_cv:
            rate = (
                f.catchability
                * summer
                * np.exp(sd(f.survey_cv) * inputs.survey[year] - sd(f.survey_cv) ** 2 / 2)
            )
            efforts = [0, 0] if price(rate * f.target_effort) * rate / 1000 < cost else efforts
        elif procedure == "adaptive":
            fit = plain_fit(f, summer, q, external, efforts[0], inputs.cpue[year])
            pays = price(0) * fit[0] * fit[1] ** f.assumed_elasticity / 1000 >= cost
            efforts[1] *= pays * (1.15 if fit[0] > np.mean(past[-10:]) else 1)
            past.append(fit[0])
            failures += fit[2]
        catch = 0
        others = {
            "each_season": [external] * 2,
            "both_seasons": [1 - np.sqrt(1 - external)] * 2,
            "after_spawning": [0, external],
        }[f.external_timing]
        for season in range(2):
            autumn, biomass = numbers, numbers @ weight
            efforts[season] = (
                tac / 2 / (q * biomass**f.elasticity) if procedure == "tac" else efforts[season]
            )
            rate = q * efforts[season] * biomass ** (f.elasticity - 1)
            catch, numbers = (
                catch + rate * biomass,
                numbers * (1 - rate - others[season]) * np.exp(-m / 4),
            )
        money.append(
            np.array([price(catch, inputs.price[year]) * catch / 1000, cost * sum(efforts)])
            / 1.04 ** (year + 1)
        )
    return *np.transpose(money), (autumn * weight * f.maturity).sum(), failures


@pytest.mark.parametrize(
    "fishery",
    [
        replace(SAURY, target_effort=60, survey_cv=0.4, start=0.25),
        replace(SAURY, target_effort=60, survey_cv=0.4, start=0.25, external_timing="each_season"),
        replace(WRONG_SQUID, cpue_cv=0.05),
        replace(WRONG_SQUID, cpue_cv=0.05, external_timing="after_spawning"),
    ],
    ids=["saury", "saury, others in each season", "squid", "squid, others after spawning"],
)
def test_every_trial_is_that_of_a_plain_loop(fishery):
    table = jf.evaluate_procedures(fishery, trials=6).set_index("procedure")
    plan = evaluate.ProcedureTrials.of(fishery, "tac", trials=6, years=10, seed=1)
    inputs = RandomInputs.sample(plan.draws.source, np.arange(6))
    each = [
        jax.tree.map(lambda values, trial=trial: values[..., trial], inputs) for trial in range(6)
    ]
    for procedure, row in table.iterrows():
        revenue, cost, ssb, failures = map(
            np.array, zip(*(plain_trial(fishery, procedure, own) for own in each), strict=True)
        )
        npv = (revenue - cost).sum(axis=1)
        expected = {
            "npv_median": np.median(npv),
            "npv_p25": np.percentile(npv, 25),
            "npv_mean": npv.mean(),
            "p_loss": (revenue < cost).mean(),
            "losses": np.maximum(cost - revenue, 0).sum(axis=1).mean(),
            "cv_cost": (cost.std(axis=1, ddof=1) / cost.mean(axis=1).clip(1e-300)).mean(),
            "p_ssb_above_50": (ssb >= fishery.unfished_ssb / 2).mean(),
        }
        assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-9)
        assert np.nan_to_num(row["p_fit_fails"]) == pytest.approx(failures.mean() / 10)
    assert table["effort"]["adaptive"] < table["effort"]["fixed_effort"]
    assert fishery.survey_cv or 0 < table["p_fit_fails"]["adaptive"] < 1


@jax.jit
def exact_fit(biomass, effort, q, elasticity, external):
    return depletion.fit(
        *depletion.weeks(biomass, effort, Fleets(q, 0, 1, elasticity, external, 0), 0.6),
        elasticity,
        0.6,
    )


@given(st.floats(1e3, 1e7), st.floats(0.002, 0.9), st.floats(0.3, 1.2), st.floats(0, 0.5))
def test_without_noise_the_depletion_fit_finds_the_catchability_and_the_biomass(
    biomass, share, elasticity, external
):
    q = share * biomass ** (1 - elasticity) / 500
    with jax.enable_x64(True):
        fit = exact_fit(np.array([biomass]), 500.0, q, elasticity, external)
    np.testing.assert_allclose([fit.catchability[0], fit.biomass[0]], [q, biomass], rtol=1e-6)
    assert not fit.failed[0]


def test_errors_in_the_cpue_add_little_to_the_squids_losses():
    exact, noisy = (
        jf.evaluate_procedures(replace(SQUID, target_effort=1291, cpue_cv=cv), "adaptive").iloc[0]
        for cv in (0, 0.25)
    )
    assert noisy["p_fit_fails"] > 0.4
    assert 1 < noisy["losses"] / exact["losses"] < 1.35


@pytest.mark.parametrize("elasticity", [0.5, 0.57, 0.65])
def test_a_rescaled_catchability_keeps_the_mean_catch(elasticity):
    def catch(**changes):
        fishery = replace(SQUID, target_effort=1291, **changes)
        return jf.evaluate_procedures(fishery, "fixed_effort")["catch"][0]

    assert catch(elasticity=elasticity) == pytest.approx(catch(), rel=0.003)
    assert abs(np.log(catch(elasticity=elasticity, rescale_catchability=False) / catch())) > 0.5


def test_the_saurys_effort_and_catch_are_those_of_the_papers_table():
    optimum = jf.optimal_effort(SAURY)
    table = optimum.table.set_index("quantity")[["mean", "p5", "p50", "p95"]]
    published = [[43.6, 38.4, 43.7, 49.8], [81_700, 70_800, 82_000, 93_100]]
    np.testing.assert_allclose(table, published, rtol=0.03)
    assert optimum.of_mean == pytest.approx(43.6, rel=0.03)

    rate = SAURY.catchability * optimum.paths["effort"]
    schaefer = rate * 8.15e6 * (1 - (rate + 0.034) / 0.474)
    np.testing.assert_allclose(optimum.paths["catch"], schaefer, rtol=1e-9)


@pytest.mark.parametrize(
    ("fishery", "efforts"),
    [(SQUID, [0, 1000, 8000, 60_000]), (replace(SAURY, elasticity=0.9), [0, 100, 2000, 20_000])],
    ids=["squid", "saury, which dies out"],
)
def test_the_equilibrium_catch_is_where_a_calm_stock_ends_up(fishery, efforts):
    model = managers_model(fishery)
    efforts = np.array(efforts)
    biomass = np.full(4, model.unfished_biomass)
    for _ in range(300):
        catch, biomass = model.year(np.maximum(biomass, 1e-30), efforts, fleets_of(fishery))
    found = equilibrium_catch(model, efforts, fleets_of(fishery))
    np.testing.assert_allclose(found, catch, rtol=1e-9, atol=1e-9)
    assert list(found > 0) == [False, True, True, fishery is SQUID]


@pytest.mark.parametrize("market", ["yearly", "once"])
def test_each_paths_effort_is_its_best(market):
    optimum = jf.optimal_effort(replace(SAURY, search_market=market, search_catch="mean"), paths=2)
    inputs = jax.tree.map(
        lambda values: values[..., 0],
        RandomInputs.sample((RandomStream.of(1, "target effort"), np.arange(100)), np.arange(1)),
    )

    catches = []

    def loss(effort):
        biomass, total, catches[:] = 0.43 * 8.15e6, 0, []
        for year in range(100):
            _, external, cost, price = conditions(SAURY, inputs, year)
            cost = cost if market == "yearly" else conditions(SAURY, inputs, 0)[2]
            catch = SAURY.catchability * effort * biomass
            catches.append(catch)
            total += (cost * effort - price(catch, inputs.price[year]) * catch / 1000) / 1.04 ** (
                year + 1
            )
            biomass += 0.474 * biomass * (1 - biomass / 8.15e6) - catch - external * biomass
            biomass *= np.exp(0.3 * inputs.recruitment[year] - 0.045)
        return total

    best = optimize.minimize_scalar(loss, bounds=(1, 100))
    np.testing.assert_allclose(
        optimum.paths.loc[0, ["effort", "npv", "catch"]],
        [best.x, -best.fun, np.mean(catches)],
        rtol=1e-5,
    )
    assert (
        jf.plot.optimal_effort(optimum, ax=Figure().subplots()).lines[0].get_xdata()[0]
        == optimum.mean
    )


def test_the_squids_effort_is_that_of_its_equations_and_zero_where_nothing_pays():
    calm = replace(SQUID, recruitment_sd=0, external_sd=0, cost_range=0, price_range=0)

    def loss(effort):
        numbers, total, r0 = 0.5 * 23.49e9, 0, 23.49e9
        for year in range(100):
            f = calm.catchability * effort * (numbers * 280e-6) ** -0.39
            total += (
                22.3 * effort - 0.257 * f / (f + 0.6) * (1 - np.exp(-f - 0.6)) * numbers * 280e-6
            ) / 1.04 ** (year + 1)
            left = numbers * np.exp(-0.6 - f - 0.213)
            numbers = 4 * 0.516 * r0 * left / (0.484 * r0 * np.exp(-0.6) + 1.58 * left)
        return total

    assert jf.optimal_effort(calm, paths=2).mean == pytest.approx(
        optimize.minimize_scalar(loss, bounds=(0, 9000)).x, rel=1e-4
    )
    assert jf.optimal_effort(replace(SQUID, cost=40), paths=20).mean == 0


def test_steepness_from_r_solves_the_euler_lotka_equation():
    stock = stock_of(replace(SAURY, steepness=None))
    spawners = np.array([0.5, 1]) * 39e-6 * np.exp(-0.67 * np.array([0.75, 1.75]))
    assert stock.a * spawners @ np.exp(-0.474 * np.arange(2)) == pytest.approx(1)
    assert stock.recruits(0.2 * 8.15e6) / stock.unfished_recruits == pytest.approx(0.236, abs=5e-4)


def test_an_own_procedure_runs_and_never_takes_more_than_there_is():
    def greedy(season):
        return season.target_effort * jnp.where(season.year > 5, 1e9, 1)

    fishery = replace(SQUID, target_effort=1300, external_rate=0.8, external_sd=0.5)
    (row,) = jf.evaluate_procedures(fishery, [greedy], trials=6).to_dict("records")
    assert (row["procedure"], row["p_ssb_below_20"]) == ("greedy", 1)
    assert 0.5 < row["exploitation_rate"] <= 1


def series():
    random = np.random.default_rng(0)
    effort, biomass = random.uniform(20, 90, 400), random.uniform(2e6, 8e6, 400)
    catch = 0.02 * effort**0.9 * biomass**0.77 * random.lognormal(0, 0.01, 400)
    price = 58 + 153 / (1 + (catch / 1e5) ** 8) + random.normal(0, 0.1, 400)
    return pd.DataFrame(
        {
            "year": np.arange(1600, 2000),
            "catch": catch,
            "effort": effort,
            "biomass": biomass,
            "price": price,
        }
    )


def test_the_fits_recover_the_demand_curve_and_the_production_function():
    demand, table = jf.fit_demand(series()), jf.fit_production(series())
    assert (demand["midpoint"], demand["power"]) == pytest.approx((1e5, 8), rel=0.02)
    errors = (
        np.array([np.log(table["estimate"][0]), *table["estimate"][1:]]) - [np.log(0.02), 0.9, 0.77]
    ) / table["se"]
    assert 0.05 < errors.abs().max() < 3
    fixed = jf.fit_production(series(), effort_elasticity=0.9)
    assert (fixed["estimate"][1], np.isnan(fixed["se"][1])) == (0.9, True)


STUDY = """
[bioeconomic]
unfished_ssb = 8e6
natural_mortality = 0.67
weight = [39, 39]
growth_rate = 0.5
cost = 100
survey_cv = 0.1
procedures = ["fixed_effort", "adaptive"]
series = "series.csv"
paths = 10
trials = 6
"""


def run(tmp_path, text):
    series().to_csv(tmp_path / "series.csv", index=False)
    (tmp_path / "study.toml").write_text(text)
    return command("run", tmp_path / "study.toml", "--out", tmp_path / "out")


def test_a_study_fits_its_series_and_values_the_survey(tmp_path):
    assert (
        run(
            tmp_path, f'{STUDY}[[scenario]]\nname = "dear"\nvary = {{ "bioeconomic.cost" = [400] }}'
        ).exit_code
        == 0
    )
    table, values = (
        pd.read_csv(tmp_path / "out" / f"{name}.csv") for name in ("performance", "information")
    )
    assert list(table["scenario"] + " " + table["procedure"]) == [
        "base fixed_effort",
        "base adaptive",
        "dear fixed_effort",
        "dear adaptive",
    ]
    assert (table["target_effort"].nunique(), set(table["money_unit"])) == (1, {"million yen"})
    assert (
        values["losses_avoided"][1] == pytest.approx(table["losses"][2] - table["losses"][3]) != 0
    )
    assert values["yearly_gain"][1] == pytest.approx(
        (table["npv_mean"][3] - table["npv_mean"][2]) / 8.1109, rel=1e-4
    )
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert all(
        text in page for text in ("dear (cost = 400)", "figure_procedures", "figure_optimal_effort")
    )
    assert_columns_pinned("bioeconomic", tmp_path / "out")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("steepness = 0.2", "bioeconomic.steepness: found 0.2"),
        ("external_rate = 1.2", "bioeconomic.external_rate: found 1.2"),
        ("maturity = [0.5, 1, 1]", "bioeconomic.maturity: found 3 values"),
        ("unfished_recruits = 123.3e9", "bioeconomic.unfished_recruits: are too few"),
        ("cpue_cv = 0.1", "bioeconomic.survey_cv: is set together with cpue_cv"),
        (
            "demand = { highest = 5, lowest = 9, midpoint = 1, power = 1 }",
            "bioeconomic.demand.lowest: found 9",
        ),
        ('external_timing = "summer"', "bioeconomic.external_timing: found 'summer'"),
        ('search_market = "onse"', "bioeconomic.search_market: found 'onse'"),
        ("rescale_catchability = true", "bioeconomic.assumed_elasticity: is missing"),
        ("rescale_catchability = 1", "bioeconomic.rescale_catchability: found 1"),
        ("tac_share = [0.5, 0.4]", "bioeconomic.tac_share: found"),
        (
            '[[scenario]]\nname = "x"\nbioeconomic.procedures = ["tac"]',
            "scenario 'x': bioeconomic.f_target: is missing",
        ),
        (
            '[[scenario]]\nname = "x"\nbioeconomic.paths = 5',
            "scenario 'x': bioeconomic.paths: is the same in every",
        ),
    ],
)
def test_impossible_parameters_are_refused_by_name(line, message, tmp_path):
    done = run(tmp_path, STUDY + line)
    assert (done.exit_code, message in done.stderr) == (2, True), done.stderr
