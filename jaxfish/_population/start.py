"""The last assessed year, and the state in which it leaves the stock."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._population.year import Dynamics, Population, State, as_columns
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.future import LifeHistory


class AssessedYear(Pytree):
    """A year as it was assessed, with its own numbers, F and traits. Runs start from the last one."""

    numbers: Float[Values, " ages"]
    f: Float[Values, " ages"]
    life: LifeHistory
    ssb: Float[Values, " years"]  # of this year and of earlier ones, the latest first

    @classmethod
    def of(cls, stock: AssessedStock, year: int) -> "AssessedYear":
        numbers, f, ssb = (
            stock.numbers[year],
            stock.fishing_mortality[year],
            stock.ssb.loc[:year].iloc[::-1],
        )
        return cls(
            numbers.to_numpy(), f.to_numpy(), LifeHistory.assessed(stock, year), ssb.to_numpy()
        )

    def end(self, dynamics: Dynamics, memory: int) -> "StartingState":
        """With this many past SSBs. Any from before the assessment are never read, and repeat the first."""
        ssb = self.ssb[np.minimum(np.arange(memory + 1), len(self.ssb) - 1)]
        numbers, f, life, ssb = as_columns((self.numbers, self.f, self.life, ssb))
        return StartingState(
            *dynamics.end_year(
                State(numbers[1:], (*ssb[1:],)), Population(numbers, ssb[0], life), f
            )
        )


class StartingState(Pytree):
    """An assessed year's catch, and the state that it left."""

    catch: Float[Values, " 1"]
    state: State

    def of_each(self, width: int) -> tuple[Float[Array, " width"], State]:
        """Alike in every iteration."""
        return jax.tree.map(
            lambda values: jnp.broadcast_to(values, (*values.shape[:-1], width)),
            (self.catch, self.state),
        )
