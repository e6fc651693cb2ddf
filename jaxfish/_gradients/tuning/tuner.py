"""The search for the best rule, on one set of random numbers."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from jaxfish._gradients.tuning.constraints import Constraint
from jaxfish._gradients.tuning.parameters import ParameterValues
from jaxfish._gradients.tuning.problem import TuningProblem
from jaxfish._gradients.tuning.score import RuleScore, RuleToScore, score_rules
from jaxfish._numerics.ascent import Point, Tangent, climb, promising_edge, spread
from jaxfish._projection.simulation import Simulation

# The lengths of steps, as shares of the ranges.
_LONGEST = 0.25
_NEARBY = 0.1
_SHORTEST = 0.01

_SHORT_CLIMB_STEPS = 4  # from each start
_CLIMB_STEPS = 8  # of a whole climb
_STEPS_PER_PARAMETER = 4  # that a whole climb takes on top of those
_MOST_CORRECTIONS = 6  # after a climb, to get inside the constraints
_MOST_PROBES = 6  # of the edge of the constraints, for other peaks


@dataclass(frozen=True)
class ScoredRule:
    """A rule that the search has projected, with its objective and the chance of each event."""

    values: ParameterValues
    objective: float
    chances: dict[str, float]

    def shortfall(self, constraints: list[Constraint]) -> float:
        """The sum of the amounts by which it misses the constraints: 0 if it meets them all."""
        return sum(max(excess, 0) for excess in self._excess_risks(constraints))

    def excess_risk(self, constraints: list[Constraint]) -> float:
        """Its risk beyond the tightest constraint. That is negative if all have room."""
        return max(self._excess_risks(constraints))

    def _excess_risks(self, constraints: list[Constraint]) -> list[float]:
        return [each.excess_risk(self.chances[each.event]) for each in constraints]


class Tuner:
    """Searches for the best rule under some constraints, and remembers every rule that it tries.

    So a search under other constraints, for the frontier, builds on the earlier ones.

    Attributes:
        simulation: That of the rule as it was given.
        draws: The random numbers of the search.
        candidates: Every rule that has been projected.
        has_slope: The parameters in which the objective has had a slope, at any candidate.
    """

    def __init__(self, problem: TuningProblem) -> None:
        self._problem = problem
        self._space = problem.space
        self.simulation = problem.search_simulation()
        self.draws = problem.search_draws()
        self._needs_secants = _catch_may_jump(self.simulation)
        self.candidates: list[ScoredRule] = []
        self.has_slope: set[str] = set()

    def best(self, constraints: list[Constraint]) -> ScoredRule:
        """The best candidate so far. If none meets the constraints, it is the nearest to them."""
        return min(self.candidates, key=lambda each: (each.shortfall(constraints), -each.objective))

    def search(self, constraints: list[Constraint]) -> ScoredRule:
        """Find the best rule within the ranges.

        There may be several peaks, so short climbs from several starts decide where the long ones
        begin.
        """
        dimensions = len(self._space.names)
        tangent_at = partial(self._tangent, constraints)
        ends = []
        for start in (self._space.start, *spread(2 * dimensions, dimensions)):
            path = climb(tangent_at, start, [_LONGEST] * _SHORT_CLIMB_STEPS)
            ends.append(min(path, key=Tangent.rank))
        long_climbs = max(dimensions - 1, 1)
        for end in sorted(ends, key=Tangent.rank)[:long_climbs]:
            self._climb_and_probe(constraints, end.at, _LONGEST / 2)
        return self.best(constraints)

    def search_near(self, constraints: list[Constraint], start: ScoredRule) -> ScoredRule:
        """Find the best rule, starting from one that was the best under similar constraints."""
        self._climb_and_probe(constraints, self._space.point(start.values), _NEARBY)
        return self.best(constraints)

    def _climb_and_probe(self, constraints: list[Constraint], start: Point, length: float) -> None:
        """Climb from a start. If a better rule then lies on another peak, climb that too."""
        steps = _CLIMB_STEPS + _STEPS_PER_PARAMETER * len(start)
        end = self._climb(constraints, start, length, steps)
        self._probe_edge(constraints)
        best = self.best(constraints)
        best_point = self._space.point(best.values)
        is_on_another_peak = np.abs(best_point - end).max() > _NEARBY
        if is_on_another_peak and best.shortfall(constraints) == 0:
            self._climb(constraints, best_point, _NEARBY, _CLIMB_STEPS)

    def _climb(
        self, constraints: list[Constraint], start: Point, length: float, steps: int
    ) -> Point:
        """Climb in steps that shrink from `length`, and return the end.

        A climb ends on the edge of the constraints, so some corrections make sure of being inside.
        """
        lengths = np.geomspace(length, _SHORTEST, steps).tolist()
        *_, tangent = climb(partial(self._tangent, constraints), start, lengths)
        for attempt in range(_MOST_CORRECTIONS):
            overshoot = 1.1 + attempt / 2
            step = overshoot * tangent.step(0.0)
            is_inside = (tangent.constraints >= 0).all()
            can_move = np.abs(step).max() > 1e-9
            if is_inside or not can_move:
                break
            tangent = self._tangent(constraints, np.clip(tangent.at + step, 0, 1), 0.0)
        return tangent.at

    def _probe_edge(self, constraints: list[Constraint]) -> None:
        """Try the edge between rules that meet the constraints and better ones that do not."""
        for _ in range(_MOST_PROBES):
            points = np.array([self._space.point(each.values) for each in self.candidates])
            objectives = np.array([each.objective for each in self.candidates])
            excess = np.array([each.excess_risk(constraints) for each in self.candidates])
            edge = promising_edge(points, objectives, excess)
            if edge is None:
                return
            # No derivative is needed, but the climbs' kernel is the one that is compiled already.
            self._score([self._space.values(edge)], differentiate=not self._needs_secants)

    def _tangent(self, constraints: list[Constraint], at: Point, length: float) -> Tangent:
        """The objective and the constraints near a point, from which a step of `length` follows."""
        space = self._space
        values = space.values(at)
        if self._needs_secants:
            score = self._score_with_secants(values, length)
        else:
            (score,) = self._score([values], differentiate=True)

        objective = score.objective(self._problem.penalty)
        gradient = objective[1:]
        self.has_slope.update(np.compress(gradient != 0, space.names).tolist())

        tangents = [each.tangent(score.margins[each.event]) for each in constraints]
        tangents += space.constraints(values)
        rooms = np.array([room for room, _ in tangents])
        jacobian = np.array([slopes for _, slopes in tangents])
        return Tangent(at, objective[0], gradient * space.widths, rooms, jacobian * space.widths)

    def _score_with_secants(self, values: ParameterValues, length: float) -> RuleScore:
        """Score a rule with its slopes over a stretch that shrinks with the steps.

        No derivative sees a jump in the catch. Such a slope does, and smooths it.
        """
        names = self._space.names
        stretch = max(length / 4, _SHORTEST / 2)
        neighbours = {name: self._space.neighbour(values, name, stretch) for name in names}
        distances = [neighbours[name][name] - values[name] for name in names]
        here, *others = self._score([values, *neighbours.values()], differentiate=False)
        return here.with_secants(others, distances)

    def _score(self, rules: list[ParameterValues], *, differentiate: bool) -> list[RuleScore]:
        """Project some rules, and remember them as candidates."""
        problem = self._problem
        to_score = []
        for values in rules:
            simulation = self.simulation.with_rule_numbers(values)
            differentiated = values if differentiate else {}
            to_score.append(RuleToScore(simulation, problem.beta(values), differentiated))
        scores = score_rules(problem.criteria, to_score, self.draws)
        for values, score in zip(rules, scores, strict=True):
            objective = score.objective(problem.penalty)[0]
            chances = {event: score.chance(event) for event in problem.criteria.events}
            self.candidates.append(ScoredRule(values, objective, chances))
        return scores


def _catch_may_jump(simulation: Simulation) -> bool:
    """Whether a small change in the rule may change an iteration's catch by a step.

    It does where a ban overrides the terms that would have kept the catch up, and where a user's
    function has a step.
    """
    quota = simulation.calendar.terms.quota
    if quota is not None and quota.is_adjusted.any():
        return True
    return simulation.control.may_jump
