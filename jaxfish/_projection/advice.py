"""What a rule makes of a year, whether it is shown the true stock or a forecast."""

from collections.abc import Callable
from typing import TypeAlias

from jaxtyping import Array, Float

from jaxfish._numerics.pytree import Pytree
from jaxfish._population.state import State, Year


class Advice(Pytree):
    """The F and the catch that a rule sets, before any terms of the quota adjust them."""

    ssb: Float[Array, " width"]  # that the rule read
    multiple: Float[Array, " width"]  # F, as a multiple of the year's selectivity
    catch: Float[Array, " width"]  # at that F


# A rule in one year: from the state that the last year left, and this year's stock, to its advice.
AdviceFunction: TypeAlias = Callable[[State, Year], Advice]
