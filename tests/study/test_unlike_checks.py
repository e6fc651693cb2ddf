"""A check compares like with like."""

import json
import re
import shutil

import pandas as pd
import pytest
from saved_forms import MATRICES
from support import EXAMPLES, small_study

import jaxfish as jf

TONNES, KG = {"numbers": "thousands", "biomass": "t"}, {"numbers": "fish", "biomass": "kg"}
TRUTH = {"truth": {"recruitment": {"parameters": {"a": 2.5, "b": 1e5, "sd": 0.5}}}}


def run(stock=None, earlier=None, out=None, **sections):
    stock = {"path": EXAMPLES / "pollock", "units": TONNES} | (stock or {})
    study = small_study(
        stock=stock,
        reference_points={"iterations": 200},
        projection={"iterations": 200},
        **sections,
    )
    return jf.run_study(study, earlier=earlier, out=out)


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    run({"last_year": 2016}, out=folder)
    return folder


def saved(folder, times=1, older=0):
    for stem, matrix in MATRICES.items():
        matrix = matrix * times if stem in ("naa", "caa") else matrix
        matrix.set_axis(matrix.index + older).to_csv(folder / f"{stem}.csv")
    return folder


@pytest.mark.parametrize("units", [KG, TONNES, None], ids=["stated", "misstated", "unstated"])
def test_another_unit_is_converted(units, earlier, tmp_path):
    alike, other = (
        run(earlier=earlier),
        run({"path": saved(tmp_path, times=1000), "units": units}, earlier),
    )
    assert [each for each in alike.warnings if "unit" in each] == []
    assert any("multiplied by 1,000" in each for each in other.warnings)
    assert other.tables["abc"]["abc"][0] / 1000 == pytest.approx(5470, abs=0.5)
    chances = other.tables["check_probabilities"]
    assert chances.query("scenario == 'base' and year == 2035")["p_above_target_now"].item() == 0.05
    pd.testing.assert_frame_equal(chances, alike.tables["check_probabilities"])
    pd.testing.assert_series_equal(
        *(each.tables["check_realised"]["percentile"] for each in (alike, other))
    )


def test_a_rescaled_assessment_is_pointed_out_and_an_unlike_one_refused(earlier, tmp_path):
    assert any(
        "typically 2 times" in each
        for each in run({"path": saved(tmp_path, times=2)}, earlier).warnings
    )
    for times in (7, 30):
        with pytest.raises(jf.InputError, match=rf"typically {times} times .* cannot be compared"):
            run({"path": saved(tmp_path, times=times)}, earlier)
    with pytest.raises(
        jf.InputError, match="recruits of age 3, but the earlier run's are of age 2"
    ):
        run({"path": saved(tmp_path, older=1)}, earlier)


def test_another_kind_of_ssb_is_pointed_out(earlier):
    assert any(
        "of another kind" in each for each in run({"m_before_spawning": 0.5}, earlier).warnings
    )


def test_definitions_of_points_that_a_check_does_not_use_are_pointed_out(earlier):
    study = small_study(reference_points={"target": 200_000}, projection={"iterations": 200})
    assert any(
        "reference_points.target is not used" in each
        for each in jf.run_study(study, earlier=earlier).warnings
    )


def test_an_edited_record_is_pointed_out(earlier, tmp_path):
    assert run(earlier=earlier).warnings == []
    record = shutil.copytree(earlier, tmp_path / "edited") / "run.json"
    record.write_text(re.sub(r'"target": [\d.]+', '"target": 300000', record.read_text()))
    assert any("run.json has been edited" in each for each in run(earlier=record.parent).warnings)


def test_the_chances_of_another_truth_are_not_compared_with_ours(earlier, tmp_path):
    run({"last_year": 2016}, out=tmp_path, mse=TRUTH)
    with pytest.raises(jf.InputError, match="follows an MSE's truth"):
        run(earlier=tmp_path)
    with pytest.raises(
        jf.InputError, match=r"mse\.truth: makes the chances refer to the truth's points"
    ):
        run(earlier=earlier, mse=TRUTH)
    assert any("its own MSE's truth" in each for each in run(earlier=tmp_path, mse=TRUTH).warnings)


def test_definitions_of_points_in_a_scenario_of_a_check_are_pointed_out(earlier):
    scenarios = [
        {"name": "proxy", "reference_points": {"proxy": {"spr": 0.6}}},
        {"name": "limits", "vary": {"reference_points.limit": [100_000, 150_000]}},
        {"name": "later", "rule": {"start_year": 2022}},
    ]
    proxy, limits = run(earlier=earlier, scenario=scenarios).warnings
    assert re.search(r"'proxy'.*reference_points\.proxy is not used", proxy)
    assert re.search(r"'limits'.*reference_points\.limit is not used", limits)


def test_a_check_records_the_earlier_points_as_they_were(earlier, tmp_path):
    run(earlier=earlier, out=tmp_path)
    then, now = (json.loads((folder / "run.json").read_text()) for folder in (earlier, tmp_path))
    assert now["study"]["reference_points"]["given"] == then["points"]
