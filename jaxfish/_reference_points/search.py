"""Stochastic MSY reference points."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits, progress
from jaxfish._base.display import short
from jaxfish._base.errors import InputError, warn
from jaxfish._engine.arrays import Values
from jaxfish._engine.pytree import static
from jaxfish._projection.model import Model
from jaxfish._reference_points.definitions import Definition, Level, Proxy, proxy_multiple
from jaxfish._reference_points.long_run import LongRun
from jaxfish._reference_points.msy import YieldCurve
from jaxfish._rules.points import COLUMNS, ReferencePoints

_GENERATIONS = 20
USUAL_LEVELS = {"limit": {"msy": 0.6}, "ban": {"msy": 0.1}}


class SearchedPoints(ReferencePoints):
    """Reference points that come with the figures of the search."""

    _figures: dict[str, Values]
    _definitions: tuple[tuple[str, str], ...] = static()
    horizon: int = static()
    iterations: int = static()
    seed: int = static()

    def __init__(self, table: pd.DataFrame, search: "Search") -> None:
        ssb, multiples = table["ssb"], table["f_multiplier"]
        multiple = float(multiples["msy"] if search.proxy else multiples.get("target", multiples["msy"]))
        levels = {"target": ssb.get("target", ssb["msy"]), **ssb[["limit", "ban", "unfished"]]}
        super().__init__(**levels, f=multiple * search.model.current_f)
        self._set(
            f_multiplier=multiple,
            _figures={column: table[column].to_numpy() for column in COLUMNS[1:-1]},
            _definitions=tuple(table["definition"].items()),
            **{name: getattr(search, name) for name in ("horizon", "iterations", "seed")},
        )

    @property
    def table(self) -> pd.DataFrame:
        names, definitions = zip(*self._definitions, strict=True)
        return pd.DataFrame({"name": names, **self._figures, "definition": definitions}, columns=COLUMNS)

    def _summary(self) -> tuple[str, pd.DataFrame]:
        title, table = super()._summary()
        return f"{title} (means of {self.iterations:,} iterations after {self.horizon} years)", table


def reference_points(
    model: Model,
    *,
    proxy: Proxy | None = None,
    target: Level | None = None,
    limit: Level | None = None,
    ban: Level | None = None,
    iterations: int | None = None,
    horizon: int | None = None,
    seed: int = 1,
) -> ReferencePoints:
    """Find the constant F with the highest long-run mean catch, and the SSB at it and at 60 % and 10 % of its catch.

    The target, the limit and the ban may each be `{"msy": share}`, `{"unfished": share}`, "minimum" (the lowest
    assessed SSB) or an SSB.

    Args:
        model: F is a multiple of its current F, from the first future year.
        proxy: An F in place of Fmsy: "f0_1", "f_max", "f_med", `{"spr": 0.3}` or `{"f_multiplier": 0.8}`.
        target: Default: the SSB at Fmsy. Without a proxy, a rule then fishes at the F that keeps the stock there.
        limit: Default: `{"msy": 0.6}`.
        ban: Default: `{"msy": 0.1}`.
        iterations: Default: 10,000, or as many as the model's supplied deviations.
        horizon: The years from `last_year` to the one year whose means count. Default: 20 generation times.
        seed: Of the random numbers.

    Raises:
        InputError: If the catch has no maximum, or never falls to the share that defines a point.
    """
    levels = {"target": target, "limit": limit, "ban": ban}
    return Search.of(model, proxy=proxy, iterations=iterations, horizon=horizon, seed=seed, **levels).run()


@dataclass(frozen=True, eq=False)
class Search:
    """A search whose settings have been checked."""

    model: Model
    iterations: int
    horizon: int
    seed: int
    proxy: tuple[float, str] | None
    definitions: dict[str, Definition]

    @classmethod
    def of(
        cls,
        model: Model,
        *,
        iterations: int | None,
        horizon: int | None,
        seed: int,
        proxy: Proxy | None = None,
        **levels: Level | None,
    ) -> "Search":
        horizon = round(_GENERATIONS * model.generation_time) if horizon is None else horizon
        horizon = checks.integer(horizon, "horizon", at_least=2, at_most=limits.FUTURE_YEARS)
        first = model.stock.last_year + 1
        iterations = model._iterations(iterations, range(first, first + horizon))
        chosen = {name: USUAL_LEVELS.get(name) if level is None else level for name, level in levels.items()}
        definitions = {name: Definition.of(level, name, model) for name, level in chosen.items() if level is not None}
        limit, ban = definitions.get("limit"), definitions.get("ban")
        if limit and ban and limit.kind == ban.kind and ban.value >= limit.value:
            raise InputError(f"found {short(ban.value)}, expected less than the limit's {short(limit.value)}", "ban")
        return cls(
            model, iterations, horizon, seed, None if proxy is None else proxy_multiple(proxy, model), definitions
        )

    def long_run(self) -> LongRun:
        return LongRun(self.model, self.horizon, self.iterations, self.seed)

    def run(self, long_run: LongRun | None = None) -> ReferencePoints:
        progress.report("Searching for the reference points")
        long_run = long_run or self.long_run()
        curve = YieldCurve(long_run, self.model.current_f)
        unfished = long_run.mean("ssb", [0.0])[0]
        if not 0 < unfished < np.inf:
            raise InputError(f"the unfished SSB comes to {unfished}; check the units of the curve's parameters")
        f_msy, words = self.proxy or (curve.maximum(), "the highest mean catch")
        if f_msy is None:
            problem = f"the mean catch has no maximum: it still rises at {short(curve.highest)} times current F"
            raise InputError(f"{problem}. Set a proxy for Fmsy, or give agreed points")
        msy, rows = long_run.mean("catch", [f_msy])[0], {"msy": {"f_multiplier": f_msy, "definition": words}}
        for name, definition in self.definitions.items():
            rows[name] = {"definition": definition.words, **self._locate(name, definition, curve, f_msy, msy, unfished)}
        rows["unfished"] = {"f_multiplier": 0.0, "definition": "no fishing"}
        table = pd.DataFrame.from_dict(rows, orient="index")
        figures = long_run.table(table["f_multiplier"].dropna())
        points = SearchedPoints(table.combine_first(figures).reindex(table.index), self)
        self._warn_of_doubts(points)
        return points

    def _locate(
        self, name: str, definition: Definition, curve: YieldCurve, f_msy: float, msy: float, unfished: float
    ) -> dict[str, float]:
        """A point's F, and its SSB if that is what defines it."""
        if definition.kind == "msy":
            catch = definition.value * msy
            if definition.value == 1:
                return {"f_multiplier": f_msy}
            multiple = curve.short_of(f_msy, catch) if name == "target" else curve.beyond(f_msy, "catch", catch)
            if np.isnan(multiple):
                problem = f"the mean catch stays above {definition.words} up to {short(curve.highest)} times current F"
                raise InputError(f"does not exist: {problem}. Define it by an SSB, or give agreed points", name)
            return {"f_multiplier": multiple}
        ssb = definition.value * (unfished if definition.kind == "unfished" else 1)
        multiple = curve.at_ssb(ssb)
        if not multiple > 0 and name == "target" and self.proxy is None:
            raise InputError(f"no F keeps the mean SSB at {short(ssb)}; without fishing it is {short(unfished)}", name)
        if np.isnan(multiple) and ssb > 0:
            warn(f"No constant F keeps the mean SSB at the {name} of {short(ssb)}, so its other figures are empty.")
        return {"f_multiplier": multiple, "ssb": ssb}

    def _warn_of_doubts(self, points: ReferencePoints) -> None:
        observed = self.model.stock.history["ssb"]
        if points.target > 10 * observed.max() or (points.unfished or np.inf) < observed.min() / 10:
            warn(
                f"The target SSB of {short(points.target)} lies far outside the assessed range, "
                f"{short(observed.min())} to {short(observed.max())}. It rests on the curve where there are no data."
            )
        if points.limit > points.target:
            warn(f"The limit of {short(points.limit)} is above the target of {short(points.target)}.")
