"""The kernel of a projection: the stock under a rule, year by year.

Its arrays hold one tile of iterations on their last axis, which is called `width`.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from jaxfish._engine.summaries import UNSOLVED, Record, Recorder
from jaxfish._numerics.arrays import Values, namespace, once, rounding, scan
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._numerics.random import RandomStream
from jaxfish._population.inputs import ModelInputs
from jaxfish._population.model import PopulationModel
from jaxfish._population.replicated import OwnCurrentF
from jaxfish._population.start import StartingState
from jaxfish._population.state import FishingMortality, Population, State, Year
from jaxfish._population.year import Dynamics, as_columns
from jaxfish._projection.advice import Advice
from jaxfish._projection.f_ratio import f_ratio
from jaxfish._projection.forecast import ForecastState, TwoYearForecast
from jaxfish._projection.performance import MEASURED_MEANS, first_decade
from jaxfish._recruitment.future.sampler import RecruitmentDraws, RecruitmentSampler
from jaxfish._rules.carry_over import Allowance
from jaxfish._rules.control import ControlFunction
from jaxfish._rules.points import LEVELS, PointLevels
from jaxfish._rules.terms import RuleSchedule
from jaxfish._stock.life_history import LifeHistory

AMOUNTS = ("ssb", "catch", "recruits", "biomass")
# The outcomes whose means are in the yearly table.
MEANS = (*AMOUNTS, "f_ratio")
# The outcomes of a path. The last is the biomass in catch weights, only where those differ.
QUANTITIES = (*MEANS, "catch_biomass")
BIOMASS_EVENTS = {name: f"p_above_b{name}" for name in LEVELS}  # Btarget, Blimit and Bban
_OF_DECADE = ("ssb", "catch")  # what the measures of performance are made from
_MISSED_CATCH = {"float64": 1e-12, "float32": 1e-5}  # as a share of the catch that was set

# By name, a value for each iteration. The mean of a true-or-false outcome is its probability.
Outcomes: TypeAlias = dict[str, Array]
Recorded = TypeVar("Recorded")


class ProjectionDraws(Pytree):
    """The random numbers of some iterations, which all the cells on one true model share."""

    iterations: Int[Array, " width"]  # their numbers, for what is drawn inside the kernel
    recruitment: RecruitmentDraws

    @staticmethod
    def sample(sampler: RecruitmentSampler, iterations: Int[Array, " width"]) -> "ProjectionDraws":
        return ProjectionDraws(iterations, sampler.draw(iterations))

    def member(self) -> Int[Array, " width"]:
        """The member of an average or a posterior that each iteration follows."""
        return self.recruitment.member

    def replicate(self) -> Int[Array, " width"]:
        """The replicate of the assessment that each iteration starts from."""
        assert self.recruitment.replicate is not None
        return self.recruitment.replicate


class Calendar(Pytree):
    """What is settled in advance for each future year. The loop sees one year of it at a time."""

    step: Int[Values, " years"]
    life: LifeHistory
    # F is a multiple of this: current F at first, and Fmsy under the rule.
    selectivity: Float[Values, "years ages"]
    ratios: Float[Values, "years knots"]  # the table that turns that multiple into F / Fmsy
    terms: RuleSchedule


class OwnPoints(NamedTuple):
    """The reference points of each draw of a posterior."""

    levels: PointLevels
    f_msy: Float[Values, " draws"]  # as a multiple of the Fmsy of all draws


class QuotaState(Pytree):
    """What the managers of a quota carry from one year to the next."""

    last_catch: Float[Array, " width"]
    carried: Float[Array, " width"]  # the unused quota that may still be taken
    forecast: ForecastState | None  # in an MSE


class QuotaYear(Pytree):
    """What became of a year's quota."""

    multiple: Float[Array, " width"]  # the F that takes the catch
    is_set: Bool[Array, ""]  # whether a catch was set at all
    asked: Float[Array, " width"]  # the catch that was to be taken
    reachable: Float[Array, " width"]  # the same, cut to what there was
    carried: Float[Array, " width"]  # to the next year
    is_adjusted: Bool[Array, ""]  # whether the rule set a catch, as under carry-over or an MSE
    in_full: Float[Array, " width"]  # that catch, if nothing were carried in or left unused

    def outcomes(self, catch: Float[Array, " width"]) -> Outcomes:
        """The outcomes of the quota, given the catch that was really taken."""
        is_cut = self.is_set & (self.asked > self.reachable)
        return {
            "abc": jnp.where(self.is_adjusted, self.in_full, catch),
            "p_shortfall": is_cut,
            "asked_if_cut": jnp.where(is_cut, self.asked, 0),
            "taken_if_cut": jnp.where(is_cut, catch, 0),
        }

    def is_missed(self, catch: Array, biomass: Array) -> Bool[Array, " width"]:
        """Whether a set catch differs from the one that was taken, by more than rounding."""
        share = _MISSED_CATCH[catch.dtype.name]
        # A catch is a difference of numbers as large as the stock, and has their rounding.
        allowed = share * self.reachable + 4 * jnp.finfo(catch.dtype).eps * biomass
        return self.is_set & (jnp.abs(catch - self.reachable) > allowed)


class _Carry(NamedTuple):
    """What one year hands to the next."""

    state: State
    shift: Array | None  # what fixed year classes have added to the log deviation of recruitment
    quota: QuotaState | None  # None if no year has a set catch, so that the rule only sets F


class Simulation(Pytree):
    """All that the kernel needs of one case. The stock in it is the true one.

    Attributes:
        dynamics: The year step.
        own_catch_weights: Whether the weights in the catch differ from those in the stock.
        start: What the last assessed year left.
        own_current_f: That of each replicate of the assessment, if they differ in it.
        calendar: What is settled for each future year.
        control: The rule's function, from SSB to F / Fmsy.
        ssb_lag: The rule reads the SSB of this many years ago.
        points: The SSBs that the results are judged against.
        biomass_points: The mean biomass at each of them, if they were searched for.
        own_points: Each draw's own points, if they were searched on the stock's posterior.
        decade: The step at which the rule's first ten years begin, if they are to be measured.
        unused_quota: The random numbers of the share of the quota left unused, if that is random.
        quota_error: Those of the error in taking the quota, if that is random.
        forecast: In an MSE, the forecast that the rule is shown in place of the true stock.
        at_age: Whether to record the numbers and the F of each age too.
        solver_steps: As `Recorder` has them.
    """

    dynamics: Dynamics
    own_catch_weights: bool = static()
    start: StartingState
    own_current_f: OwnCurrentF | None
    calendar: Calendar
    control: ControlFunction
    ssb_lag: int
    points: PointLevels
    biomass_points: dict[str, float]
    own_points: OwnPoints | None
    decade: int | None
    unused_quota: RandomStream | None
    quota_error: RandomStream | None
    forecast: TwoYearForecast | None
    at_age: bool = static(default=False)
    solver_steps: int | None = static(default=None)

    def with_rule_numbers(self, numbers: Mapping[str, Values]) -> "Simulation":
        """The simulation with other values for some of the rule's numbers."""
        terms = self.calendar.terms
        if terms.quota is not None:
            terms = terms._replace(quota=terms.quota.with_numbers(numbers))
        calendar = self.calendar._replace(terms=terms)
        return self._replace(control=self.control.with_numbers(numbers), calendar=calendar)

    def with_selectivity(self, selectivity: Float[np.ndarray, " ages"]) -> "Simulation":
        """The simulation in which every future F is a multiple of this one, in any forecast too.

        Its F / Fmsy means nothing.
        """
        yearly = np.broadcast_to(selectivity, self.calendar.selectivity.shape)
        forecast = None if self.forecast is None else self.forecast.with_selectivity(yearly)
        return self._replace(calendar=self.calendar._replace(selectivity=yearly), forecast=forecast)

    def with_inputs(self, inputs: ModelInputs) -> "Simulation":
        """The simulation on a model with other numbers. The rule and its Fmsy stay as they are."""
        xp = namespace(inputs.current_f)
        is_ruled = self.calendar.terms.ruled[:, None]
        selectivity = xp.where(is_ruled, self.calendar.selectivity, inputs.current_f)
        calendar = self.calendar._replace(life=inputs.life, selectivity=selectivity)
        ssb_memory = len(self.start.state.past_ssb)
        dynamics = self.dynamics._replace(density=inputs.dynamics.density)
        start = inputs.assessed.end(dynamics, ssb_memory)
        return self._replace(dynamics=dynamics, start=start, calendar=calendar)

    def paths(
        self, beta: float | Array, draws: ProjectionDraws
    ) -> dict[str, Float[Array, "years width"]]:
        """The `AMOUNTS` of every year and iteration, and the "abc".

        That is the catch as it would be if nothing were carried in or left unused.
        """

        def amounts(year: Outcomes) -> Outcomes:
            abc = year.get("abc", year["catch"])
            return {name: year[name] for name in AMOUNTS} | {"abc": abc}

        return self.run(beta, draws, amounts)

    def run(
        self, beta: float | Array, draws: ProjectionDraws, record: Callable[[Outcomes], Recorded]
    ) -> Recorded:
        """Simulate every year, and `record` the outcomes of each, stacked along a first axis."""
        own_points = once(jax.tree.map(lambda values: values[draws.member()], self.own_points))
        own_f = once(jax.tree.map(lambda each: each[..., draws.replicate()], self.own_current_f))

        def advance(carry: _Carry, today: Calendar) -> tuple[_Carry, Recorded]:
            carry, year = self._simulate_year(carry, today, beta, draws, own_points, own_f)
            return carry, record(year)

        _, yearly = scan(advance, self._first_carry(draws), self.calendar)
        return yearly

    def _first_carry(self, draws: ProjectionDraws) -> _Carry:
        replicate = draws.recruitment.replicate
        last_catch, state = self.start.for_iterations(len(draws.iterations), replicate)
        quota = None
        if self.calendar.terms.quota is not None:
            nothing_carried = jnp.zeros_like(last_catch)
            forecast = None
            if self.forecast is not None:
                forecast = self.forecast.start(draws.iterations, replicate)
            quota = QuotaState(last_catch, nothing_carried, forecast)
        return _Carry(state, draws.recruitment.no_shift, quota)

    def _simulate_year(
        self,
        carry: _Carry,
        today: Calendar,
        beta: float | Array,
        draws: ProjectionDraws,
        own_points: OwnPoints | None,
        own_f: OwnCurrentF | None,
    ) -> tuple[_Carry, Outcomes]:
        """One year: the recruits arrive, the rule sets F or a catch, and the stock is fished."""
        state, shift, quota = carry
        life, selectivity = as_columns((today.life, today.selectivity))
        if own_f is not None:
            own_f = jax.tree.map(lambda factors: jnp.where(today.terms.ruled, 1, factors), own_f)
            selectivity = selectivity * own_f.factors
        recruit = partial(draws.recruitment.recruit, today.step, shift=shift)
        year = self.dynamics.begin_year(state, life, recruit, draws.recruitment.moment(today.step))

        if quota is None:
            multiple = self._advise(today, beta, selectivity, state, year).multiple
        else:
            quota_year = self._set_quota(today, beta, selectivity, state, year, quota, draws)
            multiple = quota_year.multiple

        population = year(multiple * selectivity)
        catch, next_state = self.dynamics.end_year(state, population, multiple * selectivity)
        if quota is not None:
            forecast = quota.forecast
            if self.forecast is not None and forecast is not None:
                wild = draws.recruitment.wild(today.step, population.recruits)
                at_age = multiple if own_f is None else multiple * own_f.factors
                forecast = self.forecast.remember(forecast, state, population, wild, at_age)
            quota = QuotaState(catch, quota_year.carried, forecast)

        of_estimate = multiple if own_f is None else own_f.as_estimates(multiple)
        outcomes = self._outcomes(population, catch, f_ratio(today.ratios, of_estimate))
        if quota is not None:
            outcomes |= quota_year.outcomes(outcomes["catch"])
            if self.solver_steps is not None:
                outcomes[UNSOLVED] = quota_year.is_missed(outcomes["catch"], outcomes["biomass"])
        if own_points is not None:
            outcomes |= _against_points(outcomes, own_points.levels, own_points.f_msy, "own_")
        if self.at_age:
            outcomes |= self._at_age(population.numbers, multiple * selectivity)
        return _Carry(next_state, population.memory, quota), outcomes

    def _advise(
        self,
        today: Calendar,
        beta: float | Array,
        selectivity: FishingMortality,
        state: State,
        year: Year,
    ) -> Advice:
        """Apply the rule to a stock, true or forecast. Before the rule starts, F is current F."""
        terms = today.terms
        lag = jnp.int32(self.ssb_lag)
        # This year's F is not yet set, so its SSB is the one that last year's F would give.
        ssb = jax.lax.select_n(lag, year(state.f).ssb, *state.past_ssb)
        beta_of_year = jnp.where(terms.has_beta, terms.beta, beta)
        of_rule = terms.control_in_force(self.control)(ssb, terms.year, beta_of_year)
        multiple = once(jnp.where(terms.ruled, of_rule, 1.0))
        f = multiple * selectivity
        return Advice(ssb, multiple, self.dynamics.catch(year(f), f))

    def _set_quota(
        self,
        today: Calendar,
        beta: float | Array,
        selectivity: FishingMortality,
        state: State,
        year: Year,
        past: QuotaState,
        draws: ProjectionDraws,
    ) -> QuotaYear:
        """Set the ABC, turn it into a catch by the year's terms, and find the F that takes it."""
        quota = today.terms.quota
        assert quota is not None
        rule = partial(self._advise, today, beta, selectivity)
        if self.forecast is None or past.forecast is None:
            advice = rule(state, year)
        else:
            advice = self.forecast.advise(past.forecast, today.step, rule)
        ban = today.terms.control_in_force(self.control).ban
        allowance = Allowance(once(advice.catch), advice.ssb <= ban)

        uniform = 0.0
        if self.unused_quota is not None:
            uniform = self.unused_quota.uniform(today.step[None], draws.iterations)[0]
        asked, carried = once(quota.catch(allowance, past.carried, past.last_catch, uniform))
        differs_from_abc = quota.is_adjusted
        if quota.error is not None:
            normal = 0.0
            if self.quota_error is not None:
                normal = self.quota_error.normal(today.step[None], draws.iterations)[0]
            asked = once(asked * quota.error.factor(normal))
            differs_from_abc = quota.sets_catch

        solver = self.dynamics.solver(year, selectivity, self.solver_steps, quota.max_f)
        multiple, reachable = solver.multiple_for(asked, advice.multiple, quota.sets_catch)
        in_full = quota.catch_without_carry_over(allowance, past.last_catch)
        in_full = once(solver.within_reach(in_full, advice.multiple))
        return QuotaYear(
            multiple, quota.sets_catch, asked, reachable, carried, differs_from_abc, in_full
        )

    def _outcomes(self, population: Population, catch: Array, f_ratio: Array) -> Outcomes:
        """The outcomes that every projection records of a year."""
        catch, biomass = once((catch, population.biomass(population.life.weight)))
        outcomes = {
            "ssb": population.ssb,
            "catch": catch,
            "recruits": population.recruits,
            "biomass": biomass,
            "f_ratio": f_ratio,
        }
        if self.own_catch_weights:
            outcomes["catch_biomass"] = once(population.biomass(population.life.catch_weight))
        for name, level in self.biomass_points.items():
            outcomes[BIOMASS_EVENTS[name]] = biomass > level
        return outcomes | _against_points(outcomes, self.points, f_msy=1.0, prefix="")

    def _at_age(
        self, numbers: Float[Array, "ages width"], f: Float[Array, "ages width"]
    ) -> Outcomes:
        """The outcomes `numbers_age_N` and `f_age_N`."""
        outcomes = {}
        for name, rows in (("numbers", numbers), ("f", f)):
            for age, row in enumerate(rows, start=self.dynamics.recruit_age):
                outcomes[f"{name}_age_{age}"] = row
        return outcomes


def _against_points(
    outcomes: Outcomes, levels: PointLevels, f_msy: float | Array, prefix: str
) -> Outcomes:
    """Whether the SSB is above each level, and whether F / Fmsy is above `f_msy`."""
    ssb = outcomes["ssb"]
    ratio = outcomes["f_ratio"]
    events = {f"p_above_{prefix}{name}": ssb > getattr(levels, name) for name in LEVELS}
    events[f"p_f_above_{prefix}msy"] = ratio > f_msy * (1 + rounding(ratio))
    return events


def ready_outcomes(truth: PopulationModel) -> tuple[str, ...]:
    """The outcomes that all runs on a model hand back, so that they share one kernel."""
    return QUANTITIES if truth.source.draw_labels is None else (*QUANTITIES, "abc", *MEASURED_MEANS)


def outcomes(
    cell: tuple[Simulation, Array], draws: ProjectionDraws, record: Recorder
) -> list[Record]:
    """The kernel as the engine calls it, for one cell: a simulation and its beta."""
    simulation, beta = cell
    simulation = simulation._replace(solver_steps=record.solver_steps)
    if simulation.decade is None:
        return [simulation.run(beta, draws, record)]

    yearly = simulation.run(beta, draws, replace(record, kept=(*record.kept, *_OF_DECADE)))
    ssb, catch = (yearly.kept[name] for name in _OF_DECADE)
    measures = first_decade(ssb, catch, simulation.decade, simulation.points)
    return [yearly.without(set(_OF_DECADE) - set(record.kept)), record(measures)]
