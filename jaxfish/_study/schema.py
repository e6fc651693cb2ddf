"""The keys of a study file, and their defaults. Their values are checked by the library functions that take them."""

import dataclasses
from collections.abc import Mapping
from typing import Any, TypeAlias

from jaxfish._base.errors import InputError, suggest
from jaxfish._bioeconomic.evaluate import PROCEDURES
from jaxfish._bioeconomic.fishery import Fishery
from jaxfish._closed_loop.factorial import evaluate_rules
from jaxfish._closed_loop.trials import RULES
from jaxfish._gradients.tuning.tune import USUAL_PARAMETERS
from jaxfish._io.stocks import read_stock
from jaxfish._recruitment.bayes.sample import SAMPLER
from jaxfish._recruitment.curves import DEFAULT_SMOOTHNESS
from jaxfish._report.content import ReportOptions
from jaxfish._rules.index import index_rule
from jaxfish._rules.quota import CARRY_OVER_KEYS
from jaxfish._stock.future import TRAITS

Settings: TypeAlias = dict[str, Any]

FORMAT_VERSION = 1
REQUIRED = object()


class Optional(dict[str, Any]):
    """A table that is None unless the study has it."""


RECRUITMENT = {
    "curve": "hockey_stick",
    "loss": "l2",
    "autocorrelation": "none",
    "years": None,
    "exclude": None,
    "regimes": Optional(breaks=REQUIRED, labels=None, future=None, shared=None),
    "average": None,
    "smoothness": DEFAULT_SMOOTHNESS,
    "method": "likelihood",
    "priors": None,
    "sampler": Optional(SAMPLER),
    "posterior": None,
    "parameters": Optional(a=REQUIRED, b=REQUIRED, sd=REQUIRED, rho=0.0),
    "errors": "lognormal",
    "residual_years": None,
    "block_years": None,
    "deviations": None,
    "fixed": None,
}
FIT_KEYS = (
    "curve",
    "loss",
    "autocorrelation",
    "years",
    "exclude",
    "regimes",
    "average",
    "smoothness",
    "method",
    "priors",
    "sampler",
)
FUTURE_KEYS = ("errors", "residual_years", "block_years", "deviations", "fixed")
_REFERENCE_POINTS = {
    "iterations": None,
    "horizon": None,
    "draw_iterations": None,
    "proxy": None,
    "target": None,
    "limit": None,
    "ban": None,
    "given": Optional(
        f_multiplier=None, f=None, target=REQUIRED, limit=REQUIRED, ban=REQUIRED, unfished=None
    ),
}
INDEX_RULE = Optional(
    {key: value for key, value in (index_rule.__kwdefaults__ or {}).items() if key != "last_year"}
)
CLOSED_LOOP = Optional(
    {
        key: value if isinstance(value, int) else list(value)
        for key, value in {"rules": RULES, **(evaluate_rules.__kwdefaults__ or {})}.items()
        if key != "seed"
    }
)
BIOECONOMIC = Optional(
    dict.fromkeys(("series", *(field.name for field in dataclasses.fields(Fishery)))),
    currency="yen",
    procedures=list(PROCEDURES),
    paths=500,
    trials=1000,
    years=10,
)
KEYS: Settings = {
    "format_version": FORMAT_VERSION,
    "name": None,
    "language": "en",
    "seed": 1,
    "stock": {"path": REQUIRED, **(read_stock.__kwdefaults__ or {})},
    "biology": dict.fromkeys(("years", *TRAITS)),
    "fishing": {"years": None, "current": None, "selectivity_years": None},
    "recruitment": RECRUITMENT,
    "diagnostics": {"bootstrap": 1000},
    "reference_points": _REFERENCE_POINTS,
    "rule": {
        "kind": "basic",
        **dict.fromkeys(("start_year", "beta", "beta_by_year", "limit", "ban")),
        "ssb_lag": 0,
        **dict.fromkeys(("fixed_catch", "max_increase", "max_decrease")),
        "carry_over": Optional(dict.fromkeys(CARRY_OVER_KEYS)),
    },
    "projection": {"end_year": None, "iterations": None, "trajectories": 0, "at_age": False},
    "goal": Optional(point="target", probability=0.5, years=10),
    "sensitivity": Optional(beta=None),
    "tuning": Optional(
        dict.fromkeys(("constraints", "years", "beta", "end_year", "iterations")),
        parameters=list(USUAL_PARAMETERS),
        penalty=0.0,
        frontier=True,
    ),
    "mse": Optional(
        forecast="deterministic",
        truth={
            "recruitment": Optional(RECRUITMENT),
            "reference_points": Optional(_REFERENCE_POINTS),
        },
    ),
    "index_rule": INDEX_RULE,
    "closed_loop": CLOSED_LOOP,
    "bioeconomic": BIOECONOMIC,
    "report": vars(ReportOptions()),
    "scenario": None,
}
SCENARIO_SECTIONS = (
    "biology",
    "fishing",
    "recruitment",
    "reference_points",
    "rule",
    "mse",
    "index_rule",
    "bioeconomic",
)


def complete(given: Any, keys: Settings = KEYS, prefix: str = "") -> Settings:
    """The settings with every key present. An unknown key, or a missing one without a default, is an error."""
    if not isinstance(given, Mapping):
        raise InputError(
            f"found {given!r}, expected a table with keys among {', '.join(keys)}",
            prefix.rstrip("."),
        )
    for key in given:
        if key not in keys:
            raise InputError(f"unknown key; {_nearest(key, keys, prefix)}", f"{prefix}{key}")
    if keys is KEYS and any(
        given.get(key) is not None for key in ("closed_loop", "bioeconomic")
    ):  # they need no stock
        keys = KEYS | {"stock": KEYS["stock"] | {"path": None}}
    settings = {}
    for key, default in keys.items():
        value = given.get(key)
        if isinstance(default, dict) and not (isinstance(default, Optional) and value is None):
            value = complete({} if value is None else value, default, f"{prefix}{key}.")
        elif value is None and default is REQUIRED:
            raise InputError("is missing, and has no default", prefix + key)
        elif value is None and not isinstance(default, Optional):
            value = default
        settings[key] = value
    return settings


def is_left_out(dotted: str | None, given: Any) -> bool:
    """Whether this is a key of a single value, and a study that was written so leaves it at its default."""
    keys: Any = KEYS
    for key in (dotted or "").split("."):
        if not isinstance(keys, dict) or key not in keys:
            return False
        keys, given = keys[key], given.get(key) if isinstance(given, Mapping) else None
    return given is None and not isinstance(keys, dict)


def _nearest(key: str, keys: Settings, prefix: str) -> str:
    """A key of the same table with a like name, or else the table in which this very key belongs."""
    advice = suggest(key, keys)
    homes = [
        path for path in _paths(KEYS) if path.rpartition(".")[2] == key and path != f"{prefix}{key}"
    ]
    return (
        f"did you mean {' or '.join(map(repr, homes[:3]))}?"
        if homes and advice.startswith("expected")
        else advice
    )


def _paths(keys: Settings) -> list[str]:
    inner = [
        f"{key}.{path}"
        for key, table in keys.items()
        if isinstance(table, dict)
        for path in _paths(table)
    ]
    return [*keys, *inner]
