"""The advice in a few figures, with which the page opens."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from jaxfish._base.display import short
from jaxfish._projection.scenario import BASE
from jaxfish._report.content import ReportContent
from jaxfish._rules.points import LEVELS


class Headline(NamedTuple):
    title: str
    figure: str
    unit: str = ""
    notes: tuple[str, ...] = ()


def percent(chance: float) -> str:
    """Cut, not rounded, so that a chance just short of a goal never seems to meet it."""
    return f"{int(1000 * chance + 1e-9) / 10:.1f}"


def headlines(subject: ReportContent, goal: Mapping[str, Any]) -> Iterator[Headline]:
    words, tables, unit = subject.labels, subject.tables, subject.labels.unit("catch")
    if "abc" in tables:
        abc = tables["abc"]
        row = abc[(abc["scenario"] == BASE) & (abc["beta"] == subject.beta)].iloc[0]
        yield Headline(
            words("abc_of", year=row["year"], beta=f"{subject.beta:g}"), short(row["abc"]), unit
        )
    if "kobe" in tables:
        row = tables["kobe"].iloc[-1]
        above = next(
            (name for name in LEVELS if row["ssb"] > getattr(subject.points, name)), "nothing"
        )
        ratios = (
            f"{words(name)}: {row[name]:.2f}"
            for name in ("ssb_ratio", "f_ratio")
            if short(row[name])
        )
        title = f"{words('status', year=int(row['year']))}: {words('ssb')}"
        yield Headline(title, short(row["ssb"]), unit, (words(f"above_{above}"), *ratios))
    if "goal" in tables:
        row = tables["goal"].iloc[0]
        chance = f"{100 * goal['probability']:.4g}"
        aim = words(
            "goal", point=words(goal["point"]).lower(), year=row["year"], probability=chance
        )
        if short(row["beta"]):
            reached = words(
                "reached",
                probability=percent(row["probability"]),
                abc=f"{short(row['abc'])} ({unit})",
            )
            yield Headline(words("largest_beta"), f"{row['beta']:g}", "", (aim, reached))
        else:
            yield Headline(words("largest_beta"), words("no_beta"), "", (aim,))
