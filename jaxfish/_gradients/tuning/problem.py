"""What is to be tuned, and how a rule is then judged."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.errors import within
from jaxfish._engine.draws import Draws
from jaxfish._gradients.tuning.space import Space, named
from jaxfish._gradients.tuning.trial import (
    EVENTS,
    MEANS,
    OWN_EVENTS,
    Constraint,
    Criteria,
    RuleScore,
)
from jaxfish._gradients.tuning.tuner import Tuner
from jaxfish._projection.performance import DECADE
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import Case
from jaxfish._projection.simulation import Simulation
from jaxfish._rules.quota import CHANGE_LIMITS
from jaxfish._rules.rule import AnyRule, BasicRule, adjustable_numbers, changed_rule

_FIRST_CHANGE_LIMIT = (
    0.3  # where the rule has none: tight enough to bind, and so to have a gradient
)
_ERRORS = 3  # standard errors by which a tuned rule may miss: it was put on the very edge, by other random numbers


@dataclass(frozen=True, eq=False)
class TuningProblem:
    """A tuning whose settings have been checked."""

    plan: ProjectionPlan
    task: Criteria
    space: Space
    constraints: list[Constraint]
    penalty: float

    @classmethod
    def of(
        cls,
        case: Case,
        *,
        parameters: Any,
        penalty: float,
        beta: float,
        end_year: int | None,
        seed: int,
        constraints: Any = None,
        years: int = DECADE,
        iterations: int | None = None,
    ) -> "TuningProblem":
        rule = case.rule
        with within("parameters"):
            given = named(parameters)
        unset = [name for name in CHANGE_LIMITS if name in given and getattr(rule, name) is None]
        rule = changed_rule(rule, **dict.fromkeys(unset, _FIRST_CHANGE_LIMIT))
        plan = ProjectionPlan.of(
            [replace(case, rule=rule, beta=None)],
            end_year=end_year,
            iterations=iterations,
            seed=seed,
        )
        start_year, end_year = plan.jobs[0].start_year, plan.frame.years[-1]
        checks.integer(
            end_year, "end_year", at_least=start_year + 1, at_most=start_year + limits.FUTURE_YEARS
        )
        years = checks.integer(years, "years", at_least=2, at_most=limits.FUTURE_YEARS)
        if start_year + years > end_year:
            plan = ProjectionPlan.of(
                [replace(case, rule=rule, beta=None)],
                end_year=start_year + years,
                iterations=iterations,
                seed=seed,
            )
        (job,), steps = plan.jobs, plan.frame.years
        if (supplied := job.case.true_model.process.supplied) is not None:
            half = supplied.values.shape[1] // 2
            count = checks.integer(
                half if iterations is None else iterations, "iterations", at_least=1, at_most=half
            )
            plan = replace(plan, iterations=count)
        numbers = {
            "beta": checks.number(beta, "beta", at_least=0),
            **adjustable_numbers(rule, job.simulation.control),
        }
        with within("parameters"):
            space = Space.of(given, numbers, rule.points, isinstance(rule, BasicRule))
        with within("constraints"):
            events = EVENTS + OWN_EVENTS * (job.simulation.own is not None)
            bounds = Constraint.all_of(
                {"p_above_target": 0.5} if constraints is None else constraints, events
            )
        task = Criteria(
            steps.index(start_year),
            steps.index(end_year),
            years,
            tuple(each.event for each in bounds),
        )
        return cls(plan, task, space, bounds, checks.number(penalty, "penalty", at_least=0))

    @property
    def settings(self) -> dict[str, Any]:
        """With the defaults filled in."""
        constraints = {each.event: each.bound for each in self.constraints}
        size = {"years": self.task.years, "iterations": self.plan.iterations}
        return {"parameters": self.space.ranges, "constraints": constraints, **size}

    def tuner(self) -> Tuner:
        simulation = self.plan.frame.apart().simulation(self.plan.jobs[0].case)
        return Tuner(self.task, simulation, self.space, self.penalty, self._draws(fresh=False))

    def _draws(self, *, fresh: bool) -> Draws:
        """Fresh ones are the projection's. Supplied deviations are the same under any seed, so each takes its half."""
        plan = self.plan if fresh else replace(self.plan, frame=self.plan.frame.apart())
        draws = replace(
            plan.draws(self.plan.jobs[0].case.true_model), compute=plan.compute.in_float64()
        )
        process = draws.source.process
        if fresh or process.supplied is None:
            return draws
        later = process.supplied._replace(values=process.supplied.values[:, plan.iterations :])
        return replace(
            draws, source=draws.source._replace(process=process._replace(supplied=later))
        )

    def rule(self, values: Mapping[str, float]) -> tuple[AnyRule, float]:
        own = {name: value for name, value in values.items() if name != "beta"}
        return changed_rule(self.plan.jobs[0].case.rule, **own), values.get(
            "beta", self.space.numbers["beta"]
        )

    def judge(self, tuned: list[dict[str, float]], basic_betas: list[float]) -> pd.DataFrame:
        """A row for each rule, from the rule itself and on the fresh random numbers."""
        frame, case, basic = (
            self.plan.frame,
            self.plan.jobs[0].case,
            self.plan.frame.plain(self.plan.jobs[0].case),
        )
        cells = [(self._simulation(rule), beta) for rule, beta in map(self.rule, tuned)]
        cells += [(frame.simulation(basic), beta) for beta in basic_betas]
        own = {
            name: getattr(case.rule.points, name) for name in ("limit", "ban") if self.space.slides
        }
        heads = [{"rule": "tuned", "beta": self.rule(values)[1], **values} for values in tuned]
        heads += [{"rule": "basic", "beta": beta, **own} for beta in basic_betas]
        trials = RuleScore.run(self.task, [(*cell, {}) for cell in cells], self._draws(fresh=True))
        allowances = [_ERRORS] * len(tuned) + [0] * len(basic_betas)
        names = list(dict.fromkeys(["rule", "beta", *self.space.ranges]))
        return (
            pd.DataFrame(heads)
            .reindex(columns=names)
            .join(pd.DataFrame(map(self._figures, trials, allowances)))
        )

    def _simulation(self, rule: AnyRule) -> Simulation:
        """A user's function stays as it was when the tuning began, though the frontier may be asked for later."""
        (job,) = self.plan.jobs
        simulation = self.plan.frame.simulation(replace(job.case, rule=rule))
        return simulation._replace(
            control=simulation.control._replace(function=job.simulation.control.function)
        )

    def _figures(self, trial: RuleScore, allowance: int) -> dict[str, Any]:
        figures, count, meets = (
            {"objective": trial.objective(self.penalty)[0]},
            self.plan.iterations,
            True,
        )
        for name in MEANS:
            figures |= {name: trial.means[name][0], f"{name}_se": trial.errors[name]}
        for each in self.constraints:
            chance = trial.chance(each.event)
            error = np.sqrt(chance * (1 - chance) / count)
            figures |= {each.event: chance, f"{each.event}_se": error}
            meets &= each.shortfall(chance) <= allowance * error
        first = self.constraints[0]
        risk = {
            "risk": first.as_risk(figures[first.event]),
            "risk_bound": first.as_risk(first.bound),
        }
        return figures | risk | {"meets": meets}
