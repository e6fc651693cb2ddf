"""The last assessed year, and the state in which it leaves the stock."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._population.state import PerIteration, Population, State
from jaxfish._population.year import Dynamics, as_columns
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.life_history import LifeHistory
from jaxfish._stock.mortality import AtAge
from jaxfish._stock.replicate_totals import replicates_of, ssb_factors


class StartingState(Pytree):
    """An assessed year's catch and the state that it left, as those of a single iteration.

    With replicates, the state has a column for each. The catch is known, and they share it.
    """

    catch: Float[Array, " 1"]
    state: State

    def for_iterations(
        self, width: int, replicate: Int[Array, " width"] | None = None
    ) -> tuple[PerIteration, State]:
        """The catch and the state of this many iterations, each from its own replicate."""

        def repeated(values: Array) -> Array:
            if replicate is not None and values.shape[-1] > 1:
                return jnp.asarray(values)[..., replicate]
            return jnp.broadcast_to(values, (*values.shape[:-1], width))

        return jax.tree.map(repeated, (self.catch, self.state))


class YearFactors(Pytree):
    """Each replicate's numbers, F and SSBs over those of an `AssessedYear`."""

    numbers: Float[Values, "ages replicates"]
    f: Float[Values, "ages replicates"]
    ssb: Float[Values, "years replicates"]

    @classmethod
    def of(cls, stock: AssessedStock, year: int) -> "YearFactors":
        replicates = replicates_of(stock)
        years = stock.last_year - year + 1
        numbers, f = (
            replicates.factors(name, years)[:, : len(stock.ages), 0].T
            for name in ("numbers", "fishing_mortality")
        )
        return cls(numbers, f, ssb_factors(stock)[:, year - stock.years[0] :: -1].T)


class AssessedYear(Pytree):
    """A year as it was assessed, with its own numbers, F and traits. Runs start from the last."""

    numbers: AtAge
    f: AtAge
    life: LifeHistory
    ssb: Float[Values, " years"]  # of this year and of the earlier ones, the latest first
    replicates: YearFactors | None = None

    @classmethod
    def of(cls, stock: AssessedStock, year: int) -> "AssessedYear":
        return cls(
            numbers=stock.numbers[year].to_numpy(),
            f=stock.fishing_mortality[year].to_numpy(),
            life=LifeHistory.assessed(stock, year),
            ssb=stock.ssb.loc[:year].iloc[::-1].to_numpy(),
        )

    @classmethod
    def replicated(cls, stock: AssessedStock, year: int) -> "AssessedYear":
        """The year together with the stock's replicates of it."""
        return cls.of(stock, year)._replace(replicates=YearFactors.of(stock, year))

    def end(self, dynamics: Dynamics, memory: int) -> StartingState:
        """Fish this year to its end. The state keeps the SSBs of the last `memory` years."""
        # An SSB from before the assessment is never read, so the first year's stands in.
        years_ago = np.minimum(np.arange(memory + 1), len(self.ssb) - 1)
        numbers, f, life, ssb = as_columns((self.numbers, self.f, self.life, self.ssb[years_ago]))

        def ended(numbers: AtAge, f: AtAge, ssb: Values) -> tuple[PerIteration, State]:
            before = State(survivors=numbers[1:], past_ssb=tuple(ssb[1:]))
            return dynamics.end_year(before, Population(numbers, ssb[0], life), f)

        catch, after = ended(numbers, f, ssb)
        if self.replicates is not None:
            factors = self.replicates
            _, after = ended(numbers * factors.numbers, f * factors.f, ssb * factors.ssb[years_ago])
        return StartingState(catch, after)
