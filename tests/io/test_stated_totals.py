"""What a file says beside its matrices: its own SSB and catch, hatchery fish and type codes."""

import shutil

import numpy as np
import pandas as pd
import pytest
from saved_forms import (
    MATRICES,
    frasyr_text,
    grid,
    long_table,
    lowestoft,
    r_file,
    text_file,
    vpa,
    workbook,
)
from support import EXAMPLES, SHARED, advice_warnings, matrices, needs_shared

import jaxfish as jf

N, F, M = (MATRICES[stem] for stem in ("naa", "faa", "M"))
SPAWNERS = N * MATRICES["waa"] * MATRICES["maa"]
RELEASED = pd.DataFrame(200_000.0, [2], N.columns)


def ssb_after(m_share, f_share):
    return (SPAWNERS * np.exp(-m_share * M - f_share * F)).sum()


def one_row(series, name):
    return series.to_frame(name).T


def by_year(**columns):
    return pd.DataFrame(columns).rename_axis("year")


def in_long_table(folder, title, matrix, **changed):
    table = long_table().set_index(["Age", "Year"])
    table = table.assign(
        **{name: values.stack() for name, values in ({title: matrix} | changed).items()}
    )
    return text_file(folder, table.to_csv())


def for_r(table):
    table = table.rename(index=str, columns=str)
    table.index, table.columns = (pd.Index(list(axis), dtype=object) for axis in table.axes)
    return table


def in_folder(folder, name, table):
    shutil.copytree(EXAMPLES / "pollock", folder / "stock")
    table.to_csv(folder / "stock" / name)
    return folder / "stock"


def with_section(folder, title, table, **changed):
    return text_file(folder, f"{frasyr_text(**changed)}\n# {title}\n{table.to_csv()}")


def with_summary(folder, ssb):
    summary = [
        ["Year", "Recruits", "SSB (thousand t)"],
        *([year, 1, value / 1000] for year, value in ssb.items()),
    ]
    return workbook(
        folder, {stem: grid(matrix) for stem, matrix in MATRICES.items()} | {"Summary": summary}
    )


STATING_SSB = {
    "a row": lambda folder, ssb: with_section(folder, "totals", one_row(ssb, "Spawning biomass")),
    "a file": lambda folder, ssb: in_folder(
        folder, "ssb.csv", ssb.rename("SSB").rename_axis("year")
    ),
    "a file at age": lambda folder, ssb: in_folder(
        folder, "ssb.csv", SPAWNERS * ssb / SPAWNERS.sum()
    ),
    "a column in another unit": with_summary,
    "a summary": lambda folder, ssb: in_folder(
        folder, "summary.csv", by_year(Fbar=0 * ssb, SSB=ssb)
    ),
    "an estimate": lambda folder, ssb: in_folder(
        folder, "ssb.csv", by_year(Low=ssb / 2, Estimate=ssb, High=2 * ssb)
    ),
    "peels": lambda folder, ssb: in_folder(
        folder,
        "ssb.csv",
        pd.DataFrame([ssb[: 40 - peel] * (1 + peel / 30) for peel in range(4)], range(4)),
    ),
    "beside the recruits": lambda folder, ssb: with_summary(folder, ssb.set_axis(ssb.index + 2)),
    "long, repeated": lambda folder, ssb: in_long_table(folder, "SSB", 0 * N + ssb),
    "long, at age": lambda folder, ssb: in_long_table(
        folder, "SSB", SPAWNERS * ssb / SPAWNERS.sum()
    ),
    "long, by name": lambda folder, ssb: text_file(
        folder,
        long_table().melt(["Year", "Age"]).to_csv(index=False)
        + "".join(f"{year},all,ssb,{value}\n" for year, value in ssb.items()),
    ),
    "R": lambda folder, ssb: r_file(
        folder, vpa() | {"ssb": for_r(SPAWNERS * ssb / SPAWNERS.sum())}
    ),
}


def read(path, **options):
    with advice_warnings() as messages:
        stock = jf.read_stock(path, **options)
    return stock, messages


@pytest.mark.parametrize("form", STATING_SSB)
def test_a_stated_ssb_that_agrees_is_passed_in_silence(form, tmp_path, pollock):
    stock, messages = read(STATING_SSB[form](tmp_path, ssb_after(0, 0).round(-2)))
    assert messages == []
    pd.testing.assert_frame_equal(stock.history, pollock.history)


@pytest.mark.parametrize("shares", [(0.5, 0.5), (0.25, 0), (0.67, 0.2)], ids=str)
@pytest.mark.parametrize("form", STATING_SSB)
def test_shares_before_spawning_that_explain_a_stated_ssb_are_used(form, shares, tmp_path):
    stock, (message,) = read(STATING_SSB[form](tmp_path, ssb_after(*shares)))
    explanation = f"after {shares[0]:g} of the year's M and {shares[1]:g} of its F"
    assert f"{explanation}, so those shares are used" in message
    assert (stock.m_before_spawning.iloc[0, 0], stock.f_before_spawning.iloc[0, 0]) == shares
    np.testing.assert_allclose(stock.history["ssb"], ssb_after(*shares))


@pytest.mark.parametrize("step", [1000, 10_000, None])
def test_rounding_is_no_difference(step, tmp_path):
    ssb = ssb_after(0, 0)
    rounded = (ssb / step).round() * step if step else ssb.map("{:.2g}".format).astype(float)
    assert read(STATING_SSB["a file"](tmp_path, rounded))[1] == []


@pytest.mark.parametrize("seed", range(5))
def test_a_later_or_a_smaller_ssb_is_not_taken_for_that_of_another_year(seed, tmp_path):
    given = matrices(recruit_age=1, seed=seed)
    for name, matrix in given.items():
        matrix.to_csv(tmp_path / f"{name}.csv")
    spawners = given["numbers"] * given["weight"] * given["maturity"]
    total_mortality = given["natural_mortality"] + given["fishing_mortality"]
    mid_year = (spawners * np.exp(-total_mortality / 2)).sum()
    for stated, truth in ((mid_year, mid_year), (spawners.sum()[:-1] / 2, spawners.sum() / 2)):
        by_year(ssb=stated).to_csv(tmp_path / "ssb.csv")
        np.testing.assert_allclose(jf.read_stock(tmp_path).history["ssb"], truth)


def test_shares_that_were_given_stand(tmp_path):
    stock, (message,) = read(
        STATING_SSB["a row"](tmp_path, ssb_after(0.5, 0.5)), m_before_spawning=0.1
    )
    assert "the shares that were given are used" in message
    np.testing.assert_allclose(stock.history["ssb"], ssb_after(0.1, 0))


def test_the_past_takes_a_stated_ssb_that_nothing_explains(tmp_path, points):
    stated = ssb_after(0, 0) * np.linspace(1.3, 0.9, 40)
    stock, (message,) = read(STATING_SSB["a row"](tmp_path, stated))
    assert "No share of mortality before spawning explains that" in message
    fit = jf.fit_recruitment(stock)
    np.testing.assert_allclose(fit.data["ssb"], stated[:-2])
    np.testing.assert_allclose(
        jf.kobe(jf.Model(stock, fit), points)["ssb_ratio"], stated / points.target
    )


def test_a_total_that_cannot_be_read_refuses_nothing(tmp_path):
    stated = ssb_after(0, 0).astype(object).mask(lambda ssb: ssb.index == 1990, "see note")
    _, (message,) = read(STATING_SSB["a file"](tmp_path, stated))
    assert "own SSB is not checked" in message
    assert "see note" in message


def test_a_stated_catch_is_checked(tmp_path, pollock):
    catch = pollock.history["catch"]
    assert read(with_section(tmp_path, "totals", one_row(catch.round(), "Catch biomass")))[1] == []
    catch[2015] *= 1.25
    stock, (message,) = read(with_section(tmp_path, "totals", one_row(catch, "Catch biomass")))
    assert "own total catch differs" in message
    assert "by up to 20 % (in 2015" in message
    pd.testing.assert_frame_equal(stock.history, pollock.history)


STOCKED = N.add(RELEASED, fill_value=0)


def stocked_vpa(folder, **releases):
    saved = vpa() | {"naa": for_r(STOCKED)}
    saved["input"]["dat"] |= releases
    return r_file(folder, saved)


def stocked_folder(folder, releases):
    return text_file(in_folder(folder, "naa.csv", STOCKED), releases, name="released.csv").parent


RELEASING = {
    "frasyr": lambda folder: with_section(folder, "release dat", RELEASED, naa=STOCKED),
    "a file with a row of units": lambda folder: stocked_folder(
        folder, "year,number\n,thousands\n" + RELEASED.T.to_csv(header=False)
    ),
    "a summary": lambda folder: (
        text_file(
            in_folder(folder, "naa.csv", STOCKED),
            by_year(released=RELEASED.loc[2]).to_csv(),
            name="summary.csv",
        ).parent
    ),
    "long": lambda folder: in_long_table(folder, "released", RELEASED.reindex(N.index), N=STOCKED),
    "in another unit": lambda folder: text_file(
        folder,
        frasyr_text(naa=STOCKED).replace("# numbers at age", "# numbers at age (thousands)")
        + f"\n# released (millions)\n{(RELEASED / 1000).to_csv()}",
    ),
    "R": lambda folder: stocked_vpa(folder, **{"release.dat": for_r(RELEASED)}),
    "R, with survival": lambda folder: stocked_vpa(
        folder,
        **{"release.all": for_r(RELEASED * 10), "release.ratealive": for_r(RELEASED * 0 + 0.1)},
    ),
    "reference CSV": lambda _: SHARED / "faults/files/released.csv",
    "reference R": lambda _: SHARED / "faults/files/released.rds",
}


@pytest.mark.parametrize(
    "form", [pytest.param(x, marks=[needs_shared] * ("reference" in x)) for x in RELEASING]
)
def test_the_curve_is_fitted_to_the_wild_recruits(form, tmp_path):
    stock, messages = read(RELEASING[form](tmp_path))
    assert any("Hatchery fish make up" in message for message in messages)
    assert jf.fit_recruitment(stock).selected.a == pytest.approx(1.7984, abs=5e-5)
    np.testing.assert_allclose(stock.history["recruits"], STOCKED.loc[2])


def test_a_file_of_releases_without_figures_is_not_passed_over_in_silence(tmp_path):
    _, (message,) = read(stocked_folder(tmp_path, "year,released\n"))
    assert message.startswith("released.csv is not used")


def test_releases_that_cannot_be_right_are_refused(tmp_path):
    with pytest.raises(jf.InputError, match="year 1980: found -200000"):
        jf.read_stock(with_section(tmp_path, "release dat", -RELEASED))
    with pytest.raises(
        jf.InputError, match="released in 1980, but not the share of them that lived"
    ):
        jf.read_stock(stocked_vpa(tmp_path, **{"release.all": for_r(RELEASED)}))
    with pytest.raises(jf.InputError, match="no more recruits than hatchery fish in 1982-2019"):
        jf.fit_recruitment(jf.read_stock(with_section(tmp_path, "release dat", RELEASED * 1e3)))


@pytest.mark.parametrize("index", [True, False])
def test_a_lowestoft_file_with_an_unknown_code_is_not_dropped(index, tmp_path):
    path, file = lowestoft(tmp_path, index, f_share=0.4), tmp_path / "FPROP.DAT"
    file.write_bytes(file.read_bytes().replace(b"1\t7", b"1\t9", 1))
    stock, messages = read(path)
    assert any(message.startswith("FPROP.DAT has the type code 9") for message in messages)
    np.testing.assert_allclose(stock.history["ssb"], ssb_after(0, 0.4))


def test_a_lowestoft_code_that_contradicts_the_files_name_is_pointed_out(tmp_path):
    path = lowestoft(tmp_path)
    for name, old, new in (("FPROP.DAT", b"1\t7", b"1\t8"), ("MPROP.DAT", b"1\t8", b"1\t7")):
        (tmp_path / name).write_bytes((tmp_path / name).read_bytes().replace(old, new, 1))
    assert read(path)[1][0].startswith(
        "FPROP.DAT is read as the m_before_spawning, by its type code 8"
    )


@pytest.mark.parametrize("share", [0, 0.3, 0.8])
def test_a_catch_taken_early_or_late_is_detected_and_projected(share, points):
    given = matrices()
    f, m = given["fishing_mortality"], given["natural_mortality"]
    given["catch"] = given["numbers"] * (1 - np.exp(-f)) * np.exp(-share * m)
    with pytest.warns(jf.AdviceWarning, match=f"catch taken at {share:g} of the year"):
        stock = jf.Stock(**given)
    np.testing.assert_allclose(
        stock.history["catch"], (given["catch"] * given["catch_weight"]).sum()
    )
    usual, timed = (
        jf.project(
            jf.Model(
                each, jf.Recruitment(a=1, b=1100, sd=0), biology=jf.Biology(natural_mortality=0.4)
            ),
            jf.BasicRule(points),
            beta=1,
            end_year=2021,
        ).table["catch_mean"][0]
        for each in (jf.Stock(**matrices()), stock)
    )
    assert timed / usual == pytest.approx(np.exp(0.4 * (0.5 - share)))


@needs_shared
def test_the_real_files_give_their_own_figures(tmp_path):
    stocks = SHARED / "stocks"
    mid_year = jf.read_stock(stocks / "frasyr_mid_year_ssb.csv")
    assert mid_year.history["ssb"].iloc[-1] == pytest.approx(8852, abs=0.5)
    early = jf.read_stock(stocks / "frasyr_early_pope.csv")
    assert early.catch_equation == "pope"
    assert "the catch taken at 0.3 of the year" in repr(early)
    file = shutil.copytree(stocks / "herring_lowestoft", tmp_path / "herring") / "mprop.txt"
    file.chmod(0o644)
    file.write_text(file.read_text().replace("1 8", "1 9", 1))
    assert jf.read_stock(file.parent).history["ssb"].iloc[-1] == pytest.approx(34_532, abs=0.5)
