"""The study of a short-lived stock's management, with its scenarios."""

import dataclasses
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from jaxfish._base import progress
from jaxfish._base.display import TitledTable
from jaxfish._base.errors import InputError, within
from jaxfish._bioeconomic.effort import OptimalEffort, optimal_effort
from jaxfish._bioeconomic.evaluate import ProcedureTrials, value_of_information
from jaxfish._bioeconomic.fishery import Fishery
from jaxfish._bioeconomic.fits import fit_demand, fit_production
from jaxfish._engine import grid
from jaxfish._engine.together import in_groups
from jaxfish._io.series import read_economic_series
from jaxfish._study.outcome import DrawAhead, Outcome, stacked_by_scenario
from jaxfish._study.request import RunRequest
from jaxfish._study.scenarios import Variant
from jaxfish._study.settings.other_kinds import BioeconomicSettings
from jaxfish._study.settings.section import MISSING_KEY
from jaxfish._study.settings.study import StudySettings
from jaxfish._study.study import Study

_TABLES = [
    "performance",
    "information",
    "target_effort",
    "target_effort_paths",
    "fitted_parameters",
]
_SHOWN_MEASURES = ["npv_median", "p_loss", "losses", "p_ssb_above_50"]
_SAME_IN_EVERY_SCENARIO = ("series", "paths", "currency", "search_market", "search_catch")


@dataclass(frozen=True)
class _SeriesFit:
    """The arguments of `Fishery` that were fitted to the study's series, and their table."""

    arguments: dict[str, Any]
    table: pd.DataFrame


@dataclass(frozen=True)
class _PlannedTrials:
    """The checked trials of one variant."""

    variant: Variant
    fishery: Fishery
    years: int
    trials: ProcedureTrials


@dataclass(frozen=True)
class BioeconomicPlan:
    """A checked study with `[bioeconomic]`. The first of its `scenarios` is the study itself."""

    settings: StudySettings
    section: BioeconomicSettings
    fit: _SeriesFit | None
    scenarios: list[_PlannedTrials]

    @staticmethod
    def applies(request: RunRequest) -> bool:
        return any(variant.settings.bioeconomic for variant in request.study.variants)

    @staticmethod
    def table_names(request: RunRequest) -> list[str]:
        return _TABLES

    @classmethod
    def of(cls, request: RunRequest) -> "BioeconomicPlan":
        study = request.study
        section = _own_section(study)
        request.check_is_whole_run("bioeconomic")
        if request.data is not None:
            problem = "does not apply to a study with bioeconomic, which describes its own stock"
            raise InputError(problem, "stock.path")
        fit = None if section.series is None else _fit_series(study, section)
        scenarios = [_plan_trials(variant, section, fit) for variant in study.variants]
        return cls(study.settings, section, fit, scenarios)

    def run(self, draw_ahead: DrawAhead) -> Outcome:
        fishery = self.scenarios[0].fishery
        outcome = Outcome(self.settings)
        if self.fit is None:
            with_defaults = self.section.changed(**dataclasses.asdict(fishery))
            outcome = outcome.with_settings(bioeconomic=with_defaults)
        else:
            outcome = outcome.with_tables(fitted_parameters=self.fit.table)
            outcome = outcome.with_headline(TitledTable("Fitted to the series", self.fit.table))

        optimum = None
        if fishery.target_effort is None:
            progress.report("Searching for the most profitable effort")
            with within("bioeconomic"):
                optimum = optimal_effort(fishery, paths=self.section.paths, seed=self.settings.seed)
            tables = {"target_effort": optimum.table, "target_effort_paths": optimum.paths}
            outcome = outcome.with_tables(**tables).with_headline(optimum)
        return self._add_trials(outcome, optimum)

    def _add_trials(self, outcome: Outcome, optimum: OptimalEffort | None) -> Outcome:
        base_effort = self.scenarios[0].fishery.target_effort

        def run_trials(planned: _PlannedTrials) -> pd.DataFrame:
            with within("bioeconomic", case=planned.variant.label):
                return planned.trials.run(base_effort, optimum)

        runs = [partial(run_trials, each) for each in self.scenarios]
        tables = in_groups(runs, most=len(runs) if grid.device_memory() else 1)
        tables = progress.track("Running the trials", tables, len(runs))
        performances, values = [], []
        for each, table in zip(self.scenarios, tables, strict=True):
            performances.append((each.variant, table))
            if value := value_of_information(table, each.fishery, each.years):
                values.append((each.variant, pd.DataFrame([value])))

        money = f"million {self.section.currency}"
        performance = stacked_by_scenario(performances).assign(money_unit=money, catch_unit="t")
        outcome = outcome.with_tables(performance=performance)
        if values:
            information = stacked_by_scenario(values).assign(money_unit=money)
            outcome = outcome.with_tables(information=information)
        shown = performance.loc[:, :"procedure"].join(performance[_SHOWN_MEASURES])
        return outcome.with_headline(TitledTable(f"Performance, in {money}", shown))


def _own_section(study: Study) -> BioeconomicSettings:
    """The study's `[bioeconomic]`. It is not enough that a scenario has one."""
    if study.settings.bioeconomic is None:
        scenario = next(each for each in study.variants if each.settings.bioeconomic)
        problem = "applies only to a study that has this section itself"
        raise InputError(problem, "bioeconomic", case=scenario.label)
    return study.settings.bioeconomic


def _fit_series(study: Study, section: BioeconomicSettings) -> _SeriesFit:
    """Fit what the study leaves out, and its series can give."""
    with within("bioeconomic"):
        path = study.path(section.series, "series")
    arguments: dict[str, Any] = {}
    tables = []
    with within(source=path):
        series = read_economic_series(path)
        if section.catchability is None:
            table = fit_production(series, **section.as_dict("effort_elasticity", "elasticity"))
            arguments.update(zip(table["parameter"], table["estimate"], strict=True))
            tables.append(table)
        if section.price is None and section.demand is None:
            demand = fit_demand(series)
            arguments["demand"] = demand
            names = [f"demand.{key}" for key in demand]
            tables.append(pd.DataFrame({"parameter": names, "estimate": list(demand.values())}))
        if not tables:
            problem = "has nothing to fit: the study gives both the catchability and the price"
            raise InputError(problem, "series")
    return _SeriesFit(arguments, pd.concat(tables, ignore_index=True))


def _plan_trials(
    variant: Variant, base: BioeconomicSettings, fit: _SeriesFit | None
) -> _PlannedTrials:
    settings = variant.settings
    section = settings.bioeconomic
    with within(case=variant.label):
        for key in _SAME_IN_EVERY_SCENARIO:
            if getattr(section, key, None) != getattr(base, key):
                raise InputError("is the same in every scenario", f"bioeconomic.{key}")
        problem = "does not apply to a study with bioeconomic"
        settings.allow_only(["bioeconomic", "scenario"], problem)
    assert section is not None
    with within("bioeconomic", case=variant.label):
        fishery = _fishery(section.filled(**fit.arguments) if fit else section)
        size = section.as_dict("trials", "years")
        trials = ProcedureTrials.of(fishery, section.procedures, **size, seed=settings.seed)
    return _PlannedTrials(variant, fishery, section.years, trials)


def _fishery(section: BioeconomicSettings) -> Fishery:
    arguments = {}
    for field in dataclasses.fields(Fishery):
        value = getattr(section, field.name)
        if value is not None:
            arguments[field.name] = value
        elif field.default is dataclasses.MISSING:
            raise InputError(MISSING_KEY, field.name)
    return Fishery(**arguments)
