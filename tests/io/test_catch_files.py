"""The files of a cohort analysis."""

import numpy as np
import pandas as pd
import pytest
from plain_cohorts import INDICES, observed, true_stock
from simulated_files import r_writer as r

import jaxfish as jf

STOCK = true_stock()
TABLE = observed(STOCK, 0.1).mul([100, 20, 1]).round(2).rename_axis("year")
TABLE.loc[[2000, 2019], "middle"] = np.nan
FILES = {"caa": "catch", "waa": "weight", "maa": "maturity", "M": "natural_mortality"}


@pytest.fixture
def folder(tmp_path):
    for file, name in FILES.items():
        STOCK[name].to_csv(tmp_path / f"{file}.csv")
    return tmp_path


def assert_has_the_data(catches):
    np.testing.assert_allclose(catches.catch, STOCK["catch"])
    np.testing.assert_allclose(catches.indices, TABLE)
    assert list(catches.indices.index) == list(TABLE.index)
    assert list(catches.indices.columns) == list(TABLE.columns)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("index.csv", TABLE.to_csv()),
        ("Indices.txt", TABLE[::-1].assign(note="calm").to_csv(sep="\t", na_rep="NA")),
        ("CPUE.csv", TABLE.rename_axis("年").to_csv(sep=";", decimal=",")),
        ("index.csv", TABLE.T.to_csv()),
        ("index.csv", TABLE.T.add_prefix("X").to_csv(index_label=False, na_rep="NA")),
        ("index.csv", "Indices of abundance\n" + TABLE.T.to_csv(index_label="year")),
        ("index.txt", TABLE.to_csv(sep=" ", index_label=False, na_rep="NA")),
        ("index.csv", TABLE[:12].T.to_csv() + "\n" + TABLE[12:].T.to_csv()),
        ("index.csv", TABLE[:12].to_csv() + "\n,new ship\n" + TABLE[12:].to_csv(header=False)),
        ("index.csv", TABLE[:19].T.to_csv() + TABLE[19:].T.to_csv()),
        ("index.csv", "\n".join(TABLE[[name]].dropna().T.to_csv() for name in TABLE)),
        ("index.csv", "".join(TABLE[[name]].dropna().to_csv() for name in TABLE)),
        ("index.csv", "\n".join(TABLE[[name]].to_csv(index_label="") for name in TABLE)),
    ],
)
def test_the_indices_are_read_however_they_were_saved(folder, name, text):
    (folder / name).write_text(text, "utf-8")
    assert_has_the_data(jf.read_catches(folder))


def test_rows_of_indices_without_names_are_numbered(folder):
    TABLE.T.to_csv(folder / "index.csv", index=False)
    indices = jf.read_catches(folder).indices
    assert list(indices) == ["1", "2", "3"]
    np.testing.assert_allclose(indices, TABLE)


def test_a_year_of_an_index_that_two_tables_give_is_refused(folder):
    (folder / "index.csv").write_text(TABLE[:12].T.to_csv() + TABLE[11:].T.to_csv())
    with pytest.raises(jf.InputError, match=r"index '\w+', year 2011: is given twice"):
        jf.read_catches(folder)


def test_indices_whose_values_look_like_years_are_not_turned_round(folder):
    (folder / "index.csv").write_text("year,a,b\n2001,2002,2003\n2002,1500,1600\n2003,7,8\n")
    assert jf.read_catches(folder).indices.loc[2001].tolist() == [2002, 2003]


def test_a_workbook_and_a_vpa_object_bring_their_own_indices(tmp_path):
    with pd.ExcelWriter(tmp_path / "data.xlsx", engine="xlsxwriter") as book:
        for sheet, name in FILES.items():
            STOCK[name].to_excel(book, sheet_name=sheet)
        TABLE.to_excel(book, sheet_name="index")
    assert_has_the_data(jf.read_catches(tmp_path / "data.xlsx"))

    data = {file: r.data_frame(STOCK[name]) for file, name in FILES.items()}
    inputs = {"dat": data | {"index": r.data_frame(TABLE.T)}, "Pope": np.zeros(1)}
    ones = r.data_frame(0 * STOCK["numbers"] + 1)
    r.save(tmp_path / "vpa.rda", result={"naa": ones, "faa": ones, "input": inputs})
    catches = jf.read_catches(tmp_path / "vpa.rda")
    assert_has_the_data(catches)
    with pytest.raises(jf.InputError, match=r"ridge\.weight"):
        jf.assess(catches, index=INDICES, ridge={"weight": 2})


def test_a_fault_names_its_file_and_cell(folder):
    TABLE.replace(TABLE["young"][2004], 0).to_csv(folder / "index.csv")
    with pytest.raises(jf.InputError, match=r"index.csv: index 'young', year 2004: found 0"):
        jf.assess(jf.read_catches(folder), index=INDICES)
    STOCK["catch"].mask(STOCK["catch"] == STOCK["catch"][2019][3], 0).to_csv(folder / "caa.csv")
    with pytest.raises(jf.InputError, match=r"caa.csv: age 3, year 2019: found a catch of 0"):
        jf.assess(jf.read_catches(folder), terminal="recent_mean")
    (folder / "M.csv").unlink()
    with pytest.raises(jf.InputError, match=r"no natural mortality .* stock.natural_mortality"):
        jf.read_catches(folder)
    assert jf.read_catches(folder, natural_mortality=0.3).years == range(2000, 2020)
    with pytest.raises(jf.InputError, match=r"name this path under \[assessment\]"):
        jf.read_stock(folder)
