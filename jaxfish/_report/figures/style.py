"""The colours, markers and lines that all figures share, and the lengths of their texts."""

import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

# Okabe and Ito's colours, which stay apart for most colour-blind readers.
BLUE = "#0072b2"
RED = "#d55e00"
GREEN = "#009e73"
PINK = "#cc79a7"
ORANGE = "#e69f00"
SKY = "#56b4e9"
COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, SKY)
GREY = "#777777"

LINE_STYLES = ("solid", "dashed", "dotted")
_MARKERS = "os^Dv"

Item = TypeVar("Item")


class SeriesStyle(NamedTuple):
    """What tells one series in a figure from the others."""

    colour: str
    marker: str
    line: str


def with_styles(series: Iterable[Item]) -> Iterator[tuple[Item, SeriesStyle]]:
    """Each series with a style of its own. The line changes whenever the colours run out."""
    for number, item in enumerate(series):
        rounds, place = divmod(number, len(COLOURS))
        marker = _MARKERS[number % len(_MARKERS)]
        line = LINE_STYLES[rounds % len(LINE_STYLES)]
        yield item, SeriesStyle(COLOURS[place], marker, line)


def shortened(text: str, max_width: int = 20) -> str:
    """The text on one line, cut with "…" if its `text_width` is over the maximum.

    The default suits a name that the user chose, in a legend of several.
    """
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if text_width(text) <= max_width:
        return text
    text = text[: max_width - 1]
    while text_width(text) >= max_width:
        text = text[:-1]
    return text + "…"


def text_width(text: str) -> float:
    """An estimate of a text's width, in average Latin letters."""
    return sum(map(_letter_width, text))


def _letter_width(letter: str) -> float:
    if unicodedata.east_asian_width(letter) in ("W", "F") or letter in "MW@m":
        return 1.65
    return 1.2 if letter.isupper() else 0.9
