"""The random numbers of each year of each trial. Every procedure and scenario meets the same."""

from jaxtyping import Array, Float, Int

from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream, normal_quantile

WEEKS = 13  # of a fishing season
_YEARLY_NUMBERS = 9  # before the weekly ones
_STEPS_IN_A_YEAR = 32  # of the stream. Some are spare, so that a new input changes no other


class RandomInputs(Pytree):
    """Standard normals, but for the two that are uniform on (0, 1)."""

    recruitment: Float[Array, "years width"]
    fleets: Float[Array, "years 2 width"]  # the catchability, and the other fleets' share
    market: Float[Array, "years 2 width"]  # uniform: the level of the price, and of the cost
    price: Float[Array, "years width"]  # around the demand curve
    assessment: Float[Array, "years width"]
    tac: Float[Array, "years width"]  # uniform: the fleet's share
    survey: Float[Array, "years width"]
    cpue: Float[Array, "years weeks width"]

    @staticmethod
    def sample(
        source: tuple[RandomStream, Int[Values, " years"]], trials: Int[Values, " width"]
    ) -> "RandomInputs":
        """The inputs of these trials, in the years of the source. It serves NumPy and JAX alike."""
        stream, years = source
        within_a_year = namespace(years).arange(_YEARLY_NUMBERS + WEEKS)
        steps = years[:, None] * _STEPS_IN_A_YEAR + within_a_year
        uniform = stream.uniform(steps.ravel(), trials).reshape(*steps.shape, -1)
        normal = normal_quantile(uniform)
        return RandomInputs(
            recruitment=normal[:, 0],
            fleets=normal[:, 1:3],
            market=uniform[:, 3:5],
            price=normal[:, 5],
            assessment=normal[:, 6],
            tac=uniform[:, 7],
            survey=normal[:, 8],
            cpue=normal[:, _YEARLY_NUMBERS:],
        )
