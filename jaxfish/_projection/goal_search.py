"""The largest constant beta, F or catch that meets a goal, by a search on common random numbers."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from jaxfish._base import progress, years
from jaxfish._base.errors import collecting_warnings, warn
from jaxfish._engine import grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import SummaryRequest
from jaxfish._projection.columns import abc_columns
from jaxfish._projection.goal import Goal
from jaxfish._projection.plan import PreparedCase, ProjectionPlan
from jaxfish._projection.scenario import BASE, scenario_columns
from jaxfish._projection.setup import SharedSetup
from jaxfish._projection.simulation import Simulation, outcomes, ready_outcomes
from jaxfish._projection.tables import ProjectionTables
from jaxfish._rules.rule import basic_in_place_of, changed_rule

EVERY = "Every"  # how the statement begins if no value fails

_PRECISION = 1e-3  # as a share of the value
_DIGITS = 5  # of the values that are tried
_SLIGHTLY_MORE = 1.01
_REACH = 2.0**16  # how many times above or below its first guess a value is looked for
_NO_SCALE = {"ban": -2.0, "limit": -1.0}  # every SSB is above these, so F is never reduced
_IN_WORDS = {"beta": "beta", "f_multiplier": "multiple of current F", "catch": "constant catch"}

Cell: TypeAlias = tuple[Simulation, float]


class _Trial(NamedTuple):
    """What a value comes to. The shortfall is the highest chance of one up to the goal's year."""

    probability: float
    abc: float
    shortfall: float


def solve_goal(goal: Goal, plan: ProjectionPlan, tables: ProjectionTables) -> pd.DataFrame:
    """`goal.csv` for a goal that has `solve`, with a row for each case."""
    goal.check_within([each.start_year for each in plan.cases], plan.setup.years[-1])
    chances = tables.by_cell_and_year(f"p_above_{goal.point}")
    cells = iter(plan.cells_of_cases())
    rows: list[dict] = []
    for truth, group in plan.groups():
        draws = plan.draws(truth)
        for prepared in group:
            progress.report("Solving for the goal", len(rows), len(plan.cases))
            step = plan.setup.years.index(goal.year_after(prepared.start_year))
            by_beta = dict(zip(prepared.betas, chances[next(cells), step], strict=True))
            known = by_beta if goal.solve == "beta" else {}
            rows.append(_solved(goal, prepared, plan.setup, draws, known))
    names = dict.fromkeys(["beta", str(goal.solve), "year", "probability", "abc", "statement"])
    cases = scenario_columns((each.case.name, each.case.varied) for each in plan.cases)
    return cases.join(pd.DataFrame(rows, columns=list(names)))


def _solved(
    goal: Goal, prepared: PreparedCase, setup: SharedSetup, draws: Draws, known: dict[float, float]
) -> dict:
    """A case's row. `known` has the chance at each value that the projection has run."""
    assert goal.solve is not None
    year = goal.year_after(prepared.start_year)
    first, last = setup.years.index(prepared.start_year), setup.years.index(year)
    cell_at, guess = _cells(goal.solve, prepared, setup)
    request = SummaryRequest(ready=ready_outcomes(prepared.case.true_model))

    @functools.cache
    def trial(value: float) -> _Trial:
        (summaries,) = grid.run(outcomes, [cell_at(value)], draws, request)
        cut = summaries.get("p_shortfall")
        return _Trial(
            probability=summaries[f"p_above_{goal.point}"].mean[last],
            abc=abc_columns(summaries, first)["abc"],
            shortfall=0.0 if cut is None else cut.mean[first : last + 1].max(),
        )

    meeting = [value for value, chance in known.items() if chance >= goal.probability]
    guess = max(meeting, default=0) or guess
    value = _largest(lambda value: trial(_rounded(value)).probability >= goal.probability, guess)
    name, wanted = _IN_WORDS[goal.solve], goal.in_words(year)
    if value is None:
        chance = f"{100 * trial(0.0).probability:.4g} %"
        return {"year": year, "statement": f"No {name} has {wanted}; even 0 has only {chance}."}
    if math.isinf(value):
        return {"year": year, "statement": f"{EVERY} {name} has {wanted}, so none is the largest."}

    value = _rounded(value)
    probability, abc, shortfall = trial(value)
    found = f"{value:,.10g} ({100 * probability:.4g} %)"
    sentences = [f"The largest {name} that has {wanted} is {found}."]
    failing = [each for each in known if each < value and each not in meeting]
    if failing:
        sentences.append(f"Not every lower one has: {max(failing):g} fails.")
    if shortfall and goal.solve == "catch":
        share = f"{100 * shortfall:.3g} %"
        sentences.append(f"In up to {share} of the iterations it cannot all be taken.")
        if prepared.case.name == BASE:  # the page shows its value, but not its statement
            warn(f"The constant catch that meets the goal is not always there. {sentences[-1]}")
    figures = {goal.solve: value, "year": year, "probability": probability, "abc": abc}
    return figures | {"statement": " ".join(sentences)}


def _rounded(value: float) -> float:
    """Only such values are tried, so that the one that is shown is the one that meets the goal."""
    return float(f"{value:.{_DIGITS}g}")


def _cells(
    solve: str, prepared: PreparedCase, setup: SharedSetup
) -> tuple[Callable[[float], Cell], float]:
    """The cell that tries each value, and a first guess.

    A constant F or catch takes the place of the rule from its first year on. Only the rule's fixed
    catches, its `max_f` and its `implementation` stay.
    """
    if solve == "beta":
        return lambda beta: (prepared.simulation, beta), 1.0
    case = prepared.case
    fixed = years.by_year(case.rule.fixed_catch or {}, "fixed_catch", setup.years)
    free = [year for year in setup.years if year >= prepared.start_year and year not in fixed]
    to_solve = dict.fromkeys(free if solve == "catch" else [], 0.0)
    rule = changed_rule(basic_in_place_of(case.rule, setup.years), fixed_catch=fixed | to_solve)
    with collecting_warnings():  # the case itself has given them
        simulation = setup.simulation(replace(case, rule=rule))
    calendar = simulation.calendar
    if solve == "f_multiplier":
        current_f = case.true_model.current_f
        constant = simulation.with_rule_numbers(_NO_SCALE).with_selectivity(current_f)
        return lambda multiple: (constant, multiple), 1.0

    def with_catch(catch: float) -> Cell:
        quota = calendar.terms.quota
        assert quota is not None
        catches = np.where(np.isin(setup.years, free), catch, quota.fixed_catch)
        terms = calendar.terms._replace(quota=quota._replace(fixed_catch=catches))
        return simulation._replace(calendar=calendar._replace(terms=terms)), 1.0

    return with_catch, float(case.model.stock.history["catch"].mean()) or 1.0


def _largest(meets: Callable[[float], bool], guess: float) -> float | None:
    """The largest value that meets the goal.

    It is None if neither the guess nor 0 does, and infinity if all do.
    """
    if not meets(guess) and not meets(0.0):
        return None
    low = guess
    while not meets(low):
        low /= 2
        if low < guess / _REACH:
            return 0.0

    while True:
        high = 2 * low
        while meets(high):
            low, high = high, 2 * high
            if low > guess * _REACH:
                return math.inf
        while high > low * (1 + _PRECISION):
            middle = math.sqrt(low * high)
            low, high = (middle, high) if meets(middle) else (low, middle)
        # A chance need not fall steadily, as where more spawners give fewer recruits.
        if not meets(low * _SLIGHTLY_MORE):
            return low
        low *= _SLIGHTLY_MORE
