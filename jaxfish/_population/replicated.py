"""What differs between the replicates of an assessment once they are projected."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._base import years
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import Pytree
from jaxfish._population.conditions import FutureConditions
from jaxfish._recruitment.ensemble import Ensemble
from jaxfish._recruitment.fit import AnyRecruitment
from jaxfish._recruitment.fitting.replicates import is_fit_of, replicated_ensemble
from jaxfish._recruitment.fitting.result import RecruitmentFit, likelihood_fit_of
from jaxfish._recruitment.future.process import RecruitmentProcess
from jaxfish._recruitment.future.replicates import LatestPairs, ReplicatedRecruitment
from jaxfish._recruitment.series import PairFactors, RecruitmentSeries
from jaxfish._stock.assessed import AssessedStock
from jaxfish._stock.averages import recently_fished_years
from jaxfish._stock.per_recruit import PerRecruit, knot_multiples
from jaxfish._stock.replicate_totals import ratio, replicates_of

_INTERVALS = 16  # between the knots of `OwnCurrentF.ratios`


class OwnCurrentF(Pytree):
    """Each replicate's current F. With more fish, the same catch took less F.

    Attributes:
        factors: Its F over the estimate's, at each age.
        ratios: At x times its F, the multiple of the estimate's F that leaves the same %SPR,
            over x. F / Fmsy is judged by that. The knots are at even steps of x / (1 + x).
    """

    factors: Float[Values, "ages replicates"]
    ratios: Float[Values, "knots replicates"]

    @classmethod
    def of(cls, conditions: FutureConditions) -> "OwnCurrentF | None":
        """There is none if every replicate has the estimate's."""
        stock, fishing = conditions.stock, conditions.fishing
        if np.all(replicates_of(stock).f == 1):
            return None
        current = conditions.current_f[:, None]
        own = current
        if fishing.current is None:
            own = _mean_f(stock, fishing.years or recently_fished_years(stock))
        if fishing.selectivity_years is not None:
            shape = _mean_f(stock, fishing.selectivity_years)
            own = shape * _same_spr(conditions.per_recruit(), shape, own)
        if own is current:
            return None
        multiples = knot_multiples(_INTERVALS)
        at_knots = np.hstack([multiple * own for multiple in multiples])
        same = _same_spr(conditions.per_recruit(0), current, at_knots).reshape(len(multiples), -1)
        return cls(ratio(own, current), same / multiples[:, None])

    def without_other_multiples(self) -> "OwnCurrentF":
        """For a run in which no set catch takes the place of current F."""
        return self._replace(ratios=self.ratios[[_INTERVALS // 2]])

    def as_estimates(self, multiple: Float[Array, " replicates"]) -> Float[Array, " replicates"]:
        """A multiple of each one's F, as the multiple of the estimate's with the same %SPR."""
        intervals = len(self.ratios) - 1
        if intervals == 0:
            return multiple * self.ratios[0]
        distances = intervals * multiple / (1 + multiple) - np.arange(intervals + 1)[:, None]
        return multiple * (jnp.maximum(1 - abs(distances), 0) * self.ratios).sum(axis=0)


def _mean_f(stock: AssessedStock, period: object) -> Float[np.ndarray, "ages replicates"]:
    """The mean F of some years, which have been checked for the estimate."""
    chosen = years.select(period, None, stock.years[0], stock.years[-1], onward=stock.last_year)
    factors = replicates_of(stock).factors(
        "fishing_mortality", stock.last_year - stock.years[0] + 1
    )
    later = stock.years[-1] - stock.last_year
    factors = np.pad(factors, ((0, 0), (0, 0), (0, later)), constant_values=1)
    own = factors[:, : len(stock.ages), np.array(chosen) - stock.years[0]]
    return (stock.fishing_mortality[chosen].to_numpy() * own).mean(axis=-1).T


def _same_spr(
    per_recruit: PerRecruit, shapes: np.ndarray, f: np.ndarray
) -> Float[np.ndarray, " replicates"]:
    """The multiple of each column of `shapes` that leaves the SPR of that column of F.

    Where none does, it is the ratio of their sums.
    """
    shapes, f = np.broadcast_arrays(shapes, f)
    life = jax.tree.map(lambda trait: np.broadcast_to(trait[:, None], f.shape), per_recruit.life)
    multiples = replace(per_recruit, life=life).multiple_at_spr(shapes, per_recruit.spr(f))
    return np.where(np.isnan(multiples), ratio(f.sum(axis=0), shapes.sum(axis=0)), multiples)


def replicated_process(
    conditions: FutureConditions, recruitment: AnyRecruitment, process: RecruitmentProcess
) -> RecruitmentProcess:
    """The estimate's `process` on the replicates, with their own curves if they can have any."""
    stock = conditions.stock
    count = len(replicates_of(stock))
    series = RecruitmentSeries.of_stock(stock)
    ensemble = _own_curves(stock, recruitment, series)
    if ensemble is not None:
        own = RecruitmentProcess.of(ensemble, series, conditions.options, conditions.noise)
        replicates = ReplicatedRecruitment(count, has_own_curves=True)
        return own._replace(weights=process.weights, replicates=replicates)
    latest = LatestPairs.of(series, PairFactors.of(stock)) if np.any(process.errors.rho) else None
    replicates = ReplicatedRecruitment(count, has_own_curves=False, latest=latest)
    return process._replace(replicates=replicates)


def _own_curves(
    stock: AssessedStock, recruitment: AnyRecruitment, series: RecruitmentSeries
) -> Ensemble | None:
    """Only a fit by likelihood to the stock's own pairs is repeated, and only on other pasts."""
    replicates = replicates_of(stock)
    is_as_estimated = np.all(replicates.numbers == 1) and np.all(replicates.f == 1)
    if not isinstance(recruitment, RecruitmentFit) or not replicates.has_history or is_as_estimated:
        return None
    fit = likelihood_fit_of(recruitment)
    return replicated_ensemble(fit, stock) if is_fit_of(fit, series) else None
