"""The tables that say what advice is asked for."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

from pydantic import Field, PlainValidator

from jaxfish._base import checks
from jaxfish._gradients.tuning.tune import USUAL_PARAMETERS
from jaxfish._projection.goal import Goal
from jaxfish._reference_points.definitions import Horizon, Level, Proxy
from jaxfish._rules.points import LEVELS
from jaxfish._rules.rule import NAMED_RULES
from jaxfish._rules.terms import NumberOrByYear
from jaxfish._study.settings.section import Forwarded, Section, checked_by
from jaxfish._study.settings.stock import RecruitmentSettings

_Switch = Annotated[bool, checked_by(checks.switch)]
# Only counted here, so that too many are refused before any file is read.
_Betas = Annotated[
    float | Sequence[float] | None, PlainValidator(lambda betas: checks.few_betas(betas, ""))
]


class GivenPoints(Section):
    """`reference_points.given`: the arguments of `ReferencePoints`."""

    f_multiplier: Forwarded[float | None] = None
    f: Forwarded[Sequence[float] | None] = None
    target: Forwarded[float]
    limit: Forwarded[float]
    ban: Forwarded[float]
    unfished: Forwarded[float | None] = None


# The keys of `[reference_points]` that say what the searched points are.
DEFINING_KEYS = ("proxy", *LEVELS, "horizon")


class PointsSettings(Section):
    """`[reference_points]`: the arguments of `reference_points`, or agreed points instead."""

    iterations: Forwarded[int | None] = None
    horizon: Forwarded[Horizon | None] = None
    draw_iterations: Forwarded[int | None] = None
    proxy: Forwarded[Proxy | None] = None
    target: Forwarded[Level | None] = None
    limit: Forwarded[Level | None] = None
    ban: Forwarded[Level | None] = None
    given: GivenPoints | None = None


class CarryOverSettings(Section):
    """`rule.carry_over`."""

    unused: Forwarded[float | Sequence[float] | Mapping[str, Sequence[float]] | None] = None
    limit: Forwarded[float | None] = None
    unused_amount: Forwarded[float | Sequence[float] | None] = None
    limit_amount: Forwarded[float | None] = None
    share_of: Forwarded[Literal["quota", "abc"] | None] = None


class ImplementationSettings(Section):
    """`rule.implementation`."""

    bias: Forwarded[float | None] = None
    sd: Forwarded[float | None] = None


class RuleSettings(Section):
    """`[rule]`: the kind of rule, its betas, and the arguments of its class."""

    kind: Annotated[str, checked_by(checks.choice, known=NAMED_RULES)] = "basic"
    start_year: Forwarded[int | None] = None
    beta: _Betas = None
    beta_by_year: Forwarded[Mapping[int | str, float] | None] = None
    limit: Forwarded[float | None] = None
    ban: Forwarded[float | None] = None
    ssb_lag: Forwarded[int] = 0
    fixed_catch: Forwarded[Mapping[int | str, float] | None] = None
    max_increase: Forwarded[NumberOrByYear | None] = None
    max_decrease: Forwarded[NumberOrByYear | None] = None
    carry_over: CarryOverSettings | None = None
    limit_by_year: Forwarded[Mapping[int | str, float] | None] = None
    ban_by_year: Forwarded[Mapping[int | str, float] | None] = None
    max_catch: Forwarded[NumberOrByYear | None] = None
    max_f: Forwarded[float | None] = None
    implementation: ImplementationSettings | None = None


class ProjectionSettings(Section):
    """`[projection]`."""

    end_year: Forwarded[int | None] = None
    iterations: Forwarded[int | None] = None
    trajectories: Forwarded[int] = 0
    at_age: _Switch = False


class GoalSettings(Section):
    """`[goal]`."""

    point: Forwarded[str] = Goal.point
    probability: Forwarded[float] = Goal.probability
    years: Forwarded[int] = Goal.years
    year: Forwarded[int | None] = None
    solve: Forwarded[Literal["beta", "f_multiplier", "catch"] | None] = None


class SensitivitySettings(Section):
    """`[sensitivity]`."""

    beta: Annotated[float | None, checked_by(checks.number, at_least=0)] = None


class TuningSettings(Section):
    """`[tuning]`: the arguments of `tune_rule`, and whether the frontier is traced."""

    constraints: Forwarded[Mapping[str, float] | None] = None
    years: Forwarded[int | None] = None
    beta: Forwarded[float | None] = None
    end_year: Forwarded[int | None] = None
    iterations: Forwarded[int | None] = None
    parameters: Forwarded[Sequence[str] | Mapping[str, Sequence[float]]] = list(USUAL_PARAMETERS)
    penalty: Forwarded[float] = 0.0
    frontier: _Switch = True


class TruthSettings(Section):
    """`mse.truth`: the tables that the true stock has in place of the study's."""

    recruitment: RecruitmentSettings | None = None
    reference_points: PointsSettings | None = None

    @property
    def differs(self) -> bool:
        """Whether the truth is anything but the assumed model."""
        return self.recruitment is not None or self.reference_points is not None


class MseSettings(Section):
    """`[mse]`."""

    forecast: Forwarded[Literal["deterministic"] | int] = "deterministic"
    truth: TruthSettings = Field(default_factory=TruthSettings)
