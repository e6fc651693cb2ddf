"""Every kind of assessment file gives the same stock, or an error that names the cause."""

import gzip
import lzma
import zipfile

import pandas as pd
import pytest
import saved_forms as save
from hypothesis import given
from hypothesis import strategies as st
from saved_forms import FORMATS, MATRICES
from support import SHARED, needs_shared

import jaxfish as jf
from jaxfish._base import limits
from jaxfish._stock.stock import assessed_of
from jaxfish._stock.units import Units


def assert_same(stock, other):
    assert (stock.catch_equation, stock.plus_group) == (other.catch_equation, other.plus_group)
    for name in (
        "numbers",
        "fishing_mortality",
        "catch",
        "weight",
        "catch_weight",
        "maturity",
        "natural_mortality",
    ):
        pd.testing.assert_frame_equal(
            getattr(stock, name), getattr(other, name), rtol=1e-13, atol=0
        )
    pd.testing.assert_frame_equal(stock.history, other.history, rtol=1e-13)


@pytest.mark.filterwarnings("error::jaxfish.AdviceWarning")
@pytest.mark.parametrize("form", FORMATS)
def test_a_format_gives_the_same_stock(form, pollock, tmp_path):
    assert_same(jf.read_stock(FORMATS[form](tmp_path)), pollock)


@pytest.mark.parametrize("form", ["frasyr", "long", "rds", "report tables", "Lowestoft"])
@given(where=st.floats(0, 1), junk=st.binary(max_size=4), cut=st.booleans())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(form, tmp_path, where, junk, cut):
    path = FORMATS[form](tmp_path)
    path = tmp_path / "CANUM.DAT" if form == "Lowestoft" else path
    content = gzip.decompress(path.read_bytes()) if form == "rds" else path.read_bytes()
    at = int(where * len(content))
    path.write_bytes(content[:at] + junk + (b"" if cut else content[at + len(junk) :]))
    try:
        outcome = jf.read_stock(path)
    except jf.InputError as error:
        outcome = error.source
    assert isinstance(outcome, jf.Stock) or str(tmp_path) in str(outcome)


def test_units_come_from_the_titles_unless_they_are_given(pollock, tmp_path):
    sheets = {stem: save.grid(matrix) for stem, matrix in MATRICES.items()}
    sheets["naa"].insert(0, ["Stock numbers (millions)"])
    sheets["waa"].insert(0, ["Mean weight at age (kg)"])
    sheets["caa"] = [["Catch numbers (thousands)"], *save.grid(MATRICES["caa"] * 1000)]
    sheets["waa_catch"] = [["Weight at age (g)"], *save.grid(MATRICES["waa"] * 1000)]
    path = save.workbook(tmp_path, sheets)
    assert_same(jf.read_stock(path), pollock)
    assert assessed_of(jf.read_stock(path)).units == Units("millions", "thousand t")
    relabelled = jf.read_stock(path, units={"biomass": "kt"})
    assert assessed_of(relabelled).units == Units("millions", "kt")


def test_what_a_file_leaves_out_can_be_given_once(pollock, tmp_path):
    folder = save.once(tmp_path, "M\n0.25\n")
    assert jf.read_stock(folder).natural_mortality.eq(0.25).all(axis=None)
    with pytest.raises(jf.InputError, match="natural_mortality: is in the assessment already"):
        jf.read_stock(folder, natural_mortality=0.3)
    (folder / "M.csv").unlink()
    with pytest.raises(
        jf.InputError, match=r"expected a file M\.csv, or set stock\.natural_mortality"
    ):
        jf.read_stock(folder)
    with pytest.raises(jf.InputError, match="natural_mortality: found 2 values, expected 9"):
        jf.read_stock(folder, natural_mortality=[0.3, 0.2])
    assert_same(jf.read_stock(folder, natural_mortality=list(save.M)), pollock)


def test_a_file_says_when_its_stock_spawns(tmp_path):
    saved_vpa = save.r_file(tmp_path, save.vpa(share=0.5))
    assert jf.read_stock(saved_vpa).m_before_spawning.eq(0.5).all(axis=None)
    index = save.lowestoft(tmp_path, f_share=0.4)
    assert jf.read_stock(index).f_before_spawning.eq(0.4).all(axis=None)
    assert not jf.read_stock(index, f_before_spawning=0).f_before_spawning.any(axis=None)


def test_blank_old_ages_are_read_from_frasyrs_csv(tmp_path):
    blanked = {stem: matrix.copy() for stem, matrix in MATRICES.items()}
    for matrix in blanked.values():
        matrix.loc[10, :1989] = None
    path = save.text_file(tmp_path, save.frasyr_text(**blanked))
    assert "varies from 9 to 10" in repr(jf.read_stock(path))


def test_one_of_several_objects_is_chosen_by_name(tmp_path):
    path = save.r_file(tmp_path, {"old": save.vpa(Pope=False), "new": save.vpa()}, "two.rda")
    with pytest.raises(
        jf.InputError, match=r"found the vpa objects old, new; choose one with stock\.object"
    ):
        jf.read_stock(path)
    assert jf.read_stock(path, object="old").catch_equation == "baranov"


def test_a_series_comes_from_a_workbook_too(tmp_path):
    path = save.workbook(
        tmp_path,
        {"a": [["note"]], "b": [["年", "親魚量（トン）", "加入量"], [2000, 5, 6], [2001, 7, 8]]},
    )
    assert jf.read_series(path).to_dict("list") == {"ssb": [5, 7], "recruits": [6, 8]}
    with pytest.raises(jf.InputError, match="use read_series"):
        jf.read_stock(path)


@pytest.mark.parametrize(("mark", "stray"), [(".", "1,040"), (",", "1.040")])
def test_a_stray_decimal_mark_is_not_taken_for_thousands(mark, stray, tmp_path):
    folder = save.once(tmp_path, "0.25")
    weights = MATRICES["waa"].map(lambda weight: f"{weight:.3f}".replace(".", mark))
    weights.loc[9, 2000] = stray
    weights.to_csv(folder / "waa.csv", sep="\t")
    with pytest.raises(jf.InputError, match=f"line 9: '{stray}' may be a mistyped decimal"):
        jf.read_stock(folder)


def test_a_grouped_number_among_small_ones_is_still_thousands(tmp_path):
    folder = save.once(tmp_path, "0.25")
    catch = MATRICES["caa"].map(lambda _: "2.5")
    catch.loc[2, 2000] = "1,040"
    catch.to_csv(folder / "caa.csv")
    assert jf.read_stock(folder).catch.loc[2, 2000] == 1040


def edited(path, old, new):
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    return path


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (
            lambda f: save.text_file(f, save.frasyr_text() * 2),
            "found the catch of 1980-2019 again, after .* line 5",
        ),
        (
            lambda f: save.text_file(f, save.frasyr_text("weighs")),
            "found no weight at age; expected a sheet, a title",
        ),
        (
            lambda f: save.text_file(f, save.frasyr_text(M=-MATRICES["M"])),
            "from line 41: age 2, year 1980: found -0.3",
        ),
        (
            lambda f: save.text_file(f, pd.concat([save.long_table()] * 2).to_csv()),
            "line 362: found age .* again",
        ),
        (lambda f: save.text_file(f, save.long_table()[1:].to_csv()), "found no value"),
        (
            lambda f: save.text_file(f, MATRICES["naa"].to_csv()),
            "for one matrix a file, name their folder",
        ),
        (lambda f: save.once(f, "2,3\n3,4\n4,5\n5,6"), "found ages 2-5, expected 2-10"),
        (
            lambda f: save.once(f, "\n".join(map(str, range(2, 11)))),
            "M.csv: found no row of years or ages with",
        ),
        (lambda f: save.r_file(f, {"a": 1.5}, "x.rda"), "found a; expected a vpa object"),
        (
            lambda f: edited(save.lowestoft(f), b"west", b"east"),
            "lists .*east.dat', but there is no such file",
        ),
        (
            lambda f: edited(save.lowestoft(f).with_name("f.txt"), b"2019", b"2020"),
            "found 40 whole rows .* expected 41",
        ),
        (
            lambda f: edited(save.lowestoft(f).with_name("f.txt"), b"0.", b"0,"),
            "line 6: found 10 values in a row",
        ),
        (
            lambda f: edited(save.lowestoft(f).with_name("f.txt"), b"2019", b"999999999"),
            "expected 1 to 1000 of them",
        ),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(write, message, tmp_path):
    with pytest.raises(jf.InputError, match=message):
        jf.read_stock(write(tmp_path))


def test_a_small_file_that_would_expand_too_far_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    shared_text = tmp_path / "text.xlsx"
    save.workbook(tmp_path, {"a": [["x" * 30_000] * 50]}).rename(shared_text)
    padded = save.workbook(tmp_path, {"a": [[1]]})
    with zipfile.ZipFile(padded, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", b" " * 2**21)
    (tmp_path / "a.rds").write_bytes(gzip.compress(bytes(2**21)))
    (tmp_path / "b.rda").write_bytes(lzma.compress(bytes(2**21)))
    sequence = save.r_file(tmp_path, pd.DataFrame(index=pd.RangeIndex(2, 10**9)), "c.rds")
    for path in (shared_text, padded, tmp_path / "a.rds", tmp_path / "b.rda", sequence):
        assert path.stat().st_size < 20_000
        with pytest.raises(jf.InputError, match="expands to more than 1 MB"):
            jf.read_stock(path)
    (tmp_path / "a.rds").write_bytes(gzip.compress(gzip.compress(bytes(2**21))))
    with pytest.raises(jf.InputError, match="not R data"):
        jf.read_stock(tmp_path / "a.rds")
    with pytest.raises(jf.InputError, match="a sheet reaches to NTQ5002"):
        jf.read_stock(save.workbook(tmp_path, {"a": [*[[]] * 5000, [*[None] * 9999, 1]]}))


@needs_shared
def test_the_real_r_object_is_the_stock_of_its_folder():
    stock, folder = (
        jf.read_stock(SHARED / "stocks" / f"short_lived_no_plus_group{end}") for end in (".rda", "")
    )
    pd.testing.assert_frame_equal(stock.history, folder.history, rtol=1e-8)
    assert (stock.catch_equation, stock.plus_group) == (folder.catch_equation, folder.plus_group)


@needs_shared
def test_the_real_csv_gives_the_ssb_that_frasyr_wrote_in_it():
    path = SHARED / "stocks" / "puffer_frasyr_output.csv"
    (line,) = (
        line for line in path.read_text().splitlines() if line.startswith("Spawning biomass")
    )
    assert list(jf.read_stock(path).history["ssb"]) == pytest.approx(
        [float(x) for x in line.split(",")[1:]], rel=1e-8
    )
