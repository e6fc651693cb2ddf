"""What a cohort analysis adds to a study's results, and the study that stops after it."""

from dataclasses import dataclass, replace

from jaxfish._assessment.method import RHO_QUANTITIES
from jaxfish._assessment.result import Assessment, analysis_of
from jaxfish._base.display import TitledTable
from jaxfish._base.errors import InputError
from jaxfish._base.years import describe
from jaxfish._stock.stock import Stock
from jaxfish._study.outcome import DrawAhead, Outcome
from jaxfish._study.request import RunRequest
from jaxfish._study.settings.section import MISSING_KEY

# The attributes of `Assessment` that are written, each as `assessment_NAME.csv`.
_WRITTEN = (
    "at_age",
    "history",
    "indices",
    "residuals",
    "summary",
    "retrospective",
    "ridge_search",
    "bootstrap",
)
TABLES = [f"assessment_{name}" for name in _WRITTEN]


@dataclass(frozen=True)
class AssessmentPlan:
    """A study that stops at its cohort analysis, which is quick and has been run already."""

    request: RunRequest

    @staticmethod
    def applies(request: RunRequest) -> bool:
        return request.until == "assessment"

    @staticmethod
    def table_names(request: RunRequest) -> list[str]:
        return TABLES

    @classmethod
    def of(cls, request: RunRequest) -> "AssessmentPlan":
        if request.assessment is None:
            raise InputError(f"{MISSING_KEY}; it names the catches to assess", "assessment.path")
        return cls(request)

    def run(self, draw_ahead: DrawAhead) -> Outcome:
        stock, assessment = self.request.data, self.request.assessment
        assert isinstance(stock, Stock)
        assert assessment is not None
        return with_assessment(Outcome(self.request.study.settings), assessment).with_stock(stock)


def with_assessment(outcome: Outcome, assessment: Assessment) -> Outcome:
    """The outcome with the analysis's tables and headlines, and with its defaults recorded."""
    tables = {name: getattr(assessment, own) for name, own in zip(TABLES, _WRITTEN, strict=True)}
    made = {name: table for name, table in tables.items() if table is not None}
    outcome = replace(outcome, assessment=assessment).with_tables(**made).with_headline(assessment)
    if assessment.indices is not None:
        outcome = outcome.with_headline(TitledTable("The fit to each index", assessment.indices))
    analysis = analysis_of(assessment)
    if analysis.ridge_search is not None:
        ridge = analysis.fit.method.ridge
        found = f"The ridge weight with the least Mohn's rho of {ridge.target} is {ridge.weight:g}."
        outcome = outcome.with_headline(found)
    peeled = analysis.retrospective
    if peeled is not None and peeled.fitted:
        rhos = ", ".join(f"{name} {peeled.mohn_rho(name):.3g}" for name in RHO_QUANTITIES)
        outcome = outcome.with_headline(f"Mohn's rho over {len(peeled.fitted)} peels: {rhos}")

    method, section = analysis.fit.method, outcome.settings.assessment
    assert section is not None
    years = describe(analysis.fit.data.last_year - lag for lag in method.terminal_lags)
    section = section.filled(
        catch_equation=method.catch_equation,
        plus_group=method.plus_group,
        terminal=method.terminal,
        terminal_years=years or None,
    )
    return outcome.with_settings(assessment=section.changed(centre_replicates=analysis.is_centred))
