"""How well a stock explains the indices.

An index I follows a quantity X of the stock: ln I = ln q + b ln X + r. The catchability q, any
estimated power b and the spread sigma of the residuals r all have closed forms.
"""

import math
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from jaxfish._assessment.cohorts import ByYear, Cohorts, selectivity_of
from jaxfish._assessment.data import CatchData
from jaxfish._assessment.indices import ESTIMATED
from jaxfish._assessment.method import CohortMethod
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree, static

PerIndex: TypeAlias = Float[Values, " indices"]
Series: TypeAlias = Float[Values, "indices years"]

LEAST_SIGMA = 1e-7  # an exact fit would otherwise have a likelihood without bound


class IndexFit(NamedTuple):
    """The fit of all the indices. `misfit` is their part of the objective."""

    misfit: Values
    log_q: PerIndex
    power: PerIndex
    sigma: PerIndex
    log_fitted: Series


class IndexModel(Pytree):
    """The indices and what they measure. Its years end with the one after the last catch.

    Attributes:
        estimates_sigma: Whether the weighting is "estimated", and not "equal".
        log_observed: It is NaN in the years that are not fitted.
        per_fish: What one fish at the start of the year adds to X, but for the effects of F.
        is_selected: Whether X is weighted by the year's selectivity. None stands for no index.
        power: It is NaN where it is estimated.
        same_group: For each pair of indices, whether they share their sigma.
    """

    estimates_sigma: bool = static()
    scale: str = static()
    log_observed: Series
    per_fish: Float[Values, "indices years ages"]
    f_before: PerIndex | None
    is_selected: Bool[Values, " indices"] | None
    power: PerIndex
    weight: PerIndex
    same_group: Bool[Values, "indices indices"]

    @classmethod
    def of(cls, data: CatchData, method: CohortMethod, length: int) -> "IndexModel":
        """The model for a history of this length. An index with too few years left has none."""
        indices = method.indices
        columns = np.arange(len(data.years) - length, len(data.years) + 1)
        rows = columns.clip(0, len(data.oldest_age) - 1)
        m = data.matrices["natural_mortality"].to_numpy()
        per_fish = [index.per_fish(data) * np.exp(-index.m_before * m) for index in indices]

        observed = np.array([index.observed(data) for index in indices])[:, rows]
        observed[:, columns != rows] = np.nan
        is_too_short = np.isfinite(observed).sum(axis=1) < [each.fewest_years for each in indices]
        observed[is_too_short] = np.nan

        f_before = np.array([index.f_before for index in indices])
        is_selected = np.array([index.is_selected for index in indices])
        groups = [index.group or index for index in indices]
        return cls(
            estimates_sigma=method.weighting == ESTIMATED,
            scale=method.selectivity_scale,
            log_observed=np.log(observed),
            per_fish=np.array(per_fish).transpose(0, 2, 1)[:, rows],
            f_before=f_before if f_before.any() else None,
            is_selected=is_selected if is_selected.any() else None,
            power=np.array([index.power for index in indices], float),
            weight=np.array([index.weight for index in indices]),
            same_group=np.array([[own == other for other in groups] for own in groups]),
        )

    def fit(self, cohorts: Cohorts) -> IndexFit:
        """The fit to a stock that has as many of the last years as any index has."""
        log_observed = self.log_observed[:, -len(cohorts.f) :]
        is_used = ~jnp.isnan(log_observed)
        count = is_used.sum(axis=1)

        def mean(values: Series) -> PerIndex:
            return jnp.where(is_used, values, 0).sum(axis=1) / jnp.maximum(count, 1)

        def centred(values: Series) -> Series:
            return jnp.where(is_used, values - mean(values)[:, None], 0)

        quantity = self._quantity(cohorts.numbers, cohorts.f)
        log_quantity = jnp.log(jnp.where(is_used, quantity, 1))
        x, y = centred(log_quantity), centred(log_observed)
        slope = mean(x * y) / jnp.maximum(mean(x * x), 1e-30)
        power = jnp.where(jnp.isnan(self.power), slope, self.power)
        log_q = mean(log_observed) - power * mean(log_quantity)
        squares = ((y - power[:, None] * x) ** 2).sum(axis=1)
        misfit, sigma = self._misfit(squares, count)
        log_fitted = log_q[:, None] + power[:, None] * jnp.log(quantity)
        return IndexFit(misfit, log_q, power, sigma, log_fitted)

    def _quantity(self, numbers: ByYear, f: ByYear) -> Series:
        """X, of each index and year."""
        terms = numbers * self.per_fish[:, -len(f) :]
        if self.f_before is not None:
            terms *= jnp.exp(-self.f_before[:, None, None] * f)
        if self.is_selected is not None:
            terms *= jnp.where(self.is_selected[:, None, None], selectivity_of(f, self.scale), 1)
        return terms.sum(axis=2)

    def _misfit(self, squares: PerIndex, count: PerIndex) -> tuple[Values, PerIndex]:
        """The weighted sum of squares, or the negative log-likelihood; and each index's sigma."""
        if not self.estimates_sigma:
            misfit = (self.weight * squares).sum()
            return misfit, jnp.full_like(squares, jnp.sqrt(misfit / count.sum()))
        pooled_squares, pooled_count = ((self.same_group * x).sum(axis=1) for x in (squares, count))
        variance = pooled_squares / jnp.maximum(pooled_count, 1) + LEAST_SIGMA**2
        squares += count * LEAST_SIGMA**2
        costs = count / 2 * jnp.log(2 * math.pi * variance) + squares / (2 * variance)
        return (self.weight * costs).sum(), jnp.sqrt(variance)
