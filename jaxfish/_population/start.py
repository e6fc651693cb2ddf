"""The last assessed year, and the state in which it leaves the stock."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._population.state import PerIteration, Population, State
from jaxfish._population.year import Dynamics, as_columns
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.life_history import LifeHistory
from jaxfish._stock.mortality import AtAge


class StartingState(Pytree):
    """An assessed year's catch and the state that it left, as those of a single iteration."""

    catch: Float[Array, " 1"]
    state: State

    def for_iterations(self, width: int) -> tuple[PerIteration, State]:
        """The catch and the state, repeated for this many iterations."""

        def repeated(values: Array) -> Array:
            return jnp.broadcast_to(values, (*values.shape[:-1], width))

        return jax.tree.map(repeated, (self.catch, self.state))


class AssessedYear(Pytree):
    """A year as it was assessed, with its own numbers, F and traits. Runs start from the last."""

    numbers: AtAge
    f: AtAge
    life: LifeHistory
    ssb: Float[Values, " years"]  # of this year and of the earlier ones, the latest first

    @classmethod
    def of(cls, stock: AssessedStock, year: int) -> "AssessedYear":
        return cls(
            numbers=stock.numbers[year].to_numpy(),
            f=stock.fishing_mortality[year].to_numpy(),
            life=LifeHistory.assessed(stock, year),
            ssb=stock.ssb.loc[:year].iloc[::-1].to_numpy(),
        )

    def end(self, dynamics: Dynamics, memory: int) -> StartingState:
        """Fish this year to its end. The state keeps the SSBs of the last `memory` years."""
        # An SSB from before the assessment is never read, so the first year's stands in.
        years_ago = np.minimum(np.arange(memory + 1), len(self.ssb) - 1)
        numbers, f, life, ssb = as_columns((self.numbers, self.f, self.life, self.ssb[years_ago]))
        before = State(survivors=numbers[1:], past_ssb=tuple(ssb[1:]))
        catch, after = dynamics.end_year(before, Population(numbers, ssb[0], life), f)
        return StartingState(catch, after)
