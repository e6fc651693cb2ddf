"""What defines the target, the limit, the ban and a proxy for Fmsy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError
from jaxfish._population.conditions import FutureConditions
from jaxfish._stock.per_recruit import PerRecruit

# The forms in which a user defines a point, a proxy and the horizon.
Level: TypeAlias = float | Literal["minimum"] | Mapping[str, float]
Proxy: TypeAlias = Literal["f0_1", "f_max", "f_med"] | Mapping[str, float]
Horizon: TypeAlias = int | Mapping[str, float]

# The defaults of FRA's guidelines: the horizon in generation times, and the limit and the ban.
GENERATIONS = 20
USUAL_LEVELS = {"limit": {"msy": 0.6}, "ban": {"msy": 0.1}}

# The Fs that have a name. Each is a method of `PerRecruit`.
NAMED_PROXIES = ("f0_1", "f_max", "f_med")
_SHARES_OF = {"msy": "MSY", "unfished": "the unfished SSB", "limit": "the limit"}


@dataclass(frozen=True)
class Definition:
    """The checked definition of the target, the limit or the ban.

    Attributes:
        kind: "msy" for a share of the catch at Fmsy, "unfished" for a share of the unfished SSB,
            "limit" for a share of the limit's SSB, or "ssb" for an SSB.
        value: That share, or that SSB.
        words: The definition as tables and messages give it.
    """

    kind: str
    value: float
    words: str

    @classmethod
    def of(cls, level: object, key: str, model: FutureConditions) -> "Definition":
        """Check a user's `Level`. `key` is "target", "limit" or "ban"."""
        if isinstance(level, str):
            checks.choice(level, key, ["minimum"])
            assessed = model.stock.history["ssb"]
            return cls("ssb", float(assessed[assessed > 0].min()), "the lowest assessed SSB")
        if isinstance(level, Mapping):
            kinds = tuple(kind for kind in _SHARES_OF if kind != "limit" or key == "ban")
            kind, value = _only_entry(level, key, kinds)
            if kind == "limit":
                share = checks.number(value, "ban.limit", at_least=0, below=1)
                return cls(kind, share, f"{100 * share:g} % of {_SHARES_OF[kind]}")
            share = checks.number(value, f"{key}.{kind}", above=0, at_most=1)
            return cls(kind, share, f"{100 * share:g} % of {_SHARES_OF[kind]}")
        may_be_zero = key == "ban"
        ssb = checks.number(level, key, at_least=0, above=None if may_be_zero else 0)
        return cls("ssb", ssb, "a given SSB")


def horizon_in_years(horizon: object, model: FutureConditions) -> int:
    """Check a user's `Horizon`."""
    if horizon is None:
        horizon = {"generations": GENERATIONS}
    if isinstance(horizon, Mapping):
        _, value = _only_entry(horizon, "horizon", ("generations",))
        generations = checks.number(value, "horizon.generations", above=0)
        horizon = round(generations * model.generation_time)
        if not 2 <= horizon <= limits.FUTURE_YEARS:
            found = f"found {generations:g} generations, which are {horizon:,} years"
            raise InputError(f"{found}; expected 2 to {limits.FUTURE_YEARS:,} years", "horizon")
    return checks.integer(horizon, "horizon", at_least=2, at_most=limits.FUTURE_YEARS)


class ProxyF(NamedTuple):
    """An F that takes the place of Fmsy."""

    multiple: float  # of current F
    words: str  # its definition, as the table of the points gives it


def proxy_multiple(proxy: object, per_recruit: PerRecruit, current_f: np.ndarray) -> ProxyF:
    """Check a user's `Proxy`, and find its F."""
    if isinstance(proxy, Mapping):
        kind, value = _only_entry(proxy, "proxy", ("spr", "f_multiplier"))
        if kind == "spr":
            spr = checks.number(value, "proxy.spr", above=0, below=1)
            name = f"F at {100 * spr:g} % SPR"
            (multiple,) = per_recruit.multiple_at_spr(current_f, np.array([spr]))
        else:
            name = "a given F"
            multiple = checks.number(value, "proxy.f_multiplier", above=0)
    else:
        name = checks.choice(proxy, "proxy", NAMED_PROXIES)
        multiple = getattr(per_recruit, name)(current_f)
    if not multiple > 0:  # true of NaN as well
        raise InputError(f"{name} does not exist for this stock and selectivity", "proxy")
    return ProxyF(float(multiple), f"{name} in place of Fmsy")


def _only_entry(
    table: Mapping[str, object], key: str, kinds: tuple[str, ...]
) -> tuple[str, object]:
    """The kind and the unchecked value of a table such as `{"msy": 0.6}`."""
    if len(table) != 1:
        raise InputError(f"found {table!r}, expected exactly one of {' and '.join(kinds)}", key)
    kind, value = next(iter(table.items()))
    return checks.choice(kind, key, kinds), value
