"""A projection that has been checked and is ready to run."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks, overrides
from jaxfish._base.errors import InputError, within
from jaxfish._engine import compute
from jaxfish._engine.compute import ComputeSettings
from jaxfish._engine.draws import Draws
from jaxfish._population.model import PopulationModel
from jaxfish._projection.layout import CaseOutline, ProjectionLayout
from jaxfish._projection.paths import as_table, paths
from jaxfish._projection.scenario import BASE, CURRENT_F, Case, describe, labels
from jaxfish._projection.setup import SharedSetup
from jaxfish._projection.simulation import ProjectionDraws, Simulation
from jaxfish._recruitment.future.process import RecruitmentSampler
from jaxfish._rules.rule import until_start
from jaxfish._stock.assessed import AssessedStock


@dataclass(frozen=True)
class PreparedCase:
    case: Case
    simulation: Simulation
    betas: list[float]
    start_year: int


@dataclass(frozen=True)
class ProjectionPlan:
    """Cases that have been checked and are ready to run. The first is the base."""

    jobs: list[PreparedCase]
    frame: SharedSetup
    iterations: int
    compute: ComputeSettings

    @classmethod
    def of(
        cls, cases: list[Case], *, end_year: int | None, iterations: int | None, seed: int
    ) -> "ProjectionPlan":
        outlines = [CaseOutline.of(case) for case in cases]
        return cls.laid_out(
            cases,
            ProjectionLayout.of(outlines, end_year=end_year, iterations=iterations, seed=seed),
        )

    @classmethod
    def laid_out(cls, cases: list[Case], layout: ProjectionLayout) -> "ProjectionPlan":
        """The plan of cases whose layout has been checked. They may be only the first of its cases."""
        jobs = []
        for case, betas, start_year in zip(cases, layout.betas, layout.start_years, strict=False):
            with within(case=describe(case.name, case.varied)):
                jobs.append(PreparedCase(case, layout.frame.simulation(case), betas, start_year))
        return cls(jobs, layout.frame, layout.iterations, compute.current())

    @classmethod
    def until_start(cls, case: Case, *, iterations: int | None, seed: int) -> "ProjectionPlan":
        """The plan of the years that decide a case's ABC, without any MSE."""
        with within("rule"):
            rule = until_start(case.rule, case.model.stock.last_year)
        case = replace(case, rule=rule, beta=None, mse=None)
        return cls.of([case], end_year=rule.start_year, iterations=iterations, seed=seed)

    @property
    def stock(self) -> AssessedStock:
        return self.jobs[0].case.model.stock

    @property
    def cells(self) -> int:
        """With that of current F."""
        return sum(len(job.betas) for job in self.jobs) + 1

    def warm_up(self) -> None:
        """Compile the base's kernel. The reference points are only numbers to it, so they need not be known yet."""
        if (
            not self.compute.is_wide and not self.jobs[0].case.true_model.posterior
        ):  # whose draws' points are leaves
            self.follow(1.0, BASE, None, 1)

    def job(self, scenario: str, varied: Mapping[str, Any] | None) -> PreparedCase:
        names = dict.fromkeys(job.case.name for job in self.jobs)
        named = [
            job for job in self.jobs if job.case.name == checks.choice(scenario, "scenario", names)
        ]
        labels = [
            {key: overrides.as_label(value) for key, value in job.case.varied.items()}
            for job in named
        ]
        if (
            wanted := {key: overrides.as_label(value) for key, value in (varied or {}).items()}
        ) not in labels:
            raise InputError(
                f"found {wanted}, expected one of the scenario's combinations, such as {labels[0]}",
                "varied",
            )
        return named[labels.index(wanted)]

    def follow(
        self,
        beta: float,
        scenario: str,
        varied: Mapping[str, Any] | None,
        iterations: int,
        at_age: bool = False,
    ) -> dict[str, np.ndarray]:
        """One cell once more, on the same random numbers: years x its first iterations, of each quantity."""
        job = self.jobs[0] if scenario == CURRENT_F else self.job(scenario, varied)
        cell = (
            self.current_f()
            if scenario == CURRENT_F
            else (job.simulation, checks.number(beta, "beta", at_least=0))
        )
        count = checks.integer(iterations, "iterations", at_least=1, at_most=self.iterations)
        return next(paths(self.draws(job.case.true_model).first(count), [cell], at_age))

    def trajectories(self, iterations: int, at_age: bool) -> pd.DataFrame:
        """Of every cell: `trajectories.csv`."""
        values: list[dict[str, np.ndarray]] = []
        for truth, jobs in itertools.groupby(self.jobs, key=lambda job: job.case.true_model):
            cells = [(job.simulation, beta) for job in jobs for beta in job.betas]
            values += paths(self.draws(truth).first(iterations), cells, at_age)
        values.append(self.follow(1.0, CURRENT_F, None, iterations, at_age))
        named = [
            (job.case.name, job.case.varied, beta) for job in self.jobs for beta in job.betas
        ] + [(CURRENT_F, {}, np.nan)]
        heads = labels([cell[:2] for cell in named]).assign(beta=[cell[2] for cell in named])
        heads = heads.loc[heads.index.repeat(iterations * len(self.frame.years))].reset_index(
            drop=True
        )
        return heads.join(as_table(values, self.frame.years))

    def draws(self, model: PopulationModel) -> Draws:
        years = len(self.frame.years)
        chance = RecruitmentSampler.of(model.process, years, self.frame.seed)
        return Draws(
            ProjectionDraws.sample,
            chance,
            self.iterations,
            len(model.stock.ages),
            years,
            self.compute,
        )

    def current_f(self) -> tuple[Simulation, float]:
        return self.frame.simulation(self.frame.plain(self.jobs[0].case), ruled=False), 1.0
