"""Steepness and R0, which describe a curve by its equilibrium without fishing.

That equilibrium has R0 recruits, and an SSB of R0 x the unfished SSB per recruit. Steepness is the
share of R0 that a fifth of that SSB gives. For a hockey stick that is nearly always 1, so FRA uses
1 - b / unfished SSB instead.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from jaxfish._base import limits
from jaxfish._base.errors import InputError, within
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.search import falling_root
from jaxfish._recruitment.curves import CurveFamily, Family
from jaxfish._stock.future import Biology, future_life_history
from jaxfish._stock.per_recruit import PerRecruit
from jaxfish._stock.stock import Stock, assessed_of

STEEPNESS = ("steepness", "r0")  # they take the place of a and b

_REACH = 50  # in log SSB: how far an equilibrium is looked for


def unfished_spr_of(data: object, biology: Biology | None) -> float | None:
    """A stock's SSB per recruit without fishing, in the far future. A plain series has none."""
    if not isinstance(data, Stock):
        return None
    assessed = assessed_of(data)
    with within("biology"):
        life = future_life_history(biology or Biology(), assessed).rows(limits.FUTURE_YEARS)
    return float(PerRecruit(assessed, life).ssb(np.zeros(len(data.ages))))


def check_takes_steepness(family: CurveFamily) -> None:
    if family.b_of_steepness is None:
        name, expected = family.formula.__name__, " and ".join(family.parameters)
        raise InputError(
            f"cannot define the {name} curve, nor can r0; give {expected}", "steepness"
        )


def a_and_b(
    family: CurveFamily, parameters: Mapping[str, Values], unfished_spr: Values, bend: Values
) -> dict[str, Values]:
    """The parameters of the curve that has this "steepness" and "r0"."""
    unfished_ssb = parameters["r0"] * unfished_spr
    assert family.b_of_steepness is not None
    b = family.b_of_steepness(parameters["steepness"], unfished_ssb)
    return {"a": parameters["r0"] / family(unfished_ssb, 1.0, b, bend), "b": b}


class Unfished(NamedTuple):
    """A stock's SSB per recruit without fishing, and an SSB where a search may start."""

    spr: float
    usual_ssb: float

    def steepness_and_r0(
        self, family: Family, parameters: Mapping[str, np.ndarray], bend: Values
    ) -> dict[str, np.ndarray]:
        """The "steepness" and "r0" of curves whose parameters are vectors.

        A stock that dies out unfished has an R0 of 0, and the steepness that is the limit there.
        Both are NaN for one that grows for ever.
        """

        def recruits(ssb: np.ndarray, curves: np.ndarray) -> np.ndarray:
            own = {name: parameters[name][curves] for name in family.parameters}
            return family.at(ssb, own, bend)

        def growth(log_ssb: np.ndarray, curves: np.ndarray) -> np.ndarray:
            ssb = np.exp(log_ssb)
            return np.log(np.maximum(recruits(ssb, curves) * self.spr / ssb, 1e-300))

        every_curve = np.arange(len(parameters[family.parameters[0]]))
        guess = np.full(len(every_curve), np.log(self.usual_ssb))
        with np.errstate(all="ignore"):
            ssb = np.exp(falling_root(growth, guess, 0.5, _REACH, tolerance=1e-11))
            r0 = ssb / self.spr
            if family.b_is_break:
                steepness, least = 1 - parameters["b"] / ssb, 0.0
            else:
                steepness, least = recruits(ssb / 5, every_curve) / r0, 0.2
            dies_out = np.isnan(r0) & (growth(guess, every_curve) <= 0)
        return {
            "steepness": np.where(dies_out, least, steepness),
            "r0": np.where(dies_out, 0.0, r0),
        }

    def further_columns(
        self, family: Family, parameters: Mapping[str, np.ndarray], bend: Values
    ) -> dict[str, np.ndarray]:
        """`steepness_and_r0`, but for a name that a user's curve has for a parameter."""
        found = self.steepness_and_r0(family, parameters, bend)
        return {name: values for name, values in found.items() if name not in family.parameters}
