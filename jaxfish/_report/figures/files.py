"""A figure as the bytes of its files, which are the same on every run."""

import functools
import io
import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from jaxfish._report.figures import layout
from jaxfish._report.figures.layout import Drawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = ("png", "svg", "pdf")
INLINE_SVG = "page"  # a further format: SVG to stand inside the page, whose text stays text

_DOTS_PER_INCH = 250
_SETTINGS = {
    "axes.formatter.useoffset": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titley": 1.0,  # so that no room is sought for a title
    "font.sans-serif": ["DejaVu Sans", "Arial"],
    "font.size": 9,
    "pdf.fonttype": 42,  # TrueType
    "svg.hashsalt": "jaxfish",  # or the ids in an SVG would be random
}
# In these groups, matplotlib's defaults replace any settings of the user's.
_DEFAULT_GROUPS = {"axes", "figure", "font", "legend", "lines", "savefig", "text", "xtick", "ytick"}
_WITHOUT_DATE = {
    "pdf": {"CreationDate": None},
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
}

_lock = threading.Lock()  # matplotlib's settings and the spare axes belong to the whole process
_spare: list[tuple["Figure", "Axes"]] = []  # the last figure, if its axes can be used again


def render(drawing: Drawing, formats: Iterable[str]) -> dict[str, bytes]:
    """Draw a figure, and return its file in each format."""
    import matplotlib

    with _lock, matplotlib.rc_context(_settings()), warnings.catch_warnings():
        # A name may be in a script that our fonts lack, and a browser can still show it.
        warnings.filterwarnings("ignore", "Glyph")
        with _blank_axes() as (figure, ax):
            layout.draw(drawing, ax)
            layout.fit_to_page(figure, ax)
            return {file_format: _save(figure, file_format) for file_format in formats}


@functools.cache
def _settings() -> dict[Any, Any]:
    from matplotlib import rcParamsDefault

    keys = [key for key in rcParamsDefault if key.partition(".")[0] in _DEFAULT_GROUPS]
    return {key: rcParamsDefault[key] for key in keys} | _SETTINGS


@contextmanager
def _blank_axes() -> Iterator[tuple["Figure", "Axes"]]:
    """A figure with empty axes. Making ticks is half of matplotlib's work, so axes are reused."""
    from matplotlib.figure import Figure

    if _spare:
        figure, ax = _spare.pop()
        _wipe(ax)
    else:
        figure = Figure()
        ax = figure.add_axes((0, 0, 1, 1))
    yield figure, ax
    if layout.has_y_scale(ax):
        _spare.append((figure, ax))


def _wipe(ax: "Axes") -> None:
    """Undo what a figure does to its axes. `ax.clear()` would throw the ticks away too."""
    from matplotlib.ticker import AutoLocator

    for artist in (*ax.lines, *ax.collections, *ax.patches, *ax.texts):
        artist.remove()
    ax.containers.clear()
    legend = ax.get_legend()
    if legend is not None:
        legend.remove()
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(AutoLocator())
        axis.label.set_fontfamily("sans-serif")
    ax.relim()
    ax.set(xlim=(0, 1), ylim=(0, 1), autoscale_on=True)


def _save(figure: "Figure", file_format: str) -> bytes:
    import matplotlib

    is_inline = file_format == INLINE_SVG
    extension = "svg" if is_inline else file_format
    matplotlib.rcParams["svg.fonttype"] = "none" if is_inline else "path"
    buffer = io.BytesIO()
    metadata = _WITHOUT_DATE.get(extension)
    figure.savefig(buffer, format=extension, dpi=_DOTS_PER_INCH, metadata=metadata)
    return _inline(buffer.getvalue()) if is_inline else buffer.getvalue()


def _inline(svg: bytes) -> bytes:
    """The SVG without its XML heading, and without its groups' ids, which a page would repeat."""
    element = svg[svg.index(b"<svg") :]
    return re.sub(rb'<g id="[^"]*"', b"<g", element)
