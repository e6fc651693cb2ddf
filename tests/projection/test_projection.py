import numpy as np
import pandas as pd
import plain_loop
import pytest
from scipy import optimize, stats
from support import counting_compilations, deviations, made_up

import jaxfish as jf

POINTS = jf.ReferencePoints(f_multiplier=0.9, target=1300, limit=1100, ban=500)


@pytest.mark.parametrize(
    ("structure", "curve"),
    [
        ({"recruit_age": 0}, jf.Recruitment("hockey_stick", a=1, b=1100, sd=0)),
        ({"recruit_age": 1, "equation": "baranov"}, jf.Recruitment("ricker", a=2, b=7e-4, sd=0)),
        (
            {"recruit_age": 3, "plus_group": False},
            jf.Recruitment("beverton_holt", a=3, b=2e-3, sd=0),
        ),
        (
            {"ages": 2, "equation": "baranov"},
            jf.Recruitment("smooth_hockey_stick", a=2, b=900, sd=0, smoothness=0.5),
        ),
    ],
)
def test_every_column_is_that_of_a_plain_loop(structure, curve):
    stock, noise = made_up(**structure), deviations(12, 37)
    heavier = 1.3 * plain_loop.recent(stock, "weight")
    model = jf.Model(
        stock, curve, deviations=noise, biology=jf.Biology(weight={"2023-2025": heavier})
    )
    table = jf.project(
        model, jf.BasicRule(POINTS, start_year=2022), beta=[0, 0.7, 1.4], end_year=2031
    ).table

    def future(name, year):
        return (
            heavier if name == "weight" and 2023 <= year <= 2025 else plain_loop.recent(stock, name)
        )

    for beta, rows in table.groupby("beta", dropna=False):
        rule = plain_loop.basic_rule(stock, POINTS, beta, 9999 if np.isnan(beta) else 2022)
        everyone = plain_loop.run(stock, curve, noise, rule, future)
        for row in rows.to_dict("records"):
            year, expected = row["year"], {"p_shortfall": 0}
            values = {
                "ssb": np.array([fish.ssb(year) for fish in everyone]),
                "catch": np.array([fish.catch(year) for fish in everyone]),
                "recruits": np.array([fish.numbers[year][0] for fish in everyone]),
                "biomass": np.array(
                    [fish.numbers[year] @ fish.trait("weight", year) for fish in everyone]
                ),
                "f_ratio": np.array(
                    [fish.f[year][0] / model.current_f[0] / 0.9 for fish in everyone]
                ),
            }
            for name, x in values.items():
                expected |= {f"{name}_mean": x.mean(), f"{name}_se": x.std(ddof=1) / 37**0.5}
            for name in ("ssb", "catch"):
                expected |= {
                    f"{name}_p{level}": np.percentile(values[name], level)
                    for level in (5, 10, 50, 90, 95)
                }
            for name in ("target", "limit", "ban"):
                expected[f"p_above_{name}"] = (values["ssb"] > getattr(POINTS, name)).mean()
            expected["p_f_above_msy"] = (values["f_ratio"] > 1 + 1e-9).mean()
            assert {name: row[name] for name in expected} == pytest.approx(
                expected, rel=1e-11, abs=1e-11
            )


def test_lognormal_deviations_have_the_moments_of_an_ar1_from_the_last_residual():
    stock, sd, rho, n = made_up(), 0.4, 0.7, 40_000
    # always on the plateau of 1000
    model = jf.Model(stock, jf.Recruitment(a=1e9, b=1e-6, sd=sd, rho=rho))
    table = jf.project(model, jf.BasicRule(POINTS), beta=0, end_year=2031, iterations=n).table[:12]
    steps, last = np.arange(1, 13), np.log(stock.numbers.loc[0, 2019] / 1000)
    variance = sd**2 * (1 - rho ** (2 * steps)) / (1 - rho**2)
    recruits = stats.lognorm(
        np.sqrt(variance), scale=1000 * np.exp(rho**steps * last - sd**2 / (2 * (1 - rho**2)))
    )
    assert np.abs((table["recruits_mean"] - recruits.mean()) / table["recruits_se"]).max() < 3.5
    np.testing.assert_allclose(table["recruits_se"], recruits.std() / n**0.5, rtol=0.04)


def test_random_numbers_are_common_to_betas_and_horizons_and_follow_the_seed(model, points):
    def run(**settings):
        settings = {"beta": [0.8], "end_year": 2032, "iterations": 64} | settings
        return jf.project(model, jf.BasicRule(points), **settings).mean("ssb").loc[0.8, :2032]

    np.testing.assert_allclose(run(beta=[0.1, 0.8, 1], end_year=2040), run(), rtol=1e-13)
    assert run(seed=2)[2032] != run()[2032]


def test_results_are_labelled_and_have_the_guidelines_defaults(model, points):
    result = jf.project(model, jf.BasicRule(points), iterations=64)
    above = result.probability_above("target")
    assert above.index.tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
    assert above.columns.tolist() == list(range(2020, 2052))
    assert result.abc["abc"].tolist() == result.mean("catch")[2021].tolist()
    assert result.abc["abc"][0] == 0
    assert not result.table.drop(columns="beta").isna().any(axis=None)
    assert (result.table.query("beta == 1 and year > 2020")["p_f_above_msy"] == 0).all()
    for shown in (result, model, points, model.stock):
        assert len(repr(shown).splitlines()) < 20
        assert "<table" in shown._repr_html_()


def test_f_of_another_selectivity_is_compared_by_spr():
    stock, f_msy = made_up(), np.array([0.3, 0.3, 0.2, 0.1, 0.1])
    model = jf.Model(stock, jf.Recruitment(a=1, b=1100, sd=0))
    points = jf.ReferencePoints(f=f_msy, target=3, limit=2, ban=1)
    ratio = (
        jf.project(model, jf.BasicRule(points), beta=0.8, end_year=2031, iterations=37)
        .mean("f_ratio")
        .loc[0.8]
    )
    spawning = plain_loop.per_recruit(stock, model.current_f)[0]
    same_spr = optimize.brentq(
        lambda x: plain_loop.per_recruit(stock, x * f_msy)[0] - spawning, 0.1, 10, xtol=1e-13
    )
    assert ratio[[2020, 2021]].tolist() == pytest.approx([same_spr, 0.8], rel=1e-10)


def test_other_numbers_do_not_compile_again(pollock, model, points, caplog):
    jf.project(model, jf.BasicRule(points), beta=0.8, end_year=2032, iterations=64)
    other = jf.Model(
        pollock,
        jf.Recruitment(a=2, b=3e5, sd=0.3, rho=0.2),
        biology=jf.Biology(natural_mortality=0.3),
    )
    rule = jf.BasicRule(
        jf.ReferencePoints(f_multiplier=1, target=3e5, limit=1e5, ban=0), start_year=2022
    )
    with counting_compilations(caplog) as compiled:
        jf.project(other, rule, beta=[0.1, 1], end_year=2032, iterations=60, seed=5)
    assert not compiled


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"beta": [0.5, -1]}, "beta: found -1"),
        ({"beta": [0.5, 0.5]}, "beta: found 0.5 twice"),
        ({"end_year": 2020}, "end_year: found 2020, expected a whole number from 2021"),
        ({"end_year": 2040}, "deviations lack 2032"),
        ({"iterations": 38}, "iterations: found 38, but the supplied deviations hold 37"),
        ({"iterations": 0}, "iterations: found 0"),
    ],
)
def test_bad_projections_are_named(settings, message):
    model = jf.Model(made_up(), jf.Recruitment(a=1, b=1100, sd=0), deviations=deviations(12, 37))
    with pytest.raises(jf.InputError, match=message):
        jf.project(model, jf.BasicRule(POINTS), **{"end_year": 2031} | settings)


def test_a_gap_in_the_deviations_and_an_overflow_never_reach_a_table():
    noise = deviations(12, 37)
    with pytest.raises(jf.InputError, match="year 2025, iteration 4: found nan"):
        jf.Model(
            made_up(),
            jf.Recruitment(a=1, b=1, sd=0),
            deviations=noise.mask(noise == noise.loc[2025, 3], pd.NA),
        )
    model = jf.Model(made_up(), jf.Recruitment(a=1e200, b=1e200, sd=0), deviations=noise)
    with pytest.raises(jf.InputError, match="overflows"):
        jf.project(model, jf.BasicRule(POINTS), end_year=2031)
