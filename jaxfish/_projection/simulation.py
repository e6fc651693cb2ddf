"""The stock under a rule, year by year."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxfish._engine.arrays import Values, once
from jaxfish._engine.grid import Recorder
from jaxfish._engine.pytree import Pytree
from jaxfish._projection.f_ratio import f_ratio
from jaxfish._projection.model import AssessedYear
from jaxfish._projection.year import Dynamics, Population, State, as_columns
from jaxfish._recruitment.process import RecruitmentDraws
from jaxfish._rules.points import Levels
from jaxfish._rules.rule import basic_rule
from jaxfish._stock.future import LifeHistory

_ROUNDING = 1e-9  # F counts as above Fmsy only beyond this


class Calendar(Pytree):
    """What is settled in advance for each future year."""

    life: LifeHistory
    selectivity: Float[Values, "years ages"]  # F is a multiple of it: current F at first, Fmsy under the rule
    ruled: Bool[Values, " years"]
    ratios: Float[Values, "years knots"]


class Simulation(Pytree):
    dynamics: Dynamics
    start: AssessedYear
    calendar: Calendar
    points: Levels

    def run(self, beta: Values, draws: RecruitmentDraws, record: Recorder) -> Any:
        def year(state: State, inputs: tuple[Calendar, Array]) -> tuple[State, Any]:
            today, factor = inputs
            life = as_columns(today.life)
            population = self.dynamics.begin_year(state, life, lambda ssb: draws.curves(ssb) * factor)
            multiple = once(jnp.where(today.ruled, basic_rule(population.ssb, self.points, beta), 1.0))
            catch, state = self.dynamics.end_year(state, population, multiple * as_columns(today.selectivity))
            return state, record(self._outcomes(population, catch, f_ratio(today.ratios, multiple)))

        _, state = self.start.end(self.dynamics, draws.factor.shape[-1])
        return jax.lax.scan(year, state, (self.calendar, draws.factor))[1]

    def _outcomes(self, population: Population, catch: Array, f_ratio: Array) -> dict[str, Array]:
        catch, biomass = once((catch, population.biomass(population.life.weight)))
        return {
            "ssb": population.ssb,
            "catch": catch,
            "recruits": population.recruits,
            "biomass": biomass,
            "f_ratio": f_ratio,
            "p_above_target": population.ssb > self.points.target,
            "p_above_limit": population.ssb > self.points.limit,
            "p_above_ban": population.ssb > self.points.ban,
            "p_f_above_msy": f_ratio > 1 + _ROUNDING,
        }


def outcomes(cell: tuple[Simulation, Array], draws: RecruitmentDraws, record: Recorder) -> list[Any]:
    """The kernel of a projection."""
    simulation, beta = cell
    return [simulation.run(beta, draws, record)]
