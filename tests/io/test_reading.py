"""Files as people save them give the same stock as clean ones, or an error that names the cause."""

import re
import shutil

import pandas as pd
import pytest
from support import EXAMPLES

import jaxfish as jf
from jaxfish._io.series import read_deviations

FULL_WIDTH = str.maketrans("0123456789", "０１２３４５６７８９")


def grouped(text, separator):
    """Thousands set apart in the body of the table, which is then separated by tabs."""
    header, _, body = text.replace(",", "\t").partition("\n")
    grouped_body = re.sub(
        r"(?<![.\d])\d{4,}", lambda digits: f"{int(digits[0]):,}".replace(",", separator), body
    )
    return f"{header}\n{grouped_body}"


def transposed(text):
    return "\n".join(
        map(",".join, zip(*(line.split(",") for line in text.splitlines()), strict=True))
    )


def japanese(text):
    return (
        re.sub(r"(?m)^(\d),", r"\1歳,", text).replace("\n10,", "\n10歳以上,").replace("age", "年齢")
    )


FORMS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "shift-jis": lambda text: ("資源尾数（千尾）\n" + japanese(text)).encode("cp932"),
    "western code page": lambda text: ("Données à l'âge\n" + grouped(text, "\xa0")).encode(
        "cp1252"
    ),
    "old mac lines": lambda text: text.replace("\n", "\r"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "thousands": lambda text: grouped(text, ","),
    "european thousands": lambda text: grouped(text, "_").replace(".", ",").replace("_", "."),
    "spaces": lambda text: text.replace(",", "   "),
    "title, notes, total": lambda text: (
        f"Table 3, 1980 to 2019\n\n,,\n{text}\nTotal{',1' * 40}\nSource: VPA\n"
    ),
    "trailing commas": lambda text: text.replace("\n", ",,,\n"),
    "empty first column": lambda text: re.sub(r"(?m)^(?=.)", ",", text),
    "years in rows": lambda text: transposed(text).replace("age", "Year"),
    "r headers": lambda text: (
        re.sub(r",(\d{4})(?=[,\n])", r',"X\1"', text).replace("age,", "").replace("\n10,", "\n10+,")
    ),
    "r row names": lambda text: "".join(
        f"{number or ''},{line}\n" for number, line in enumerate(text.splitlines())
    ),
    "full width": lambda text: text.translate(FULL_WIDTH).upper(),
}


def saved(folder, form):
    for path in (EXAMPLES / "pollock").glob("*.csv"):
        content = form(path.read_text())
        (folder / path.name.upper()).write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
    return folder


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_same_stock(form, pollock, tmp_path):
    stock = jf.read_stock(saved(tmp_path, FORMS[form]))
    for name in (
        "numbers",
        "fishing_mortality",
        "catch",
        "weight",
        "maturity",
        "natural_mortality",
    ):
        pd.testing.assert_frame_equal(
            getattr(stock, name), getattr(pollock, name), check_exact=True
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda text: text.replace("0.3,", "abc,", 1),
            r"M.csv: line 2 \(2\), column 1980: found 'abc', expected a number",
        ),
        (
            lambda text: text.replace("0.3,", '"0,3",', 1),
            "found '0,3', expected a number with '.' as its decimal mark",
        ),
        (lambda text: text.replace("0.3,", "0,3,", 1), "line 2: found 42 cells under 41 headings"),
        (lambda text: text.replace("0.3,", ",", 1), "M.csv: age 2, year 1980: found no value"),
        (lambda text: text.replace("0.3,", "-0.3,", 1), "M.csv: age 2, year 1980: found -0.3"),
        (
            lambda text: text.replace("\n5,", "\nfive,"),
            "line 5: found 'five', expected an age or a year",
        ),
        (lambda text: text.replace(",2019", ",last"), "found the heading 'last'"),
        (lambda text: text[:-30], "age 10, year 2014: found no value"),
        (lambda text: text + text, "M.csv: line 11: found 'age'"),
        (lambda text: "", "M.csv: found no row of years or ages"),
        (lambda text: "\0\1\2" + text, "binary"),
    ],
)
def test_a_damaged_file_is_named_with_its_place(change, message, tmp_path):
    shutil.copytree(EXAMPLES / "pollock", tmp_path, dirs_exist_ok=True)
    (tmp_path / "M.csv").write_text(change((tmp_path / "M.csv").read_text()))
    with pytest.raises(jf.InputError, match=message):
        jf.read_stock(tmp_path)


def test_a_number_that_could_be_read_two_ways_is_not_guessed(tmp_path):
    path = tmp_path / "deviations.csv"
    path.write_text("year;1;2\n2020;1,234;2,345\n")
    with pytest.raises(
        jf.InputError, match="line 2: '1,234' may have a decimal mark or a thousands separator"
    ):
        read_deviations(path)
    path.write_text("year;1;2\n2020;1,234;-0,345\n")
    assert read_deviations(path).loc[2020].tolist() == [1.234, -0.345]
