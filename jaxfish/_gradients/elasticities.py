"""How the reference points move with a model's inputs.

Each point is where some equation holds: the slope of the mean catch is zero, or a mean has a given value. Its
derivatives come from that equation, by the implicit function theorem, and not from the steps that found it.

A derivative is a vector with an entry for each factor of `ModelInputs.ones`, and is that of a logarithm: an elasticity.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from jaxfish._base import limits
from jaxfish._base.errors import InputError
from jaxfish._engine import grid
from jaxfish._engine.gradient import in_a_row, like, record_gradient, undrawn
from jaxfish._engine.summaries import Record, Recorder
from jaxfish._numerics.search import falling_root
from jaxfish._population.inputs import Factors, ModelInputs
from jaxfish._population.model import PopulationModel
from jaxfish._reference_points.definitions import proxy_multiple
from jaxfish._reference_points.long_run import SHARP, ConstantF
from jaxfish._reference_points.search import PointsSearch
from jaxfish._rules.points import ReferencePoints
from jaxfish._stock.per_recruit import PerRecruit

_FIGURES = ("ssb", "catch", "slope")
# The curvature of the mean catch comes partly from iterations that cross a hockey stick's corner, and shows only if the
# corner is rounded: over this share of the SSB's spread, which holds enough iterations and changes little else.
_BEND, _LEAST_BEND = 0.1, 1e-5
_STEP = 1e-5  # of a central difference


def _figure_gradient(
    cell: tuple[ModelInputs, Array, Array, Array],
    iterations: Int[Array, " width"],
    record: Recorder,
) -> list[Record]:
    """Of one of the figures at the horizon, with respect to the multiple of F and then the factors."""
    inputs, multiple, smoothness, chosen = cell

    def figure(at: tuple[Array, Factors]) -> Array:
        scaled = inputs.scaled(at[1])
        draws = scaled.chance.draw(iterations)
        run = ConstantF.of(scaled)

        def at_horizon(multiple: Array) -> tuple[Array, Array]:
            population, catch = run.at_horizon(multiple, draws.rounded(smoothness))
            return catch, population.ssb

        catch, slope, ssb = jax.jvp(
            at_horizon, (multiple * at[0],), (multiple * at[0],), has_aux=True
        )
        return chosen[0] * ssb + chosen[1] * catch + chosen[2] * slope

    return record_gradient(figure, (jnp.ones(()), inputs.ones()), record)


@dataclass(frozen=True)
class Partials:
    """The derivatives of a figure at one F."""

    by_f: float
    by_inputs: np.ndarray

    def along(self, f: np.ndarray) -> np.ndarray:
        """When F moves with the inputs."""
        return self.by_inputs + self.by_f * f

    def f_for(self, change: np.ndarray | float) -> np.ndarray:
        """How F must move for the figure to change so."""
        return (change - self.by_inputs) / self.by_f


@dataclass(frozen=True)
class Arithmetic:
    """Differentiates what is worked out per recruit, on NumPy. That is exact enough for a central difference."""

    model: PopulationModel

    @cached_property
    def inputs(self) -> ModelInputs:
        return ModelInputs.of(self.model, len(self.model.life.weight), seed=0)

    def derivatives(
        self, function: Callable[[PerRecruit, np.ndarray, np.ndarray], Any]
    ) -> np.ndarray:
        """Of `function(per recruit, current F, the change in the factors)`, whose leaves are the rows."""
        ones = self.inputs.ones()

        def at(change: np.ndarray) -> np.ndarray:
            inputs = self.inputs.scaled(like(ones, 1 + change))
            per_recruit = PerRecruit(self.model.stock, inputs.life.rows(limits.FUTURE_YEARS))
            return in_a_row(function(per_recruit, inputs.current_f, change))

        return np.transpose(
            [(at(step) - at(-step)) / (2 * _STEP) for step in _STEP * np.eye(len(in_a_row(ones)))]
        )


class PointElasticities:
    """Of searched points, on the random numbers of their search.

    Attributes:
        multiples: Of each point's F, as a multiple of current F.
        ssb: Of each point's SSB.
        msy: Of the catch at Fmsy.
    """

    def __init__(
        self, model: PopulationModel, points: ReferencePoints, search: PointsSearch
    ) -> None:
        self._model, self.search, self._table = model, search, points.table.set_index("name")
        self._inputs = ModelInputs.of(model, self.search.horizon, self.search.seed)
        self._draws = undrawn(self.search.iterations, len(model.stock.ages), self.search.horizon)
        unfished, f_msy = self._partials("unfished", "ssb").by_inputs, self._f_msy()
        self.multiples, self.msy = {"msy": f_msy}, self._partials("msy", "catch").along(f_msy)
        self.ssb = {"msy": self._partials("msy", "ssb").along(f_msy)}
        for name, definition in self.search.definitions.items():
            if definition.kind != "msy":
                self.ssb[name] = unfished * (definition.kind == "unfished")
                if name == search.fished_at:
                    self.multiples[name] = self._partials(name, "ssb").f_for(self.ssb[name])
            else:
                is_msy = definition.value == 1
                self.multiples[name] = (
                    f_msy if is_msy else self._partials(name, "catch").f_for(self.msy)
                )
                self.ssb[name] = self._partials(name, "ssb").along(self.multiples[name])
        self.ssb["unfished"] = unfished

    def _f_msy(self) -> np.ndarray:
        if (proxy := self.search.proxy) is not None:
            return Arithmetic(self._model).derivatives(
                lambda one, f, _: np.log(proxy_multiple(proxy, one, f)[0])
            )[0]
        row, smoothness = self._table.loc["msy"], SHARP
        multiple = np.array([row["f_multiplier"]])
        if "hockey_stick" in self._model.process.curves.names:
            long_run = self.search.long_run()
            ssb = long_run(multiple)[0]["ssb"]
            spread = ssb.se * np.sqrt(self.search.iterations) / ssb.mean
            smoothness = max(_BEND * float(spread), _LEAST_BEND)

            def slope(log_multiple: np.ndarray, which: np.ndarray) -> np.ndarray:
                return long_run.slope(np.exp(log_multiple), smoothness, which)[1]

            multiple = np.exp(
                falling_root(slope, np.log(multiple), smoothness / 4, 1.0, smoothness / 1000)
            )
        return self._run("slope", multiple[0], smoothness)[1].f_for(0.0)

    def _partials(self, point: str, figure: str) -> Partials:
        multiple, searched = (self._table[column][point] for column in ("f_multiplier", figure))
        mean, partials = self._run(figure, multiple, SHARP)
        if not np.isclose(mean, searched, rtol=1e-4):
            raise InputError(
                "has points that were searched on another model; pass that one, or agreed points",
                "rule",
            )
        return Partials(partials.by_f / mean, partials.by_inputs / mean)

    def _run(self, figure: str, multiple: float, smoothness: float) -> tuple[float, Partials]:
        chosen: Float[np.ndarray, " 3"] = np.equal(_FIGURES, figure).astype(float)
        cell = self._inputs, np.float64(multiple), np.float64(smoothness), chosen
        (summaries,) = grid.run(_figure_gradient, [cell], self._draws)
        gradient = summaries["gradient"].mean
        return float(summaries["value"].mean), Partials(gradient[0], gradient[1:])
