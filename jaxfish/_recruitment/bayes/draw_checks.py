"""Checks a table of draws from elsewhere."""

import inspect
import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits
from jaxfish._base.errors import InputError, suggest, warn
from jaxfish._recruitment.bayes.given import GivenDraws
from jaxfish._recruitment.covariates import CENTRE, EFFECT, Covariates
from jaxfish._recruitment.curves import (
    BENDS,
    CURVES,
    DEFAULT_SMOOTHNESS,
    PARAMETERS,
    Curve,
    bend_of,
    checked_bends,
    checked_curve,
    family_of,
)
from jaxfish._recruitment.parameters import expected_names, limits_of
from jaxfish._recruitment.steepness import STEEPNESS
from jaxfish._stock.validation import as_numbers

_OF_ANY_CURVE = (*PARAMETERS, *STEEPNESS, "weight", *BENDS)
# Columns that only label a draw: the sampler's own, and those of jaxfish's table of draws.
_LABELS = re.compile(
    r"|\.?(draw|chain|iteration|sample|index)|unnamed: \d+|\w+__"
    r"|loss|autocorrelation|labels|breaks|log_recruits"
)
_MOST_LISTED = 8
_COMPARISONS = {
    "above": np.greater,
    "at_least": np.greater_equal,
    "below": np.less,
    "at_most": np.less_equal,
}


def is_numeric_column(heading: str, curve: object) -> bool:
    """Whether a column may be read as a parameter, with this argument `curve`."""
    names = [*_OF_ANY_CURVE, *_argument_names(curve)]
    return heading.lower() in map(str.lower, names) or heading.lower().startswith((EFFECT, CENTRE))


def checked_draws(
    table: pd.DataFrame, curve: object, covariates: Covariates | None, bends: Mapping[str, object]
) -> GivenDraws:
    """The draws in a table whose index says how messages name each row.

    `bends` has the smoothness and the shape of the rows that have no column for them.
    """
    if not 1 <= len(table) <= limits.POSTERIOR_DRAWS:
        raise InputError(f"found {len(table):,} draws, expected 1 to {limits.POSTERIOR_DRAWS:,}")
    table = _with_usual_headings(table, _argument_names(curve))
    curves, names = _curves(table, curve)
    _check_effects(table.columns, covariates)

    parts = []
    used = {"curve", *BENDS}
    for name, rows in names.groupby(names, sort=False).indices.items():
        values = _checked_rows(table.iloc[rows], curves[str(name)], covariates, bends)
        parts.append(pd.DataFrame({"curve": name, **values}, index=rows))
        used |= set(values)
    if "regime" in table and ("labels" in table or table["regime"].nunique() < 2):
        used.add("regime")  # jaxfish's own table mixes regimes on purpose
    _warn_of_unused([name for name in table.columns if name not in used])

    draws = pd.concat(parts).sort_index()
    if not draws["weight"].any():
        raise InputError("found only weights of 0")
    draws["weight"] /= draws["weight"].max()
    last = ["bend", "weight"]
    draws = draws.loc[draws["weight"] > 0, [*draws.columns.drop(last), *last]]
    present = {name: curves[name] for name in draws["curve"].unique()}
    return GivenDraws(draws.reset_index(drop=True), present, covariates)


def functions_in(curve: object) -> list[Callable]:
    """The user's functions in an argument `curve`."""
    return [] if curve is None else list(filter(callable, checks.listed(curve, "curve")))


def _argument_names(curve: object) -> list[str]:
    names: list[str] = []
    for function in functions_in(curve):
        with suppress(TypeError, ValueError):  # which is refused where the curve is checked
            names += inspect.signature(function).parameters
    return names


def _with_usual_headings(table: pd.DataFrame, own_names: list[str]) -> pd.DataFrame:
    """The headings in lower case, but for those of parameters that a function spells otherwise."""
    spelled = {name.lower(): name for name in own_names}

    def usual(heading: object) -> str:
        text = str(heading).strip()
        return text if text in own_names else spelled.get(text.lower(), text.lower())

    table = table.rename(columns=usual)
    for heading in table.columns[table.columns.duplicated()]:
        if heading == "curve" or is_numeric_column(heading, None) or heading in own_names:
            raise InputError(f"found the column {heading} twice, expected it once")
    return table


def _curves(table: pd.DataFrame, given: object) -> tuple[dict[str, Curve], pd.Series]:
    """The curves that may be named, and the name in each row."""
    listed = [] if given is None else checks.listed(given, "curve")
    named = {str(each): each for each in (checked_curve(each, table.columns) for each in listed)}
    if "curve" not in table:
        if len(listed) != 1:
            advice = "name the one curve of all the draws in `curve`, or add that column"
            raise InputError(f"found no column curve; {advice}")
        return named, pd.Series(next(iter(named)), table.index)

    known: dict[str, Curve] = named or {name: name for name in CURVES}
    if functions_in(given):
        known = {name: name for name in CURVES} | named
    spelled = {name.lower(): name for name in known}
    names = table["curve"].map(lambda cell: re.sub(r"[\s-]+", "_", str(cell).strip().lower()))
    is_unknown = ~names.isin(list(spelled)).to_numpy()
    if is_unknown.any():
        row = int(is_unknown.argmax())
        cell = table["curve"].iloc[row]
        advice = suggest(cell, known)
        if names.iloc[row] in CURVES:
            advice = f"but `curve` names only {', '.join(known)}"
        raise InputError(f"{table.index[row]}, column curve: found {cell!r}; {advice}")
    names = names.map(spelled)
    for name, curve in named.items():
        if not isinstance(curve, str) and not (names == name).any():
            raise InputError(f"the column curve never names {name}, the function given as `curve`")
    return known, names


def _check_effects(headings: Collection[str], covariates: Covariates | None) -> None:
    for heading in headings:
        if heading.startswith(EFFECT) and (covariates is None or heading not in covariates.effects):
            name = heading.removeprefix(EFFECT)
            raise InputError(f"found the column {heading}, but no column {name} in `covariates`")


def _checked_rows(
    rows: pd.DataFrame, curve: Curve, covariates: Covariates | None, bends: Mapping[str, object]
) -> dict[str, np.ndarray]:
    """The columns that the rows of one curve need, with the defaults of those that they lack."""
    family = family_of(curve)
    needed, optional = expected_names(family, covariates, rows.columns)
    for name in needed:
        if name not in rows:
            found = ", ".join(list(filter(None, rows.columns))[: 3 * _MOST_LISTED])
            expected = f"{curve} needs {', '.join(needed)}"
            raise InputError(f"found no column {name} among {found}; the curve {expected}")

    defaults = dict.fromkeys(optional, 0.0) | {"weight": 1.0}
    bounds = {"weight": {"at_least": 0.0}}
    columns = {"bend": _bends(rows, curve, bends)}
    for name in sorted([*needed, *defaults], key=lambda name: name.startswith((EFFECT, CENTRE))):
        if name in rows:
            columns[name] = _checked_column(rows[name], bounds.get(name) or limits_of(name, family))
        else:
            columns[name] = np.full(len(rows), defaults[name])
    return columns


def _bends(rows: pd.DataFrame, curve: Curve, given: Mapping[str, object]) -> np.ndarray:
    name = family_of(curve).bent_by
    if name is not None and name in rows:
        return _checked_column(rows[name], BENDS[name])
    usual = checked_bends([curve], given.get("smoothness", DEFAULT_SMOOTHNESS), given.get("shape"))
    return np.full(len(rows), bend_of(curve, **usual))


def _checked_column(cells: pd.Series, bounds: dict[str, float]) -> np.ndarray:
    values = as_numbers(cells.to_frame())[:, 0]
    is_valid = np.isfinite(values)
    for kind, bound in bounds.items():
        is_valid &= _COMPARISONS[kind](values, bound)
    if not is_valid.all():
        row = is_valid.argmin()
        cell = cells.iloc[row]
        try:
            checks.number(cell if isinstance(cell, str) else float(values[row]), None, **bounds)
        except InputError as error:
            raise InputError(f"{cells.index[row]}, column {cells.name}: {error.problem}") from None
    return values


def _warn_of_unused(headings: list[str]) -> None:
    if "switching" in headings:
        headings = [name for name in headings if name != "switching"]
        warn(
            "These draws come from a run whose regimes switch, but each keeps one regime here. "
            "That run's posterior.npz has them all."
        )
    unused = [name for name in headings if not _LABELS.fullmatch(name) and name not in STEEPNESS]
    if unused:
        listed = ", ".join(unused[:_MOST_LISTED])
        more = f" and {len(unused) - _MOST_LISTED:,} more" if len(unused) > _MOST_LISTED else ""
        warn(f"These columns of the draws are not used: {listed}{more}.")
