"""Scenarios, which change something in a projection, and the cases that they spell out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from jaxfish._base import checks, overrides
from jaxfish._base.copies import own_copies
from jaxfish._base.errors import InputError, suggest, within
from jaxfish._population.model import Model, PopulationModel, population_of
from jaxfish._projection.mse import MSE, MseSetup
from jaxfish._rules.points import ReferencePoints
from jaxfish._rules.rule import AnyRule, check_rule

# The names of the two scenarios that every projection has.
BASE = "base"
CURRENT_F = "current_f"

_VARIABLE_SECTIONS = ("rule", "biology", "fishing", "recruitment")


@dataclass(frozen=True)
class Scenario:
    """A variation on a projection, to pass to `project`. What it leaves out is the base's.

    A rule holds its reference points. So they stay as they are when a scenario changes the model,
    unless it also has a rule with other points.

    Args:
        name: Its label in the tables. Each scenario needs its own, other than "base" and
            "current_f".
        rule: Another harvest control rule.
        model: Another model, which must start from the same last year.
        beta: Another safety factor, or several.
        mse: Another `MSE`.
        vary: A list of values for each of some keys, which are written as in a study. A key begins
            with "rule.", "biology.", "fishing." or "recruitment.". Every combination of the values
            is run, and each key becomes a column of the tables.

    Attributes:
        name: Its label in the tables.
        rule: Its own rule, or None.
        model: Its own model, or None.
        beta: Its own betas, or None.
        mse: Its own MSE, or None.
        vary: Its lists of values by key, or None.

    Example:
        scenarios = [
            jf.Scenario("40-10", rule=jf.FortyTenRule(points)),
            jf.Scenario("mortality", vary={"biology.natural_mortality": [0.2, 0.3]}),
        ]
        result = jf.project(model, jf.BasicRule(points), scenarios=scenarios)
    """

    name: str
    _: KW_ONLY
    rule: AnyRule | None = None
    model: Model | None = None
    beta: float | Iterable[float] | None = None
    mse: MSE | None = None
    vary: Mapping[str, Sequence[object]] | None = None

    def __post_init__(self) -> None:
        own_copies(self)


@dataclass(frozen=True)
class Case:
    """One combination of a scenario's varied keys, with nothing left out.

    Attributes:
        name: That of its scenario.
        varied: The value of each varied key.
        model: The model that the rule assumes.
        rule: The rule, with its reference points.
        beta: Its betas, as they were given.
        mse: Its MSE, if it has one.
    """

    name: str
    varied: Mapping[str, object]
    model: PopulationModel
    rule: AnyRule
    beta: float | Iterable[float] | None
    mse: MseSetup | None

    @property
    def label(self) -> str | None:
        """How a message names it. The base needs no name."""
        return describe(self.name, self.varied)

    @property
    def true_model(self) -> PopulationModel:
        """The model that the stock follows."""
        if self.mse is None or self.mse.truth is None:
            return self.model
        return self.mse.truth

    @property
    def true_points(self) -> ReferencePoints:
        """The points that the results are judged against."""
        if self.mse is None or self.mse.points is None:
            return self.rule.points
        return self.mse.points

    def with_points(self, points: ReferencePoints) -> "Case":
        """The case with these points in place of the rule's, wherever those are used."""
        mse = self.mse
        if mse is not None and mse.points is self.rule.points:
            mse = replace(mse, points=points)
        return replace(self, rule=replace(self.rule, points=points), mse=mse)


def base_case(
    model: Model,
    rule: AnyRule,
    *,
    beta: float | Iterable[float] | None = None,
    mse: MSE | None = None,
) -> Case:
    """The case that a user's arguments make. It refuses arguments of the wrong kinds."""
    return Case(
        name=BASE,
        varied={},
        model=population_of(model),
        rule=check_rule(rule),
        beta=beta,
        mse=None if mse is None else MseSetup.of(mse),
    )


def varied_labels(varied: Mapping[str, object]) -> dict[str, object]:
    """The value of each varied key, as tables and messages show it."""
    return {key: overrides.as_label(value) for key, value in varied.items()}


def scenario_columns(cells: Iterable[tuple[str, Mapping[str, object]]]) -> pd.DataFrame:
    """A row for each pair of a scenario's name and varied values: `scenario`, and those keys."""
    return pd.DataFrame([{"scenario": name, **varied_labels(varied)} for name, varied in cells])


def describe(name: str, varied: Mapping[str, object]) -> str | None:
    """How a message names a scenario with these varied values. The base needs no name."""
    if name == BASE:
        return None
    if not varied:
        return f"scenario '{name}'"
    values = ", ".join(f"{key} = {value}" for key, value in varied_labels(varied).items())
    return f"scenario '{name}' ({values})"


def check_names(names: Iterable[object]) -> None:
    """Refuse names of scenarios that are no text, are reserved or are repeated."""
    key = "scenario.name"
    seen = set()
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"found {name!r}, expected a name in quotes for each scenario", key)
        if name in (BASE, CURRENT_F):
            raise InputError(f"found '{name}', which labels a projection that always runs", key)
        if name in seen:
            raise InputError(f"found two scenarios named '{name}', expected each name once", key)
        seen.add(name)


class _ScenarioGrid(NamedTuple):
    """A scenario with the betas and the varied values that it runs."""

    scenario: Scenario
    beta: float | Iterable[float] | None
    values_by_key: dict[str, list[Any]]


def expand(base: Case, scenarios: Scenario | Iterable[Scenario]) -> list[Case]:
    """The base, and then a case for each combination of each scenario.

    The cells are counted first, so that too many are refused before any model is built.
    """
    checked = _check_scenarios(scenarios)
    base = replace(base, beta=checks.few_betas(base.beta, "rule.beta"))
    grids = [_grid_of(scenario, base) for scenario in checked]

    cells = overrides.count_cells(base.beta, {})
    cells += sum(overrides.count_cells(grid.beta, grid.values_by_key) for grid in grids)
    overrides.check_cells(cells)

    cases = [base]
    for grid in grids:
        cases += _cases_of(grid, base)
    return cases


def _check_scenarios(given: Any) -> list[Scenario]:
    """A user's one scenario, or any number of them, as a list."""
    scenarios = list(given) if checks.is_list(given) else [given]
    for scenario in scenarios:
        checks.instance(scenario, "scenarios", Scenario, "a list of Scenario objects")
    check_names(scenario.name for scenario in scenarios)
    return scenarios


def _grid_of(scenario: Scenario, base: Case) -> _ScenarioGrid:
    with within(case=describe(scenario.name, {})):
        beta = base.beta if scenario.beta is None else checks.few_betas(scenario.beta, "rule.beta")
        return _ScenarioGrid(scenario, beta, overrides.varied_lists(scenario.vary))


def _cases_of(grid: _ScenarioGrid, base: Case) -> list[Case]:
    """A case for each combination of a scenario's varied values."""
    scenario = grid.scenario
    with within(case=describe(scenario.name, {})):
        unvaried = Case(
            name=scenario.name,
            varied={},
            model=base.model if scenario.model is None else population_of(scenario.model),
            rule=base.rule if scenario.rule is None else check_rule(scenario.rule),
            beta=grid.beta,
            mse=base.mse if scenario.mse is None else MseSetup.of(scenario.mse),
        )
        combinations = overrides.combinations(grid.values_by_key)

    models: dict[object, PopulationModel] = {}
    cases = []
    for varied in combinations:
        with within(case=describe(scenario.name, varied)):
            cases.append(_varied(unvaried, varied, models))
    return cases


def _varied(
    case: Case, varied: Mapping[str, object], models: dict[object, PopulationModel]
) -> Case:
    """The case with some keys changed.

    `models` collects the models that have been built, by their changes. Combinations that differ
    only in the rule then share a model, and with it their draws.
    """
    changes = overrides.nested(varied)
    for section, table in changes.items():
        if section not in _VARIABLE_SECTIONS or not isinstance(table, dict):
            hint = suggest(section, _VARIABLE_SECTIONS)
            raise InputError(f"cannot be varied; {hint}, with a key after a dot", section)
    rule_changes = changes.pop("rule", {})
    beta = rule_changes.pop("beta", case.beta)

    model_key = overrides.as_label(changes)
    if model_key not in models:
        models[model_key] = case.model.changed(changes) if changes else case.model
    with within("rule"):
        rule = overrides.replaced(case.rule, rule_changes)
    return replace(case, varied=varied, model=models[model_key], rule=rule, beta=beta)
