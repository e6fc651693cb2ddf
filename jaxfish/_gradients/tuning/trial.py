"""One trial of a rule: its catch and its risks, with their derivatives in the rule's numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._engine import grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Record, Recorder, SummaryRequest
from jaxfish._numerics.arrays import Values, once, rounding, total
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._projection.performance import HALVED, extremes
from jaxfish._projection.simulation import ProjectionDraws, Simulation
from jaxfish._rules.points import LEVELS

EVENTS = (
    *(f"p_above_{name}" for name in LEVELS),
    "p_ever_below_limit",
    "p_ever_below_ban",
    "p_catch_halves",
)
OWN_EVENTS = tuple(f"p_above_own_{name}" for name in LEVELS)
MEANS = ("mean_catch", "catch_change", "abc")
_BLUR = (
    0.08  # the width of a smoothed threshold, as a share of the spread of what is compared with it
)


@dataclass(frozen=True)
class Constraint:
    """A least chance of SSB above a point, or a greatest chance of any other event."""

    event: str
    bound: float

    @classmethod
    def all_of(cls, given: Any, events: Iterable[str]) -> list["Constraint"]:
        if not isinstance(given, Mapping) or not given:
            raise InputError(
                f"found {given!r}, expected a table such as {{ p_above_target = 0.5 }}"
            )
        return [
            cls(
                checks.choice(event, "", events), checks.number(bound, event, at_least=0, at_most=1)
            )
            for event, bound in given.items()
        ]

    @property
    def is_wanted(self) -> bool:
        return self.event.startswith("p_above_")

    def as_risk(self, chance: Values) -> Values:
        """The chance that things go wrong, from that of the event; and the reverse."""
        return 1 - chance if self.is_wanted else chance

    def shortfall(self, chance: float) -> float:
        return round(self.as_risk(chance) - self.as_risk(self.bound), 12)

    def tangent(self, margins: Float[np.ndarray, "rows iterations"]) -> tuple[float, np.ndarray]:
        """How far all margins could fall with the constraint still met, and the gradient of that.

        The threshold is smoothed, so the gradient is that of the margins near it. If every iteration is on one side,
        it is moved to the nearest of them: there is a slope even where the chance is flat 0 or 1.
        """
        values, count = margins[0], margins.shape[1]
        centre, width = np.clip(0, values.min(), values.max()), _BLUR * values.std() + 1e-9
        weights = (
            1 / np.cosh(np.clip((values - centre) / (2 * width), -300, 300)) ** 2 / (4 * width)
        )
        safe = np.clip(
            [np.mean(values > 0), 1 - self.as_risk(self.bound) + 0.5 / count],
            0.25 / count,
            1 - 0.25 / count,
        )
        odds = np.log(safe / (1 - safe))
        room = centre + (odds[0] - odds[1]) * safe[0] * (1 - safe[0]) / max(weights.mean(), 1e-3)
        return room, margins[1:] @ weights / weights.sum()


class Criteria(Pytree):
    """What a rule is judged by."""

    first: int = static()  # the step of the rule's first year
    last: int = static()  # of the mean catch
    years: int = static()  # that the risks cover
    events: tuple[str, ...] = static()

    def measures(
        self, simulation: Simulation, beta: Values, luck: ProjectionDraws
    ) -> dict[str, Array]:
        """Of each iteration. An event's is a margin, which is above 0 where things go well."""
        paths, points = simulation.paths(beta, luck), simulation.points
        ssb, catch = (paths[name][self.first :] for name in ("ssb", "catch"))
        lowest, _, largest_fall = extremes(ssb[: self.years], catch[: self.years])

        def above(ssb: Array, level: Values) -> Array:
            return jnp.log((ssb + 1e-9 * points.target) / (level + 1e-9 * points.target))

        margins = {
            f"p_above_{name}": above(ssb[self.years], getattr(points, name)) for name in LEVELS
        }
        if simulation.own is not None:
            own = jax.tree.map(lambda levels: levels[luck.member()], simulation.own[0])
            margins |= {
                f"p_above_own_{name}": above(ssb[self.years], getattr(own, name)) for name in LEVELS
            }
        margins |= {
            f"p_ever_below_{name}": above(lowest, getattr(points, name))
            for name in ("limit", "ban")
        }
        margins["p_catch_halves"] = HALVED - rounding(catch) - largest_fall
        catch = catch[: self.last - self.first + 1]
        change = total(lambda before, after: jnp.abs(after - before), catch[:-1], catch[1:]) / (
            len(catch) - 1
        )
        abc = paths["abc"][self.first]
        means = {
            "abc": abc,
            "mean_catch": total(jnp.positive, catch) / len(catch),
            "catch_change": change,
        }
        return once(means | {event: margins[event] for event in self.events})


def _trial(
    cell: tuple[Criteria, Simulation, Array, dict[str, Array]],
    luck: ProjectionDraws,
    record: Recorder,
) -> list[Record]:
    """Each measure, and then its derivative in each of the numbers. Forward mode keeps those of each iteration."""
    task, simulation, beta, numbers = cell

    def measures(values: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        given = dict(zip(numbers, values, strict=True))
        return (task.measures(simulation.given(given), given.get("beta", beta), luck),) * 2

    if not numbers:
        return [
            jax.vmap(record)(
                jax.tree.map(lambda values: values[None], task.measures(simulation, beta, luck))
            )
        ]
    at = jnp.array(list(numbers.values()))
    slopes, values = jax.vmap(
        lambda x: jax.jvp(measures, (at,), (x,), has_aux=True)[1:], 0, (0, None)
    )(jnp.eye(len(at)))
    return [jax.vmap(record)({name: jnp.vstack([values[name], slopes[name]]) for name in values})]


@dataclass(frozen=True)
class RuleScore:
    """The first row of each array is the value, and the others are its derivatives, in order of the numbers' names."""

    means: dict[str, Float[np.ndarray, " rows"]]
    margins: dict[str, Float[np.ndarray, "rows iterations"]]
    errors: dict[str, float]  # of the means

    @classmethod
    def run(
        cls, task: Criteria, cells: list[tuple[Simulation, float, dict[str, float]]], draws: Draws
    ) -> list["RuleScore"]:
        """A cell is a simulation, its beta, and any numbers to differentiate by."""
        trials = []
        for own in grid.run(
            _trial, [(task, *cell) for cell in cells], draws, SummaryRequest(values=task.events)
        ):
            if not np.isfinite(own["mean_catch"].mean).all():
                raise InputError(
                    "gave an F that is negative, or an F or a slope that is not finite",
                    "rule.function",
                )
            margins = {event: np.asarray(own[event].values) for event in task.events}
            trials.append(
                cls({x: own[x].mean for x in MEANS}, margins, {x: own[x].se[0] for x in MEANS})
            )
        return trials

    def with_slopes(self, others: list["RuleScore"], distances: list[float]) -> "RuleScore":
        """From a trial at some distance along each of the numbers."""

        def rows(here: np.ndarray, *there: np.ndarray) -> np.ndarray:
            return np.concatenate(
                [here, *((x - here) / (far or 1) for x, far in zip(there, distances, strict=True))]
            )

        return RuleScore(
            *jax.tree.map(rows, *((each.means, each.margins) for each in (self, *others))),
            errors=self.errors,
        )  # type: ignore[misc]

    def objective(self, penalty: float) -> Float[np.ndarray, " rows"]:
        return self.means["mean_catch"] - penalty * self.means["catch_change"]

    def chance(self, event: str) -> float:
        """Exactly, with no smoothing."""
        margins = self.margins[event][0]
        return float(np.mean(margins > 0 if Constraint(event, 0).is_wanted else margins < 0))
