"""Released fish, traits that follow the numbers, process error, and no bias correction."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain_loop import Fish, basic_rule, curve, recent
from simulated_files.stocks import matrices
from support import EXAMPLES, deviations, small_study

import jaxfish as jf
from jaxfish._io.stocks import read_data
from jaxfish._numerics.random import RandomStream
from jaxfish._population.model import population_of
from jaxfish._stock.stock import assessed_of, stock_of
from jaxfish._study.offers import Offers

YEARS, ITERATIONS = 12, 4
DEVIATIONS = deviations(YEARS, ITERATIONS)
EVERYTHING = {"traits": ["weight", "catch_weight", "maturity"], "start_year": 2021}


def crowded(spread=0.05, slope=-0.1, **options):
    """A stock whose weights and maturity fell as its numbers rose."""
    tables = matrices(**options)
    numbers = tables["numbers"]
    crowding = numbers.div(numbers.mean(axis=1), axis=0) ** slope
    random = np.random.default_rng(0)
    for name, trait in (("weight", "weight"), ("catch_weight", "weight"), ("maturity", "maturity")):
        usual = tables[trait].mean(axis=1) * (1.1 if name == "catch_weight" else 0.9)
        tables[name] = crowding.mul(usual, axis=0) * random.lognormal(0, spread, numbers.shape)
    tables["maturity"] = tables["maturity"].clip(upper=1)
    return jf.Stock(**tables)


def setting(stock):
    """A curve through the stock's data, and points that its SSB lies near."""
    history = stock.history
    ssb, recruits = history["ssb"].mean(), history["recruits"].mean()
    points = jf.ReferencePoints(f_multiplier=0.8, target=2 * ssb, limit=1.2 * ssb, ban=0.1 * ssb)
    return jf.Recruitment("beverton_holt", a=2 * recruits / ssb, b=1 / ssb, sd=0.4), points


def paths(model, points, mse=None, **terms):
    rule = jf.BasicRule(points, **terms)
    result = jf.project(model, rule, beta=0.8, end_year=2031, iterations=ITERATIONS, mse=mse)
    table = result.trajectories()
    return table.sort_values(["iteration", "year"])[["ssb", "catch", "recruits"]].to_numpy()


def normals(purpose, ages):
    draws = RandomStream.of(1, f"noise in {purpose}").normal(
        np.arange(YEARS * ages), np.arange(ITERATIONS)
    )
    return draws.reshape(YEARS, ages, ITERATIONS)


def plain_paths(stock, trait_of=None, added=lambda step, number: 0, survival=None):
    """`trait_of(fish, name, year)` gives a trait, or None for the usual one."""
    recruitment, points = setting(stock)
    rule, rows = basic_rule(stock, points, 0.8, 2021), []
    for number in range(ITERATIONS):
        fish = Fish(stock)
        fish.number = number

        def future(name, year, fish=fish):
            own = trait_of and trait_of(fish, name, year)
            return recent(stock, name) if own is None else own

        fish.future = future
        for step, year in enumerate(DEVIATIONS.index):
            factor, extra = np.exp(DEVIATIONS.iat[step, number]), added(step, number)
            fish.begin(year, lambda ssb, f=factor, extra=extra: curve(recruitment, ssb) * f + extra)
            if survival is not None:
                fish.numbers[year][1:] *= survival[step, 1:, number]
                fish.numbers[year] = fish.numbers_at(year, None)
            fish.f[year] = rule(fish, year)
            rows.append([fish.ssb(year), fish.catch(year), fish.numbers[year][0]])
    return np.array(rows)


@pytest.mark.parametrize("mapping", ["tiles", "wide"])
@pytest.mark.parametrize("recruit_age", [0, 2])
def test_every_option_at_once_is_that_of_a_plain_loop(recruit_age, mapping):
    stock = crowded(recruit_age=recruit_age)
    recruitment, points = setting(stock)
    ages = len(stock.ages)
    released, shares, process_sd = 0.5 * stock.history["recruits"].mean(), [0.2, 0.9], 0.15
    picks = RandomStream.of(1, "survival of releases").uniform(
        np.arange(YEARS), np.arange(ITERATIONS)
    )

    def trait_of(fish, name, year):
        if name not in EVERYTHING["traits"] or year < 2021:
            return None
        scale = np.array if name == "maturity" else np.log
        past, values = scale(stock.numbers.to_numpy()), scale(getattr(stock, name).to_numpy())
        lines = np.array([np.polyfit(x, y, 1) for x, y in zip(past, values, strict=True)])
        s = np.sqrt(((values - lines[:, :1] * past - lines[:, 1:]) ** 2).mean(axis=1))
        z = normals(name.removeprefix("catch_"), ages)[year - 2020, :, fish.number]
        line = lines[:, 1] + lines[:, 0] * scale(np.maximum(fish.numbers[year], 1e-9)) + s * z
        if name == "maturity":
            return np.clip(line, values.min(axis=1), values.max(axis=1))
        return np.exp(line - s**2 / 2)

    def added(step, number):
        return released * shares[int(2 * picks[step, number])] * (step >= 2)

    survival = np.exp(process_sd * normals("numbers", ages) - process_sd**2 / 2)
    model = jf.Model(
        stock,
        recruitment,
        deviations=DEVIATIONS,
        biology=jf.Biology(density=EVERYTHING, process_sd=process_sd),
        stocking={"released": {"2022-": released}, "survival": shares},
    )
    with jf.compute(mapping=mapping):
        found = paths(model, points)
    np.testing.assert_allclose(found, plain_paths(stock, trait_of, added, survival), rtol=1e-8)


def test_a_function_reads_this_and_last_years_numbers():
    stock = crowded(recruit_age=0)
    recruitment, points = setting(stock)
    weight, usual = recent(stock, "weight"), stock.numbers.sum().mean()

    def traits(year, numbers, last_numbers):
        return {
            "weight": weight * (last_numbers.sum() / usual) ** -0.2,
            "catch_weight": weight * (numbers.sum() / usual) ** -0.1 * (1 + (year > 2025)),
        }

    def trait_of(fish, name, year):
        return traits(year, fish.numbers[year], fish.numbers[year - 1]).get(name)

    model = jf.Model(stock, recruitment, deviations=DEVIATIONS, biology=jf.Biology(density=traits))
    np.testing.assert_allclose(paths(model, points), plain_paths(stock, trait_of), rtol=1e-9)


@given(
    options=st.sampled_from(
        [
            {"stocking": {"released": 0, "survival": [0.1, 0.5]}},
            {"stocking": {"released": 100, "survival": 0, "past": {2019: 0}}},
            {"biology": jf.Biology(density=EVERYTHING)},
            {"biology": jf.Biology(process_sd=0)},
        ]
    ),
    sd=st.floats(0, 1),
    rho=st.floats(0, 0.8),
)
def test_zero_releases_slopes_and_error_give_the_plain_result(options, sd, rho):
    stock = crowded(spread=0, slope=0)
    usual, points = setting(stock)
    recruitment = jf.Recruitment("beverton_holt", a=usual.a, b=usual.b, sd=sd, rho=rho)
    plain = paths(jf.Model(stock, recruitment), points)
    np.testing.assert_allclose(paths(jf.Model(stock, recruitment, **options), points), plain, 1e-9)


@pytest.mark.parametrize("is_function", [False, True])
def test_a_manager_who_knows_everything_forecasts_the_truth(is_function):
    stock = crowded(recruit_age=0)
    usual, points = setting(stock)
    recruitment = jf.Recruitment("beverton_holt", a=usual.a, b=usual.b, sd=0, rho=0.7)
    weight, recruits = recent(stock, "weight"), stock.history["recruits"]
    density = EVERYTHING | {"noise": False}
    if is_function:

        def density(last_numbers):
            return {"weight": weight * (last_numbers.sum() / recruits.mean()) ** -0.2}

    model = jf.Model(
        stock,
        recruitment,
        biology=jf.Biology(density=density),
        stocking={"released": 0.4 * recruits.mean(), "past": {2019: 0.3 * recruits[2019]}},
        fixed={2020: recruits.mean()},
    )
    np.testing.assert_allclose(paths(model, points, jf.MSE()), paths(model, points), rtol=1e-8)


def test_the_points_add_released_fish_only_if_asked(pollock):
    recruitment = jf.Recruitment("constant", a=1000, sd=0)

    def recruits(**keys):
        model = jf.Model(pollock, recruitment, stocking={"released": 500, "survival": 0.4, **keys})
        points = jf.reference_points(
            model, proxy={"spr": 0.4}, limit={"unfished": 0.1}, ban=0, iterations=2
        )
        return points.table["recruits"][0]

    assert (recruits(), recruits(in_reference_points=True)) == pytest.approx((1000, 1200))


def test_past_releases_come_off_every_fit(pollock, points):
    past = {"2010-2019": 0.5 * pollock.history["recruits"].loc[2010:].min()}
    fit = jf.fit_recruitment(pollock)
    wild = fit.data.copy()
    wild.loc[2010:, "recruits"] -= past["2010-2019"]
    expected = jf.fit_recruitment(wild)
    result = jf.run_study(small_study(recruitment={"stocking": {"past": past}}), until="fit")
    assert result.recruitment.selected.a == pytest.approx(expected.selected.a) != fit.selected.a

    rule, size = jf.BasicRule(points), {"beta": 0.8, "iterations": 50}
    known = jf.project(jf.Model(pollock, expected.selected), rule, **size).mean("ssb")
    given = jf.project(jf.Model(pollock, fit, stocking={"past": past}), rule, **size)
    varied = jf.Scenario("past", vary={"recruitment.stocking.past": [past]})
    scenario = jf.project(jf.Model(pollock, fit), rule, scenarios=[varied], **size)
    np.testing.assert_allclose(given.mean("ssb"), known)
    np.testing.assert_allclose(scenario.mean("ssb", "past"), known)


@pytest.mark.parametrize("errors", ["lognormal", "resample", "backward"])
def test_without_bias_correction_the_deviations_are_as_drawn(pollock, points, errors):
    fit = jf.fit_recruitment(pollock, curve="constant")
    with_it, without = (
        paths(jf.Model(pollock, fit, errors=errors, bias_correction=each), points)[:, 2]
        for each in (True, False)
    )
    mean = np.mean(fit.data["recruits"] / fit.selected.a)
    expected = np.exp(fit.selected.sd**2 / 2) if errors == "lognormal" else mean
    np.testing.assert_allclose(without / with_it, expected)


def test_the_elasticities_of_fmsy_see_the_corners_of_the_maturity():
    stock = crowded(recruit_age=2, slope=-0.3, spread=0.02)
    usual, _ = setting(stock)
    released = 0.05 * stock.history["recruits"].mean()

    def model_and_points(factor):
        model = jf.Model(
            stock,
            jf.Recruitment("shepherd", a=usual.a, b=usual.b * factor, sd=0.4, shape=1.5),
            biology=jf.Biology(density=EVERYTHING, process_sd=0.1),
            stocking={"released": released, "survival": [0.2, 0.8], "in_reference_points": True},
            bias_correction=False,
        )
        levels = {"limit": {"unfished": 0.3}, "ban": {"limit": 0.2}}
        return model, jf.reference_points(model, iterations=1000, horizon=12, **levels)

    model, points = model_and_points(1)
    table = jf.sensitivity(model, jf.BasicRule(points), iterations=64)
    found = table.query("parameter == 'b'").set_index("quantity")["elasticity"]
    low, high = (model_and_points(np.exp(step))[1] for step in (-0.04, 0.04))
    for quantity, name in (("f_msy", "f_multiplier"), ("ssb_msy", "target"), ("ban", "ban")):
        expected = np.log(getattr(high, name) / getattr(low, name)) / 0.08
        assert found[quantity] == pytest.approx(expected, abs=0.0025)


def test_the_catch_at_age_and_the_gradients_use_each_iterations_weights():
    stock = crowded()
    recruitment, points = setting(stock)
    model = jf.Model(
        stock, recruitment, biology=jf.Biology(density=EVERYTHING | {"start_year": 2020})
    )
    curve_table = jf.yield_curve(model, jf.reference_points(model, iterations=64))
    np.testing.assert_allclose(
        curve_table.filter(like="catch_age").sum(axis=1), curve_table["catch"], 1e-9, 1e-9
    )

    with jax.enable_x64(True):
        simulate = jf.Simulator(model, jf.BasicRule(points), iterations=16, end_year=2024)

        def first_catch(factor):
            return jnp.log(simulate(scale={"catch_weight": factor})["catch"][0].mean())

        assert jax.grad(first_catch)(1.0) == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stocking": {"past": {2015: 1e12}}}, "stocking.past.2015: .* fewer than all"),
        ({"stocking": {"past": {2030: 1}}}, "stocking.past: found 2030"),
        ({"stocking": {"released": 1, "survival": -0.1}}, "stocking.survival: found -0.1"),
        ({"stocking": {"survival": 0.1}}, "stocking.released: is missing"),
        ({"stocking": {"released": {2019: 5}}}, "stocking.released: found 2019"),
        ({"density": {"traits": ["weight"], "years": "2018-2019"}}, "density.years: found 2"),
        ({"density": {"traits": ["length"]}}, "density.traits"),
        ({"density": {"noise": False}}, "density.traits: is missing"),
        ({"density": lambda numbers: numbers}, "density: must return the traits by name"),
        ({"density": lambda numbers: {"maturity": 2 + 0 * numbers}}, "density.maturity"),
        ({"density": lambda numbers: {"weight": np.log(numbers)}}, "cannot be compiled"),
        ({"process_sd": [0.1, 0.2]}, "process_sd"),
    ],
)
def test_wrong_settings_are_refused_by_name(options, message):
    stock = crowded()
    given = options if "stocking" in options else {"biology": jf.Biology(**options)}
    with pytest.raises(jf.InputError, match=message):
        jf.Model(stock, setting(stock)[0], **given)


def test_a_trait_needs_numbers_that_differ_and_no_proxy_per_recruit():
    stock = crowded()
    biology = jf.Biology(density={"traits": ["weight"]})
    with pytest.raises(jf.InputError, match="proxy: is worked out per recruit"):
        jf.reference_points(jf.Model(stock, setting(stock)[0], biology=biology), proxy="f0_1")

    tables = matrices() | {"weight": stock.weight}
    tables["numbers"].iloc[0] = 1000.0
    level = jf.Stock(**tables)
    with pytest.raises(jf.InputError, match=f"numbers at age {stock.ages[0]} are the same"):
        jf.Model(level, setting(stock)[0], biology=biology)


def test_blank_and_unknown_cells_are_left_out_of_a_traits_fit():
    tables = matrices()
    numbers, oldest = tables["numbers"], tables["numbers"].index[-1]
    early = numbers.columns[:8]
    tables["weight"] = 1.7 * numbers**-0.2
    tables["weight"].loc[2, early] = 0
    slope = -0.5 / numbers.loc[oldest].max()
    tables["maturity"].loc[oldest] = 0.95 + slope * numbers.loc[oldest]
    for table in tables.values():
        table.loc[oldest, early] = np.nan
    stock = jf.Stock(**tables)
    biology = jf.Biology(density={"traits": ["weight", "maturity"]})
    with pytest.warns(jf.AdviceWarning, match="left out of its fit"):
        model = jf.Model(stock, setting(stock)[0], biology=biology)
    fitted = population_of(model).density.table(stock.ages).set_index(["trait", "age"])
    np.testing.assert_allclose(fitted.loc["weight"], [[np.log(1.7), -0.2, 0]] * 5, atol=1e-9)
    np.testing.assert_allclose(fitted.loc["maturity", oldest], [0.95, slope, 0], atol=1e-9)


def test_a_fit_to_all_recruits_is_made_again_for_a_file_that_has_releases(pollock, points):
    released = 0.5 * pollock.numbers.iloc[0]
    stocked = stock_of(dataclasses.replace(assessed_of(pollock), released=released))
    own, of_totals = (jf.Model(stocked, jf.fit_recruitment(each)) for each in (stocked, pollock))
    np.testing.assert_allclose(paths(of_totals, points), paths(own, points))

    other_ssb = jf.fit_recruitment(pollock).data.eval("ssb = 1.1 * ssb")
    with pytest.warns(jf.AdviceWarning, match="other data than the stock's wild recruits"):
        jf.Model(stocked, jf.fit_recruitment(other_ssb))


def test_the_first_forecast_has_the_last_releases_even_if_none_follow():
    stock = crowded(recruit_age=0)
    recruitment, points = setting(stock)
    past = {"past": {2019: 0.5 * stock.history["recruits"][2019]}}
    found, expected = (
        paths(jf.Model(stock, recruitment, stocking=each), points, jf.MSE(), start_year=2020)
        for each in (past, past | {"released": 0})
    )
    np.testing.assert_allclose(found, expected)


def test_a_series_is_read_by_its_years_or_its_ages():
    stock = crowded()
    recruitment, points = setting(stock)

    def paths_with(kind, weight):
        options = {"fixed": kind({2020: 500.0}), "stocking": {"released": kind({2022: 99.0})}}
        biology = jf.Biology(weight=weight)
        return paths(jf.Model(stock, recruitment, biology=biology, **options), points)

    weight = stock.weight[2019]
    assert (paths_with(pd.Series, weight[::-1]) == paths_with(dict, weight.tolist())).all()


def test_the_report_shows_the_relations_and_the_released_share(tmp_path):
    study = small_study(
        biology={"density": {"traits": ["weight", "maturity"]}},
        recruitment={"stocking": {"released": 50_000, "past": {2019: 1000}}},
        report={"page": False, "figures": "svg"},
        projection={"iterations": 50},
    )
    result = jf.run_study(study, out=tmp_path)
    files = {path.stem.removeprefix("figure_") for path in tmp_path.rglob("*.svg")}
    assert {"density_weight", "density_maturity", "released_share"} <= files
    assert set(pd.read_csv(tmp_path / "density.csv")["trait"]) == {"weight", "maturity"}
    table = result.projection.table
    np.testing.assert_allclose(table["released_share"], 50_000 / table["recruits_mean"])


def test_a_check_counts_released_fish_only_in_stocked_or_fixed_years(pollock, tmp_path):
    earlier = small_study(
        recruitment={"stocking": {"released": {2018: 1000}}, "fixed": {2017: 1e5}}
    )
    earlier["stock"] |= {"last_year": 2016}
    jf.run_study(earlier, out=tmp_path)
    newer = small_study(recruitment={"stocking": {"past": {"2016-2019": 2000}}})
    with pytest.warns(jf.AdviceWarning, match="took the released fish of 2016 for wild ones"):
        table = jf.run_study(newer, earlier=tmp_path).tables["check_realised"]
    realised = table.query("scenario == 'base' and quantity == 'recruits'")["realised"]
    np.testing.assert_allclose(realised, pollock.history["recruits"].loc[2017:] - [0, 0, 2000])


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        (
            {
                "rule": {"max_catch": 9000},
                "scenario": [{"name": "tight", "rule": {"max_catch": {"2022": 5000}}}],
            },
            "max_catch replaces the one value of 9,000",
        ),
        (
            {
                "recruitment": {"stocking": {"released": {"2020": 5}, "in_reference_points": True}},
                "reference_points": {"iterations": 20},
            },
            "only what is left of earlier releases",
        ),
        (
            {"biology": {"weight": "2019", "density": {"traits": ["weight"]}}},
            "density replaces biology.weight",
        ),
        (
            {"recruitment": {"stocking": {"released": 2e5}, "fixed": {2021: 1e5}}},
            "100,000 recruits in 2021, fewer than the 200,000",
        ),
    ],
)
def test_a_setting_that_comes_to_nothing_is_warned_of(sections, message):
    with pytest.warns(jf.AdviceWarning, match=message):
        jf.run_study(small_study(**sections))


def test_a_starter_study_offers_the_files_releases(pollock):
    stock = assessed_of(pollock)
    released = pd.Series(np.arange(len(stock.released)), stock.released.index, float)
    raw = read_data(EXAMPLES / "pollock", None, series_will_do=False)
    assert Offers(raw, stock).of_recruitment == ""
    offer = Offers(raw, dataclasses.replace(stock, released=released)).of_recruitment
    assert f"# stocking = {{ released = {released.loc[2015:2019].mean():g}" in offer
