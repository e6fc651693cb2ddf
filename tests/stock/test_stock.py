import itertools

import numpy as np
import plain_loop
import pytest
from support import made_up, matrices

import jaxfish as jf
from jaxfish._population.model import population_of

CURVE = jf.Recruitment(a=1, b=1000, sd=0)


@pytest.mark.parametrize(
    ("age", "plus_group", "equation"),
    list(itertools.product([0, 2], [True, False], ["pope", "baranov"])),
)
def test_structure_is_detected_and_history_follows(age, plus_group, equation):
    stock = made_up(recruit_age=age, plus_group=plus_group, equation=equation)
    assert (stock.recruit_age, stock.plus_group, stock.catch_equation) == (
        age,
        plus_group,
        equation,
    )
    assert repr(stock).count("(detected)") == 3
    np.testing.assert_allclose(stock.history["catch"], (stock.catch * stock.catch_weight).sum())
    np.testing.assert_allclose(
        stock.history["ssb"], [plain_loop.Fish(stock).ssb(year) for year in stock.years]
    )


@pytest.mark.parametrize("blank", [0, np.nan])
def test_a_final_year_without_catch_is_not_the_last_year(blank):
    data = matrices()
    data["fishing_mortality"][2019] = data["catch"][2019] = blank
    stock = jf.Stock(**data)
    assert stock.last_year == jf.fit_recruitment(stock).data.index[-1] == 2018
    assert jf.fit_recruitment(stock, years="2000-2019").data.index[-1] == 2019
    named = jf.Model(stock, CURVE, biology=jf.Biology(weight=2019))
    np.testing.assert_array_equal(population_of(named).life.weight[0], data["weight"][2019])


def test_a_last_year_with_catch_but_no_f_is_an_error_not_an_earlier_start():
    data = matrices()
    data["fishing_mortality"][2019] = np.nan
    with pytest.raises(jf.InputError, match="fishing_mortality: age 0, year 2019: found no value"):
        jf.Stock(**data)


def test_order_and_text_labels_do_not_matter_and_the_input_is_copied():
    data = matrices()
    stock = jf.Stock(
        **{
            name: m.iloc[::-1, ::-1].rename(columns=str, index={4: "4+"})
            for name, m in data.items()
        }
    )
    assert stock.history.equals(made_up().history)
    stock = jf.Stock(**data)
    data["numbers"].iloc[0, 0] = 0
    assert stock.numbers.iloc[0, 0] > 0


def with_cell(value):
    def change(matrix):
        matrix = matrix.astype(object)
        matrix.loc[2, 2001] = value
        return matrix

    return change


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("numbers", with_cell(-3), "numbers: age 2, year 2001: found -3"),
        ("weight", with_cell(np.nan), "weight: age 2, year 2001: found no value"),
        ("catch", with_cell("x"), "catch: age 2, year 2001: found 'x'"),
        ("natural_mortality", with_cell(np.inf), "natural_mortality: age 2, year 2001: found inf"),
        ("maturity", with_cell(1.2), "maturity: age 2, year 2001: found 1.2, expected a share"),
        ("numbers", lambda m: m.iloc[:, 1:], "numbers: found years 1996-2019, expected 1995-2019"),
        ("maturity", lambda m: m.iloc[:-1], "maturity: found ages 0-3, expected 0-4"),
        ("weight", lambda m: m.drop(columns=2000), "weight: year 2000 is missing"),
        ("weight", lambda m: m.rename(columns={2000: 2001}), "weight: found year 2001 twice"),
        ("weight", lambda m: m.T, "expected ages there and years in the columns"),
        ("weight", lambda m: m.to_numpy(), "weight: found ndarray, expected a DataFrame"),
        ("catch", lambda m: None, "catch: is missing.*catch_equation"),
    ],
)
def test_bad_matrices_are_named(name, change, message):
    data = matrices()
    with pytest.raises(jf.InputError, match=message):
        jf.Stock(**data | {name: change(data[name])})


@pytest.mark.parametrize(
    ("name", "message"), [("catch", "catch at age differs"), ("natural_mortality", "survivors")]
)
def test_matrices_that_disagree_give_a_warning(name, message):
    data = matrices()
    with pytest.warns(jf.AdviceWarning) as caught:
        jf.Stock(**data | {name: data[name] * 2})
    assert any(message in str(warning.message) for warning in caught)


def test_future_biology_as_an_average_as_values_and_by_year():
    stock = made_up()
    by_year = {"2021-2022": [1, 2, 3, 4, 5], "2024-": "2018"}
    biology = jf.Biology(
        years=[2010, "2012-2013"], weight=by_year, natural_mortality=0.2, maturity=[0, 0, 1, 1, 1]
    )
    life = population_of(jf.Model(stock, CURVE, biology=biology)).life.rows(np.arange(50))
    mean = stock.weight[[2010, 2012, 2013]].mean(axis=1)
    np.testing.assert_allclose(
        life.weight, [mean, *[[1, 2, 3, 4, 5]] * 2, mean, *[stock.weight[2018]] * 46]
    )
    np.testing.assert_allclose(
        life.catch_weight[9], stock.catch_weight[[2010, 2012, 2013]].mean(axis=1)
    )
    assert (life.natural_mortality == 0.2).all()
    assert (life.maturity == [0, 0, 1, 1, 1]).all()


def test_catch_weights_follow_the_future_weights_when_the_stock_has_none():
    stock = jf.Stock(**matrices() | {"catch_weight": None})
    life = population_of(
        jf.Model(stock, CURVE, biology=jf.Biology(weight=[1000, 2000, 3000, 4000, 5000]))
    ).life
    assert (life.catch_weight == [1000, 2000, 3000, 4000, 5000]).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"biology": jf.Biology(years="2015-2025")},
            "biology.years: found '2015-2025', expected years from 1995 to 2019",
        ),
        ({"biology": jf.Biology(weight=2030)}, "biology.weight: found 2030, expected years"),
        ({"biology": jf.Biology(weight=[1, 2])}, "biology.weight: found 2 values, expected 5"),
        (
            {"biology": jf.Biology(maturity=[0, 0, 1, 1, 1.5])},
            "biology.maturity: at age 4, found 1.5",
        ),
        ({"biology": jf.Biology(maturity=0)}, "no mature fish"),
        ({"biology": jf.Biology(natural_mortality=0)}, "live for ever"),
        ({"biology": jf.Biology(weight={"2021-": 1, 2025: 2})}, "'2021-' and 2025 both set 2025"),
        ({"biology": jf.Biology(weight={2019: 1})}, "expected years from 2020 on"),
        ({"fishing": jf.Fishing(years="2019-2015")}, "fishing.years: .*earlier year first"),
        ({"fishing": jf.Fishing(current=[0] * 5)}, "fishing.current: gives a current F of 0"),
        ({"fishing": jf.Fishing(current=[1] * 5, years=2019)}, "only one of them"),
    ],
)
def test_bad_futures_are_named(settings, message):
    with pytest.raises(jf.InputError, match=message):
        jf.Model(made_up(), CURVE, **settings)


@pytest.mark.parametrize("plus_group", [True, False])
def test_spr_is_that_of_a_cohort_followed_to_its_end(plus_group):
    model = jf.Model(made_up(plus_group=plus_group), CURVE)
    fished, unfished = (plain_loop.per_recruit(model.stock, x * model.current_f)[0] for x in (1, 0))
    assert population_of(model).per_recruit().spr(model.current_f) == pytest.approx(
        fished / unfished, rel=1e-12
    )
