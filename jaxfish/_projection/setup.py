"""Turns a case into the `Simulation` that the kernel runs, and checks its rule on the way."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from jaxfish._base import checks
from jaxfish._base.errors import InputError, within
from jaxfish._numerics.random import RandomStream
from jaxfish._projection.f_ratio import ratio_table
from jaxfish._projection.forecast import TwoYearForecast
from jaxfish._projection.performance import DECADE
from jaxfish._projection.scenario import Case
from jaxfish._projection.simulation import Calendar, OwnPoints, Simulation
from jaxfish._rules.points import biomass_levels_of, f_msy_at_age, levels_of, levels_of_draws
from jaxfish._rules.rule import basic_in_place_of, control_of, terms_of
from jaxfish._rules.terms import RuleSchedule


def check_betas(beta: float | Iterable[float] | None) -> list[float]:
    """A user's betas as a list. The default is 0 to 1 in steps of 0.1."""
    return checks.betas(np.arange(11) / 10 if beta is None else beta)


@dataclass(frozen=True)
class SharedSetup:
    """What all the cases of a projection have in common, so that they share kernels and draws.

    Attributes:
        years: The projected years.
        ssb_memory: How many past SSBs each year hands on to the next.
        seed: Of the random numbers.
    """

    years: range
    ssb_memory: int
    seed: int

    def simulation(self, case: Case, *, ruled: bool = True) -> Simulation:
        """The simulation of a case. Unless it is `ruled`, current F goes on to the end."""
        _check_truth(case)
        assumed = case.model
        truth = case.true_model
        rule = case.rule
        rule_f_msy = f_msy_at_age(rule.points, assumed.current_f, assumed.stock.ages)
        if case.true_points is rule.points:
            true_f_msy = rule_f_msy
        else:
            true_f_msy = f_msy_at_age(case.true_points, truth.current_f, truth.stock.ages)

        mse = case.mse if ruled else None
        terms = terms_of(rule)
        with within("rule"):
            start_year = terms.first_year(assumed.stock.last_year)
            control = control_of(rule, assumed.per_recruit(), rule_f_msy)
            schedule = terms.schedule(self.years, by_catch=mse is not None)
            schedule.check_thresholds(control)
            if schedule.quota is not None:
                schedule.quota.carry_over.check_repayable(truth.stock.history["biomass"].max())
        if not ruled:
            schedule = schedule._replace(ruled=np.zeros_like(schedule.ruled))

        steps = np.arange(len(self.years))
        selectivity = np.array(
            [rule_f_msy if is_ruled else truth.current_f for is_ruled in schedule.ruled]
        )
        ratios = ratio_table(truth, selectivity, true_f_msy)
        own_current_f = truth.on_replicates.own_current_f
        if own_current_f is not None and schedule.quota is None:
            own_current_f = own_current_f.without_other_multiples()
        dynamics = truth.dynamics
        forecast = None
        if mse is not None:
            inner = mse.inner_iterations(assumed)
            # The manager of each replicate has that replicate's assessment.
            has_same_replicates = assumed.stock.replicates is truth.stock.replicates
            known = assumed.on_replicates if has_same_replicates else assumed
            forecast = TwoYearForecast.of(known, selectivity, inner, self.ssb_memory, self.seed)
            # The forecast starts from true states.
            dynamics = dynamics._replace(
                keeps_numbers=dynamics.keeps_numbers or forecast.dynamics.keeps_numbers
            )
        return Simulation(
            dynamics=dynamics,
            own_catch_weights=truth.own_catch_weights,
            start=truth.on_replicates.start.end(dynamics, self.ssb_memory),
            own_current_f=own_current_f,
            calendar=Calendar(steps, truth.life.rows(steps), selectivity, ratios, schedule),
            control=control,
            ssb_lag=rule.ssb_lag,
            points=levels_of(case.true_points),
            biomass_points=biomass_levels_of(case.true_points),
            own_points=_own_points(case),
            decade=self._first_step_of_decade(start_year),
            unused_quota=self._unused_quota_stream(schedule),
            quota_error=self._quota_error_stream(schedule),
            forecast=forecast,
        )

    def with_other_seed(self) -> "SharedSetup":
        """The setup with other random numbers, of a seed far from any that a person would try."""
        return replace(self, seed=self.seed ^ 2**62)

    def with_basic_rule(self, case: Case) -> Case:
        """The case with the basic rule in place of its own."""
        return replace(case, rule=basic_in_place_of(case.rule, self.years))

    def _first_step_of_decade(self, start_year: int) -> int | None:
        """The step of the rule's first year, if its first ten years are all projected."""
        tenth_year = start_year + DECADE - 1
        return self.years.index(start_year) if tenth_year in self.years else None

    def _unused_quota_stream(self, schedule: RuleSchedule) -> RandomStream | None:
        if schedule.quota is None or not schedule.quota.carry_over.is_random:
            return None
        return RandomStream.of(self.seed, "unused quota")

    def _quota_error_stream(self, schedule: RuleSchedule) -> RandomStream | None:
        error = None if schedule.quota is None else schedule.quota.error
        if error is None or not error.sd.any():
            return None
        return RandomStream.of(self.seed, "implementation")


def _check_truth(case: Case) -> None:
    assumed = case.model.stock
    true = case.true_model.stock
    if true.ages != assumed.ages or true.last_year != assumed.last_year:
        raise InputError("has other ages or another last year than the assumed model", "mse.truth")


def _own_points(case: Case) -> OwnPoints | None:
    """Each draw's own points, if they were searched on the posterior that the stock follows."""
    of_draws = levels_of_draws(case.true_points, case.true_model.identity_of_draws)
    return None if of_draws is None else OwnPoints(*of_draws)
