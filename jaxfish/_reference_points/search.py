"""Stochastic MSY reference points."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits, progress
from jaxfish._base.display import short
from jaxfish._base.errors import InputError, warn
from jaxfish._engine.arrays import Values
from jaxfish._projection.model import Model
from jaxfish._reference_points.long_run import LongRun
from jaxfish._reference_points.msy import CatchCurve
from jaxfish._rules.points import COLUMNS, ReferencePoints

_GENERATIONS = 20
_SHARES = {"limit": 0.6, "ban": 0.1}
_NAMES = ("msy", "limit", "ban", "unfished")


class SearchedPoints(ReferencePoints):
    """Reference points that come with the figures of the search."""

    _figures: dict[str, Values]
    horizon: int
    iterations: int

    def __init__(self, table: pd.DataFrame, f: np.ndarray, horizon: int, iterations: int) -> None:
        target, limit, ban, unfished = table["ssb"]
        super().__init__(target=target, limit=limit, ban=ban, unfished=unfished, f=f)
        figures = {column: table[column].to_numpy() for column in COLUMNS[1:]}
        self._set(
            f_multiplier=float(table["f_multiplier"][0]), _figures=figures, horizon=horizon, iterations=iterations
        )

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"name": _NAMES, **self._figures}, columns=COLUMNS)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        title, table = super()._summary()
        return f"{title} (means of {self.iterations:,} iterations after {self.horizon} years)", table


def reference_points(
    model: Model, *, iterations: int | None = None, horizon: int | None = None, seed: int = 1
) -> ReferencePoints:
    """Find the constant F with the highest long-run mean catch, and the SSB at it and at 60 % and 10 % of its catch.

    Args:
        model: F is a multiple of its current F, from the first future year.
        iterations: Default: 10,000, or as many as the model's supplied deviations.
        horizon: The years from `last_year` to the one year whose means count. Default: 20 generation times.
        seed: Of the random numbers.

    Raises:
        InputError: If the catch has no maximum, or never falls to the share that defines a point.
    """
    return Search.of(model, iterations=iterations, horizon=horizon, seed=seed).run()


@dataclass(frozen=True)
class Search:
    """A search whose settings have been checked."""

    model: Model
    iterations: int
    horizon: int
    seed: int

    @classmethod
    def of(cls, model: Model, *, iterations: int | None, horizon: int | None, seed: int) -> "Search":
        horizon = round(_GENERATIONS * model.generation_time) if horizon is None else horizon
        horizon = checks.integer(horizon, "horizon", at_least=2, at_most=limits.FUTURE_YEARS)
        first = model.stock.last_year + 1
        return cls(model, model._iterations(iterations, range(first, first + horizon)), horizon, seed)

    def run(self) -> ReferencePoints:
        model = self.model
        progress.report("Searching for the reference points")
        long_run = LongRun(model, self.horizon, self.iterations, self.seed)
        curve = CatchCurve(long_run, model.current_f, min(_SHARES.values()))
        if not np.isfinite(curve.catches).all() or not curve.catches.any():
            raise InputError(f"the long-run catch is {curve.catches.max()}; check the units of the curve's parameters")
        highest = f"{short(float(np.exp(curve.rungs[-1])))} times current F"
        if (f_msy := curve.maximum()) is None:
            raise InputError(f"the mean catch has no maximum: it still rises at {highest}. Give agreed points instead")
        roots = curve.beyond(f_msy, long_run.mean("catch", [f_msy])[0], list(_SHARES.values()))
        for (name, share), root in zip(_SHARES.items(), roots, strict=True):
            if np.isnan(root):
                problem = f"does not exist: the mean catch stays above {share:.0%} of MSY up to {highest}"
                raise InputError(f"{problem}. Give agreed points instead", name)
        table = self._table(long_run, np.array([f_msy, *roots, 0.0]))
        self._warn_of_doubts(table)
        return SearchedPoints(table, f_msy * model.current_f, self.horizon, self.iterations)

    def _table(self, long_run: LongRun, multiples: np.ndarray) -> pd.DataFrame:
        rows = []
        for run in long_run(multiples):
            row = {name: float(summary.mean) for name, summary in run.items()}
            rows.append(row | {f"{name}_se": float(summary.se) for name, summary in run.items()})
        table = pd.DataFrame(rows).assign(name=_NAMES, f_multiplier=multiples)
        table["exploitation_rate"] = table["catch"] / table["catch_biomass"]
        table["spr"] = self.model._per_recruit().spr(np.outer(self.model.current_f, multiples))
        return table[COLUMNS]

    def _warn_of_doubts(self, table: pd.DataFrame) -> None:
        observed = self.model.stock.history["ssb"]
        target, unfished = table["ssb"].iloc[[0, -1]]
        if target > 10 * observed.max() or unfished < observed.min() / 10:
            warn(
                f"The target SSB of {short(target)} lies far outside the assessed range, {short(observed.min())} to "
                f"{short(observed.max())}. It rests on the curve where there are no data."
            )
