"""A projection that has been checked and is ready to run."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, within
from jaxfish._engine import compute
from jaxfish._engine.compute import ComputeSettings
from jaxfish._engine.draws import Draws
from jaxfish._population.model import PopulationModel
from jaxfish._projection.layout import CaseOutline, ProjectionLayout
from jaxfish._projection.paths import Paths, paths_table, simulate_paths
from jaxfish._projection.scenario import CURRENT_F, Case, scenario_columns, varied_labels
from jaxfish._projection.setup import SharedSetup
from jaxfish._projection.simulation import OwnPoints, ProjectionDraws, Simulation
from jaxfish._recruitment.future.sampler import RecruitmentSampler
from jaxfish._rules.points import LEVELS, PointLevels
from jaxfish._rules.rule import changed_rule, until_start
from jaxfish._stock.assessed import AssessedStock


@dataclass(frozen=True)
class PreparedCase:
    """A case with its simulation, its checked betas and the first year of its rule."""

    case: Case
    simulation: Simulation
    betas: list[float]
    start_year: int


@dataclass(frozen=True)
class ProjectionPlan:
    """Everything that is known of a projection before it is simulated.

    Attributes:
        cases: Its cases. The first is the base.
        setup: What they all share.
        iterations: Of every cell.
        compute: How it is run: the settings that were in force when the plan was made.
    """

    cases: list[PreparedCase]
    setup: SharedSetup
    iterations: int
    compute: ComputeSettings

    @classmethod
    def of(
        cls, cases: list[Case], *, end_year: int | None, iterations: int | None, seed: int
    ) -> "ProjectionPlan":
        """Check and prepare some cases, of which the first is the base."""
        outlines = [CaseOutline.of(case) for case in cases]
        layout = ProjectionLayout.of(outlines, end_year=end_year, iterations=iterations, seed=seed)
        return cls.laid_out(cases, layout)

    @classmethod
    def laid_out(cls, cases: list[Case], layout: ProjectionLayout) -> "ProjectionPlan":
        """Prepare cases whose layout has been checked. They may be only the first of its cases."""
        prepared_cases = []
        for case, betas, start_year in zip(cases, layout.betas, layout.start_years, strict=False):
            with within(case=case.label):
                simulation = layout.setup.simulation(case)
            prepared_cases.append(PreparedCase(case, simulation, betas, start_year))
        return cls(prepared_cases, layout.setup, layout.iterations, compute.current())

    @classmethod
    def until_start(cls, case: Case, *, iterations: int | None, seed: int) -> "ProjectionPlan":
        """The plan of only the years that decide a case's ABC, without any MSE."""
        with within("rule"):
            rule = until_start(case.rule, case.model.stock.last_year)
        case = replace(case, rule=rule, beta=None, mse=None)
        return cls.of([case], end_year=rule.start_year, iterations=iterations, seed=seed)

    @property
    def base(self) -> PreparedCase:
        """The case that the scenarios differ from."""
        return self.cases[0]

    @property
    def stock(self) -> AssessedStock:
        """The stock of the base."""
        return self.base.case.model.stock

    @property
    def cell_count(self) -> int:
        """The number of cases x betas, and one more for current F."""
        return sum(len(prepared.betas) for prepared in self.cases) + 1

    def case_of_cells(self) -> list[PreparedCase]:
        """The case of each cell but that of current F."""
        return [prepared for prepared in self.cases for _ in prepared.betas]

    def cells_of_cases(self) -> list[range]:
        """The positions of each case's cells."""
        ends = itertools.accumulate((len(prepared.betas) for prepared in self.cases), initial=0)
        return [range(first, stop) for first, stop in itertools.pairwise(ends)]

    def cell_of(self, prepared: PreparedCase, beta: float) -> int:
        """The position of one of a case's cells."""
        position = next(place for place, each in enumerate(self.cases) if each is prepared)
        return self.cells_of_cases()[position][prepared.betas.index(beta)]

    def cell_labels(self) -> pd.DataFrame:
        """A row for each cell, with its `scenario`, varied keys and `beta`. Current F is last."""
        cases = [(each.case.name, each.case.varied) for each in self.case_of_cells()]
        betas = [beta for prepared in self.cases for beta in prepared.betas]
        return scenario_columns([*cases, (CURRENT_F, {})]).assign(beta=[*betas, np.nan])

    def groups(self) -> Iterator[tuple[PopulationModel, list[PreparedCase]]]:
        """Each run of neighbouring cases that have one true model, and so can share its draws."""
        for truth, group in itertools.groupby(self.cases, key=lambda each: each.case.true_model):
            yield truth, list(group)

    def case_named(self, scenario: str, varied: Mapping[str, object] | None) -> PreparedCase:
        """The case that a user names by its scenario and the values of its varied keys."""
        checks.choice(scenario, "scenario", dict.fromkeys(each.case.name for each in self.cases))
        of_scenario = [each for each in self.cases if each.case.name == scenario]
        combinations = [varied_labels(each.case.varied) for each in of_scenario]
        wanted = varied_labels(varied or {})
        if wanted not in combinations:
            problem = (
                f"found {wanted}, expected one of the scenario's combinations, "
                f"such as {combinations[0]}"
            )
            raise InputError(problem, "varied")
        return of_scenario[combinations.index(wanted)]

    def draws(self, model: PopulationModel) -> Draws:
        """The random numbers of the cells whose stock follows this model."""
        years = len(self.setup.years)
        ages = len(model.stock.ages)
        sampler = RecruitmentSampler.of(model.on_replicates.process, years, self.setup.seed)
        return Draws(
            ProjectionDraws.sample, sampler, self.iterations, ages, sampler.values, self.compute
        )

    def current_f(self, case: Case | None = None) -> tuple[Simulation, float]:
        """The cell in which a case, or else the base, goes on at current F. Its beta is idle."""
        basic = self.setup.with_basic_rule(case or self.base.case)
        without_quota = replace(basic, rule=changed_rule(basic.rule, implementation=None))
        return self.setup.simulation(without_quota, ruled=False), 1.0

    def warm_up(self, has_own_points: bool, has_biomass_points: bool) -> None:
        """Compile the base's kernel ahead of the run, by simulating one iteration.

        The reference points are only numbers to a kernel, so the plan need not have the real ones.
        `has_own_points` says whether each draw of a posterior is going to have its own, and
        `has_biomass_points` whether the points are going to have biomasses.
        """
        if self.compute.is_wide:  # that kernel depends on the size of the run
            return
        truth = self.base.case.true_model
        simulation = self.base.simulation
        if has_own_points:
            ones = np.ones(len(truth.process.weights))
            simulation = simulation._replace(
                own_points=OwnPoints(PointLevels(ones, ones, ones), ones)
            )
        if has_biomass_points:
            simulation = simulation._replace(biomass_points=dict.fromkeys(LEVELS, 1.0))
        list(simulate_paths([(simulation, 1.0)], self.draws(truth).first(1), False, truth))

    def paths(
        self,
        beta: float,
        scenario: str,
        varied: Mapping[str, object] | None,
        iterations: int,
        at_age: bool = False,
    ) -> Paths:
        """The paths of the first iterations of one cell, which a user names."""
        if scenario == CURRENT_F:
            prepared = self.base
            cell = self.current_f()
        else:
            prepared = self.case_named(scenario, varied)
            cell = prepared.simulation, checks.number(beta, "beta", at_least=0)
        iterations = checks.integer(iterations, "iterations", at_least=1, at_most=self.iterations)
        return self.paths_of(cell, prepared.case.true_model, iterations, at_age)

    def paths_of(
        self,
        cell: tuple[Simulation, float],
        truth: PopulationModel,
        iterations: int,
        at_age: bool = False,
    ) -> Paths:
        """The paths of the first iterations of a simulation at a beta, on this plan's draws."""
        (paths,) = simulate_paths([cell], self.draws(truth).first(iterations), at_age, truth)
        return paths

    def trajectories(self, iterations: int, at_age: bool) -> pd.DataFrame:
        """`trajectories.csv`: the paths of the first iterations of every cell."""
        paths: list[Paths] = []
        for truth, group in self.groups():
            cells = [(each.simulation, beta) for each in group for beta in each.betas]
            paths += simulate_paths(cells, self.draws(truth).first(iterations), at_age, truth)
        paths.append(self.paths(1.0, CURRENT_F, None, iterations, at_age))
        row_labels = repeat_rows(self.cell_labels(), iterations * len(self.setup.years))
        return row_labels.join(paths_table(paths, self.setup.years))


def repeat_rows(table: pd.DataFrame, times: int) -> pd.DataFrame:
    """Each row so many times in a row, as when a cell's labels stand beside each of its years."""
    return table.loc[table.index.repeat(times)].reset_index(drop=True)
