"""Random damage to the files of the parsers that we wrote gives a stock or a clear refusal."""

import bz2
import gzip
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from simulated_files import r_writer as r
from simulated_files.r_objects import flstock, sam_fit
from simulated_files.ss3 import report_text, two_sexes
from simulated_files.stocks import matrices

import jaxfish as jf

MADE_IN_R = Path(__file__).with_name("made_in_r")
SMALL = matrices(recruit_age=1, equation="baranov", ages=3, years=4)
BINARY = {
    "workspace": gzip.decompress((MADE_IN_R / "gzip.RData").read_bytes()),
    "FLStock": r.header() + r.serialized(flstock(SMALL)),
    "SAM": r.header() + r.serialized(sam_fit(SMALL, (0.5, 0.5))),
}
TEXT = {
    "ascii workspace": bz2.decompress((MADE_IN_R / "ascii_bzip2.RData").read_bytes()),
    "Report.sso": report_text(two_sexes(years=3, ages=3)).encode(),
}
INTEGERS = st.sampled_from([0, 1, 2, 13, 16, 19, 254, 255, -1, 2**31 - 1, 0x7FF00000, -(2**31)])
WORDS = st.sampled_from([b"", b"0", b"-1", b"7", b"1e999", b"nan", b"NA", b"x", b"\n", b"9" * 30])


def assert_read_or_refused(path, content):
    path.write_bytes(content)
    try:
        outcome = jf.read_stock(path)
    except jf.InputError as error:
        outcome = error.source
    assert isinstance(outcome, jf.Stock) or str(path) in str(outcome)


@pytest.mark.parametrize("name", BINARY)
@settings(max_examples=60)
@given(random=st.randoms(use_true_random=True), integer=INTEGERS)
def test_r_data_with_a_wrong_integer(name, tmp_path, random, integer):
    content = BINARY[name]
    at = random.randrange(len(content))
    damaged = content[:at] + r.integers(integer) + content[at + 4 :]
    assert_read_or_refused(tmp_path / "a.rds", damaged)


@pytest.mark.parametrize("name", TEXT)
@settings(max_examples=60)
@given(random=st.randoms(use_true_random=True), word=WORDS)
def test_text_with_a_wrong_word(name, tmp_path, random, word):
    lines = [line.split(b" ") for line in TEXT[name].split(b"\n")]
    line = random.choice(lines)
    line[random.randrange(len(line))] = word
    assert_read_or_refused(tmp_path / "a", b"\n".join(map(b" ".join, lines)))


@pytest.mark.parametrize("name", BINARY | TEXT)
def test_a_file_that_is_cut_short(name, tmp_path):
    content = (BINARY | TEXT)[name]
    for length in range(0, len(content), len(content) // 20):
        assert_read_or_refused(tmp_path / "a", content[:length])
