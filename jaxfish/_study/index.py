"""The study of a stock that has only catches and an index."""

from dataclasses import dataclass

import pandas as pd

from jaxfish._base.display import TitledTable
from jaxfish._base.errors import InputError, within
from jaxfish._io.series import RECRUITMENT
from jaxfish._rules.index import RESPONSE_KEYS, IndexResponse, index_rule
from jaxfish._study.outcome import DrawAhead, Outcome, stacked_by_scenario
from jaxfish._study.request import RunRequest
from jaxfish._study.scenarios import Variant
from jaxfish._study.settings.other_kinds import IndexRuleSettings
from jaxfish._study.settings.study import StudySettings
from jaxfish._study.study import Study

_YEARS_AHEAD = 2  # from the last year of data to that of the ABC


@dataclass(frozen=True)
class IndexPlan:
    """A study of the index rule. Nothing is simulated, so its keys are checked as it runs."""

    study: Study
    series: pd.DataFrame

    @staticmethod
    def applies(request: RunRequest) -> bool:
        data = request.data
        has_index = isinstance(data, pd.DataFrame) and RECRUITMENT[0] not in data
        return has_index or any(variant.settings.index_rule for variant in request.study.variants)

    @staticmethod
    def table_names(request: RunRequest) -> list[str]:
        return ["abc"]

    @classmethod
    def of(cls, request: RunRequest) -> "IndexPlan":
        if not isinstance(request.data, pd.DataFrame):
            problem = "needs a table of year, catch and cpue, but stock.path is an assessment"
            raise InputError(problem, "index_rule")
        request.refuse_check_of_series()
        problem = "does not apply to a stock with only catches and an index"
        for variant in request.study.variants:
            with within(case=variant.label):
                variant.settings.allow_only(["index_rule", "scenario"], problem)
        return cls(request.study, request.data)

    def run(self, draw_ahead: DrawAhead) -> Outcome:
        settings = self.study.settings
        abc = stacked_by_scenario([(each, self._abc(each)) for each in self.study.variants])
        shape = _rule_of(settings).as_dict(*RESPONSE_KEYS)
        outcome = Outcome(settings, {"abc": abc}, index_response=IndexResponse.of(**shape))
        outcome = outcome.with_headline(TitledTable("ABC by the index rule", abc))
        stock = settings.stock.changed(last_year=int(abc["year"][0]) - _YEARS_AHEAD)
        return outcome.with_settings(stock=stock, index_rule=_rule_of(settings))

    def _abc(self, variant: Variant) -> pd.DataFrame:
        arguments = _rule_of(variant.settings).as_dict()
        last_year = variant.settings.stock.last_year
        with within(case=variant.label):
            try:
                return index_rule(self.series, last_year=last_year, **arguments)
            except InputError as error:
                section = "index_rule" if error.key in arguments else "stock"
                raise InputError(error.problem, f"{section}.{error.key or 'path'}") from None


def _rule_of(settings: StudySettings) -> IndexRuleSettings:
    return settings.index_rule or IndexRuleSettings()
