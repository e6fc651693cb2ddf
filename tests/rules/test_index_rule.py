import numpy as np
import pandas as pd
import pytest
from pinning import assert_columns_pinned
from scipy import stats
from support import command

import jaxfish as jf

DATA = pd.DataFrame(
    {
        "year": range(2010, 2018),
        "catch": [9, 8, 7, 6, 5, 4, 3, 2.0],
        "cpue": [5, 7, np.nan, 6, 8, 4, 6, 4.5],
    }
)
LEVEL = stats.norm.cdf(4.5, np.nanmean(DATA["cpue"]), np.nanstd(DATA["cpue"], ddof=1))
AAV = np.mean([4 / 12, 4 / 14, 8 / 12, 4 / 10, 3 / 10.5])


@pytest.mark.parametrize(
    ("settings", "abc"),
    [
        ({"max_increase": 0.05, "target_level": 0.2}, 2.1),
        ({"max_decrease": 0.25, "beta": 0.1}, 1.5),
        ({"max_decrease": 0.25, "ban_share": 0.6}, 0),
        (
            {},
            4 * np.exp((0.5 + 0.4 * (AAV**2 + 1) ** 0.4 * (0.56 - LEVEL) / LEVEL) * (LEVEL - 0.8)),
        ),
        (
            {"target_level": 0.2, "beta": 0.9, "catch_years": 3},
            0.9 * 3 * np.exp(0.5 * (LEVEL - 0.2)),
        ),
        (
            {"limit_share": 0.5, "ban_share": 0.1, "delta": [1, 2, 3]},
            4
            * np.exp((1 + 2 * (AAV**2 + 1) ** 3 * (0.4 - LEVEL) / (LEVEL - 0.08)) * (LEVEL - 0.8)),
        ),
        ({"ban_share": 0.5}, 0),
    ],
)
def test_the_abc_follows_the_formula_with_a_missing_index_year(settings, abc):
    row = jf.index_rule(DATA, **settings).iloc[0]
    assert row[["year", "level", "aav", "abc"]].tolist() == pytest.approx([2019, LEVEL, AAV, abc])


@pytest.mark.parametrize(
    ("settings", "level"),
    [
        ({"distribution": "empirical"}, 2 / 7),
        ({"distribution": "empirical", "index_years": 2}, 3 / 7),
        ({"level_years": "2013-2015"}, stats.norm.cdf(4.5, 6, 2)),
        ({"level_years": "2013-2015", "index_years": 2}, stats.norm.cdf(5.25, 6, 2)),
    ],
)
def test_the_level_has_its_own_years_and_distribution(settings, level):
    assert jf.index_rule(DATA, **settings)["level"].item() == pytest.approx(level)


def test_a_year_without_a_row_is_a_gap_and_a_missing_last_index_is_reported():
    assert jf.index_rule(DATA.drop(index=2)).equals(jf.index_rule(DATA))
    with pytest.warns(jf.AdviceWarning, match="cpue of 2012 is missing"):
        jf.index_rule(DATA, last_year=2012, catch_years=2)


@pytest.mark.parametrize(
    ("data", "text", "message"),
    [
        (
            DATA,
            "[[scenario]]\nname = 'x'\nvary.index_rule.target_level = [0.6, 0.7]",
            "ABC by the index rule",
        ),
        (DATA, "[index_rule]\ndelta = [1, 2]", "index_rule.delta: found 2 values"),
        (DATA, "[rule]\nbeta = 0.9", "rule: does not apply"),
        (DATA.drop(index=6), "", "the catch of 2016 is missing"),
        (DATA.assign(cpue=3), "", "the cpue must vary"),
        (DATA.assign(catch=-1), "", "catch of 2010: found -1"),
        (DATA.drop(columns="cpue"), "", "expected ssb and recruits, or catch and cpue"),
    ],
)
def test_a_study_of_an_index(data, text, message, tmp_path):
    data.to_csv(tmp_path / "index.csv", index=False)
    (tmp_path / "study.toml").write_text(f"[stock]\npath = 'index.csv'\n{text}")
    result = command("run", tmp_path / "study.toml", "--out", tmp_path / "out")
    assert message in (result.stdout if message.startswith("ABC") else result.stderr)
    if result.exit_code == 0:
        assert_columns_pinned("index", tmp_path / "out")
