"""The random numbers of a stock's biology: one for each age, year and iteration."""

from typing import NamedTuple, TypeAlias

import numpy as np
from jaxtyping import Float, Int

from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._numerics.random import RandomStream

# Standard normal draws, by what they disturb: the "weight", the "maturity" or the "numbers".
Normals: TypeAlias = dict[str, Float[Values, "*years ages width"]]


class Moment(NamedTuple):
    """A future year, counted from 0, with its draws. A forecast has none, and takes the means."""

    step: Values
    normals: Normals


class BiologyNoise(Pytree):
    """Which parts of the biology are random. Each has a stream of its own."""

    names: tuple[str, ...] = static()
    ages: int = static()

    @property
    def values_per_year(self) -> int:
        return len(self.names) * self.ages

    def streams(self, seed: int) -> dict[str, RandomStream]:
        return {name: RandomStream.of(seed, f"noise in {name}") for name in self.names}

    def draw(
        self,
        streams: dict[str, RandomStream],
        steps: Int[Values, " years"],
        iterations: Int[Values, " width"],
    ) -> Normals:
        counters = (steps[:, None] * self.ages + np.arange(self.ages)).ravel()
        return {
            name: stream.normal(counters, iterations).reshape(len(steps), self.ages, -1)
            for name, stream in streams.items()
        }
