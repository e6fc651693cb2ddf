"""What chance holds for each year of each trial. Every procedure and scenario meets the same."""

from jaxtyping import Float, Int

from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream, normal_quantile

WEEKS = 13
_SLOTS = 32  # the draws set aside for a year


class Luck(Pytree):
    """Standard normals, but for those that say otherwise. The years come first, and the trials last."""

    recruitment: Float[Values, "years width"]
    fleets: Float[Values, "years 2 width"]  # catchability, and the other fleets
    market: Float[Values, "years 2 width"]  # uniform: the price and the cost
    price: Float[Values, "years width"]
    assessment: Float[Values, "years width"]
    tac: Float[Values, "years width"]  # uniform
    survey: Float[Values, "years width"]
    cpue: Float[Values, "years weeks width"]

    @staticmethod
    def sample(
        source: tuple[RandomStream, Int[Values, " years"]], iterations: Int[Values, " width"]
    ) -> "Luck":
        stream, years = source
        slots = years[:, None] * _SLOTS + namespace(years).arange(9 + WEEKS)
        uniform = stream.uniform(slots.ravel(), iterations).reshape(*slots.shape, -1)
        normal = normal_quantile(uniform)
        return Luck(
            normal[:, 0],
            normal[:, 1:3],
            uniform[:, 3:5],
            normal[:, 5],
            normal[:, 6],
            uniform[:, 7],
            normal[:, 8],
            normal[:, 9:],
        )
