"""What defines Fmsy's stand-in, the target, the limit and the ban."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._population.conditions import FutureConditions
from jaxfish._stock.per_recruit import PerRecruit

Level: TypeAlias = float | Literal["minimum"] | Mapping[str, float]
Proxy: TypeAlias = Literal["f0_1", "f_max", "f_med"] | Mapping[str, float]


@dataclass(frozen=True)
class Definition:
    """A share of the catch at Fmsy ("msy"), a share of the unfished SSB ("unfished"), or an SSB ("ssb")."""

    kind: str
    value: float
    words: str

    @classmethod
    def of(cls, level: Any, key: str, model: FutureConditions) -> "Definition":
        if isinstance(level, str) and checks.choice(level, key, ["minimum"]):
            ssb = model.stock.history["ssb"]
            return cls("ssb", float(ssb[ssb > 0].min()), "the lowest assessed SSB")
        if not isinstance(level, Mapping):
            return cls(
                "ssb",
                checks.number(level, key, at_least=0, above=None if key == "ban" else 0),
                "a given SSB",
            )
        kind, share = _only_entry(level, key, ("msy", "unfished"))
        share = checks.number(share, f"{key}.{kind}", above=0, at_most=1)
        return cls(
            kind, share, f"{100 * share:g} % of {'MSY' if kind == 'msy' else 'the unfished SSB'}"
        )


def proxy_multiple(proxy: Any, per_recruit: PerRecruit, current_f: np.ndarray) -> tuple[float, str]:
    """The multiple of current F that stands in for Fmsy, and its name."""
    if not isinstance(proxy, Mapping):
        name = checks.choice(proxy, "proxy", ("f0_1", "f_max", "f_med"))
        multiple = getattr(per_recruit, name)(current_f)
    elif (entry := _only_entry(proxy, "proxy", ("spr", "f_multiplier")))[0] == "spr":
        spr = checks.number(entry[1], "proxy.spr", above=0, below=1)
        name, multiple = (
            f"F at {100 * spr:g} % SPR",
            per_recruit.multiple_at_spr(current_f, np.array([spr]))[0],
        )
    else:
        name, multiple = "a given F", checks.number(entry[1], "proxy.f_multiplier", above=0)
    if not multiple > 0:
        raise InputError(f"{name} does not exist for this stock and selectivity", "proxy")
    return float(multiple), f"{name} in place of Fmsy"


def _only_entry(table: Mapping[str, Any], key: str, kinds: tuple[str, ...]) -> tuple[str, Any]:
    if len(table) != 1:
        raise InputError(f"found {table!r}, expected exactly one of {' and '.join(kinds)}", key)
    ((kind, value),) = table.items()
    return checks.choice(kind, key, kinds), value
