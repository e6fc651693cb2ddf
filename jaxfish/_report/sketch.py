"""A figure as a list of calls on its axes. It holds only plain data, so another process can draw it."""

import functools
import io
import math
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMATS = ("png", "svg", "pdf")
JAPANESE_FONT = "IPAexGothic"
# Okabe and Ito's colours, which stay apart for most colour-blind readers.
BLUE, RED, GREEN, PINK, ORANGE, SKY, GREY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#777777"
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
}


class Sketch:
    """Call it as you would matplotlib's axes. A call with a `label` gets an entry in the legend above them."""

    def __init__(self, x_label: str, y_label: str, row_labels: Iterable[str] = ()) -> None:
        self.calls: list[tuple[str, tuple[Any, ...], dict[str, Any]]] = []
        self.set(xlabel=x_label, ylabel=y_label)
        self.left = _LEFT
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
        ax.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
        texts = [ax.xaxis.label, ax.yaxis.label, *(ax.get_yticklabels() if self.left != _LEFT else [])]
        if handles:
            spacing: Any = {"borderaxespad": 0.2, "borderpad": 0, "columnspacing": 1.2, "handletextpad": 0.5}
            place: Any = {"loc": "lower left", "bbox_to_anchor": (0, 1.01), "ncols": self._legend_shape()[1]}
            legend = ax.legend(
                handles, self._labels(), frameon=False, fontsize=8.5, handlelength=1.6, **place, **spacing
            )
            texts += legend.get_texts()
        for text in texts:
            text.set_parse_math(False)  # a $ in a name is a $
            if not text.get_text().isascii():
                text.set_fontfamily([*text.get_fontfamily(), _japanese_family()])
        return ax

    def render(self, formats: Iterable[str]) -> dict[str, bytes]:
        """As files, and under "page" as SVG whose text is text. The margins are worked out, which spares a draw."""
        from matplotlib import style
        from matplotlib.figure import Figure

        height, files = _BOTTOM + _PLOT_HEIGHT + 0.12 + _LEGEND_ROW * max(self._legend_shape()[0], 2), {}
        box = self.left / _WIDTH, _BOTTOM / height, 1 - (self.left + _RIGHT) / _WIDTH, _PLOT_HEIGHT / height
        with style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # of a name in another script, which a browser can still show
            figure = Figure((_WIDTH, height))
            self.draw(figure.add_axes(box))
            for kind in formats:
                buffer, is_page = io.BytesIO(), kind == "page"
                undated = {"png": {}, "pdf": {"CreationDate": None}}.get(
                    kind, dict.fromkeys(("Date", "Creator", "Format", "Type"))
                )
                with style.context({"svg.fonttype": "none" if is_page else "path"}):
                    figure.savefig(buffer, format="svg" if is_page else kind, dpi=250, metadata=undated)
                files[kind] = _inline(buffer.getvalue()) if is_page else buffer.getvalue()
        return files

    def _labels(self) -> list[str]:
        return [shortened(options["label"], 46) for _, _, options in self.calls if "label" in options]

    def _legend_shape(self) -> tuple[int, int]:
        """The fewest rows, with their columns, in which it is no wider than the axes."""
        widths = [_LETTER * _width(label) + 0.39 for label in self._labels()]
        for rows in range(1, len(widths) + 1):
            columns = math.ceil(len(widths) / rows)
            size, longer = divmod(len(widths), columns)
            starts = [column * size + min(column, longer) for column in range(columns + 1)]
            if sum(max(widths[starts[at] : starts[at + 1]]) for at in range(columns)) <= _WIDTH - self.left:
                return rows, columns
        return len(widths), 1


def shortened(text: str, most: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if _width(text) <= most:
        return text
    return next(text[:length] for length in range(most - 1, -1, -1) if _width(text[:length]) < most) + "…"


def _width(text: str) -> float:
    """In the widths of an average Latin letter."""
    return sum(
        1.65 if unicodedata.east_asian_width(x) in "WF" or x in "MW@m" else 1.2 if x.isupper() else 0.9 for x in text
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
