"""A study that tests rules in closed loop: in the paper's trials, or on the user's own stock."""

from jaxfish._base.errors import InputError, within
from jaxfish._closed_loop.factorial import evaluate_rules
from jaxfish._closed_loop.real_stock import forecast_rules
from jaxfish._stock.stock import Stock, assessed_of
from jaxfish._study.results import Results
from jaxfish._study.schema import CLOSED_LOOP

TABLES = [
    *("performance", "performance_additional", "performance_by_model", "recovery", "regression"),
    *("operating_models", "forecast", "hindcast"),
]


def evaluate(results: Results, stock: object) -> None:
    study = results._study
    study.variants[0].allow_only(("closed_loop",), "does not apply to a study with closed_loop")
    section, seed = dict(study.settings["closed_loop"]), study.settings["seed"]
    if stock is not None and not isinstance(stock, Stock):
        raise InputError(
            "found a yearly series, but closed_loop needs an assessment by age, or no stock",
            "stock.path",
        )
    with within("closed_loop"):
        if stock is None:
            evaluation = evaluate_rules(**section, seed=seed)
        else:
            for key in set(section) - {"rules", *(forecast_rules.__kwdefaults__ or {})}:
                if section.pop(key) != CLOSED_LOOP[key]:
                    raise InputError(
                        "applies to the paper's trials, which a study with a stock does not run",
                        key,
                    )
            results.stock, evaluation = stock, forecast_rules(stock, **section, seed=seed)
            results._headlines.append(assessed_of(stock).describe())
    results.tables |= evaluation.tables
    results._headlines.append(evaluation)
