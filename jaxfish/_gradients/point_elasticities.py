"""How the reference points move with a model's inputs.

Each point is where some equation holds: the slope of the mean catch is zero, or a mean has a given
value. Its derivatives come from that equation, by the implicit function theorem, and not from the
steps of the search that found it.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfish._base.errors import InputError, warn
from jaxfish._engine import grid
from jaxfish._engine.gradient import record_gradient, undrawn
from jaxfish._engine.summaries import Record, Recorder
from jaxfish._gradients.finite_differences import Perturbation, central_differences
from jaxfish._numerics.search import falling_root
from jaxfish._population.inputs import Factors, ModelInputs
from jaxfish._population.model import PopulationModel
from jaxfish._reference_points.constant_f import ConstantF
from jaxfish._reference_points.definitions import Proxy, proxy_multiple
from jaxfish._reference_points.long_run import SHARP, LongRun
from jaxfish._reference_points.search import PointsSearch
from jaxfish._rules.points import LEVELS, ReferencePoints

# Of one quantity: d log(quantity) / d log(input), for each factor of `ModelInputs.ones` in a row.
Elasticities: TypeAlias = Float[np.ndarray, " inputs"]

# What is differentiated at the horizon. The slope is that of the catch in log F.
_FIGURES = ("ssb", "catch", "slope")

# The width over which a corner is rounded, as a share of the SSB's coefficient of variation.
# That holds enough iterations, and changes little else.
_SMOOTHNESS = 0.1
_LEAST_SMOOTHNESS = 1e-5
_SECANT = 0.02  # in log F
_MOST_MISSED = 0.05  # of the elasticity of the catch to F


@dataclass(frozen=True)
class PointElasticities:
    """The elasticities of searched points. The keys are the names in the points' table.

    Attributes:
        f_multiplier: Of each point's F, as a multiple of current F. A point that is not defined by
            a share of MSY has an entry only if a rule fishes at it.
        ssb: Of each point's SSB.
        msy: Of the catch at Fmsy.
        fished_at: The name of the point whose F a rule takes for Fmsy.
    """

    f_multiplier: dict[str, Elasticities]
    ssb: dict[str, Elasticities]
    msy: Elasticities
    fished_at: str

    def moved(self, points: ReferencePoints, change: np.ndarray) -> ReferencePoints:
        """The points, to first order, when each input has changed by this share of itself."""
        ssb = {"target": self.ssb["msy"]} | self.ssb  # the target is SBmsy, unless it is defined
        levels = {
            name: getattr(points, name) * (1 + ssb[name] @ change) for name in (*LEVELS, "unfished")
        }
        assert points.f_multiplier is not None  # a search always finds it
        multiple = points.f_multiplier * (1 + self.f_multiplier[self.fished_at] @ change)
        return points._replace(**levels, f_multiplier=multiple, f=None)


def point_elasticities(
    model: PopulationModel, points: ReferencePoints, search: PointsSearch
) -> PointElasticities:
    """The elasticities of the points that a search found, on the random numbers of that search."""
    long_run = _LongRunDerivatives(model, points, search)
    unfished = long_run.at_point("unfished", "ssb").by_inputs
    f_msy = long_run.of_f_msy() if search.proxy is None else _of_proxy(model, search.proxy)
    catch = long_run.at_point("msy", "catch")
    msy = catch.total(f_msy)

    if model.process.curves.has_own:
        long_run.warn_of_jumps(catch)

    f_multiplier = {"msy": f_msy}
    ssb = {"msy": long_run.at_point("msy", "ssb").total(f_msy), "unfished": unfished}
    for name, definition in search.definitions.items():
        if definition.kind == "msy":  # its F keeps the catch at a share of MSY, and its SSB follows
            if definition.value == 1:
                f_multiplier[name] = f_msy
            else:
                f_multiplier[name] = long_run.at_point(name, "catch").f_change_for(msy)
            ssb[name] = long_run.at_point(name, "ssb").total(f_multiplier[name])
        else:  # its SSB is a share of another SSB or a fixed amount, and its F follows
            ssb[name] = (
                np.zeros_like(unfished) if definition.kind == "ssb" else ssb[definition.kind]
            )
            if name == search.fished_at:
                f_multiplier[name] = long_run.at_point(name, "ssb").f_change_for(ssb[name])
    return PointElasticities(f_multiplier, ssb, msy, search.fished_at)


def _of_proxy(model: PopulationModel, proxy: Proxy) -> Elasticities:
    """The elasticities of an F that is worked out per recruit, as a multiple of current F."""

    def log_multiple(changed: Perturbation) -> float:
        multiple, _ = proxy_multiple(proxy, changed.per_recruit, changed.current_f)
        return np.log(multiple)

    return central_differences(model, log_multiple)[0]


@dataclass(frozen=True)
class _Partials:
    """The partial derivatives of a figure at one F: in log F, and in the log of each input."""

    by_f: float
    by_inputs: Float[np.ndarray, " inputs"]

    def total(self, f_change: Elasticities) -> np.ndarray:
        """The figure's total derivatives, when F moves with the inputs too."""
        return self.by_inputs + self.by_f * f_change

    def f_change_for(self, total: np.ndarray | float) -> Elasticities:
        """How F must move with the inputs for the figure to have these total derivatives."""
        return (total - self.by_inputs) / self.by_f


class _LongRunDerivatives:
    """Differentiates the means at the horizon of a search."""

    def __init__(
        self, model: PopulationModel, points: ReferencePoints, search: PointsSearch
    ) -> None:
        self._search = search
        self._table = points.table.set_index("name")
        self._has_corner = model.process.curves.may_have_corner
        self._inputs = ModelInputs.of(model.in_long_run, search.horizon, search.seed)
        self._draws = undrawn(search.iterations, len(model.stock.ages), self._inputs.sampler.values)

    def at_point(self, point: str, figure: str) -> _Partials:
        """The partial derivatives of the log of a figure, at the F of a point."""
        mean, partials = self._differentiate(figure, self._table["f_multiplier"][point], SHARP)
        if not np.isclose(mean, self._table[figure][point], rtol=1e-4):
            raise InputError(
                "has points that were searched on another model; pass that one, or agreed points",
                "rule",
            )
        return _Partials(partials.by_f / mean, partials.by_inputs / mean)

    def of_f_msy(self) -> Elasticities:
        """The elasticities of the multiple of F at which the slope of the mean catch stays zero."""
        multiple = self._table["f_multiplier"]["msy"]
        smoothness = SHARP
        if self._has_corner or self._inputs.dynamics.density is not None:
            smoothness = self._smoothness_at(multiple)
        if self._has_corner:
            multiple = self._optimum_with_rounded_corner(multiple, smoothness)
        _, partials = self._differentiate("slope", multiple, smoothness)
        return partials.f_change_for(0.0)

    def warn_of_jumps(self, catch: _Partials) -> None:
        """Warn if the iterations' slopes in F, at Fmsy, do not add up to that of the mean catch."""
        long_run = self._long_run
        multiple = self._table["f_multiplier"]["msy"]
        below, above = long_run.mean("catch", multiple * np.exp([-_SECANT, _SECANT]))
        missed = np.log(above / below) / (2 * _SECANT) - catch.by_f
        if long_run.is_random and abs(missed) > _MOST_MISSED:
            warn(
                "THE ELASTICITIES MAY BE WRONG. Your curve has a step, or tips some iterations "
                "into collapse, and no derivative shows that. Compare scenarios instead."
            )

    @cached_property
    def _long_run(self) -> LongRun:
        return self._search.long_run()

    def _smoothness_at(self, multiple: float) -> float:
        """By how much to round the corners of a hockey stick, and of a maturity that is clipped.

        The curvature of the mean catch comes partly from iterations that cross a corner, and a
        derivative shows that part only if the corner is rounded.
        """
        ssb = self._long_run(np.array([multiple]))[0]["ssb"]
        variation = ssb.se * np.sqrt(self._search.iterations) / ssb.mean
        return max(_SMOOTHNESS * float(variation), _LEAST_SMOOTHNESS)

    def _optimum_with_rounded_corner(self, multiple: float, smoothness: float) -> float:
        """Fmsy for a hockey stick whose corner is rounded."""

        def slope(log_multiple: np.ndarray, problems: np.ndarray) -> np.ndarray:
            return self._long_run.slope(np.exp(log_multiple), smoothness, problems)[1]

        root = falling_root(slope, np.log([multiple]), smoothness / 4, 1.0, smoothness / 1000)
        return np.exp(root)[0]

    def _differentiate(
        self, figure: str, multiple: float, smoothness: float
    ) -> tuple[float, _Partials]:
        """The mean of a figure at a multiple of current F, and its partial derivatives."""
        weights = np.equal(_FIGURES, figure).astype(float)
        cell = self._inputs, np.float64(multiple), np.float64(smoothness), weights
        (summaries,) = grid.run(_figure_gradient, [cell], self._draws)
        gradient = summaries["gradient"].mean
        return float(summaries["value"].mean), _Partials(gradient[0], gradient[1:])


def _figure_gradient(
    cell: tuple[ModelInputs, Array, Array, Array],
    iterations: Int[Array, " width"],
    record: Recorder,
) -> list[Record]:
    """Record a figure at the horizon, and its gradient in factors on F and then on the inputs.

    Weights of 0 and 1 choose the figure, so that one compiled kernel serves all `_FIGURES`.
    """
    inputs, multiple, smoothness, weights = cell

    def figure(factors: tuple[Array, Factors]) -> Array:
        f_factor, input_factors = factors
        scaled = inputs.scaled(input_factors)
        draws = scaled.sampler.draw(iterations)
        density = scaled.dynamics.density and scaled.dynamics.density.rounded(smoothness)
        run = ConstantF.of(scaled._replace(dynamics=scaled.dynamics._replace(density=density)))

        def at_horizon(multiple: Array) -> tuple[Array, Array]:
            population, catch = run.at_horizon(multiple, draws.rounded(smoothness))
            return catch, population.ssb

        # A tangent as large as the multiple itself gives the slope in log F.
        at = (multiple * f_factor,)
        catch, slope, ssb = jax.jvp(at_horizon, at, at, has_aux=True)
        return weights[0] * ssb + weights[1] * catch + weights[2] * slope

    return record_gradient(figure, (jnp.ones(()), inputs.ones()), record)
