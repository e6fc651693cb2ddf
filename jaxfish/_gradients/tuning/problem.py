"""The checked settings of a tuning: what is tuned, to what end, and on which random numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError, within
from jaxfish._engine.draws import Draws
from jaxfish._gradients.tuning.constraints import Constraint, check_constraints
from jaxfish._gradients.tuning.parameters import (
    ParameterSpace,
    ParameterValues,
    check_basic_ranges,
    requested_ranges,
)
from jaxfish._gradients.tuning.score import Criteria
from jaxfish._projection.layout import CaseOutline, ProjectionLayout
from jaxfish._projection.performance import DECADE
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.scenario import Case
from jaxfish._projection.simulation import Simulation
from jaxfish._recruitment.future.draw_error import DrawError
from jaxfish._rules.quota import CHANGE_LIMITS
from jaxfish._rules.rule import AnyRule, BasicRule, adjustable_numbers, changed_rule

# Where the tuning of a change limit starts if the rule has none. It is tight enough to bind, and
# so to have a gradient.
_FIRST_CHANGE_LIMIT = 0.3


def check_tuning(
    outline: CaseOutline,
    *,
    parameters: object,
    penalty: float,
    beta: float,
    end_year: int | None,
    seed: int,
    constraints: object = None,
    years: int = DECADE,
    iterations: int | None = None,
    limit: float | None = None,
    ban: float | None = None,
    has_own_points: bool = True,
) -> None:
    """Refuse settings that `TuningProblem.of` would refuse whatever the curve and the points are.

    The rule is a `BasicRule` of any kind. The arguments are those of `TuningProblem.of`, and:

    Args:
        limit: The limit that the rule will have, if that is known already.
        ban: Its ban, if that is known already.
        has_own_points: False if it is known that the points will not be searched on a posterior,
            which rules out the constraints on each draw's own points.
    """
    with within("parameters"):
        requested = requested_ranges(parameters)
    _check_size(outline, end_year=end_year, years=years, iterations=iterations, seed=seed)
    checks.number(beta, "beta", at_least=0)
    with within("parameters"):
        check_basic_ranges(requested, limit=limit, ban=ban)
    with within("constraints"):
        check_constraints(constraints, has_own_points=has_own_points)
    checks.number(penalty, "penalty", at_least=0)


@dataclass(frozen=True, eq=False)
class TuningProblem:
    """A tuning whose settings have been checked. `tune_rule` describes them.

    Attributes:
        plan: The projection of the rule as it was given, on the random numbers that judge a rule.
        criteria: What is measured of each rule.
        space: The tuned parameters, with their ranges.
        constraints: The limits on risk. The frontier varies the first.
        penalty: The weight of the catch's yearly change, beside the mean catch.
    """

    plan: ProjectionPlan
    criteria: Criteria
    space: ParameterSpace
    constraints: list[Constraint]
    penalty: float

    @classmethod
    def of(
        cls,
        case: Case,
        *,
        parameters: object,
        penalty: float,
        beta: float,
        end_year: int | None,
        seed: int,
        constraints: object = None,
        years: int = DECADE,
        iterations: int | None = None,
    ) -> "TuningProblem":
        with within("parameters"):
            requested = requested_ranges(parameters)
            _refuse_terms_by_year(case.rule, requested)
        first_limits = {
            name: _FIRST_CHANGE_LIMIT
            for name in CHANGE_LIMITS
            if name in requested and getattr(case.rule, name) is None
        }
        rule = changed_rule(case.rule, **first_limits)
        case = replace(case, rule=rule, beta=None)

        size = _check_size(
            CaseOutline.of(case), end_year=end_year, years=years, iterations=iterations, seed=seed
        )
        plan = ProjectionPlan.laid_out([case], size.layout)
        simulation = plan.base.simulation

        beta = checks.number(beta, "beta", at_least=0)
        numbers = {"beta": beta, **adjustable_numbers(rule, simulation.control)}
        with within("parameters"):
            space = ParameterSpace.of(
                requested, numbers, rule.points, has_sliding_scale=isinstance(rule, BasicRule)
            )
        has_own_points = simulation.own_points is not None
        with within("constraints"):
            checked = check_constraints(constraints, has_own_points=has_own_points)
        penalty = checks.number(penalty, "penalty", at_least=0)

        events = tuple(constraint.event for constraint in checked)
        criteria = Criteria(size.first_step, size.last_step, size.risk_years, events)
        return cls(plan, criteria, space, checked, penalty)

    @property
    def settings(self) -> dict[str, object]:
        """Those settings whose defaults depend on the case, as a study records them."""
        return {
            "parameters": {name: tuple(ends) for name, ends in self.space.ranges.items()},
            "constraints": {each.event: each.bound for each in self.constraints},
            "years": self.criteria.risk_years,
            "iterations": self.plan.iterations,
        }

    @property
    def case(self) -> Case:
        return self.plan.base.case

    def rule(self, values: ParameterValues) -> AnyRule:
        """The rule with these values of the tuned parameters, beta excepted."""
        changes = {name: value for name, value in values.items() if name != "beta"}
        return changed_rule(self.case.rule, **changes)

    def beta(self, values: ParameterValues) -> float:
        """The beta among these values, or the one that was given if beta is not tuned."""
        return values.get("beta", self.space.original["beta"])

    def judging_draws(self) -> Draws:
        """The random numbers that a rule is judged on, which are those of `project`."""
        return self._draws(self.plan)

    def draw_error(self) -> DrawError | None:
        """What the draws of a posterior add to the errors on the `judging_draws`."""
        return self.case.true_model.draw_error(self.plan.setup.seed, self.plan.iterations)

    def search_draws(self) -> Draws:
        """The random numbers that a rule is tuned on, which are independent of those.

        Supplied deviations are the same under any seed, so the search takes their later half.
        """
        draws = self._draws(replace(self.plan, setup=self.plan.setup.with_other_seed()))
        process = draws.source.process
        if process.supplied is None:
            return draws
        later_half = process.supplied.values[:, self.plan.iterations :]
        process = process._replace(supplied=process.supplied._replace(values=later_half))
        return replace(draws, source=draws.source._replace(process=process))

    def search_simulation(self) -> Simulation:
        """The rule as it was given, with the search's random numbers for its quota and its MSE."""
        return self.plan.setup.with_other_seed().simulation(self.case)

    def _draws(self, plan: ProjectionPlan) -> Draws:
        return replace(plan.draws(self.case.true_model), compute=plan.compute.in_float64())


@dataclass(frozen=True)
class _TuningSize:
    """The projection that a tuning needs, and the years of it that `Criteria` measures."""

    layout: ProjectionLayout
    first_step: int
    last_step: int
    risk_years: int


def _check_size(
    outline: CaseOutline, *, end_year: int | None, years: int, iterations: int | None, seed: int
) -> _TuningSize:
    outline = replace(outline, beta=None)
    layout = ProjectionLayout.of([outline], end_year=end_year, iterations=iterations, seed=seed)
    start_year = layout.start_years[0]
    end_year = checks.integer(
        layout.setup.years[-1],
        "end_year",
        at_least=start_year + 1,
        at_most=start_year + limits.FUTURE_YEARS,
    )
    years = checks.integer(years, "years", at_least=2, at_most=limits.FUTURE_YEARS)
    if start_year + years > end_year:  # the risks reach further than the mean catch
        layout = ProjectionLayout.of(
            [outline], end_year=start_year + years, iterations=iterations, seed=seed
        )

    supplied = outline.true.options.supplied
    if supplied is not None:  # one half tunes the rule, and the other judges it
        half = supplied.values.shape[1] // 2
        asked = half if iterations is None else iterations
        iterations = checks.integer(asked, "iterations", at_least=1, at_most=half)
        layout = replace(layout, iterations=iterations)

    future = layout.setup.years
    return _TuningSize(layout, future.index(start_year), future.index(end_year), years)


def _refuse_terms_by_year(rule: AnyRule, requested: Mapping[str, object]) -> None:
    """A table has no one value to tune, and a tuned threshold might cross the other's table."""
    tables = {name: name for name in CHANGE_LIMITS} | {
        "limit": "ban_by_year",
        "ban": "limit_by_year",
    }
    for name, key in tables.items():
        if name in requested and isinstance(getattr(rule, key), Mapping):
            raise InputError(f"cannot be tuned while rule.{key} is a table by year", name)
