"""The study that tests rules in closed loop: in the paper's trials, or on the user's own stock."""

from dataclasses import dataclass

from jaxfish._base.errors import InputError, within
from jaxfish._closed_loop.factorial import FactorialPlan
from jaxfish._closed_loop.real_stock import ForecastPlan, forecast_rules
from jaxfish._stock.stock import Stock
from jaxfish._study.outcome import DrawAhead, Outcome
from jaxfish._study.request import RunRequest
from jaxfish._study.settings.other_kinds import ClosedLoopSettings
from jaxfish._study.settings.section import defaults_of
from jaxfish._study.settings.study import StudySettings

_TABLES = [
    "performance",
    "performance_additional",
    "performance_by_model",
    "recovery",
    "regression",
    "operating_models",
    "forecast",
    "hindcast",
]


@dataclass(frozen=True)
class ClosedLoopPlan:
    """A checked study with `[closed_loop]`."""

    settings: StudySettings
    stock: Stock | None
    trials: FactorialPlan | ForecastPlan

    @staticmethod
    def applies(request: RunRequest) -> bool:
        return request.study.settings.closed_loop is not None

    @staticmethod
    def table_names(request: RunRequest) -> list[str]:
        return _TABLES

    @classmethod
    def of(cls, request: RunRequest) -> "ClosedLoopPlan":
        settings, stock = request.study.settings, request.data
        assert settings.closed_loop is not None
        request.check_is_whole_run("closed_loop")
        settings.allow_only(["closed_loop"], "does not apply to a study with closed_loop")
        if not isinstance(stock, Stock | None):
            raise InputError(
                "found a yearly series, but closed_loop needs an assessment by age, or no stock",
                "stock.path",
            )
        with within("closed_loop"):
            if stock is None:
                factorial = FactorialPlan.of(**settings.closed_loop.as_dict(), seed=settings.seed)
                return cls(settings, None, factorial)
            return cls(settings, stock, _plan_forecast(stock, settings.closed_loop, settings.seed))

    def run(self, draw_ahead: DrawAhead) -> Outcome:
        with within("closed_loop"):
            evaluation = self.trials.run()
        outcome = Outcome(self.settings, evaluation.tables)
        if self.stock is not None:
            outcome = outcome.with_stock(self.stock)
        return outcome.with_headline(evaluation)


def _plan_forecast(stock: Stock, section: ClosedLoopSettings, seed: int) -> ForecastPlan:
    arguments = {}
    for key, value in section.as_dict().items():
        if key in defaults_of(forecast_rules):
            arguments[key] = value
        elif value != ClosedLoopSettings.model_fields[key].default:
            problem = "applies to the paper's trials, which a study with a stock does not run"
            raise InputError(problem, key)
    return ForecastPlan.of(stock, **arguments, seed=seed)
