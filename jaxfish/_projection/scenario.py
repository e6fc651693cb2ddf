"""Scenarios: a projection with something changed."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import pandas as pd

from jaxfish._base import checks, overrides
from jaxfish._base.copies import own_copies
from jaxfish._base.errors import InputError, suggest, within
from jaxfish._population.model import Model, PopulationModel, population_of
from jaxfish._projection.mse import MSE, MseSetup
from jaxfish._rules.points import ReferencePoints
from jaxfish._rules.rule import AnyRule, check_rule

BASE, CURRENT_F = "base", "current_f"


@dataclass(frozen=True)
class Scenario:
    """A projection with its own rule, model, betas or MSE. What it leaves out is the base projection's.

    Args:
        name: Its label in the tables.
        vary: Lists of values by key, as in a study: `{"rule.carry_over.limit": [0, 0.1], "biology.maturity": [...]}`.
            Every combination is run, and each key becomes a column. The rule keeps its reference points.
    """

    name: str
    _: KW_ONLY
    rule: AnyRule | None = None
    model: Model | None = None
    beta: float | Iterable[float] | None = None
    mse: MSE | None = None
    vary: Mapping[str, Sequence[Any]] | None = None

    def __post_init__(self) -> None:
        own_copies(self)


@dataclass(frozen=True)
class Case:
    """One combination of a scenario, with nothing left out."""

    name: str
    varied: dict[str, Any]
    model: PopulationModel
    rule: AnyRule
    beta: float | Iterable[float] | None
    mse: MseSetup | None

    @property
    def true_model(self) -> PopulationModel:
        """The one that the stock follows."""
        return self.mse.truth if self.mse and self.mse.truth else self.model

    @property
    def true_points(self) -> ReferencePoints:
        """Those that the results are judged against."""
        return self.mse.points if self.mse and self.mse.points else self.rule.points

    def with_points(self, points: ReferencePoints) -> "Case":
        """With these in place of the rule's points, wherever those are used."""
        mse = (
            dataclasses.replace(self.mse, points=points)
            if self.mse and self.mse.points is self.rule.points
            else self.mse
        )
        return dataclasses.replace(
            self, rule=dataclasses.replace(self.rule, points=points), mse=mse
        )


def base_case(
    model: Model,
    rule: AnyRule,
    *,
    beta: float | Iterable[float] | None = None,
    mse: MSE | None = None,
) -> Case:
    """The case of a user's arguments, which must be of the right kinds."""
    return Case(
        BASE,
        {},
        population_of(model),
        check_rule(rule),
        beta,
        None if mse is None else MseSetup.of(mse),
    )


def labels(cells: list[tuple[str, Mapping[str, Any]]]) -> pd.DataFrame:
    """The columns that name scenarios: `scenario`, and one for each varied key."""
    rows = [
        {"scenario": name, **{k: overrides.as_label(v) for k, v in varied.items()}}
        for name, varied in cells
    ]
    return pd.DataFrame(rows)


def describe(name: str, varied: Mapping[str, Any]) -> str | None:
    """How a message names a case. The base needs no name."""
    values = ", ".join(f"{key} = {overrides.as_label(value)}" for key, value in varied.items())
    return None if name == BASE else f"scenario '{name}'" + f" ({values})" * bool(values)


def check_names(names: Iterable[Any]) -> None:
    seen = set()
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise InputError(
                f"found {name!r}, expected a name in quotes for each scenario", "scenario.name"
            )
        if name in (BASE, CURRENT_F):
            raise InputError(
                f"found '{name}', which labels a projection that always runs", "scenario.name"
            )
        if name in seen:
            raise InputError(
                f"found two scenarios named '{name}', expected each name once", "scenario.name"
            )
        seen.add(name)


def expand(base: Case, scenarios: Any) -> list[Case]:
    """The base, and a case for each combination of each scenario. They are counted before any model is changed."""
    scenarios = list(scenarios) if checks.is_list(scenarios) else [scenarios]
    for scenario in scenarios:
        checks.instance(scenario, "scenarios", Scenario, "a list of Scenario objects")
    check_names(scenario.name for scenario in scenarios)
    base = dataclasses.replace(base, beta=checks.few_betas(base.beta, "rule.beta"))
    cells, counted = overrides.count_cells(base.beta, {}), []
    for scenario in scenarios:
        with within(case=describe(scenario.name, {})):
            beta = (
                base.beta if scenario.beta is None else checks.few_betas(scenario.beta, "rule.beta")
            )
            lists = overrides.varied_lists(scenario.vary)
        cells += overrides.count_cells(beta, lists)
        counted.append((scenario, beta, lists))
    overrides.check_cells(cells)

    cases = [base]
    for scenario, beta, lists in counted:
        with within(case=describe(scenario.name, {})):
            model = base.model if scenario.model is None else population_of(scenario.model)
            rule = base.rule if scenario.rule is None else check_rule(scenario.rule)
            mse = base.mse if scenario.mse is None else MseSetup.of(scenario.mse)
            case = Case(scenario.name, {}, model, rule, beta, mse)
            combinations = overrides.combinations(lists)
        models: dict[str, PopulationModel] = {}
        for varied in combinations:
            with within(case=describe(scenario.name, varied)):
                cases.append(_varied(case, varied, models))
    return cases


def _varied(case: Case, varied: dict[str, Any], models: dict[str, PopulationModel]) -> Case:
    changes = overrides.nested(varied)
    for section, table in changes.items():
        if section not in (
            sections := ("rule", "biology", "fishing", "recruitment")
        ) or not isinstance(table, dict):
            raise InputError(
                f"cannot be varied; {suggest(section, sections)}, with a key after a dot", section
            )
    of_rule = changes.pop("rule", {})
    beta = of_rule.pop("beta", case.beta)
    if (label := overrides.as_label(changes)) not in models:
        models[label] = case.model.changed(changes) if changes else case.model
    with within("rule"):
        rule = overrides.replaced(case.rule, of_rule)
    return dataclasses.replace(case, varied=varied, model=models[label], rule=rule, beta=beta)
