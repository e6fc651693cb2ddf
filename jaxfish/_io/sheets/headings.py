"""Reads the headings of rows and columns. A label is a heading that gives an age or a year."""

import functools
import re
from collections.abc import Collection, Iterable

import numpy as np

from jaxfish._base.years import EARLIEST_YEAR
from jaxfish._io.sheets.numerals import is_number

AGE_HEADINGS = ("age", "ages", "年齢")
YEAR_HEADINGS = ("year", "years", "年", "年度", "漁期年")
AXIS_HEADINGS = AGE_HEADINGS + YEAR_HEADINGS

_LABEL = re.compile(
    r"(?:x|y|a|age|year|fy)?[ _.]?"  # a prefix, such as R's X
    r"(\d{1,4}|[12][,. ']\d{3}(?!\d))"  # the number; a spreadsheet may have grouped a year's digits
    r"(?:[.,]0*)?\s*"
    r"(?:\+(?: ?gp)?|plus|\+?[歳才](?:魚)?(?:以上|\+)?|以上|年(?:度|級|漁期)?"
    r"|and (?:over|older|above))?"
)
_FOOTNOTED_YEAR = re.compile(
    r"(\d{4}\D{0,3}?)\s*(?:[*※]+\d?|\((?:暫定値?|注\d?|provisional|preliminary)\))"
)
_SPLIT_YEAR = re.compile(r"(\d{4})/(\d\d|\d{4})")  # 1991/92 is the fishing year 1991
_EXPONENT_FORM = re.compile(r"\d(?:[.,]\d{1,20})?e\+?0{0,2}[0-3]", re.ASCII)  # 1.99e+03
_PLUS_MARK = re.compile(r"\+|plus|以上|and |^x\d+\.$")  # R turns the heading 6+ into X6.
_TOTAL = re.compile(
    r"(?:grand )?totals?\b.*|sum|mean|average|all|f?bar\b.*|[合総小]?計|(?:単純)?平均"
)
# What reports list with a matrix, in further rows below its ages.
_DERIVED = re.compile(
    r"%? ?spr\b.*|f ?/ ?f[a-z\d% ]+|rps\b.*|ssb|tsb|exploitation rate|mean f|漁獲割合|親魚量|資源量"
    r"|加入量|再生産成功率|(?:単純|加重)?平均f?値?"
)


@functools.lru_cache(maxsize=4096)  # a long table repeats its years and ages in every row
def parse_label(cell: str) -> int | None:
    """Give the age or year in a heading such as 1990, X1990, 1990年, 4+ or 5歳以上, or None."""
    if _EXPONENT_FORM.fullmatch(cell):
        number = round(float(cell.replace(",", ".")), 6)
        return int(number) if number.is_integer() else None
    if split := _SPLIT_YEAR.fullmatch(cell):
        return int(split[1]) if str(int(split[1]) + 1).endswith(split[2]) else None
    footnoted = _FOOTNOTED_YEAR.fullmatch(cell)
    match = _LABEL.fullmatch(footnoted[1] if footnoted else cell)
    if match is None:
        return None
    return int(re.sub(r"\D", "", match[1]))


def plus_age_among(headings: Iterable[str]) -> int | None:
    """Give the oldest age whose heading marks a plus group, as 6+ and 5歳以上 do, or None."""
    ages = (parse_label(heading) for heading in headings if _PLUS_MARK.search(heading))
    return max((age for age in ages if age is not None and age < EARLIEST_YEAR), default=None)


def parse_year(cell: str) -> int | None:
    """Give the year in a heading. An age, or any other text, gives None."""
    label = parse_label(cell)
    return label if label is not None and label >= EARLIEST_YEAR else None


def is_number_or_label(cell: str) -> bool:
    """Tell whether a cell may belong to the body of a matrix, or to its ages or years."""
    return is_number(cell) or parse_label(cell) is not None


def is_total(heading: str) -> bool:
    """Tell whether a heading is that of a total or a mean."""
    return _TOTAL.fullmatch(heading) is not None


def is_derived(heading: str) -> bool:
    """Tell whether a heading is that of a total, a mean, or another figure made from a matrix."""
    return is_total(heading) or _DERIVED.fullmatch(without_unit(heading)) is not None


def without_unit(heading: str) -> str:
    """Cut a heading off at its first bracket."""
    return heading.partition("(")[0].partition("[")[0].rstrip()


def find_column(headings: Iterable[str], wanted: Collection[str]) -> int | None:
    """Give the position of the first heading that is one of those wanted, or None."""
    for column, heading in enumerate(headings):
        if heading in wanted:
            return column
    return None


def consecutive_labels(headings: list[str]) -> list[int]:
    """Give the ages or years of two or more headings that count up or down, or else nothing.

    Years may also be in any other order, as long as none is missing.
    """
    labels = [label for label in map(parse_label, headings) if label is not None]
    if len(labels) < len(headings):
        return []
    are_years = bool(labels) and min(labels) >= EARLIEST_YEAR
    steps = set(np.diff(sorted(labels) if are_years else labels))
    return labels if steps in ({1}, {-1}) else []
