"""`report.html`: one page that needs nothing else. Its template is `page.html`."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxfish._base.overrides import plain
from jaxfish._report.comparison_tables import comparison_tables
from jaxfish._report.content import ReportContent
from jaxfish._report.figures.files import INLINE_SVG
from jaxfish._report.fonts import embedded_font
from jaxfish._report.headlines import headlines, remarks
from jaxfish._report.listing import listing
from jaxfish._report.meeting_tables import meeting_tables
from jaxfish._report.page_tables import page_tables
from jaxfish._report.report_figures import ReportFigures
from jaxfish._report.shaded_html import shaded_html
from jaxfish._report.year_tables import scenario_tables

if TYPE_CHECKING:
    import jinja2

# In the page's order. A section is shown if it has a table or a figure.
SECTIONS = (
    "assessment",
    "recruitment",
    "points",
    "projection",
    "index_rule",
    "elasticities",
    "tuning",
    "closed_loop",
    "bioeconomic",
    "information",
    "check",
    "diagnostics",
)
_MAX_CELLS = 600_000  # of the tables by beta and year: about 12 MB
_MAX_COMPARED_CELLS = 20_000  # of one comparison
_MAX_OPEN_ROWS = 60  # a longer comparison starts closed


class _ScenarioTables(NamedTuple):
    name: str
    tables: list[str]  # as HTML


class _Comparison(NamedTuple):
    title: str
    table: str  # as HTML
    is_open: bool
    omitted: int  # rows


def page(content: ReportContent, figures: ReportFigures, record: Mapping[str, Any]) -> bytes:
    """The page's file. `record` is what `run.json` holds."""
    labels = content.labels
    study = record["study"]
    # The figures are begun first and fetched last, so that a helper draws them meanwhile.
    begun = figures.begin(content)
    tables = {place: listing(table, labels) for place, table in page_tables(content).items()}
    captioned = [
        (each.section, each.caption, listing(each.table, labels))
        for each in meeting_tables(content)
    ]
    comparisons = _comparisons(content)
    scenarios, omitted = _scenarios(content)
    filled_sections = {*tables, *(figure.section for figure in begun)}

    text = _template().render(
        labels=labels,
        title=study["name"] or labels("untitled"),
        headlines=list(headlines(content, study["goal"])),
        remarks=list(remarks(content)),
        iterations=None if content.projection is None else f"{content.projection.iterations:,}",
        sections=[section for section in SECTIONS if section in filled_sections],
        has_later_chances="advice" in tables
        and labels("p_above_target") in tables["advice"].headings,
        tables=tables,
        captioned=captioned,
        comparisons=comparisons,
        featured=content.featured,
        unfeatured=content.unfeatured,
        scenarios=scenarios,
        omitted=omitted,
        settings=list(_setting_rows(_used_settings(study))),
        record=record,
        figures=[(figure, figures.files(figure.name)[INLINE_SVG].decode()) for figure in begun],
    )
    text = text.replace("</head>", embedded_font(text) + "</head>", 1)
    return text.encode(errors="replace")


def _template() -> "jinja2.Template":
    import jinja2

    return jinja2.Template(
        Path(__file__).with_name("page.html").read_text("utf-8"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )


def _scenarios(content: ReportContent) -> tuple[list[_ScenarioTables], int]:
    """The scenarios whose tables fit on the page, and the number of those that do not."""
    if content.projection is None:
        return [], 0
    shown = []
    omitted = 0
    cells = 0
    for name, tables in scenario_tables(content.projection, content.labels):
        if cells > _MAX_CELLS:
            omitted += 1
        else:
            shown.append(_ScenarioTables(name, [shaded_html(table) for table in tables]))
            cells += sum(table.values.size for table in tables)
    return shown, omitted


def _comparisons(content: ReportContent) -> list[_Comparison]:
    shown = []
    for comparison in content.comparisons:
        for table in comparison_tables(comparison, content.labels):
            rows = max(_MAX_COMPARED_CELLS // len(table.column_names), 1)
            first = replace(table, row_names=table.row_names[:rows], values=table.values[:rows])
            omitted = len(table.values) - len(first.values)
            is_open = len(table.values) <= _MAX_OPEN_ROWS
            shown.append(_Comparison(table.measure.title, shaded_html(first), is_open, omitted))
    return shown


def _used_settings(study: Mapping[str, object]) -> Mapping[str, object]:
    """The study's settings. One of these kinds has no use for the other sections' defaults."""
    kinds = [kind for kind in ("closed_loop", "bioeconomic", "index_rule") if study[kind]]
    if not kinds:
        return study
    return {key: study[key] for key in ("name", "seed", "stock", *kinds, "scenario")}


def _setting_rows(settings: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each dotted key that is set, with its value as JSON. Each scenario is one row."""
    for key, value in settings.items():
        path = f"{prefix}{key}"
        if isinstance(value, Mapping):
            yield from _setting_rows(value, f"{path}.")
        elif path == "scenario" and isinstance(value, list | tuple) and value:
            for number, scenario in enumerate(value, start=1):
                yield f"scenario {number}", _as_json(scenario)
        elif value is not None:
            yield path, _as_json(value)


def _as_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, default=plain)
