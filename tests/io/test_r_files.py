"""R files as people save them: whole workspaces, objects in lists, and several candidates."""

import gzip
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from simulated_files import r_writer as r
from simulated_files.r_objects import flquant, flstock, sam_fit
from simulated_files.stocks import matrices, ssb_of
from support import assert_has_matrices, read_with_warnings

import jaxfish as jf
from jaxfish._base import limits

MADE_IN_R = Path(__file__).with_name("made_in_r")
COD = matrices(recruit_age=1, equation="baranov")
SOLE = matrices(recruit_age=2, equation="baranov", seed=1)
SERIES = r.data_frame(pd.DataFrame({"year": [2000, 2001], "ssb": [5, 7], "recruits": [6, 8]}))


def vpa(stock):
    names = {"caa": "catch", "waa": "weight", "maa": "maturity", "M": "natural_mortality"}
    data = {member: r.data_frame(stock[name]) for member, name in names.items()}
    results = {"naa": stock["numbers"], "faa": stock["fishing_mortality"]}
    return {"input": {"dat": data, "Pope": 0}, **results}


@pytest.mark.parametrize(
    "name", ["gzip.RData", "version_2_xz.RData", "ascii_bzip2.RData", "native.rds"]
)
def test_a_workspace_that_r_wrote_gives_the_ssb_that_r_computed(name):
    stock, said = read_with_warnings(MADE_IN_R / name)
    expected = pd.read_csv(MADE_IN_R / "ssb.csv")["ssb"]
    np.testing.assert_allclose(stock.history["ssb"], expected, rtol=1e-12)
    assert said == ""
    assert jf.read_stock(MADE_IN_R / name, object="マイワシ").numbers.equals(stock.numbers)


@pytest.fixture
def several(tmp_path):
    return r.save(
        tmp_path / "all.RData",
        stocks={"cod": flstock(COD), "sole": flstock(SOLE)},
        runs=[1.5, {"res": vpa(SOLE)}],
        model=r.Attributed(None, {"fit": sam_fit(COD)}),
    )


def test_several_candidates_are_listed_as_r_names_them(several):
    with pytest.raises(jf.InputError) as refusal:
        jf.read_stock(several)
    listed = "stocks$cod, stocks$sole, model@fit, runs[[2]]$res; choose one with stock.object"
    assert listed in str(refusal.value)
    with pytest.raises(jf.InputError, match=r"found 'plaice', expected one of .*stocks\$cod"):
        jf.read_stock(several, object="plaice")
    with pytest.raises(jf.InputError, match=r"found the FLStocks stocks\$cod, stocks\$sole;"):
        jf.read_stock(several, object="stocks")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("stocks$cod", COD),
        ("sole", SOLE),
        ('stocks[["sole"]]', SOLE),
        ("runs[[2]]$res", SOLE),
        ("runs", SOLE),
        ("model@fit", COD),
    ],
)
def test_a_candidate_is_chosen_by_its_whole_name_or_a_part(several, name, expected):
    stock = jf.read_stock(several, object=name)
    assert_has_matrices(stock, {"numbers": expected["numbers"]})


def test_copies_of_one_assessment_need_no_choice(tmp_path):
    path = r.save(tmp_path / "a.rda", msy={"res": vpa(COD)}, future={"input": {"res": vpa(COD)}})
    stock, said = read_with_warnings(path)
    np.testing.assert_allclose(stock.history["ssb"], ssb_of(COD))
    assert said == ""


def test_the_outermost_vpa_is_read_and_the_others_are_named(tmp_path):
    stock, said = read_with_warnings(r.save(tmp_path / "a.rda", retro=[vpa(SOLE)], res=vpa(COD)))
    np.testing.assert_allclose(stock.history["ssb"], ssb_of(COD))
    assert "res is read. The file also holds retro[[1]]" in said


def test_a_series_beside_an_assessment_serves_whoever_asks_for_it(tmp_path):
    path = r.save(tmp_path / "a.rda", pairs=SERIES, cod=flstock(COD))
    assert jf.read_series(path)["ssb"].tolist() == [5, 7]
    assert_has_matrices(jf.read_stock(path), COD)


def test_loose_matrices_are_read_either_way_round(tmp_path):
    names = {"naa": "numbers", "faa": "fishing_mortality", "caa": "catch", "waa": "weight"}
    objects = {short: COD[name] for short, name in names.items()}
    objects |= {"maa": COD["maturity"].T, "M": r.data_frame(COD["natural_mortality"].T)}
    expected = {name: table for name, table in COD.items() if name != "catch_weight"}
    assert_has_matrices(jf.read_stock(r.save(tmp_path / "a.rda", **objects)), expected)
    assert_has_matrices(jf.read_stock(r.save_rds(tmp_path / "a.rds", objects)), expected)


def test_a_loose_trait_may_be_a_number_a_vector_or_a_flat_array(tmp_path):
    names = {"naa": "numbers", "faa": "fishing_mortality", "caa": "catch", "waa": "weight"}
    objects = {short: COD[name] for short, name in names.items()}
    objects |= {"maa": COD["maturity"], "mat": 3.0, "M": 0.3, "mprop": np.full(5, 0.5)}
    path = r.save(tmp_path / "a.rda", **objects, cw=flquant(COD["catch_weight"]))
    stock, said = read_with_warnings(path)
    assert_has_matrices(stock, {"catch_weight": COD["catch_weight"]})
    np.testing.assert_allclose(stock.history["ssb"], ssb_of(COD) * np.exp(-0.5 * 0.3))
    assert "M is read as the natural mortality of every year" in said
    with pytest.raises(jf.InputError, match="cw: found an array of 5 x 25 x 2 x 1 x 1 x 1"):
        jf.read_stock(r.save(path, **objects, cw=flquant(COD["catch_weight"], unit=[1, 2])))


CUBE = r.array(np.ones((2, 2, 2)))
REFIT = {"naa": COD["numbers"], "faa": COD["fishing_mortality"]}


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({"naa": CUBE, "faa": CUBE, "input": {}}, r"is a projection .* save the result of vpa\(\)"),
        ([REFIT, REFIT], "is a bootstrap of 2 refits"),
        (r.Attributed(None, {"stock.n": CUBE, "harvest": CUBE}), "add it to its FLStock"),
        ({"natage": 1.0, "timeseries": 1.0}, "name that run's Report.sso"),
    ],
)
def test_what_is_taken_for_an_assessment_is_named_for_what_it_is(value, message, tmp_path):
    with pytest.raises(jf.InputError, match=message):
        jf.read_stock(r.save(tmp_path / "a.rda", x=value))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (r.integers(r.DOUBLES, 2**31 - 1), "it ends too early"),
        (r.integers(r.LIST, 2**31 - 1), "it ends too early"),
        (r.integers(r.STRINGS, 2**31 - 1), "has more than 100,000 objects"),
        (r.integers(r.DOUBLES, -1), "an impossible length"),
        (r.integers(r.LIST, 1) * 60_000, "nest too deeply"),
        (r.integers(r.LIST, 200_000) + r.integers(r.NULL) * 200_000, "has more than 100,000"),
        (r.integers(0x5FF), "refers to an object that it does not have"),
        (r.integers(99), "the unknown type 99"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_a_file_only_claims_takes_no_time_or_memory(content, message, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "R_OBJECTS", 100_000)
    path = tmp_path / "a.rds"
    path.write_bytes(gzip.compress(r.header() + content))
    with pytest.raises(jf.InputError, match=message):
        jf.read_stock(path)


def test_zstd_is_refused_with_the_way_out(tmp_path):
    (tmp_path / "a.rds").write_bytes(b"\x28\xb5\x2f\xfd" + bytes(20))
    with pytest.raises(jf.InputError, match='save it again with compress = "gzip"'):
        jf.read_stock(tmp_path / "a.rds")
