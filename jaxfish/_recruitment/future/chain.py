"""The regimes that an iteration goes through, if they switch."""

import numpy as np
from jaxtyping import Float, Int

from jaxfish._numerics.arrays import Values, namespace, recurrence
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream

_LONG_RUN = 4096  # years


class RegimeChain(Pytree):
    """Each member's Markov chain. It is in its regime 0 in the last assessed year."""

    transitions: Float[Values, "members regimes regimes"]

    def rows(self, member: Values, regime: Values) -> Values:
        """The rows of an ensemble that hold these members' regimes."""
        return member + len(self.transitions) * regime

    def draw(
        self,
        member: Values,
        stream: RandomStream,
        steps: Int[Values, " years"],
        iterations: Int[Values, " width"],
    ) -> Int[Values, "years width"]:
        """The regime of each future year of these iterations."""
        xp = namespace(iterations)
        edges = xp.cumsum(self.transitions, axis=-1)

        def following(regime: Values, uniform: Values) -> Values:
            passed = [uniform >= edges[member, regime, edge] for edge in range(edges.shape[-1] - 1)]
            return sum(each.astype("int32") for each in passed)

        return recurrence(following, np.int32(0), stream.uniform(steps, iterations))

    def lasting_shares(self) -> Float[np.ndarray, "regimes members"]:
        """The share of the far future that each member spends in each regime."""
        # Staying put half of the time leaves the shares as they are, and evens out any cycle.
        lazy = (self.transitions + np.eye(self.transitions.shape[-1])) / 2
        return np.linalg.matrix_power(lazy, _LONG_RUN)[:, 0].T
