"""Which replicate of the assessment an iteration starts from, and what that does to recruitment."""

from typing import NamedTuple

import pandas as pd
from jaxtyping import Float, Int

from jaxfish._numerics.arrays import Values, namespace
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._numerics.random import RandomStream
from jaxfish._recruitment.series import PairFactors, RecruitmentSeries


class LatestPairs(NamedTuple):
    """The last assessed year class and the one before it, from which autocorrelation goes on.

    Attributes:
        parents: The estimate's.
        own_parents: Each replicate's.
        recruit_factors: Each replicate's recruits over the estimate's.
    """

    parents: Float[Values, "2 1"]
    own_parents: Float[Values, "2 replicates"]
    recruit_factors: Float[Values, "2 replicates"]

    @classmethod
    def of(cls, series: RecruitmentSeries, factors: PairFactors) -> "LatestPairs":
        """A year class without known parents has no residual in any replicate."""
        years = [series.last_year, series.last_year - 1]
        parents = series.pairs["ssb"].reindex(years).fillna(1).to_numpy()[:, None]
        ssb, recruits = (
            pd.DataFrame(each.T, series.pairs.index).reindex(years, fill_value=1).to_numpy()
            for each in factors
        )
        return cls(parents, parents * ssb, recruits)


class ReplicatedRecruitment(Pytree):
    """The replicates, as the recruitment of a projection knows them.

    Attributes:
        count: Of the replicates.
        has_own_curves: Whether each member has a row for each replicate. If not, all share its row.
        latest: What moves the past residuals of shared curves, if the future reads those.
    """

    count: int = static()
    has_own_curves: bool = static()
    latest: LatestPairs | None = None

    def pick(self, stream: RandomStream | None, iterations: Int[Values, " width"]) -> Values:
        """The replicate of each iteration. Each round of iterations takes every replicate once.

        With a `stream`, each round begins at a random place. Several members need that, or else a
        replicate would meet only some of them.
        """
        if stream is None:
            return iterations % self.count
        (uniform,) = stream.uniform(namespace(iterations).zeros(1, int), iterations // self.count)
        return (iterations + (uniform * self.count).astype(int)) % self.count

    def row(self, member: Values, replicate: Values) -> Values:
        """The row of an ensemble that holds a member's curve in a replicate."""
        return member * self.count + replicate if self.has_own_curves else member
