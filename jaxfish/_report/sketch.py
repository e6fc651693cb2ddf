"""A figure as a list of calls on its axes. It holds only plain data, so another process can draw it."""

import functools
import io
import math
import re
import threading
import unicodedata
import warnings
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
JAPANESE_FONT, WIDE_LETTERS = "IPAexGothic", re.compile("[\u3000-\u9fff\uff00-\uffef]")
# Okabe and Ito's colours, which stay apart for most colour-blind readers.
BLUE, RED, GREEN, PINK, ORANGE, SKY, GREY = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#777777",
)
COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, SKY)
_WIDTH, _PLOT_HEIGHT, _LEGEND_ROW, _LETTER = 4.8, 2.45, 0.19, 0.073  # inches
_LEFT, _RIGHT, _BOTTOM = 0.68, 0.2, 0.5
_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "jaxfish",
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "axes.titley": 1.0,  # so that no room is sought for a title
}
_STYLED = (
    "axes.",
    "figure.",
    "font.",
    "legend.",
    "lines.",
    "savefig.",
    "text.",
    "xtick.",
    "ytick.",
)
_UNDATED = {
    "pdf": {"CreationDate": None},
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
}
_drawing = threading.Lock()


class Sketch:
    """Call it as you would matplotlib's axes. A call with a `label` gets an entry in the legend above them."""

    def __init__(
        self, x_label: str, y_label: str, row_labels: Iterable[str] = (), *, bare: bool = False
    ) -> None:
        self.calls: list[tuple[str, tuple[Any, ...], dict[str, Any]]] = []
        self.set(xlabel=x_label, ylabel=y_label)
        self.left = _RIGHT if bare else _LEFT
        if bare:
            self.set_axis_off()
        if rows := [shortened(label, 34) for label in row_labels]:
            self.set(yticks=range(len(rows)), yticklabels=rows, ylim=(len(rows) - 0.4, -0.6))
            self.left = 0.25 + _LETTER * 1.1 * max(map(_width, rows))

    def __getattr__(self, method: str) -> Callable[..., None]:
        if method.startswith("_"):
            raise AttributeError(method)
        return lambda *values, **options: self.calls.append((method, values, options))

    def draw(self, ax: "Axes | None" = None) -> "Axes":
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        handles = []
        for method, values, options in self.calls:
            drawn = getattr(ax, method)(*values, **options)
            if "label" in options:
                handles.append(drawn[0] if isinstance(drawn, list) else drawn)
        ax.locator_params(axis="both" if self.left == _LEFT else "x", nbins=6, steps=[1, 2, 5, 10])
        texts = [
            ax.xaxis.label,
            ax.yaxis.label,
            *(ax.get_yticklabels() if self.left != _LEFT else []),
        ]
        if handles:
            spacing: Any = {
                "borderaxespad": 0.2,
                "borderpad": 0,
                "columnspacing": 1.2,
                "handletextpad": 0.5,
            }
            place: Any = {
                "loc": "lower left",
                "bbox_to_anchor": (0, 1.01),
                "ncols": self._legend_shape()[1],
            }
            legend = ax.legend(
                handles,
                self._labels(),
                frameon=False,
                fontsize=8.5,
                handlelength=1.6,
                **place,
                **spacing,
            )
            texts += legend.get_texts()
        for text in texts:
            text.set_parse_math(False)  # a $ in a name is a $
            if WIDE_LETTERS.search(text.get_text()):
                text.set_fontfamily(
                    list(dict.fromkeys([*text.get_fontfamily(), _japanese_family()]))
                )
        return ax

    def render(self, formats: Iterable[str]) -> dict[str, bytes]:
        """As files, and under "page" as SVG whose text is text. The margins are worked out, which spares a draw."""
        import matplotlib

        height, files = (
            _BOTTOM + _PLOT_HEIGHT + 0.12 + _LEGEND_ROW * max(self._legend_shape()[0], 2),
            {},
        )
        with _drawing, matplotlib.rc_context(_style()), warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", "Glyph"
            )  # of a name in another script, which a browser can still show
            figure, ax = _blank_axes(self.left)
            figure.set_size_inches(_WIDTH, height)
            ax.set_position(
                (
                    self.left / _WIDTH,
                    _BOTTOM / height,
                    1 - (self.left + _RIGHT) / _WIDTH,
                    _PLOT_HEIGHT / height,
                )
            )
            self.draw(ax)
            for kind in formats:
                buffer, is_page = io.BytesIO(), kind == "page"
                matplotlib.rcParams["svg.fonttype"] = "none" if is_page else "path"
                kind_of_file = "svg" if is_page else kind
                figure.savefig(
                    buffer, format=kind_of_file, dpi=250, metadata=_UNDATED.get(kind_of_file)
                )
                files[kind] = _inline(buffer.getvalue()) if is_page else buffer.getvalue()
        return files

    def _labels(self) -> list[str]:
        return [
            shortened(options["label"], 46) for _, _, options in self.calls if "label" in options
        ]

    def _legend_shape(self) -> tuple[int, int]:
        """The fewest rows, with their columns, in which it is no wider than the axes."""
        widths = [_LETTER * _width(label) + 0.39 for label in self._labels()]
        for rows in range(1, len(widths) + 1):
            columns = math.ceil(len(widths) / rows)
            size, longer = divmod(len(widths), columns)
            starts = [column * size + min(column, longer) for column in range(columns + 1)]
            if (
                sum(max(widths[starts[at] : starts[at + 1]]) for at in range(columns))
                <= _WIDTH - self.left
            ):
                return rows, columns
        return len(widths), 1


@functools.cache
def _style() -> Any:
    """Ours, with matplotlib's defaults in place of any settings of the user's."""
    from matplotlib import rcParamsDefault

    return {
        key: rcParamsDefault[key] for key in rcParamsDefault if key.startswith(_STYLED)
    } | _STYLE


def _blank_axes(left: float) -> tuple["Figure", "Axes"]:
    """Making ticks is half of matplotlib's work, so the usual axes are wiped and used again."""
    from matplotlib.ticker import AutoLocator

    figure, ax = _new_axes() if left != _LEFT else _usual_axes()
    for artist in filter(None, (*ax.lines, *ax.collections, *ax.patches, ax.get_legend())):
        artist.remove()
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(AutoLocator())
        axis.label.set_fontfamily("sans-serif")
    ax.relim()
    ax.set(xlim=(0, 1), ylim=(0, 1), autoscale_on=True)
    return figure, ax


def _new_axes() -> tuple["Figure", "Axes"]:
    from matplotlib.figure import Figure

    figure = Figure()
    ax = figure.add_axes((0, 0, 1, 1))
    ax.xaxis.set_label_coords(0.5, -0.3 / _PLOT_HEIGHT)
    ax.yaxis.set_label_coords(-0.47 / (_WIDTH - _LEFT - _RIGHT), 0.5)
    return figure, ax


_usual_axes = functools.cache(_new_axes)


def shortened(text: str, most: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if _width(text) <= most:
        return text
    return (
        next(text[:length] for length in range(most - 1, -1, -1) if _width(text[:length]) < most)
        + "…"
    )


def _width(text: str) -> float:
    """In the widths of an average Latin letter."""
    return sum(
        1.65
        if unicodedata.east_asian_width(x) in "WF" or x in "MW@m"
        else 1.2
        if x.isupper()
        else 0.9
        for x in text
    )


def _inline(svg: bytes) -> bytes:
    """Without the XML heading, and without the groups' ids, which would repeat in a page."""
    return re.sub(rb'<g id="[^"]*"', b"<g", svg[svg.index(b"<svg") :])


def japanese_font() -> Path:
    """Its package is not imported, because that would change matplotlib's settings."""
    package = find_spec("matplotlib_fontja")
    assert package is not None
    return Path(str(package.origin)).parent / "fonts" / "ipaexg.ttf"


@functools.cache
def _japanese_family() -> str:
    from matplotlib.font_manager import fontManager

    fontManager.addfont(japanese_font())
    return JAPANESE_FONT
