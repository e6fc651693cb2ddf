"""The study of a yearly series of SSB and recruits. It has no ages, so only the fit can be run."""

from dataclasses import dataclass, replace

import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._study.advice.plan import AdvicePlan
from jaxfish._study.outcome import DrawAhead, Outcome
from jaxfish._study.request import RunRequest

_NEEDS_AGES = "needs an assessment by age, but stock.path is a series of SSB and recruits"
_ONLY_FIT = "Reference points and projections need an assessment by age, so only the fit was run."


@dataclass(frozen=True)
class SeriesPlan:
    """The checked fit of a series."""

    fit: AdvicePlan
    was_asked_for_more: bool

    @staticmethod
    def applies(request: RunRequest) -> bool:
        return isinstance(request.data, pd.DataFrame)

    @staticmethod
    def table_names(request: RunRequest) -> list[str]:
        return AdvicePlan.table_names(replace(request, until="fit"))

    @classmethod
    def of(cls, request: RunRequest) -> "SeriesPlan":
        settings, series = request.study.settings, request.data
        assert isinstance(series, pd.DataFrame)
        request.refuse_check_of_series()
        if request.until == "points":
            raise InputError(_NEEDS_AGES, "reference_points")
        if request.until == "projection":
            settings.allow_only(["recruitment", "diagnostics"], _NEEDS_AGES)
        last_year, years = settings.stock.last_year, series.index
        if last_year is not None:
            checks.integer(last_year, "stock.last_year", at_least=years[1], at_most=years[-1])
        fit = AdvicePlan.of(replace(request, data=series.loc[:last_year], until="fit"))
        return cls(fit, was_asked_for_more=request.until != "fit")

    def run(self, draw_ahead: DrawAhead) -> Outcome:
        outcome = self.fit.run(draw_ahead)
        return outcome.with_headline(_ONLY_FIT) if self.was_asked_for_more else outcome
