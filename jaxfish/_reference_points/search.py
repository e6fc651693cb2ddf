"""Stochastic MSY reference points."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxfish._base import checks, limits, progress
from jaxfish._base.display import short
from jaxfish._base.errors import InputError, warn
from jaxfish._numerics.arrays import Values
from jaxfish._numerics.pytree import static
from jaxfish._population.conditions import FutureConditions
from jaxfish._population.model import Model, PopulationModel, population_of
from jaxfish._reference_points import doubts
from jaxfish._reference_points.definitions import Definition, Level, Proxy, proxy_multiple
from jaxfish._reference_points.long_run import FIGURES, LongRun
from jaxfish._reference_points.msy import YieldCurve
from jaxfish._reference_points.uncertainty import SearchErrors
from jaxfish._rules.points import (
    COLUMNS,
    LEVELS,
    DrawLevels,
    PointLevels,
    ReferencePoints,
    SearchFindings,
    warn_if_far,
)

GENERATIONS = 20
_DRAW_ITERATIONS = 1000
_BATCH_VALUES = 2**23  # deviations held at once
USUAL_LEVELS = {"limit": {"msy": 0.6}, "ban": {"msy": 0.1}}


@dataclass(frozen=True, eq=False)
class DrawPoints:
    table: pd.DataFrame  # wrapped, since JAX compares what is static


class SearchedPoints(ReferencePoints):
    """Reference points that come with the figures of the search."""

    _figures: dict[str, Values]
    _definitions: tuple[tuple[str, str], ...] = static()
    _of_draws: "DrawPoints | None" = static()
    _search: "PointsSearch" = static()
    _found: SearchFindings

    def __init__(
        self,
        table: pd.DataFrame,
        search: "PointsSearch",
        errors: SearchErrors,
        of_draws: pd.DataFrame | None,
    ) -> None:
        self._set(_search=search)
        multiple = float(table["f_multiplier"][self._search.fished_at])
        # What the basic rule reads comes first, so that the later directions leave it as it is.
        rows = {"limit": "limit", "ban": "ban", "unfished": "unfished", "target": search.target_row}
        levels = {name: table["ssb"][row] for name, row in rows.items()}
        super().__init__(**levels, f=multiple * search.model.current_f)
        of_f, *of_ssb = errors.directions(
            [(self._search.fished_at, "log_f"), *((row, "ssb") for row in rows.values())]
        ).T
        relative = {
            name: error / (levels[name] or 1) for name, error in zip(levels, of_ssb, strict=True)
        }
        self._set(
            f_multiplier=multiple,
            _figures={column: table[column].to_numpy() for column in COLUMNS[1:-1]},
            _of_draws=None if of_draws is None else DrawPoints(of_draws),
            _definitions=tuple(table["definition"].items()),
        )
        self._set(
            _found=SearchFindings(
                {"f": of_f} | relative, None if of_draws is None else self._levels_of(of_draws)
            )
        )

    @property
    def horizon(self) -> int:
        return self._search.horizon

    @property
    def table(self) -> pd.DataFrame:
        names, definitions = zip(*self._definitions, strict=True)
        return pd.DataFrame(
            {"name": names, **self._figures, "definition": definitions}, columns=COLUMNS
        )

    @property
    def posterior(self) -> pd.DataFrame | None:
        return None if self._of_draws is None else self._of_draws.table

    def _levels_of(self, table: pd.DataFrame) -> DrawLevels:
        wide = table.pivot(index="draw", columns="name")
        ssb, multiples = wide["ssb"], wide["f_multiplier"]
        levels = (
            ssb[name].fillna(getattr(self, point)).to_numpy()
            for name, point in zip((self._search.target_row, "limit", "ban"), LEVELS, strict=True)
        )
        own_f = multiples[self._search.fished_at].fillna(self.f_multiplier)
        return DrawLevels(
            self._search.model.process.curves.a,
            PointLevels(*levels),
            own_f.to_numpy() / self.f_multiplier,
        )

    def _summary(self) -> tuple[str, pd.DataFrame]:
        title, table = super()._summary()
        return (
            f"{title} (means of {self._search.iterations:,} iterations after {self._search.horizon} years)",
            table,
        )


def reference_points(
    model: Model,
    *,
    proxy: Proxy | None = None,
    target: Level | None = None,
    limit: Level | None = None,
    ban: Level | None = None,
    iterations: int | None = None,
    horizon: int | None = None,
    draw_iterations: int | None = None,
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
        draw_iterations: For a posterior, whose points are those of the mean over its draws: the iterations with which
            each draw's own points are found too. Default: 1,000; 0 leaves them out.
        seed: Of the random numbers.

    Raises:
        InputError: If the catch has no maximum, or never falls to the share that defines a point; or if the stock
            collapses at the proxy.
    """
    levels = {"target": target, "limit": limit, "ban": ban}
    population = population_of(model)
    return (
        SearchPlan.of(
            population,
            is_posterior=population.posterior is not None,
            proxy=proxy,
            iterations=iterations,
            horizon=horizon,
            draw_iterations=draw_iterations,
            seed=seed,
            **levels,
        )
        .on(population)
        .run()
    )


@dataclass(frozen=True, eq=False)
class SearchPlan:
    """A search whose settings have been checked."""

    iterations: int
    horizon: int
    seed: int
    proxy: Proxy | None
    stand_in: tuple[float, str] | None  # the proxy's multiple of current F, and its name
    definitions: dict[str, Definition]
    has_default_ban: bool
    draw_iterations: int

    @classmethod
    def of(
        cls,
        model: FutureConditions,
        *,
        is_posterior: bool,
        iterations: int | None,
        horizon: int | None,
        seed: int,
        proxy: Proxy | None = None,
        draw_iterations: int | None = None,
        **levels: Level | None,
    ) -> "SearchPlan":
        horizon = round(GENERATIONS * model.generation_time) if horizon is None else horizon
        horizon = checks.integer(horizon, "horizon", at_least=2, at_most=limits.FUTURE_YEARS)
        first = model.stock.last_year + 1
        iterations = model.iterations(iterations, range(first, first + horizon))
        chosen = {
            name: USUAL_LEVELS.get(name) if level is None else level
            for name, level in levels.items()
        }
        definitions = {
            name: Definition.of(level, name, model)
            for name, level in chosen.items()
            if level is not None
        }
        has_default_ban = levels.get("ban") is None
        limit, ban = definitions.get("limit"), definitions.get("ban")
        if limit and ban and limit.kind == ban.kind and ban.value >= limit.value:
            raise _out_of_order(limit.value, ban.value, has_default_ban)
        each = min(_DRAW_ITERATIONS, iterations) if draw_iterations is None else draw_iterations
        each = (
            checks.integer(each, "draw_iterations", at_least=0, at_most=iterations)
            if is_posterior
            else 0
        )
        stand_in = (
            None if proxy is None else proxy_multiple(proxy, model.per_recruit(), model.current_f)
        )
        return cls(iterations, horizon, seed, proxy, stand_in, definitions, has_default_ban, each)

    @property
    def target_row(self) -> str:
        """The name of the point whose SSB is the target."""
        return "target" if "target" in self.definitions else "msy"

    @property
    def has_proxy(self) -> bool:
        return self.proxy is not None

    @property
    def fished_at(self) -> str:
        """The point whose F a rule takes for Fmsy."""
        return "msy" if self.has_proxy else self.target_row

    def on(self, model: PopulationModel) -> "PointsSearch":
        """The search on a model that has the conditions which were checked."""
        return PointsSearch(**vars(self), model=model)


@dataclass(frozen=True, eq=False)
class PointsSearch(SearchPlan):
    """A checked search, with the model that it runs on."""

    model: PopulationModel

    def long_run(self) -> LongRun:
        return LongRun(self.model, self.horizon, self.iterations, self.seed)

    def run(self, long_run: LongRun | None = None) -> ReferencePoints:
        progress.report("Searching for the reference points")
        long_run = long_run or self.long_run()
        curve = YieldCurve(long_run, self.model.current_f)
        self._check_alive(curve)
        table = self._locate(curve).set_index("name")[["f_multiplier", "ssb"]]
        self._check_found(table, curve.highest)
        words = {name: definition.words for name, definition in self.definitions.items()}
        table["definition"] = [
            self.stand_in[1] if self.stand_in else "the highest mean catch",
            *words.values(),
            "no fishing",
        ]
        table = table.combine_first(long_run.table(table["f_multiplier"].dropna())).reindex(
            table.index
        )
        errors = SearchErrors.of(
            long_run,
            table["f_multiplier"],
            self.definitions,
            iterations=self.iterations,
            has_proxy=self.has_proxy,
        )
        for figure in FIGURES:
            table[f"{figure}_se"] = [errors.standard_error(point, figure) for point in table.index]
        points = SearchedPoints(
            table, self, errors, self._of_each_draw() if self.draw_iterations else None
        )
        self._warn_of_doubts(points, table, long_run)
        return points

    def _check_alive(self, curve: YieldCurve) -> None:
        (unfished,) = curve.at("ssb", 0.0)
        doubts.refuse_dying_stock(self.model, unfished)
        by_msy = self.target_row == "msy" or any(
            each.kind == "msy" for each in self.definitions.values()
        )
        if self.stand_in is not None and by_msy:
            multiple = self.stand_in[0]
            doubts.refuse_collapsing_proxy(
                self.model, multiple, curve.at("ssb", multiple)[0], unfished
            )

    def _locate(self, curve: YieldCurve) -> pd.DataFrame:
        """The F, SSB and catch of each point, for each problem (`draw`)."""
        unfished = curve.at("ssb", 0.0)
        f_msy = (
            curve.maximum() if self.stand_in is None else np.full(len(unfished), self.stand_in[0])
        )
        multiples, defined, msy = {"msy": f_msy}, {}, curve.at("catch", f_msy)
        for name, definition in self.definitions.items():
            if definition.kind != "msy":
                defined[name] = definition.value * (
                    unfished if definition.kind == "unfished" else np.ones_like(msy)
                )
                multiples[name] = curve.at_ssb(defined[name])
            elif definition.value == 1:
                multiples[name] = f_msy
            else:
                catch = definition.value * msy
                multiples[name] = (
                    curve.short_of(f_msy, catch)
                    if name == "target"
                    else curve.beyond(f_msy, "catch", catch)
                )
        parts = [
            pd.DataFrame(
                {
                    "name": name,
                    "f_multiplier": x,
                    "ssb": defined.get(name, curve.at("ssb", x)),
                    "catch": curve.at("catch", x),
                }
            )
            for name, x in {**multiples, "unfished": np.zeros_like(msy)}.items()
        ]
        return pd.concat(parts).rename_axis("draw").reset_index().sort_values("draw", kind="stable")

    def _check_found(self, table: pd.DataFrame, highest: float) -> None:
        multiples, ssb, reach = (
            table["f_multiplier"],
            table["ssb"],
            f"{short(highest)} times current F",
        )
        if np.isnan(multiples["msy"]):
            problem = f"the mean catch has no maximum: it still rises at {reach}"
            raise InputError(f"{problem}. Set a proxy for Fmsy, or give agreed points")
        for name, definition in self.definitions.items():
            if definition.kind == "msy" and np.isnan(multiples[name]):
                problem = f"the mean catch stays above {definition.words} up to {reach}"
                raise InputError(
                    f"does not exist: {problem}. Define it by an SSB, or give agreed points", name
                )
            if name == "target" and self.proxy is None and not multiples[name] > 0:
                problem = f"no F keeps the mean SSB at {short(ssb[name])}; without fishing it is {short(ssb['unfished'])}"
                raise InputError(problem, name)
            if np.isnan(multiples[name]) and ssb[name] > 0:
                warn(
                    f"No constant F keeps the mean SSB at the {name} of {short(ssb[name])}, so it has no other figures."
                )
        if ssb["ban"] >= ssb["limit"]:
            raise _out_of_order(ssb["limit"], ssb["ban"], self.has_default_ban)

    def _of_each_draw(self) -> pd.DataFrame:
        """The points of each of a posterior's draws, searched in batches that bound the memory."""
        model, parts = self.model, []
        draws, size = (
            range(len(model.process.weights)),
            max(_BATCH_VALUES // (self.draw_iterations * self.horizon), 1),
        )
        for first in progress.track(
            "Searching for each draw's points", draws[::size], len(draws[::size])
        ):
            long_run = LongRun(
                model, self.horizon, self.draw_iterations, self.seed, draws[first : first + size]
            )
            parts.append(self._locate(YieldCurve(long_run, model.current_f)))
            parts[-1]["draw"] += first
        table = pd.concat(parts, ignore_index=True)
        if lacking := table.loc[table["ssb"].isna(), "draw"].nunique():
            warn(
                f"{lacking} of {len(draws)} draws lack some point. Its figures are empty, and the rule's own stands in."
            )
        return table

    def _warn_of_doubts(
        self, points: SearchedPoints, table: pd.DataFrame, long_run: LongRun
    ) -> None:
        model, levels = self.model, {name: getattr(points, name) for name in (*LEVELS, "unfished")}
        warn_if_far(
            points.target,
            "target",
            model.stock.history["ssb"],
            "It rests on the curve where there are no data.",
        )
        cause = (
            "proxy" if self.has_proxy else "target" if self.target_row == "target" else "horizon"
        )
        doubts.warn_if_collapsed(
            model, table["f_multiplier"][self.fished_at], levels, f"reference_points.{cause}"
        )
        doubts.warn_if_unsettled(long_run, model, table, self.horizon, has_proxy=self.has_proxy)
        names = {"Fmsy": "f", "the target": "target", "the limit": "limit"}
        errors = {words: points._found.relative_error(name) for words, name in names.items()}
        doubts.warn_if_noisy(model, errors, self.iterations)


def _out_of_order(limit: float, ban: float, has_default_ban: bool) -> InputError:
    """Blames the one that was given."""
    if not has_default_ban:
        return InputError(
            f"found {short(ban)}, expected less than the limit's {short(limit)}", "ban"
        )
    problem = f"comes to {short(limit)}, which is not above the default ban of {short(ban)} (at 10 % of MSY)"
    return InputError(f"{problem}; set a lower ban too, such as ban = 0", "limit")


def search_of(points: ReferencePoints) -> PointsSearch | None:
    """The search that found these points, unless they are agreed ones."""
    return points._search if isinstance(points, SearchedPoints) else None
