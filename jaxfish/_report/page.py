"""report.html: one page that needs nothing else."""

import base64
import html
import io
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base.display import short
from jaxfish._base.overrides import plain
from jaxfish._closed_loop.evaluation import leading_rows
from jaxfish._projection.result import other_points, plan_of, varied_keys
from jaxfish._projection.scenario import BASE
from jaxfish._recruitment.curves import PARAMETERS
from jaxfish._report.content import ReportContent
from jaxfish._report.headlines import headlines, percent
from jaxfish._report.labels import Labels
from jaxfish._report.report_figures import ReportFigures
from jaxfish._report.shaded import Shaded, scenario_name, scenario_tables
from jaxfish._report.sketch import JAPANESE_FONT, WIDE_LETTERS, japanese_font
from jaxfish._rules.points import LEVELS
from jaxfish._rules.rule import nearest_beta

_MOST_CELLS = 600_000  # of the shaded tables: about 12 MB
_MOST_ROWS = 12  # of the candidates
_AMOUNTS = ("ssb", "catch", "biomass", "recruits", "abc", "mean_catch", "catch_change", *LEVELS)
_MONEY = ("npv_median", "losses", "npv_gain", "yearly_gain", "losses_avoided")
_TERMS = (
    "name",
    "curve",
    "loss",
    "autocorrelation",
    "quantity",
)  # columns of our own words, not the user's


def page(subject: ReportContent, gallery: ReportFigures, record: Mapping[str, Any]) -> bytes:
    import jinja2

    words, entries, study = subject.labels, gallery.begin(subject), record["study"]
    scenarios, omitted = _scenarios(subject)
    content = {
        "title": study["name"] or words("untitled"),
        "headlines": list(
            headlines(subject, study["goal"] or {"point": "target", "probability": 0.5})
        ),
        "tables": {
            name: _listed(table, words, _TERMS + ("rule", "meets") * (name == "tuning"))
            for name, table in _tables(subject)
        },
        "settings": list(_flat(_used(study))),
        "iterations": subject.projection and f"{subject.projection.iterations:,}",
    }
    source = Path(__file__).with_name("page.html").read_text("utf-8")
    template = jinja2.Template(
        source,
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    figures = [(entry, gallery.files(entry.name)["page"].decode()) for entry in entries]
    text = template.render(
        words=words, record=record, figures=figures, scenarios=scenarios, omitted=omitted, **content
    )
    return text.replace("</head>", _font_for(text) + "</head>", 1).encode(errors="replace")


def _tables(subject: ReportContent) -> Iterator[tuple[str, pd.DataFrame]]:
    tables, result = subject.tables, subject.projection
    if result is not None:
        cells = result.abc.drop(columns=["year", "abc_se"]).join(
            result.performance[["p_above_target", "p_above_limit"]]
        )
        yield (
            "abc",
            cells.loc[cells["scenario"] == BASE, "beta":].sort_values("beta", ascending=False),
        )
        if len(others := other_points(plan_of(result))):
            yield "other_points", others
        if (cells["scenario"] != BASE).any():
            keys, cells = (
                ["scenario", *varied_keys(result)],
                cells.join(result.performance["category"]),
            )
            distance = (cells["beta"] - subject.beta).abs()
            nearest = distance.groupby(
                [cells[key] for key in keys], sort=False, dropna=False
            ).idxmin()
            yield "overview", cells.loc[np.sort(nearest.to_numpy())]
    elif "abc" in tables:
        yield "abc", tables["abc"].drop(columns="k")
    if "recovery" in tables:
        performance = tables["performance"].loc[:, :"cc_f"]
        yield "abc", leading_rows(tables)
        yield (
            "measures",
            pd.concat(
                [performance, tables.get("performance_additional", performance[:0]).loc[:, :"cc_f"]]
            ),
        )
    if "procedure" in tables.get("performance", ()):
        table = _named(tables["performance"], "procedure")
        shown = [
            "procedure",
            "target_effort",
            "npv_median",
            "p_loss",
            "losses",
            "p_ssb_below_20",
            "p_ssb_above_50",
        ]
        yield "abc", table.loc[table["scenario"] == BASE, [*shown, "money_unit"]]
        yield "bioeconomic", table[["scenario", *shown, "p_fit_fails", "money_unit"]]
    if "information" in tables:
        yield "information", _named(tables["information"], "cv")
    if "forecast" in tables:
        yield "abc", leading_rows(tables).drop(columns="p_f_above_msy")
    if "recruitment" in tables:
        columns = [
            "curve",
            "loss",
            "autocorrelation",
            "breaks",
            "regime",
            *PARAMETERS,
            "aicc",
            "weight",
        ]
        yield "recruitment", tables["recruitment"][columns].head(_MOST_ROWS)
    if "reference_points" in tables:
        yield (
            "points",
            tables["reference_points"][
                ["name", "ssb", "catch", "f_multiplier", "exploitation_rate", "spr"]
            ],
        )
    if "tuning" in tables:
        table = tables["tuning"].drop(
            columns=tables["tuning"].filter(regex="_se$|^risk|^objective$").columns
        )
        yield (
            "tuning",
            table.assign(
                rule=table["rule"] + "_rule", meets=table["meets"].map({True: "yes", False: "no"})
            ),
        )
    if "check_realised" in tables:
        own = tables["check_realised"].query("scenario == @BASE")
        own = own[own["beta"] == nearest_beta(own["beta"], subject.beta)]
        yield "check", own[["year", "beta", "quantity", "realised", "projected_mean", "p5", "p95"]]


def _named(table: pd.DataFrame, first: str) -> pd.DataFrame:
    """With the values of the varied keys, which come before this column, in the scenario's name."""
    varied = table.loc[:, :first].iloc[:, 1:-1]
    names = [
        scenario_name(name, {key.rpartition(".")[2]: varied[key][row] for key in varied.columns})
        for row, name in enumerate(table["scenario"])
    ]
    return table.drop(columns=varied.columns).assign(scenario=names)


def _listed(table: pd.DataFrame, words: Labels, terms: tuple[str, ...]) -> dict[str, list[Any]]:
    """Headings and rows as text, without the columns that are empty."""
    columns, units = {}, {name: words.unit(name) for name in _AMOUNTS}
    if "money_unit" in table:
        units |= dict.fromkeys(_MONEY, words(table["money_unit"].iloc[0]))
    for name, values in table.drop(columns="money_unit", errors="ignore").items():
        name = str(name)
        if name.startswith("p_"):
            texts = [short(value) and percent(value) for value in values]
        elif name in ("exploitation_rate", "spr"):
            texts = [short(value) and f"{100 * value:.1f}" for value in values]
        else:
            texts = [words(short(value)) if name in terms else short(value) for value in values]
        if any(texts):
            columns[f"{words(name)} ({units[name]})" if name in units else words(name)] = texts
    return {"headings": list(columns), "rows": list(zip(*columns.values(), strict=True))}


def _scenarios(subject: ReportContent) -> tuple[list[tuple[str, list[str]]], int]:
    """The name and the tables of each, and how many had to be left out."""
    shown, cells, omitted = [], 0, 0
    for name, tables in (
        scenario_tables(subject.projection, subject.labels) if subject.projection else ()
    ):
        if cells > _MOST_CELLS:
            omitted += 1
        else:
            shown.append((name, [_shaded(table) for table in tables]))
            cells += sum(table.values.size for table in tables)
    return shown, omitted


def _shaded(table: Shaded) -> str:
    """Written out here, since a template is slow at this many cells. Chances are cut to whole percents."""
    values = np.floor(table.values + 1e-9) if table.is_chance else table.values
    shades = np.minimum(10 * values / max(table.full, 1e-300), 9).astype(int)
    kind, decimals = (
        ("p", 0)
        if table.is_chance
        else ("m", int(np.clip(3 - np.floor(np.log10(max(table.full, 1e-9))), 0, 6)))
    )
    head = "".join(f"<th>{year}" for year in table.years)
    rows = (
        f"<tr><th>{html.escape(label)}"
        + "".join(
            f"<td class={kind}{shade}>{value:.{decimals}f}"
            for value, shade in zip(row, depths, strict=True)
        )
        for label, row, depths in zip(table.rows, values.tolist(), shades.tolist(), strict=True)
    )
    caption = html.escape(table.title)
    return f"<table class=shaded><caption>{caption}</caption><thead><tr><th>β{head}<tbody>{''.join(rows)}</table>"


def _used(study: Mapping[str, Any]) -> Mapping[str, Any]:
    """A study of these two kinds has no use for the defaults of the other sections."""
    own = [section for section in ("closed_loop", "bioeconomic", "index_rule") if study[section]]
    return (
        {key: study[key] for key in ("name", "seed", "stock", *own, "scenario")} if own else study
    )


def _flat(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        elif key == "scenario" and value and not prefix:
            for number, scenario in enumerate(value, start=1):
                yield f"scenario {number}", json.dumps(scenario, ensure_ascii=False, default=plain)
        elif value is not None:
            yield f"{prefix}{key}", json.dumps(value, ensure_ascii=False, default=plain)


def _font_for(text: str) -> str:
    """The page's Japanese letters as an embedded font, for a reader whose system has none.

    It is loaded at once: left to load it on demand, Chromium shows boxes for the first text in each style.
    """
    if not (letters := set(WIDE_LETTERS.findall(text))):
        return ""
    from fontTools import subset

    options, buffer = (
        subset.Options(layout_features=[], hinting=False, flavor="woff", name_IDs=["*"]),
        io.BytesIO(),
    )
    font, subsetter = (
        subset.load_font(japanese_font(), options, dontLoadGlyphNames=True),
        subset.Subsetter(options),
    )
    subsetter.populate(text="".join(letters))
    subsetter.subset(font)
    subset.save_font(font, buffer, options)
    source = f"url(data:font/woff;base64,{base64.b64encode(buffer.getvalue()).decode()})"
    face = f"@font-face {{ font-family: {JAPANESE_FONT}; src: {source}; unicode-range: U+3000-9FFF, U+FF00-FFEF }}"
    return (
        f"<style>{face}</style>\n<script>document.fonts.forEach((font) => font.load());</script>\n"
    )
