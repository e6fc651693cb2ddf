"""Searches for constant Fs on delay-difference stocks: their reference points and their histories.

Every search runs on many stocks at once. Arrays have the axes (stocks, variants). The variants of a
stock differ only in their curve's parameters or their F, and share one cell of the engine's grid.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._closed_loop.delay_difference import Curve, DelayDifference, StockState
from jaxfish._engine import compute, grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Record, Recorder
from jaxfish._numerics.arrays import Values, either, is_fusing, namespace
from jaxfish._numerics.pytree import Pytree
from jaxfish._numerics.random import RandomStream
from jaxfish._numerics.search import bracketed_root, golden_minimum
from jaxfish._recruitment.future.deviations import LognormalDeviations
from jaxfish._reference_points.definitions import GENERATIONS, USUAL_LEVELS

# A history has a first phase, down to SBmsy, and a later one, on to its trajectory's level.
FIRST_YEARS = 10
HISTORY_YEARS = 50

_YEARS_IN_A_PASS = 4  # over the memory
_LOWEST_LOG_F, _HIGHEST_LOG_F = np.log([0.002, 0.95])

ByVariant: TypeAlias = Float[np.ndarray, "stocks variants"]


class StochasticStock(Pytree):
    """A stock with lognormal AR(1) recruitment. It starts unfished, at an SSB of 1."""

    model: DelayDifference
    curve: Curve  # with an a and a b for each variant
    sd: float  # of the innovations
    rho: float

    @classmethod
    def of(
        cls, model: DelayDifference, curve: Curve, sd: float, rho: float, variants: int
    ) -> "StochasticStock":
        """A stock whose variants all have this curve."""
        repeated = jax.tree.map(lambda value: np.full(variants, value), curve)
        return cls(model, repeated, sd, rho)

    @property
    def horizon(self) -> int:
        """The years after which the stock counts as being in equilibrium."""
        return round(GENERATIONS * self.model.generation_time)


class MsyPoints(Pytree):
    """Reference points, as numbers or as arrays of one shape. The last four are SSBs."""

    f_msy: Values
    msy: Values
    target: Values
    limit: Values
    ban: Values
    unfished: Values

    def at(self, *index: int) -> "MsyPoints":
        """The points at this index of each array."""
        return jax.tree.map(lambda values: values[index], self)


class ConstantFSearch:
    """Searches on a list of stocks, each with the same number of variants.

    Every trial F meets the same random numbers, so that the mean SSB is a smooth function of it.
    """

    def __init__(self, stocks: Sequence[StochasticStock], iterations: int, seed: int) -> None:
        self.stocks = stocks
        variants = len(stocks[0].curve.a)
        self.shape = (len(stocks), variants)

        years = max(HISTORY_YEARS, *(stock.horizon for stock in stocks))
        stream = RandomStream.of(seed, "inner")
        settings = compute.current().in_float64()
        shared = {}
        for sd, rho in {(stock.sd, stock.rho) for stock in stocks}:
            source = (LognormalDeviations(sd, rho, 0.0, 0.0), stream, np.arange(years))
            shared[sd, rho] = Draws(
                _recruitment_factors, source, iterations, variants, years, settings
            )
        self.draws = [shared[stock.sd, stock.rho] for stock in stocks]

    def points(self, steps: int) -> MsyPoints:
        """The reference points, from the means at each stock's horizon.

        Each of the `steps` of golden section narrows the range of log Fmsy by 38 %. Where no F
        brings the catch down to its share of MSY, the limit is the SSB at the highest F, and the
        ban is 0.
        """
        lowest = np.full(self.shape, _LOWEST_LOG_F)
        highest = np.full(self.shape, _HIGHEST_LOG_F)
        log_f_msy, least = golden_minimum(
            lambda log_f: -self._log_catch(log_f), lowest, highest, steps
        )
        log_msy = -least
        log_catch_at_highest = self._log_catch(highest)

        def ssb_at_share_of_msy(share: float) -> ByVariant:
            """On the overfished side of Fmsy. It is NaN where the catch never falls so far."""
            wanted = np.log(share) + log_msy

            def excess(log_catch: ByVariant) -> ByVariant:
                return np.arcsinh(log_catch - wanted)  # squashed: the catch plunges in a crash

            log_f = self._root(
                lambda log_f: excess(self._log_catch(log_f)),
                ends=(log_f_msy, highest),
                at_ends=(excess(log_msy), excess(log_catch_at_highest)),
                tolerance=2e-3,
            )
            return _ssb_left(np.exp(wanted), np.exp(log_f))

        limit = ssb_at_share_of_msy(USUAL_LEVELS["limit"]["msy"])
        ban = ssb_at_share_of_msy(USUAL_LEVELS["ban"]["msy"])
        ssb_at_highest = np.exp(log_catch_at_highest) * (np.exp(-highest) - 1)
        f_msy = np.exp(log_f_msy)
        msy = np.exp(log_msy)
        no_fishing = np.zeros(self.shape)
        return MsyPoints(
            f_msy=f_msy,
            msy=msy,
            target=_ssb_left(msy, f_msy),
            limit=np.where(np.isnan(limit), ssb_at_highest, limit),
            ban=np.nan_to_num(ban),
            unfished=self._mean_ssb(no_fishing, no_fishing),
        )

    def histories(
        self, ssb_msy: Float[np.ndarray, "stocks 1"], levels: Float[np.ndarray, " variants"]
    ) -> tuple[ByVariant, ByVariant]:
        """The Fs of the first and of the later phase of each history.

        The first takes the mean SSB to SBmsy, and the later takes it on to `levels` times SBmsy.
        """
        first_f = self._f_that_leaves(ssb_msy, lambda f: self._mean_ssb(f, f, FIRST_YEARS))
        later_f = self._f_that_leaves(
            ssb_msy * levels, lambda f: self._mean_ssb(first_f, f, HISTORY_YEARS)
        )
        return first_f, later_f

    def _f_that_leaves(
        self, wanted: np.ndarray, ssb_at: Callable[[ByVariant], ByVariant]
    ) -> ByVariant:
        """The F that leaves the wanted SSB. Where none does, it is the nearer end of the range."""

        def excess(f: ByVariant) -> ByVariant:
            return np.arcsinh(np.log(np.maximum(ssb_at(f), 1e-300) / wanted))

        no_fishing = np.zeros(self.shape)
        highest = np.full(self.shape, np.exp(_HIGHEST_LOG_F))
        unfished_excess = excess(no_fishing)
        found = self._root(
            excess,
            ends=(no_fishing, highest),
            at_ends=(unfished_excess, excess(highest)),
            tolerance=1e-7,
        )
        nearer_end = np.where(unfished_excess > 0, highest, 0)
        return np.where(np.isnan(found), nearer_end, found)

    def _log_catch(self, log_f: ByVariant) -> ByVariant:
        """The logarithm of the mean catch at the horizon."""
        f = np.exp(log_f)
        catch = self._mean_ssb(f, f) * f / (1 - f)
        return np.log(np.maximum(catch, 1e-300))

    def _mean_ssb(
        self, first_f: ByVariant, later_f: ByVariant, years: int | None = None
    ) -> ByVariant:
        """The mean SSB after so many years, by default at each stock's horizon.

        A stock whose later Fs are all NaN is not run, and gives NaN.
        """
        rows = np.flatnonzero(~np.isnan(later_f).all(axis=1)).tolist()
        cells = []
        for row in rows:
            stock = self.stocks[row]
            cells.append(_Cell(stock, first_f[row], later_f[row], years or stock.horizon))
        results = grid.run(_final_ssb, cells, [self.draws[row] for row in rows])
        means = np.full(self.shape, np.nan)
        for row, result in zip(rows, results, strict=True):
            means[row] = result["ssb"].mean
        return means

    def _root(
        self,
        function: Callable[[ByVariant], ByVariant],
        ends: tuple[ByVariant, ByVariant],
        at_ends: tuple[ByVariant, ByVariant],
        tolerance: float,
    ) -> ByVariant:
        """`bracketed_root` for every variant. The function gets NaN for those that are finished."""

        def of_unfinished(positions: np.ndarray, which: np.ndarray) -> np.ndarray:
            everywhere = np.full(self.shape, np.nan)
            everywhere.flat[which] = positions
            return function(everywhere).flat[which]

        flat_ends = (ends[0].ravel(), ends[1].ravel())
        flat_values = (at_ends[0].ravel(), at_ends[1].ravel())
        return bracketed_root(of_unfinished, flat_ends, flat_values, tolerance).reshape(self.shape)


def _ssb_left(catch: ByVariant, f: ByVariant) -> ByVariant:
    """The SSB that remains when this catch is the share `f` of the biomass."""
    return catch * (1 - f) / f


def _recruitment_factors(
    source: tuple[LognormalDeviations, RandomStream, np.ndarray], iterations: np.ndarray
) -> Float[np.ndarray, "years width"]:
    """The sampler: the recruits as multiples of the curve's."""
    deviations, stream, years = source
    return namespace(iterations).exp(deviations.draw(stream, years, iterations))


class _Cell(NamedTuple):
    """A stock, fished at one F in the first years and at another from then on."""

    stock: StochasticStock
    first_f: Float[np.ndarray, " variants"]
    later_f: Float[np.ndarray, " variants"]
    years: int


def _final_ssb(cell: _Cell, factors: Float[Array, "years width"], record: Recorder) -> list[Record]:
    """The kernel: each variant's SSB in the last year."""
    model = cell.stock.model
    curve = jax.tree.map(lambda values: values[:, None], cell.stock.curve)
    odd_years = cell.years % _YEARS_IN_A_PASS

    def one_year(year: Array, last: StockState) -> StockState:
        f = jnp.where(year < FIRST_YEARS, cell.first_f, cell.later_f)[:, None]
        biomass = model.biomass(last, curve(last.ssb) * factors[year])
        return last.after_fishing(biomass, f)

    def one_year_or_none(year: Array, last: StockState) -> StockState:
        return either(year < cell.years, lambda: one_year(year, last), lambda: last)

    def one_pass(number: Array, last: StockState) -> StockState:
        for step in range(_YEARS_IN_A_PASS):
            last = one_year(odd_years + _YEARS_IN_A_PASS * number + step, last)
        return last

    unfished = jnp.ones((len(cell.first_f), factors.shape[1]))
    state = StockState(unfished, unfished, f=0 * unfished[:, :1])
    if is_fusing():  # a device would wait for the host in a loop whose length is not fixed
        state = jax.lax.fori_loop(0, len(factors), one_year_or_none, state)
    else:
        state = jax.lax.fori_loop(0, odd_years, one_year, state)
        state = jax.lax.fori_loop(0, cell.years // _YEARS_IN_A_PASS, one_pass, state)
    return [jax.vmap(record)({"ssb": state.ssb})]
