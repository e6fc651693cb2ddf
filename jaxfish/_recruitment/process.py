"""Future recruitment: which curve each iteration follows, and how each year deviates from it."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfish._engine.arrays import Values
from jaxfish._engine.pytree import Pytree
from jaxfish._engine.random import Stream
from jaxfish._recruitment.curves import Curves
from jaxfish._recruitment.deviations import Lognormal, Supplied
from jaxfish._recruitment.relationship import Member
from jaxfish._recruitment.series import Series


class RecruitmentDraws(Pytree):
    """What chance holds for some iterations. It does not depend on the fishing, so all betas share it."""

    curves: Curves
    factor: Float[Array, "years width"]  # exp(deviation)


class Process(Pytree):
    curves: Curves  # one for each member
    weights: Float[Values, " members"]
    deviations: Lognormal | Supplied

    @classmethod
    def of(cls, members: list[Member], series: Series, *, deviations: Any) -> "Process":
        def column(name: str) -> np.ndarray:
            return np.array([getattr(member.recruitment, name) for member in members])

        names, kind = np.unique(column("curve"), return_inverse=True)
        curves = Curves(tuple(map(str, names)), kind, column("a"), column("b"), column("smoothness"))
        weights = np.array([member.weight for member in members])
        if deviations is not None:
            return cls(curves, weights, Supplied.of(deviations, series.last_year + 1))
        if column("rho").any():
            series.positive([series.last_year], "rho")
        last = np.nan_to_num([member.residuals[series.last_year] for member in members], posinf=0, neginf=0)
        return cls(curves, weights, Lognormal(column("sd"), column("rho"), last))


class Chance(Pytree):
    """A process with its random streams, over some future years."""

    process: Process
    steps: Int[Values, " years"]  # 0 for the first future year
    members: Stream
    deviations: Stream

    @classmethod
    def of(cls, process: Process, years: int, seed: int) -> "Chance":
        return cls(process, np.arange(years), Stream.of(seed, "members"), Stream.of(seed, "recruitment"))

    def draw(self, iterations: Int[Array, " width"]) -> RecruitmentDraws:
        process = self.process
        member = 0 if len(process.weights) == 1 else self.members.pick(process.weights, iterations)
        deviations = process.deviations.draw(self.deviations, self.steps, iterations, member)
        return RecruitmentDraws(jax.tree.map(lambda values: values[member], process.curves), jnp.exp(deviations))
