"""What the catalogue lists."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from jaxfish._report.content import ReportContent
from jaxfish._report.figures.layout import Drawing
from jaxfish._report.labels import Labels


class ReportFigure(NamedTuple):
    """A figure of the report.

    Attributes:
        section: Of the page: one of `page.SECTIONS`, or that of a scenario.
        name: Its files are called `figure_NAME`.
    """

    section: str
    name: str
    caption: str
    drawing: Drawing

    @classmethod
    def named(cls, section: str, name: str, drawing: Drawing, labels: Labels) -> "ReportFigure":
        """One whose caption has the key `figure_NAME`."""
        return cls(section, name, labels(f"figure_{name}"), drawing)


# The figures that one result gives: none until the study has that result, and then all of them.
FigureGroup: TypeAlias = Callable[[ReportContent, Labels], Iterator[ReportFigure]]
