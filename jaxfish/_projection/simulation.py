"""The stock under a rule, year by year."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxfish._engine.summaries import Recorder
from jaxfish._numerics.arrays import Values, namespace, once, rounding
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._numerics.random import RandomStream
from jaxfish._population.inputs import ModelInputs
from jaxfish._population.start import StartingState
from jaxfish._population.year import Dynamics, Population, State, Year, as_columns
from jaxfish._projection.f_ratio import f_ratio
from jaxfish._projection.performance import first_decade
from jaxfish._recruitment.future.process import RecruitmentDraws, RecruitmentSampler
from jaxfish._rules.control import ControlFunction
from jaxfish._rules.points import LEVELS, PointLevels
from jaxfish._rules.quota import Allowance
from jaxfish._rules.terms import RuleSchedule
from jaxfish._stock.future import LifeHistory

AMOUNTS = ("ssb", "catch", "recruits", "biomass")
MEANS = (*AMOUNTS, "f_ratio")
QUANTITIES = (
    *MEANS,
    "catch_biomass",
)  # the last is the biomass in catch weights, where those differ


class ProjectionDraws(Pytree):
    iterations: Int[Array, " width"]
    recruitment: RecruitmentDraws

    @staticmethod
    def sample(chance: RecruitmentSampler, iterations: Int[Array, " width"]) -> "ProjectionDraws":
        return ProjectionDraws(iterations, chance.draw(iterations))

    def member(self) -> Int[Array, " width"]:
        return self.recruitment.member


class Advice(Pytree):
    """What the rule makes of a year."""

    ssb: Float[Array, " width"]  # that it read
    multiple: Float[Array, " width"]  # of the year's selectivity
    catch: Float[Array, " width"]  # at that F


class Forecast(Protocol):
    """A pytree that gives the advice in place of the true stock, as in an MSE."""

    def start(self, iterations: Array) -> Any:
        """What it remembers of the assessed years."""

    def advise(self, memory: Any, step: Array, rule: Callable[[State, Year], Advice]) -> Advice: ...

    def remember(self, memory: Any, state: State, population: Population, multiple: Array) -> Any:
        """Take note of a true year, from the state that it began with."""


class Calendar(Pytree):
    """What is settled in advance for each future year."""

    step: Int[Values, " years"]
    life: LifeHistory
    selectivity: Float[
        Values, "years ages"
    ]  # F is a multiple of it: current F at first, Fmsy under the rule
    ratios: Float[Values, "years knots"]
    terms: RuleSchedule


class QuotaState(Pytree):
    """What the managers carry from one year to the next."""

    last_catch: Float[Array, " width"]
    carried: Float[Array, " width"]
    forecast: Any


class QuotaYear(Pytree):
    """What became of a year's quota."""

    asked: Float[Array, " width"]  # the catch that was to be taken
    is_cut: Bool[Array, " width"]  # whether that was more than there was
    is_adjusted: Bool[Array, ""]
    whole: Float[
        Array, " width"
    ]  # in such a year, the catch if nothing were carried in or left unused

    def outcomes(self, catch: Array) -> dict[str, Array]:
        return {
            "abc": jnp.where(self.is_adjusted, self.whole, catch),
            "p_shortfall": self.is_cut,
            "asked_if_cut": jnp.where(self.is_cut, self.asked, 0),
            "taken_if_cut": jnp.where(self.is_cut, catch, 0),
        }


class Simulation(Pytree):
    dynamics: Dynamics
    own_catch_weights: bool = static()
    start: StartingState
    calendar: Calendar
    control: ControlFunction
    ssb_lag: Values
    points: PointLevels
    own: (
        tuple[PointLevels, Values] | None
    )  # of each posterior draw: its levels, and its Fmsy over that of the points
    decade: (
        Values | None
    )  # the step at which the rule's first ten years begin, if they are measured
    remainders: RandomStream | None  # if the unused quota is random
    forecast: Forecast | None
    at_age: bool = static(default=False)  # whether to record the numbers and F of each age too

    def given(self, numbers: Mapping[str, Values]) -> "Simulation":
        """With other values for some of the rule's numbers."""
        terms = self.calendar.terms
        terms = terms._replace(quota=terms.quota and terms.quota.given(numbers))
        return self._replace(
            control=self.control.given(numbers), calendar=self.calendar._replace(terms=terms)
        )

    def with_inputs(self, inputs: ModelInputs) -> "Simulation":
        """On a model with other numbers. The rule and its Fmsy stay as they are."""
        calendar, memory = self.calendar, len(self.start.state.past_ssb)
        where = namespace(inputs.current_f).where
        selectivity = where(calendar.terms.ruled[:, None], calendar.selectivity, inputs.current_f)
        calendar = calendar._replace(life=inputs.life, selectivity=selectivity)
        return self._replace(start=inputs.assessed.end(inputs.dynamics, memory), calendar=calendar)

    def paths(self, beta: Values, draws: ProjectionDraws) -> dict[str, Float[Array, "years width"]]:
        """The amounts, and as "abc" what the catch would be if nothing were carried in or left unused."""

        def record(year: dict[str, Array]) -> dict[str, Array]:
            return {name: year[name] for name in AMOUNTS} | {"abc": year.get("abc", year["catch"])}

        (yearly,) = self._replace(decade=None).run(beta, draws, record)
        return yearly

    def run(
        self, beta: Values, draws: ProjectionDraws, record: Callable[[dict[str, Array]], Any]
    ) -> list[Any]:
        """The records of each year, and then that of the rule's first decade."""
        dynamics, chance = self.dynamics, draws.recruitment
        own = once(jax.tree.map(lambda values: values[chance.member], self.own))

        def step(
            carry: tuple[State, Array | None, QuotaState | None], today: Calendar
        ) -> tuple[Any, Any]:
            state, shift, books = carry
            life, selectivity = as_columns((today.life, today.selectivity))
            year = dynamics.begin_year(
                state, life, lambda parents: chance.recruit(today.step, parents, shift)
            )
            quota_year = None
            if books is None:
                multiple = self._advise(today, beta, state, year).multiple
            else:
                multiple, quota_year, books = self._take_quota(
                    today, beta, state, year, books, draws
                )
            population = year(multiple * selectivity)
            catch, ended = dynamics.end_year(state, population, multiple * selectivity)
            if books is not None:
                noted = self.forecast and self.forecast.remember(
                    books.forecast, state, population, multiple
                )
                books = QuotaState(catch, books.carried, noted)
            outcomes = self._outcomes(population, catch, f_ratio(today.ratios, multiple))
            if quota_year is not None:
                outcomes |= quota_year.outcomes(outcomes["catch"])
            if own is not None:
                outcomes |= _risks(outcomes, own[0], own[1], "own_")
            if self.at_age:
                for name, rows in (("numbers", population.numbers), ("f", multiple * selectivity)):
                    outcomes |= {
                        f"{name}_age_{age}": row
                        for age, row in enumerate(rows, dynamics.recruit_age)
                    }
            path = None if self.decade is None else (outcomes["ssb"], outcomes["catch"])
            return (ended, population.memory, books), (record(outcomes), path)

        catch, state = self.start.of_each(len(draws.iterations))
        books = QuotaState(
            catch, jnp.zeros_like(catch), self.forecast and self.forecast.start(draws.iterations)
        )
        carry = state, chance.no_shift, None if self.calendar.terms.quota is None else books
        _, (yearly, path) = jax.lax.scan(step, carry, self.calendar)
        return (
            [yearly]
            if path is None
            else [yearly, record(first_decade(path[0], path[1], self.decade, self.points))]
        )

    def _advise(self, today: Calendar, beta: Values, state: State, year: Year) -> Advice:
        """This year's F is not yet set, so the rule reads the SSB that last year's would give."""
        terms = today.terms
        ssb = jax.lax.select_n(jnp.int32(self.ssb_lag), year(state.f).ssb, *state.past_ssb)
        ratio = self.control(ssb, terms.year, jnp.where(terms.has_beta, terms.beta, beta))
        multiple = once(jnp.where(terms.ruled, ratio, 1.0))
        f = multiple * as_columns(today.selectivity)
        return Advice(ssb, multiple, self.dynamics.catch(year(f), f))

    def _take_quota(
        self,
        today: Calendar,
        beta: Values,
        state: State,
        year: Year,
        books: QuotaState,
        draws: ProjectionDraws,
    ) -> tuple[Array, QuotaYear, QuotaState]:
        """The multiple of F that takes the year's catch, once that has been set from the ABC."""
        quota = today.terms.quota
        assert quota is not None
        if self.forecast is None:
            advice = self._advise(today, beta, state, year)
        else:
            advice = self.forecast.advise(
                books.forecast, today.step, lambda *seen: self._advise(today, beta, *seen)
            )
        allowance = Allowance(once(advice.catch), advice.ssb <= self.control.ban)
        share = (
            0.0
            if self.remainders is None
            else self.remainders.uniform(today.step[None], draws.iterations)[0]
        )
        catch, carried = once(quota.catch(allowance, books.carried, books.last_catch, share))
        selectivity = as_columns(today.selectivity)
        multiple, is_cut = self.dynamics.multiple_for(
            year, selectivity, catch, advice.multiple, quota.sets_catch
        )
        whole = quota.whole(allowance, books.last_catch)
        within_reach = self.dynamics.within_reach(year, selectivity, whole, advice.multiple)
        quota_year = QuotaYear(catch, is_cut, quota.is_adjusted, once(within_reach))
        return multiple, quota_year, books._replace(carried=carried)

    def _outcomes(self, population: Population, catch: Array, f_ratio: Array) -> dict[str, Array]:
        catch, biomass = once((catch, population.biomass(population.life.weight)))
        figures = {
            "ssb": population.ssb,
            "catch": catch,
            "recruits": population.recruits,
            "biomass": biomass,
            "f_ratio": f_ratio,
        }
        if self.own_catch_weights:
            figures["catch_biomass"] = once(population.biomass(population.life.catch_weight))
        return figures | _risks(figures, self.points, 1.0, "")


def _risks(
    figures: dict[str, Array], points: PointLevels, f_msy: Values, whose: str
) -> dict[str, Array]:
    above = {f"p_above_{whose}{name}": figures["ssb"] > getattr(points, name) for name in LEVELS}
    return above | {
        f"p_f_above_{whose}msy": figures["f_ratio"] > f_msy * (1 + rounding(figures["f_ratio"]))
    }


def outcomes(cell: tuple[Simulation, Array], draws: ProjectionDraws, record: Recorder) -> list[Any]:
    """The kernel of a projection."""
    simulation, beta = cell
    return simulation.run(beta, draws, record)
