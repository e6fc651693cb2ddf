"""The search for the best rule, on one set of random numbers."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from jaxfish._engine.draws import Draws
from jaxfish._gradients.tuning.space import Space
from jaxfish._gradients.tuning.trial import Constraint, Criteria, RuleScore
from jaxfish._numerics.ascent import Point, Tangent, climb, promising_edge, spread
from jaxfish._projection.simulation import Simulation

_LONGEST, _NEARBY, _SHORTEST = 0.25, 0.1, 0.01  # steps, as shares of the ranges
_SCOUTING_STEPS, _STEPS, _STEPS_EACH = (
    4,
    8,
    4,
)  # of a climb from each start; of a whole one, and for each parameter
_MOST_CORRECTIONS = _PROBES = 6


@dataclass(frozen=True)
class Tried:
    values: dict[str, float]
    objective: float
    chances: dict[str, float]

    def shortfall(self, constraints: list[Constraint]) -> float:
        return sum(max(each.shortfall(self.chances[each.event]), 0) for each in constraints)

    def excess(self, constraints: list[Constraint]) -> float:
        """Of risk, over the tightest constraint. It is negative if all have room."""
        return max(each.shortfall(self.chances[each.event]) for each in constraints)


@dataclass
class Tuner:
    task: Criteria
    simulation: Simulation
    space: Space
    penalty: float
    draws: Draws
    tried: list[Tried] = field(default_factory=list)
    has_slope: set[str] = field(
        default_factory=set
    )  # the parameters that moved anything, in any trial

    def best(self, constraints: list[Constraint]) -> Tried:
        """Of all trials so far. If none meets the constraints, it is the nearest."""
        return min(self.tried, key=lambda tried: (tried.shortfall(constraints), -tried.objective))

    def search(self, constraints: list[Constraint]) -> Tried:
        """There may be several peaks, so short climbs from several starts decide where the long ones begin."""
        count, tangent_at = len(self.space.names), partial(self._tangent, constraints)
        ends = [
            min(climb(tangent_at, start, [_LONGEST] * _SCOUTING_STEPS), key=Tangent.rank)
            for start in (self.space.start, *spread(2 * count, count))
        ]
        for end in sorted(ends, key=Tangent.rank)[: max(count - 1, 1)]:
            self._climb(constraints, end.at, _LONGEST / 2)
        return self.best(constraints)

    def adjust(self, constraints: list[Constraint], start: Tried) -> Tried:
        """From the best rule for other constraints."""
        self._climb(constraints, self.space.point(start.values), _NEARBY)
        return self.best(constraints)

    def _climb(self, constraints: list[Constraint], start: Point, length: float) -> None:
        """If a better rule is known than the one that it ends at, that is on another peak, which is climbed too."""
        end = self._to_the_edge(constraints, start, length, _STEPS + _STEPS_EACH * len(start))
        self._probe(constraints)
        best = self.best(constraints)
        if (
            not best.shortfall(constraints)
            and np.abs(self.space.point(best.values) - end).max() > _NEARBY
        ):
            self._to_the_edge(constraints, self.space.point(best.values), _NEARBY, _STEPS)

    def _probe(self, constraints: list[Constraint]) -> None:
        """Try the edge between rules that meet the constraints and better ones that do not."""
        for _ in range(_PROBES):
            points = np.array([self.space.point(each.values) for each in self.tried])
            values, excess = np.transpose(
                [(each.objective, each.excess(constraints)) for each in self.tried]
            )
            if (edge := promising_edge(points, values, excess)) is None:
                return
            self._try(
                [self.space.values(edge)], differentiate=not self._may_jump
            )  # by the kernel that is compiled

    def _to_the_edge(
        self, constraints: list[Constraint], start: Point, length: float, steps: int
    ) -> Point:
        """A climb ends on the edge of the constraints, so the last steps make sure of being inside."""
        lengths = np.geomspace(length, _SHORTEST, steps).tolist()
        *_, tangent = climb(partial(self._tangent, constraints), start, lengths)
        for attempt in range(_MOST_CORRECTIONS):
            step = (1.1 + attempt / 2) * tangent.step(0.0)
            if (tangent.constraints >= 0).all() or not np.abs(step).max() > 1e-9:
                break
            tangent = self._tangent(constraints, np.clip(tangent.at + step, 0, 1), 0.0)
        return tangent.at

    def _tangent(self, constraints: list[Constraint], at: Point, length: float) -> Tangent:
        values, widths = self.space.values(at), self.space.widths
        trial = (
            self._secants(at, length)
            if self._may_jump
            else self._try([values], differentiate=True)[0]
        )
        objective = trial.objective(self.penalty)
        self.has_slope.update(np.compress(objective[1:] != 0, self.space.names).tolist())
        rows = [
            each.tangent(trial.margins[each.event]) for each in constraints
        ] + self.space.constraints(values)
        rooms, slopes = (
            np.array([room for room, _ in rows]),
            np.reshape([slope for _, slope in rows], (-1, len(at))),
        )
        return Tangent(at, objective[0], objective[1:] * widths, rooms, slopes * widths)

    @cached_property
    def _may_jump(self) -> bool:
        """As the catch does when a ban overrides the terms that would have kept it up."""
        quota = self.simulation.calendar.terms.quota
        return (quota is not None and quota.is_adjusted.any()) or self.simulation.control.may_jump

    def _secants(self, at: Point, length: float) -> RuleScore:
        """No derivative sees a jump. The slope over a stretch that shrinks with the steps does, and smooths it."""
        values = self.space.values(at)
        beside = [
            self.space.beside(values, name, max(length / 4, _SHORTEST / 2))
            for name in self.space.names
        ]
        here, *others = self._try([values, *beside], differentiate=False)
        return here.with_slopes(
            others,
            [
                each[name] - values[name]
                for name, each in zip(self.space.names, beside, strict=True)
            ],
        )

    def _try(self, rules: list[dict[str, float]], *, differentiate: bool) -> list[RuleScore]:
        beta = self.space.numbers["beta"]
        cells = [
            (self.simulation.given(each), each.get("beta", beta), each if differentiate else {})
            for each in rules
        ]
        trials = RuleScore.run(self.task, cells, self.draws)
        for values, trial in zip(rules, trials, strict=True):
            chances = {event: trial.chance(event) for event in self.task.events}
            self.tried.append(Tried(values, trial.objective(self.penalty)[0], chances))
        return trials
