"""The figures of one study, each of which is begun as soon as its results are there."""

import functools
from collections.abc import Callable

from jaxfish._report.catalogue import FIGURE_GROUPS
from jaxfish._report.catalogue.entry import FigureGroup, ReportFigure
from jaxfish._report.content import ReportContent
from jaxfish._report.figures.files import INLINE_SVG
from jaxfish._report.helper_process import start_rendering


class ReportFigures:
    """The figures that have been begun, and their files. No figure is drawn twice."""

    def __init__(self) -> None:
        self._groups: dict[FigureGroup, list[ReportFigure]] = {}
        self._fetch_files: dict[str, Callable[[], dict[str, bytes]]] = {}

    def begin(self, content: ReportContent) -> list[ReportFigure]:
        """Begin the figures that are new with these results, and return all so far.

        There are none if the study asks for neither the page nor figure files.
        """
        formats = content.options.formats
        if content.options.page:
            formats = [INLINE_SVG, *formats]
        if not formats:
            return []

        figures = []
        for group in FIGURE_GROUPS:
            if not self._groups.get(group):
                self._begin_group(group, content, formats)
            figures += self._groups[group]
        return figures

    def files(self, name: str) -> dict[str, bytes]:
        """The files of a figure that has been begun, by format. This waits until it is drawn."""
        return self._fetch_files[name]()

    def _begin_group(self, group: FigureGroup, content: ReportContent, formats: list[str]) -> None:
        figures = list(group(content, content.labels))
        for figure in figures:
            fetch = start_rendering(figure.drawing, formats)
            self._fetch_files[figure.name] = functools.cache(fetch)
        self._groups[group] = figures
