"""Checks a case, and lays it out for the kernel."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from jaxfish._base import checks
from jaxfish._base.errors import InputError, within
from jaxfish._numerics.random import RandomStream
from jaxfish._projection.f_ratio import ratio_table
from jaxfish._projection.performance import DECADE
from jaxfish._projection.scenario import Case
from jaxfish._projection.simulation import Calendar, Simulation
from jaxfish._rules.points import f_msy_at_age, levels_of, levels_of_draws
from jaxfish._rules.rule import basic_in_place_of, control_of, terms_of


def check_betas(beta: float | Iterable[float] | None) -> list[float]:
    return checks.betas(np.arange(11) / 10 if beta is None else beta)


@dataclass(frozen=True)
class SharedSetup:
    """What all the cases of a projection have in common, so that they can share kernels and random numbers."""

    years: range
    memory: int
    seed: int

    def simulation(self, case: Case, *, ruled: bool = True) -> Simulation:
        """If not `ruled`, current F goes on to the end."""
        model, rule, truth, steps = (
            case.model,
            case.rule,
            case.true_model,
            np.arange(len(self.years)),
        )
        if (truth.stock.ages, truth.stock.last_year) != (model.stock.ages, model.stock.last_year):
            raise InputError(
                "has other ages or another last year than the assumed model", "mse.truth"
            )
        points = case.true_points
        f_rule = f_msy_at_age(rule.points, model.current_f, model.stock.ages)
        f_msy = (
            f_rule
            if points is rule.points
            else f_msy_at_age(points, truth.current_f, truth.stock.ages)
        )
        with within("rule"):
            start_year = terms_of(rule).first_year(self.years.start - 1)
            control = control_of(rule, model.per_recruit(), f_rule)
            terms = terms_of(rule).schedule(self.years, by_catch=ruled and case.mse is not None)
        terms = terms._replace(ruled=terms.ruled & ruled)
        selectivity = np.array(
            [f_rule if under_rule else truth.current_f for under_rule in terms.ruled]
        )
        calendar = Calendar(
            steps,
            truth.life.rows(steps),
            selectivity,
            ratio_table(truth, selectivity, f_msy),
            terms,
        )
        is_random = terms.quota is not None and terms.quota.carry_over.is_random
        return Simulation(
            dynamics=truth.dynamics,
            own_catch_weights=truth.own_catch_weights,
            start=truth.start.end(truth.dynamics, self.memory),
            calendar=calendar,
            control=control,
            ssb_lag=rule.ssb_lag,
            points=levels_of(points),
            own=levels_of_draws(points, truth.process.curves.a),
            decade=self.years.index(start_year) if start_year + DECADE <= self.years.stop else None,
            remainders=RandomStream.of(self.seed, "unused quota") if is_random else None,
            forecast=case.mse.forecaster(model, calendar, self.memory, self.seed)
            if case.mse and ruled
            else None,
        )

    def apart(self) -> "SharedSetup":
        """With other random numbers, far from those of any seed that a person would try."""
        return replace(self, seed=self.seed ^ 2**62)

    def plain(self, case: Case) -> Case:
        """The case with the basic rule in place of its own."""
        return replace(case, rule=basic_in_place_of(case.rule, self.years))
