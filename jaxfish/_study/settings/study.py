"""The top of a study file, with all its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Annotated, Self

from pydantic import Field, model_validator

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._report.content import ReportOptions
from jaxfish._report.labels import LANGUAGES
from jaxfish._study.settings.advice import (
    GoalSettings,
    MseSettings,
    PointsSettings,
    ProjectionSettings,
    RuleSettings,
    SensitivitySettings,
    TuningSettings,
)
from jaxfish._study.settings.assessment import AssessmentSettings
from jaxfish._study.settings.other_kinds import (
    BioeconomicSettings,
    ClosedLoopSettings,
    IndexRuleSettings,
)
from jaxfish._study.settings.section import MISSING_KEY, Forwarded, Section, checked_by
from jaxfish._study.settings.stock import (
    BiologySettings,
    DiagnosticsSettings,
    FishingSettings,
    RecruitmentSettings,
    StockSettings,
)

FORMAT_VERSION = 1
_IN_EVERY_STUDY = ("format_version", "name", "language", "seed", "stock", "report")


class ReportSettings(Section):
    """`[report]`."""

    page: Forwarded[bool] = ReportOptions.page
    excel: Forwarded[bool] = ReportOptions.excel
    figures: Forwarded[str | Sequence[str] | None] = None
    beta: Forwarded[float] = ReportOptions.beta
    byte_order_mark: Forwarded[bool] = ReportOptions.byte_order_mark
    scenarios: Forwarded[Sequence[str | Mapping[str, object]] | None] = None
    tables: Forwarded[Sequence[Mapping[str, object]] | None] = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.as_options()
        return self

    def as_options(self) -> ReportOptions:
        """All but what it asks of a projection's scenarios, which that stage checks."""
        return ReportOptions(**self.as_dict(*(field.name for field in fields(ReportOptions))))


def _check_name(value: object, key: str) -> None:
    if not isinstance(value, str):
        raise InputError(f"found {value!r}, expected text in quotes", key)


class StudySettings(Section):
    """All the keys of a study. A table that is None is one that the study does not have."""

    format_version: Forwarded[int] = FORMAT_VERSION
    name: Annotated[str | None, checked_by(_check_name)] = None
    language: Annotated[str, checked_by(checks.choice, known=LANGUAGES)] = "en"
    seed: Annotated[int, checked_by(checks.integer, at_least=0, at_most=limits.SEED)] = 1
    assessment: AssessmentSettings | None = None
    stock: StockSettings = Field(default_factory=StockSettings)
    biology: BiologySettings = Field(default_factory=BiologySettings)
    fishing: FishingSettings = Field(default_factory=FishingSettings)
    recruitment: RecruitmentSettings = Field(default_factory=RecruitmentSettings)
    diagnostics: DiagnosticsSettings = Field(default_factory=DiagnosticsSettings)
    reference_points: PointsSettings = Field(default_factory=PointsSettings)
    rule: RuleSettings = Field(default_factory=RuleSettings)
    projection: ProjectionSettings = Field(default_factory=ProjectionSettings)
    goal: GoalSettings | None = None
    sensitivity: SensitivitySettings | None = None
    tuning: TuningSettings | None = None
    mse: MseSettings | None = None
    index_rule: IndexRuleSettings | None = None
    closed_loop: ClosedLoopSettings | None = None
    bioeconomic: BioeconomicSettings | None = None
    report: ReportSettings = Field(default_factory=ReportSettings)
    scenario: Forwarded[Sequence[Mapping[str, object]] | None] = None

    @model_validator(mode="after")
    def _check_has_stock(self) -> Self:
        needs_stock = self.closed_loop is None and self.bioeconomic is None
        if needs_stock and self.stock.path is None and self.assessment is None:
            raise InputError(MISSING_KEY, "stock.path")
        if self.stock.path is not None and self.assessment is not None:
            problem = "is set together with [assessment], which gives the stock; remove one of them"
            raise InputError(problem, "stock.path")
        return self

    def allow_only(self, sections: Sequence[str], problem: str) -> None:
        """Refuse, with this problem, any other section that is not left at its defaults."""
        defaults = StudySettings.model_construct().as_dict()
        for section, value in self.as_dict().items():
            is_allowed = section in _IN_EVERY_STUDY or section in sections
            if not is_allowed and value != defaults[section]:
                raise InputError(problem, section)
        for key in ("scenarios", "tables"):  # which are about a projection
            if getattr(self.report, key):
                raise InputError(problem, f"report.{key}")
