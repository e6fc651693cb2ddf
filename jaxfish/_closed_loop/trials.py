"""The trials of Okamura et al. (2020): their Tables 1 and 2, histories, further scenarios and rules."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp

from jaxfish._base import checks, overrides
from jaxfish._base.errors import InputError, within
from jaxfish._closed_loop.delay_difference import TRUE_CURVES, DelayDifference
from jaxfish._numerics.arrays import Values
from jaxfish._rules.control import ControlFunction, forty_ten, sliding_scale
from jaxfish._rules.rule import STANDARD_BETA

# Survival, Fmsy, b ratio and plausibility.
_TABLE_1 = (
    *(
        (0.82, 0.10, 0.10, 0.075),
        (0.67, 0.10, 0.10, 0.004),
        (0.82, 0.25, 0.10, 0.198),
        (0.67, 0.25, 0.10, 0.208),
    ),
    *(
        (0.82, 0.40, 0.10, 0.007),
        (0.67, 0.40, 0.10, 0.168),
        (0.82, 0.10, 0.25, 0.032),
        (0.67, 0.10, 0.25, 0.004),
    ),
    *(
        (0.82, 0.25, 0.25, 0.059),
        (0.67, 0.25, 0.25, 0.148),
        (0.82, 0.40, 0.25, 0.001),
        (0.67, 0.40, 0.25, 0.083),
    ),
    *(
        (0.37, 0.40, 0.25, 0.003),
        (0.82, 0.25, 0.40, 0.001),
        (0.67, 0.25, 0.40, 0.007),
        (0.67, 0.40, 0.40, 0.003),
    ),
)
TRAJECTORIES = {"L": 0.2, "M": 1.0, "H": 1.8}  # the mean SSB / SBmsy when the rule starts
SENSITIVITIES: dict[int | str, dict[str, Any]] = {
    1: {},
    2: {"recruitment_sd": 0.75},
    3: {"observation_sd": 0.2},
    4: {"observation_sd": 0.4},
    5: {"rho": 0.5},
    6: {"observation_sd": 0.2, "rho": 0.5},
    7: {"recruitment_sd": 0.75, "observation_sd": 0.4, "rho": 0.5},
}
ADDITIONAL: dict[int | str, dict[str, Any]] = {
    "autocorrelated_observation": {"observation_sd": 0.2, "observation_rho": 0.5},
    "abc_error": {"abc_sd": 0.2},
    "biased_biomass": {"bias": 1.5},
    "beverton_holt": {"curve": "beverton_holt"},
    "ricker": {"curve": "ricker"},
}
YARDSTICK = "true_fmsy"
RULES = ("status_quo", "forty_ten", "new", "new2")


@dataclass(frozen=True)
class Bioparameters:
    name: int | str
    survival: float
    f_msy: float
    b_ratio: float
    weight: float = 1.0

    @classmethod
    def of(cls, given: Any, number: int) -> "Bioparameters":
        """A row of Table 1, or a table of one's own parameters."""
        if not isinstance(given, Mapping):
            return cls(
                given, *_TABLE_1[checks.integer(given, "", at_least=1, at_most=len(_TABLE_1)) - 1]
            )
        blank = {
            "name": f"own {number}",
            "survival": None,
            "f_msy": None,
            "b_ratio": None,
            "weight": 1.0,
        }
        biology = cls(**overrides.changed(blank, given))
        checks.number(biology.weight, "weight", above=0)
        return biology

    @property
    def model(self) -> DelayDifference:
        return DelayDifference.conditioned(self.survival, self.f_msy, self.b_ratio)


@dataclass(frozen=True)
class Uncertainty:
    name: int | str
    recruitment_sd: float = 0.4
    rho: float = 0.0
    observation_sd: float = 0.0
    observation_rho: float = 0.0
    bias: float = 1.0
    abc_sd: float = 0.0
    curve: str = "hockey_stick"

    @classmethod
    def of(cls, given: Any, number: int) -> "Uncertainty":
        """One of the paper's, or a table of what differs from its reference case."""
        known = SENSITIVITIES | ADDITIONAL
        if not isinstance(given, Mapping):
            checks.choice(str(given), "", map(str, known))
            name = next(name for name in known if str(name) == str(given))
            return cls(name, **known[name])
        own = overrides.replaced(cls(f"own {number}"), given)
        for key in ("recruitment_sd", "observation_sd", "abc_sd"):
            checks.number(getattr(own, key), key, at_least=0, at_most=2)
        for key in ("rho", "observation_rho"):
            checks.number(getattr(own, key), key, above=-1, below=1)
        checks.number(own.bias, "bias", above=0)
        checks.choice(own.curve, "curve", TRUE_CURVES)
        return own

    @property
    def truth(self) -> tuple[str, float, float]:
        """All that the true reference points and the histories depend on."""
        return self.curve, float(self.recruitment_sd), float(self.rho)


@dataclass(frozen=True)
class TrialRule:
    name: str
    kind: str
    control: ControlFunction | None
    beta: float

    @classmethod
    def of(cls, given: Any, number: int) -> "TrialRule":
        """A name, a function as `Rule` takes it, or a table of `rule` (either of those), `beta` and `name`."""
        table = overrides.changed(
            dict.fromkeys(("rule", "beta", "name")),
            given if isinstance(given, Mapping) else {"rule": given},
        )
        rule, beta = table["rule"], table["beta"]
        label = (
            getattr(rule, "__name__", f"own {number}")
            if callable(rule)
            else checks.choice(rule, "rule", (*RULES, YARDSTICK))
        )
        usual = STANDARD_BETA if rule == "new2" else 1.0
        name = table["name"] or (
            label if beta in (None, usual) else f"{label} {checks.number(beta, 'beta'):g}"
        )
        beta = checks.number(usual if beta is None else beta, "beta", at_least=0)
        if rule in ("status_quo", YARDSTICK):
            return cls(str(name), rule, None, beta)
        function: Callable[..., Values] = rule if callable(rule) else _named
        control = ControlFunction.of(
            function,
            {
                "target": 2.0,
                "limit": 1.0,
                "ban": 0.5,
                "unfished": 4.0,
                "is_forty_ten": rule == "forty_ten",
            },
        )
        return cls(str(name), "fitted", control.as_it_is_now() if callable(rule) else control, beta)


def _named(
    ssb: Values, beta: Values, limit: Values, ban: Values, unfished: Values, is_forty_ten: Values
) -> Values:
    """One function for the new rule and the 40-10 rule, so that they share a kernel."""
    limit, ban = jnp.where(is_forty_ten, jnp.array(forty_ten(unfished)), jnp.array([limit, ban]))
    return sliding_scale(ssb, beta, limit, ban, 1.0)


def each_of(kind: Any, given: Any, key: str) -> list[Any]:
    """A list of one kind of the above, with distinct names."""
    with within(key):
        items = [
            kind.of(item, number) for number, item in enumerate(checks.listed(given, None), start=1)
        ]
        for item in items:
            if not isinstance(item.name, int | str):
                raise InputError(f"found {item.name!r}, expected text", "name")
    checks.distinct([item.name for item in items], key)
    return items
