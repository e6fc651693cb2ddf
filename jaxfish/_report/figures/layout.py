"""What surrounds the data in every figure: its margins, ticks, legend and fonts.

Sizes are estimated from the texts, because to measure them matplotlib must draw the figure twice.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from jaxfish._report.figures.style import shortened, text_width
from jaxfish._report.fonts import JAPANESE_LETTERS, japanese_family

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.text import Text

# A figure's function with all its arguments but the axes: `partial(draw_kobe, chart, labels)`.
# It can be pickled, and so be drawn by another process.
Drawing: TypeAlias = Callable[["Axes"], None]

# In inches
_WIDTH = 4.8
_PLOT_HEIGHT = 2.45
_LEFT_MARGIN = 0.68
_RIGHT_MARGIN = 0.2
_BOTTOM_MARGIN = 0.5
_TOP_MARGIN = 0.12
_ROW_NAME_MARGIN = 0.25
_X_LABEL_GAP = 0.3
_Y_LABEL_GAP = 0.47
_LEGEND_ROW_HEIGHT = 0.19
_LEGEND_KEY_WIDTH = 0.39  # of an entry without its text
_LETTER_WIDTH = 0.073  # in the legend; the letters of a tick are a tenth wider

# The width and height of a year's name, and its distance from its dot, as shares of the axes
_YEAR_SIZE = np.array([0.075, 0.05])
_YEAR_GAP = np.array([0.01, 0.015])

# In average letters
_MAX_ROW_NAME = 34
_MAX_LEGEND_TEXT = 46

# What matplotlib calls an artist that was given no label. Its own legend leaves out every label
# that starts with "_", but a user may give a regime or a scenario such a name.
_NO_LABEL = re.compile(r"|_child\d+|_nolegend_")


def draw(drawing: Drawing, ax: "Axes") -> None:
    """Draw a figure, and give it its ticks, its legend and the fonts that its texts need."""
    earlier = set(ax.get_children())
    drawing(ax)
    added = [artist for artist in ax.get_children() if artist not in earlier]
    labelled = [artist for artist in added if not _NO_LABEL.fullmatch(str(artist.get_label()))]

    ax.locator_params(axis="both" if has_y_scale(ax) else "x", nbins=6, steps=[1, 2, 5, 10])
    texts = [ax.xaxis.label, ax.yaxis.label]
    if _has_named_rows(ax):
        texts += ax.get_yticklabels()
    if labelled:
        texts += _add_legend(labelled, ax)
    for text in texts:
        _show_as_written(text)


def name_rows(names: Iterable[str], ax: "Axes") -> None:
    """Make the y axis a list of names, with the first at the top, where y = 0."""
    shown = [shortened(name, _MAX_ROW_NAME) for name in names]
    ax.set_yticks(range(len(shown)), shown)
    ax.set(ylabel="", ylim=(len(shown) - 0.4, -0.6))


def name_years(
    years: np.ndarray, x: np.ndarray, y: np.ndarray, corner: tuple[float, float], ax: "Axes"
) -> None:
    """Write every fifth year beside its dot, the latest first, wherever there is room.

    The axes run from the origin to `corner`.
    """
    places = np.column_stack([x, y]) / corner + _YEAR_GAP
    taken: list[np.ndarray] = []
    for year, place in zip(years[::-1], places[::-1], strict=True):
        is_free = all((np.abs(place - other) > _YEAR_SIZE).any() for other in taken)
        if year % 5 == 0 and is_free and (place + _YEAR_SIZE < 1).all():
            at_x, at_y = place * corner
            ax.text(at_x, at_y, str(year), fontsize=7)
            taken.append(place)


def has_y_scale(ax: "Axes") -> bool:
    """Whether the y axis shows numbers. It may show named rows instead, or be hidden."""
    return ax.axison and not _has_named_rows(ax)


def fit_to_page(figure: "Figure", ax: "Axes") -> None:
    """Give a drawn figure the page's width, and the height that its legend needs."""
    legend = ax.get_legend()
    entries = [] if legend is None else [text.get_text() for text in legend.get_texts()]
    left = _left_margin(ax)
    legend_rows, _ = _legend_shape(entries, left)
    # Most legends have at most two rows, so this keeps figures side by side level.
    legend_height = _LEGEND_ROW_HEIGHT * max(legend_rows, 2)
    height = _BOTTOM_MARGIN + _PLOT_HEIGHT + _TOP_MARGIN + legend_height

    figure.set_size_inches(_WIDTH, height)
    plot_share = 1 - (left + _RIGHT_MARGIN) / _WIDTH
    ax.set_position((left / _WIDTH, _BOTTOM_MARGIN / height, plot_share, _PLOT_HEIGHT / height))
    ax.xaxis.set_label_coords(0.5, -_X_LABEL_GAP / _PLOT_HEIGHT)
    ax.yaxis.set_label_coords(-_Y_LABEL_GAP / (_WIDTH - _LEFT_MARGIN - _RIGHT_MARGIN), 0.5)


def _has_named_rows(ax: "Axes") -> bool:
    from matplotlib.ticker import FixedLocator

    return isinstance(ax.yaxis.get_major_locator(), FixedLocator)


def _left_margin(ax: "Axes") -> float:
    if not ax.axison:
        return _RIGHT_MARGIN
    if _has_named_rows(ax):
        widest = max(text_width(name.get_text()) for name in ax.get_yticklabels())
        return _ROW_NAME_MARGIN + _LETTER_WIDTH * 1.1 * widest
    return _LEFT_MARGIN


def _add_legend(artists: list["Artist"], ax: "Axes") -> list["Text"]:
    """Put a legend above the axes, and return its texts."""
    entries = [shortened(str(artist.get_label()), _MAX_LEGEND_TEXT) for artist in artists]
    _, columns = _legend_shape(entries, _left_margin(ax))
    legend = ax.legend(
        artists,
        entries,
        loc="lower left",
        bbox_to_anchor=(0, 1.01),
        ncols=columns,
        frameon=False,
        fontsize=8.5,
        borderaxespad=0.2,
        borderpad=0,
        columnspacing=1.2,
        handlelength=1.6,
        handletextpad=0.5,
    )
    return legend.get_texts()


def _legend_shape(entries: list[str], left_margin: float) -> tuple[int, int]:
    """The fewest rows in which a legend fits the figure's width, and its columns then."""
    widths = [_LETTER_WIDTH * text_width(entry) + _LEGEND_KEY_WIDTH for entry in entries]
    for rows in range(1, len(widths) + 1):
        columns = math.ceil(len(widths) / rows)
        if _legend_width(widths, columns) <= _WIDTH - left_margin:
            return rows, columns
    return len(widths), 1


def _legend_width(widths: list[float], columns: int) -> float:
    # matplotlib fills one column after another, and gives the first ones any entries left over.
    per_column, left_over = divmod(len(widths), columns)
    starts = [column * per_column + min(column, left_over) for column in range(columns + 1)]
    return sum(max(widths[start:end]) for start, end in itertools.pairwise(starts))


def _show_as_written(text: "Text") -> None:
    text.set_parse_math(False)  # a $ in a name is a $
    if JAPANESE_LETTERS.search(text.get_text()):
        families = dict.fromkeys([*text.get_fontfamily(), japanese_family()])
        text.set_fontfamily(list(families))
