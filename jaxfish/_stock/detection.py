"""Which catch equation an assessment used, and whether its oldest age is a plus group.

A cohort analysis obeys its equations exactly, so its matrices tell which they were. A statistical
model fits them only roughly, and rounding blurs them too. Then a choice is assumed, and a warning
says so. The matrices here are those of the assessed years.
"""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError, warn
from jaxfish._stock.assessed import mortality_of
from jaxfish._stock.misfit import (
    CohortFit,
    catch_misfits,
    computed_catch,
    misfit,
    rounding_misfit,
    telling_catch_misfits,
    typical_ratio,
)
from jaxfish._stock.mortality import CATCH_EQUATIONS, CatchEquation, Equation, TimedPope
from jaxfish._stock.validation import Matrices

Choice = TypeVar("Choice")

_EXACT = 1e-3  # a misfit too small to need an explanation
_CLOSE = 0.02  # the most misfit with which a choice counts as reproducing the matrices
_LOOSE = 0.05  # the most that a cohort analysis has, however it is rounded
_ROUGH = 0.4  # the most that is usual for a statistical model
_CLEARLY_BETTER = 3  # times less misfit than the other choice has
_CLEARLY_TIMED = 5  # times less misfit than either usual equation has
_BIASED = 1.3  # a typical ratio of two catches that chance does not give
_OTHER_UNIT = 5.0  # one that no model's misfit gives
_OTHER_WEIGHT_UNIT = 30.0


class Finding(NamedTuple, Generic[Choice]):
    """A setting of an assessment. It is assumed if neither the user nor the data settle it."""

    choice: Choice
    is_assumed: bool = False


def find_equation(matrices: Matrices, given: CatchEquation | None) -> Finding[Equation]:
    """The given catch equation, or else the one that the catch shows, or else an assumed one."""
    if given is not None:
        checks.choice(given, "catch_equation", CATCH_EQUATIONS)
    if "catch" not in matrices or not matrices["catch"].gt(0).any(axis=None):
        return Finding(given) if given else _assume_equation("baranov", "it has no catch at age")

    misfits = catch_misfits(matrices)
    timed = None if given == "baranov" else _timed_pope(matrices, to_beat=min(misfits.values()))
    if timed is not None:
        warn(
            f"The catch at age fits Pope's equation with the catch taken at {timed.share:g} of the "
            f"year, and misses the usual one by {100 * misfits['pope']:.2g} %. Projections use "
            "that timing too."
        )
        return Finding(timed)

    telling = telling_catch_misfits(matrices)
    nearer, farther = sorted(CATCH_EQUATIONS, key=lambda name: telling[name])
    is_shown = telling[nearer] < min(_CLOSE, telling[farther] / _CLEARLY_BETTER)
    is_within_rounding = misfits[nearer] < rounding_misfit(matrices) + _EXACT
    found: Finding[Equation]
    if given is not None:
        found = Finding(given)
        if is_shown and given != nearer and misfits[given] > _CLOSE:
            warn(
                f"The catch at age fits {nearer.title()}'s equation, and misses {given.title()}'s "
                f"typically by {misfits[given]:.0%}. The latter is used; stock.catch_equation sets "
                "it."
            )
            return found
    elif is_shown:
        found = Finding(nearer)
    elif is_within_rounding:
        found = _assume_equation(nearer, "its figures fit both within their rounding")
    else:
        reason = (
            f"its catch at age misses both, typically by {100 * misfits['baranov']:.2g} %, as that "
            "of a statistical model does"
        )
        found = _assume_equation("baranov", reason)
    _warn_if_catch_is_unlike(matrices, "pope" if found.choice == "pope" else "baranov")
    return found


def reproduces_catch(matrices: Matrices, equation: Equation) -> bool:
    """Whether the numbers and F give the catch at age closely, as in a cohort analysis."""
    return misfit(computed_catch(matrices, equation), matrices["catch"].to_numpy()) < _CLOSE


def _assume_equation(equation: CatchEquation, reason: str) -> Finding[Equation]:
    warn(
        f"The data cannot tell which catch equation the assessment used: {reason}. "
        f"{equation.title()}'s is assumed; stock.catch_equation sets it."
    )
    return Finding(equation, is_assumed=True)


def _timed_pope(matrices: Matrices, to_beat: float) -> TimedPope | None:
    """Pope's equation with an early or late catch, if its misfit is clearly below `to_beat`."""
    numbers = matrices["numbers"].to_numpy()
    catch = matrices["catch"].to_numpy()
    mortality = mortality_of(matrices)
    caught_at_start = numbers * (1 - mortality.escapes_f)
    shows_timing = (caught_at_start > 0) & (catch > 0) & (mortality.m > 0)
    if to_beat < _EXACT or not shows_timing.any():
        return None
    # catch = caught_at_start x exp(-M x share), solved for the share in each cell
    lost_to_m = np.log(caught_at_start[shows_timing]) - np.log(catch[shows_timing])
    shares = lost_to_m / mortality.m[shows_timing].clip(min=1e-300)
    share = round(float(np.median(shares)), 3) + 0.0  # adding 0 turns -0 into 0
    if not 0 <= share <= 1:
        return None
    equation = TimedPope(share)
    is_better = _CLEARLY_TIMED * misfit(computed_catch(matrices, equation), catch) < to_beat
    return equation if is_better else None


def _warn_if_catch_is_unlike(matrices: Matrices, equation: CatchEquation) -> None:
    """Warn of more misfit than the kind of model explains. Only a cohort analysis uses Pope's."""
    catch = matrices["catch"].to_numpy()
    computed = computed_catch(matrices, equation)
    ratio = typical_ratio(catch, computed)
    scatter = misfit(computed, catch)
    differs = (
        f"The catch at age differs from what the numbers, F and M give by {equation.title()}'s "
        "equation"
    )
    if max(ratio, 1 / ratio) > _OTHER_UNIT:
        warn(f"{differs}: it is {ratio:.3g} times that. Check their units; N and F are used.")
    elif max(ratio, 1 / ratio) > _BIASED:
        warn(
            f"{differs}: it is typically {ratio:.2g} times that. N and F are used, so the ABC is "
            "of the model's catch. Check whether only one of the two includes discards."
        )
    elif scatter > (_LOOSE if equation == "pope" else _ROUGH):
        warn(
            f"{differs}, typically by {scatter:.0%}. Check stock.catch_equation, and that the "
            "matrices come from one assessment; N and F are used."
        )


def warn_if_weights_differ_in_unit(matrices: Matrices) -> None:
    ratio = typical_ratio(matrices["catch_weight"].to_numpy(), matrices["weight"].to_numpy())
    if max(ratio, 1 / ratio) > _OTHER_WEIGHT_UNIT:
        warn(
            f"The catch weights are typically {ratio:.3g} times the stock's, so the catch and the "
            "SSB are in different units. Give both weights in one unit."
        )


def find_plus_group(matrices: Matrices, oldest_age: pd.Series, given: bool | None) -> Finding[bool]:
    """Whether the oldest age is a plus group: as given, or as the cohorts show, or as assumed."""
    if given not in (None, True, False):
        raise InputError(f"found {given!r}, expected true or false", "plus_group")
    with_it = CohortFit.of(matrices, oldest_age, plus_group=True).at_oldest_age
    without = CohortFit.of(matrices, oldest_age, plus_group=False).at_oldest_age
    nearer = with_it <= without
    least, most = sorted((with_it, without))
    # A plus group is the rule, so only numbers that fit closely can show that there is none.
    is_shown = least < most / _CLEARLY_BETTER and (nearer or least < _CLOSE)

    if given is not None:
        if is_shown and given != nearer and most > _LOOSE:
            warn(
                f"The oldest age is {'' if given else 'not '}taken as a plus group, but its "
                f"numbers show that it {'loses' if given else 'keeps'} its survivors. "
                "stock.plus_group sets which it is."
            )
        return Finding(bool(given))
    if is_shown:
        return Finding(nearer)
    assumed = nearer if least < rounding_misfit(matrices) + _EXACT else True
    warn(
        f"The data cannot tell whether age {oldest_age.iloc[-1]} is a plus group. It is assumed "
        f"{'to be' if assumed else 'not to be'} one; stock.plus_group sets that."
    )
    return Finding(assumed, is_assumed=True)


def warn_if_cohorts_differ(
    matrices: Matrices, oldest_age: pd.Series, plus_group: bool, *, is_model_fit: bool
) -> None:
    """Warn if the numbers do not follow from F and M, as closely as this kind of model has them."""
    scatter = CohortFit.of(matrices, oldest_age, plus_group).at_every_age
    if scatter <= (_ROUGH if is_model_fit else _LOOSE):
        return
    advice = "Check that the matrices come from one assessment."
    if scatter <= _ROUGH:
        advice = f"That is usual only for a state-space model, such as SAM. {advice}"
    warn(
        "The numbers at age differ from the survivors that F and M leave of the year before, "
        f"typically by {scatter:.0%}. {advice}"
    )
