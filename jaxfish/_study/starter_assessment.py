"""The `[assessment]` of a starter study, for data that have catches but no numbers or F."""

import json
import re

from jaxfish._assessment.data import FEWEST_YEARS, CatchData
from jaxfish._base.years import describe

_METHOD = """
[assessment]
path = {path}
catch_equation = "{equation}"  # or "{other_equation}"; the data cannot tell, so check it
plus_group = {plus_group}  # whether age {oldest} keeps its survivors; check it too
oldest_age_ratio = 1.0  # F at age {oldest} over F at the age below
terminal = "{terminal}"  # how the F of {last} is found; or {others}
terminal_years = "{terminal_years}"  # the years whose mean {averaged} is taken
retrospective = {peels}  # years to peel off, for Mohn's rho
"""
_TUNING = """\
weighting = "equal"  # or "estimated", with a sigma for each index
# ridge = { weight = "search" }  # holds an F that the indices do not
# bootstrap = 1000  # carries the uncertainty of the assessment into the advice
"""
_INDEX = """
[[assessment.index]]
name = {name}  # observed in {years}
measures = "{measures}"  # GUESSED from its name: "numbers", "biomass", "ssb" or "selected_biomass"
ages = "{ages}"  # guessed too
# power = "estimated"
# m_before = 0.5  # the shares of the year's M and F that come before the survey
# f_before = 0.5
"""
_OF_RECRUITS = ("recruit", "juvenile", "yoy", "larva", "加入", "稚魚")
_OF_SPAWNERS = ("ssb", "spawn", "egg", "親魚", "産卵")
_OF_BIOMASS = ("biomass", "重量")
_SPAN = r"(?P<first>\d{1,2})(?: ?[-~] ?(?P<last>\d{1,2}))?(?!\d)"
_AGES = (
    re.compile(rf"(?<![a-z])ages?[ _]?{_SPAN}[ _]?(?P<onward>\+|plus)?"),
    re.compile(rf"(?<!\d){_SPAN}歳魚?(?P<onward>以上)?"),
)
_PEELS = 5
_TERMINAL_YEARS = 3


def assessment_section(data: CatchData, path: str) -> tuple[str, list[str]]:
    """The text of the table, and the names of the indices whose meaning is guessed in it.

    `path` is written as it is. With indices the selectivity is updated, since a single free value
    is held by any index.
    """
    observed = {name: each.dropna().index for name, each in data.indices.items()}
    in_years = {
        str(name): years.intersection(data.oldest_age.index) for name, years in observed.items()
    }
    usable = {name: years for name, years in in_years.items() if len(years) >= FEWEST_YEARS}
    equation = data.stated.get("catch_equation", "pope")
    first_averaged = max(data.last_year - _TERMINAL_YEARS, data.years[0])
    text = _METHOD.format(
        path=path,
        equation=equation,
        other_equation="baranov" if equation == "pope" else "pope",
        plus_group=json.dumps(data.stated.get("plus_group", True)),
        oldest=data.last_ages[-1],
        terminal="updated_selectivity" if usable else "recent_mean",
        last=data.last_year,
        others='"all_ages", "fixed_selectivity"' if usable else 'with an index, "all_ages"',
        terminal_years=describe(range(first_averaged, data.last_year)),
        averaged="selectivity" if usable else "F",
        peels=min(_PEELS, max(first_averaged - data.years[0], 0)),
    )
    if usable:
        text += _TUNING
    for name, years in usable.items():
        measures, ages = _guess(name, data.ages)
        quoted = json.dumps(name, ensure_ascii=False)
        text += _INDEX.format(name=quoted, years=describe(years), measures=measures, ages=ages)
    return text, list(usable)


def _guess(name: str, ages: range) -> tuple[str, str]:
    """What an index of this name measures, and at which ages."""
    named = _named_ages(name, ages)
    if any(word in name for word in _OF_SPAWNERS):
        return "ssb", describe(named or ages)
    if any(word in name for word in _OF_BIOMASS):
        return "biomass", describe(named or ages)
    if named or any(word in name for word in _OF_RECRUITS):
        return "numbers", describe(named or ages[:1])
    return "biomass", describe(ages)


def _named_ages(name: str, ages: range) -> list[int]:
    """Those that a name such as age_2, age2-3, age3+ or 3歳以上 has."""
    found = next(filter(None, (pattern.search(name) for pattern in _AGES)), None)
    if found is None:
        return []
    last = ages[-1] if found["onward"] else int(found["last"] or found["first"])
    return [age for age in ages if int(found["first"]) <= age <= last]
