"""Projects rules over a grid of scenarios and betas."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxfish._base import checks, limits, progress, settings
from jaxfish._base.errors import InputError, warn, within
from jaxfish._engine import grid
from jaxfish._projection.category import Yardstick
from jaxfish._projection.model import Model
from jaxfish._projection.performance import DECADE, performance_row
from jaxfish._projection.result import KEEP, Cell, Projection, yearly_columns
from jaxfish._projection.scenario import BASE, CURRENT_F, Case, Evaluation, Scenario, describe, expand
from jaxfish._projection.setup import Frame, check_betas, memory_of
from jaxfish._projection.simulation import Draws, Simulation, outcomes
from jaxfish._recruitment.process import Chance
from jaxfish._rules.rule import AnyRule

_DEFAULT_YEARS = 30


def project(
    model: Model,
    rule: AnyRule,
    *,
    beta: float | Iterable[float] | None = None,
    scenarios: Iterable[Scenario] = (),
    mse: Evaluation | None = None,
    end_year: int | None = None,
    iterations: int | None = None,
    seed: int = 1,
) -> Projection:
    """Project the stock under a rule for each beta, and under current F for comparison, on the same random numbers.

    Args:
        model: The stock and its future.
        rule: What sets F.
        beta: The rule's safety factors. Default: 0 to 1 by 0.1.
        scenarios: Run as well. The arguments above are the scenario "base".
        mse: An `MSE`, to set the ABC from a forecast and take it from a stock that may follow another model.
        end_year: Default: 30 years after the rule starts.
        iterations: Default: 10,000, or as many as the model's supplied deviations.
        seed: Of the random numbers.
    """
    cases = expand(Case(BASE, {}, model, rule, beta, mse), scenarios)
    return Plan.of(cases, end_year=end_year, iterations=iterations, seed=seed).run()


@dataclass(frozen=True)
class Job:
    case: Case
    simulation: Simulation
    betas: list[float]
    start_year: int


@dataclass(frozen=True)
class Plan:
    """Cases that have been checked and are ready to run. The first is the base."""

    jobs: list[Job]
    frame: Frame
    iterations: int

    @classmethod
    def of(cls, cases: list[Case], *, end_year: int | None, iterations: int | None, seed: int, key: str = "") -> "Plan":
        """`key` is where `end_year` and `iterations` were set, for messages."""
        base, memory, jobs = cases[0], 0, []
        for case in cases:
            with within(case=describe(case.name, case.varied)):
                memory = max(memory, memory_of(case))
        last_year = base.model.stock.last_year
        with within("rule"):
            start_year = base.rule._first_year(last_year)
        with within(key):
            end_year = start_year + _DEFAULT_YEARS if end_year is None else end_year
            checks.integer(end_year, "end_year", at_least=start_year, at_most=last_year + limits.FUTURE_YEARS)
        frame = Frame(range(last_year + 1, end_year + 1), memory, seed)
        for case in cases:
            with within(case=describe(case.name, case.varied)):
                if case.model.stock.last_year != last_year:
                    raise InputError(f"starts from {case.model.stock.last_year}, expected {last_year}", "model")
                with within(key):
                    iterations = case.true_model._iterations(iterations, frame.years)
                with within("rule"):
                    betas = check_betas(case.beta)
                jobs.append(Job(case, frame.simulation(case), betas, case.rule._first_year(last_year)))
            if (cells := len(jobs) * len(betas)) > limits.CELLS:
                raise InputError(f"found over {cells:,} scenarios x betas, expected at most {limits.CELLS:,}")
        assert iterations is not None
        return cls(jobs, frame, iterations)

    def run(self) -> Projection:
        total = sum(len(job.betas) for job in self.jobs) + 1
        cells = list(progress.track("Projecting", self._cells(), total))
        if (needed := max(job.start_year for job in self.jobs) + DECADE) > self.frame.years[-1]:
            warn(f"The projection ends before {needed}, so some measures of performance are empty.")
        return Projection.of(cells, self)

    def warm_up(self) -> None:
        """Compile the base's kernel. The reference points are only numbers to it, so they need not be known yet."""
        job = self.jobs[0]
        if job.case.true_model._posterior:  # each draw's own points are part of the kernel
            return
        next(grid.run(outcomes, _cells(job.simulation, job.betas[:1]), self.draws(job.case.true_model), KEEP))

    def job(self, scenario: str, varied: Mapping[str, Any] | None) -> Job:
        names = dict.fromkeys(job.case.name for job in self.jobs)
        named = [job for job in self.jobs if job.case.name == checks.choice(scenario, "scenario", names)]
        labels = [{key: settings.as_label(value) for key, value in job.case.varied.items()} for job in named]
        if (wanted := {key: settings.as_label(value) for key, value in (varied or {}).items()}) not in labels:
            raise InputError(
                f"found {wanted}, expected one of the scenario's combinations, such as {labels[0]}", "varied"
            )
        return named[labels.index(wanted)]

    def follow(
        self, beta: float, scenario: str, varied: Mapping[str, Any] | None, iterations: int
    ) -> dict[str, np.ndarray]:
        """One cell once more, on the same random numbers: years x its first iterations, of each quantity."""
        job = self.jobs[0] if scenario == CURRENT_F else self.job(scenario, varied)
        cells = self._current_f() if scenario == CURRENT_F else _cells(job.simulation, checks.betas(beta))
        draws = self.draws(
            job.case.true_model, checks.integer(iterations, "iterations", at_least=1, at_most=self.iterations)
        )
        (summaries,) = grid.run(outcomes, cells, draws, grid.Keep(values=KEEP.ready))
        values = {name: summary.values for name, summary in summaries.items() if summary.values is not None}
        return {"catch_biomass": values["biomass"]} | values

    def _current_f(self) -> list[tuple[Simulation, Any]]:
        return _cells(self.frame.simulation(self.frame.plain(self.jobs[0].case), ruled=False), [1.0])

    def draws(self, model: Model, first: int | None = None) -> grid.Draws:
        """Of all iterations, or of the first ones in tiles of the same width."""
        tiling = grid.Tiling.of(self.iterations, rows=len(model.stock.ages))
        tiling = replace(tiling, iterations=first or self.iterations)
        return grid.draw(Draws.sample, Chance.of(model._process, len(self.frame.years), self.frame.seed), tiling)

    def _cells(self) -> Iterator[Cell]:
        """Neighbouring jobs whose stock follows one model share its draws; only one set is held at a time."""
        yardsticks: dict[Any, Yardstick] = {}
        for truth, group in itertools.groupby(self.jobs, key=lambda job: job.case.true_model):
            jobs, draws = list(group), self.draws(truth)
            keep = replace(KEEP, groups=self._members(draws)) if len(truth._process.weights) > 1 else KEEP
            pairs = [(job, beta) for job in jobs for beta in job.betas]
            cells = [cell for job in jobs for cell in _cells(job.simulation, job.betas)]
            for (job, beta), summaries in zip(pairs, grid.run(outcomes, cells, draws, keep), strict=True):
                with within(case=describe(job.case.name, job.case.varied)):
                    yearly = yearly_columns(summaries)
                row = performance_row(summaries, self.frame.years, job.start_year)
                row["category"] = row["basic_beta_50"] = np.nan
                if not np.isnan(row["p_above_target"]):
                    yardstick = self._yardstick(job, draws, yardsticks)
                    row |= {"category": yardstick.category(row), "basic_beta_50": yardstick.beta_50}
                yield Cell(job.case.name, job.case.varied, beta, job.start_year, yearly, row)
            if jobs[0] is self.jobs[0]:
                (summaries,) = grid.run(outcomes, self._current_f(), draws, keep)
                yield Cell(CURRENT_F, {}, np.nan, jobs[0].start_year, yearly_columns(summaries), None)

    def _members(self, draws: grid.Draws) -> np.ndarray:
        return np.concatenate([tile.recruitment.member for tile in draws.tiles])[: self.iterations]

    def _yardstick(self, job: Job, draws: grid.Draws, known: dict[Any, Yardstick]) -> Yardstick:
        case = self.frame.plain(job.case)
        key = case.model, case.rule.points, case.mse, job.start_year, str(case.rule.fixed_catch)
        if key not in known:
            simulation = grid.to_device(self.frame.simulation(case))

            def basic_rule(beta: float) -> dict[str, Any]:
                (summaries,) = grid.run(
                    outcomes, [(simulation, grid.to_device(beta))], draws, replace(KEEP, quantiles=())
                )
                return performance_row(summaries, self.frame.years, job.start_year)

            known[key] = Yardstick.of(basic_rule)
        return known[key]


def _cells(simulation: Simulation, betas: list[float]) -> list[tuple[Simulation, Any]]:
    simulation, betas = grid.to_device((simulation, betas))
    return [(simulation, beta) for beta in betas]
