"""The score of a rule: its catch and its risks, with their derivatives in its parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxfish._base.errors import InputError
from jaxfish._engine import grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Record, Recorder, SummaryRequest
from jaxfish._gradients.tuning.constraints import is_wanted
from jaxfish._gradients.tuning.parameters import ParameterValues
from jaxfish._numerics.arrays import Values, once, rounding, total
from jaxfish._numerics.pytree import Pytree, static
from jaxfish._projection.performance import HALVED, extremes
from jaxfish._projection.simulation import ProjectionDraws, Simulation
from jaxfish._recruitment.future.draw_error import DrawError
from jaxfish._rules.points import LEVELS

MEANS = ("mean_catch", "catch_change", "abc")


class Criteria(Pytree):
    """What is measured of a rule, and over which years. A step is an index of the future years."""

    first_step: int = static()  # the rule's first year
    last_step: int = static()  # the last year of the mean catch
    risk_years: int = static()  # how many years from the first the events cover
    events: tuple[str, ...] = static()

    def measures(
        self, simulation: Simulation, beta: Values, draws: ProjectionDraws
    ) -> dict[str, Float[Array, " width"]]:
        """Each iteration's `MEANS`, and its margin for each event."""
        paths = simulation.paths(beta, draws)
        ssb = paths["ssb"][self.first_step :]
        catch = paths["catch"][self.first_step :]
        margins = self._margins(ssb, catch, simulation, draws)

        catch = catch[: self.last_step - self.first_step + 1]
        changes = total(lambda before, after: jnp.abs(after - before), catch[:-1], catch[1:])
        means = {
            "catch_change": changes / (len(catch) - 1),
            "abc": paths["abc"][self.first_step],
            "mean_catch": total(jnp.positive, catch) / len(catch),
        }
        return once(means | {event: margins[event] for event in self.events})

    def _margins(
        self,
        ssb: Float[Array, "years width"],
        catch: Float[Array, "years width"],
        simulation: Simulation,
        draws: ProjectionDraws,
    ) -> dict[str, Float[Array, " width"]]:
        """How far each iteration is from each event's threshold: above 0 where things go well."""
        points, years = simulation.points, self.risk_years
        lowest_ssb, _, largest_fall = extremes(ssb[:years], catch[:years])

        def log_ratio(ssb: Array, level: Values) -> Array:
            # Either may be 0.
            return jnp.log((ssb + 1e-9 * points.target) / (level + 1e-9 * points.target))

        margins = {}
        for name in LEVELS:
            margins[f"p_above_{name}"] = log_ratio(ssb[years], getattr(points, name))
        if simulation.own_points is not None:
            levels_of_draws, _ = simulation.own_points
            own = jax.tree.map(lambda levels: levels[draws.member()], levels_of_draws)
            for name in LEVELS:
                margins[f"p_above_own_{name}"] = log_ratio(ssb[years], getattr(own, name))
        margins["p_ever_below_limit"] = log_ratio(lowest_ssb, points.limit)
        margins["p_ever_below_ban"] = log_ratio(lowest_ssb, points.ban)
        margins["p_catch_halves"] = HALVED - rounding(catch) - largest_fall
        return margins


@dataclass(frozen=True)
class RuleScore:
    """What a projection showed of a rule.

    In each array the first row is the value. Any further rows are its derivatives in the tuned
    parameters, in order of their names.

    Attributes:
        means: Each of `MEANS`, averaged over the iterations.
        margins: Each iteration's margin for each event, which is above 0 where things go well.
        errors: The standard error of each mean.
    """

    means: dict[str, Float[np.ndarray, " rows"]]
    margins: dict[str, Float[np.ndarray, "rows iterations"]]
    errors: dict[str, float]

    def objective(self, penalty: float) -> Float[np.ndarray, " rows"]:
        """What the tuning maximises: the mean catch - `penalty` x its mean yearly change."""
        return self.means["mean_catch"] - penalty * self.means["catch_change"]

    def chance(self, event: str) -> float:
        """The share of the iterations in which an event happens, with no smoothing."""
        return float(np.mean(self.happens(event)))

    def happens(self, event: str) -> np.ndarray:
        """Whether an event happens, in each iteration."""
        margins = self.margins[event][0]
        return margins > 0 if is_wanted(event) else margins < 0

    def with_secants(
        self, neighbours: Sequence["RuleScore"], distances: Sequence[float]
    ) -> "RuleScore":
        """This score with slopes, from those of rules at some distance along each parameter."""

        def with_slopes(here: np.ndarray, others: list[np.ndarray]) -> np.ndarray:
            rows = [here]
            for there, distance in zip(others, distances, strict=True):
                rows.append((there - here) / (distance or 1))  # a parameter may have no room
            return np.concatenate(rows)

        means = {
            name: with_slopes(mean, [each.means[name] for each in neighbours])
            for name, mean in self.means.items()
        }
        margins = {
            event: with_slopes(margin, [each.margins[event] for each in neighbours])
            for event, margin in self.margins.items()
        }
        return RuleScore(means, margins, self.errors)


class RuleToScore(NamedTuple):
    """A rule, with the values of any parameters that its score is to be differentiated by."""

    simulation: Simulation
    beta: float
    differentiated: ParameterValues


def score_rules(
    criteria: Criteria,
    rules: Sequence[RuleToScore],
    draws: Draws,
    draw_error: DrawError | None = None,
) -> list[RuleScore]:
    """Project each rule on the same random numbers. Any `draw_error` goes into the errors."""
    cells = [(criteria, *rule) for rule in rules]
    scores = []
    kept = criteria.events if draw_error is None else (*criteria.events, *MEANS)
    for summaries in grid.run(_score_kernel, cells, draws, SummaryRequest(values=kept)):
        if not np.isfinite(summaries["mean_catch"].mean).all():
            raise InputError(
                "gave an F that is negative, or an F or a slope that is not finite", "rule.function"
            )
        means = {name: summaries[name].mean for name in MEANS}
        margins = {event: np.asarray(summaries[event].values) for event in criteria.events}
        errors = {name: summaries[name].se[0] for name in MEANS}
        if draw_error is not None:
            for name in MEANS:
                variance = draw_error.of(np.asarray(summaries[name].values)[0]).variance
                errors[name] = np.sqrt(errors[name] ** 2 + variance)
        scores.append(RuleScore(means, margins, errors))
    return scores


def _score_kernel(
    cell: tuple[Criteria, Simulation, Array, dict[str, Array]],
    draws: ProjectionDraws,
    record: Recorder,
) -> list[Record]:
    """Record each measure, and below it its derivative in each parameter.

    It uses forward mode, which keeps the derivatives of each iteration.
    """
    criteria, simulation, beta, parameters = cell
    if not parameters:
        values = criteria.measures(simulation, beta, draws)
        return [jax.vmap(record)({name: row[None] for name, row in values.items()})]

    at = jnp.array(list(parameters.values()))

    def measures(point: Array) -> dict[str, Array]:
        given = dict(zip(parameters, point, strict=True))
        changed = simulation.with_rule_numbers(given)
        return criteria.measures(changed, given.get("beta", beta), draws)

    def along(direction: Array) -> tuple[dict[str, Array], dict[str, Array]]:
        return jax.jvp(measures, (at,), (direction,))

    values, slopes = jax.vmap(along, out_axes=(None, 0))(jnp.eye(len(at)))
    return [jax.vmap(record)({name: jnp.vstack([values[name], slopes[name]]) for name in values})]
