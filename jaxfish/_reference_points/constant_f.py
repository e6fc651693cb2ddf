"""The stock under a constant F, from the last assessed year to the horizon."""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float

from jaxfish._numerics.arrays import Values, scan
from jaxfish._numerics.pytree import Pytree
from jaxfish._population.inputs import ModelInputs
from jaxfish._population.start import StartingState
from jaxfish._population.state import Population, State
from jaxfish._population.year import Dynamics, as_columns
from jaxfish._recruitment.future.sampler import RecruitmentDraws
from jaxfish._stock.life_history import LifeHistory


class _Carry(NamedTuple):
    """What one year hands to the next."""

    state: State
    shift: Array | None  # what fixed year classes have added to the log deviation of recruitment


class ConstantF(Pytree):
    """What a kernel needs of a model to fish it at a constant multiple of current F."""

    dynamics: Dynamics
    start: StartingState
    life: LifeHistory  # of each year up to the horizon
    current_f: Float[Values, " ages"]

    @classmethod
    def of(cls, inputs: ModelInputs) -> "ConstantF":
        start = inputs.assessed.end(inputs.dynamics, inputs.dynamics.recruit_age)
        return cls(inputs.dynamics, start, inputs.life, inputs.current_f)

    def at_horizon(
        self, multiple: Float[Array, ""], draws: RecruitmentDraws, unroll: int = 1
    ) -> tuple[Population, Float[Array, " width"]]:
        """The stock and its catch in the last year of the draws.

        `unroll` years share one pass over the memory, which runs faster but compiles slower.
        """
        f = multiple * self.current_f[:, None]

        def population_in(step: int | Array, carry: _Carry) -> Population:
            life = jax.tree.map(lambda trait: trait[step], as_columns(self.life))
            recruit = partial(draws.recruit, step, shift=carry.shift)
            return self.dynamics.begin_year(carry.state, life, recruit, draws.moment(step))(f)

        @partial(jax.checkpoint, prevent_cse=False)  # reverse mode stores only each year's state
        def advance(carry: _Carry, step: Array) -> tuple[_Carry, None]:
            population = population_in(step, carry)
            state = self.dynamics.next_state(carry.state, population, f)
            return _Carry(state, population.memory), None

        years, width = draws.factor.shape
        _, state = self.start.for_iterations(width)
        first = _Carry(state, draws.no_shift)
        last, _ = scan(advance, first, np.arange(years - 1), unroll)
        population = population_in(years - 1, last)
        return population, self.dynamics.catch(population, f)
