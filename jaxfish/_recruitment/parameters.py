"""The parameters of a relationship that a user gives: their names, and the values they may have."""

from collections.abc import Collection

from jaxfish._recruitment.covariates import CENTRE, Covariates
from jaxfish._recruitment.curves import CurveFamily, Family
from jaxfish._recruitment.steepness import STEEPNESS, check_takes_steepness

_OF_DEVIATIONS = {"sd": {"at_least": 0, "at_most": 10}, "rho": {"above": -1, "below": 1}}


def expected_names(
    family: Family, covariates: Covariates | None, given: Collection[str]
) -> tuple[list[str], list[str]]:
    """The parameters that must be given, and those that are otherwise 0.

    Among those that are `given`, steepness and R0 may stand in for a and b.
    """
    of_curve = family.parameters
    is_by_steepness = set(STEEPNESS) & set(given) and not set(of_curve) <= set(given)
    if isinstance(family, CurveFamily) and is_by_steepness:
        check_takes_steepness(family)
        of_curve = STEEPNESS
    if covariates is None:
        return [*of_curve, "sd"], ["rho"]
    centres = [CENTRE + name for name in covariates.names]
    return [*of_curve, "sd", *covariates.effects], ["rho", *centres]


def limits_of(name: str, family: Family) -> dict[str, float]:
    """The values that a parameter may have, as the keyword arguments of `checks.number`."""
    if name in _OF_DEVIATIONS:
        return dict(_OF_DEVIATIONS[name])
    if not isinstance(family, CurveFamily):
        return {}
    if name == "steepness":
        lowest, highest = family.steepness_bounds
        return {"above": lowest, "below": highest}
    if name == "b" and family.b_is == "rate":
        return {"at_least": 0}
    return {"above": 0} if name in ("a", "b", "r0") else {}
