"""Sketches of a projection: fans through time, and risk against catch."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jaxfish._base import checks
from jaxfish._base.errors import InputError
from jaxfish._numerics.order import quantiles
from jaxfish._projection.paths import exploitation_rate
from jaxfish._projection.plan import ProjectionPlan
from jaxfish._projection.result import Projection, varied_keys
from jaxfish._projection.scenario import BASE, CURRENT_F
from jaxfish._reference_points.tables import kobe_history
from jaxfish._report.labels import Labels
from jaxfish._report.points_figures import mark_levels
from jaxfish._report.sketch import BLUE, COLOURS, GREY, RED, Sketch, shortened
from jaxfish._rules.points import LEVELS, ReferencePoints

QUANTITIES = ("recruits", "ssb", "biomass", "catch", "exploitation_rate", "f_ratio")
_ITERATIONS, _PATHS, _PAST_YEARS = 20_000, 3, 30


@dataclass(frozen=True)
class _Fan:
    mean: np.ndarray
    band: np.ndarray
    paths: np.ndarray


@dataclass(frozen=True)
class Fans:
    """One cell of a projection beside current F, after the assessed years."""

    history: pd.DataFrame
    years: np.ndarray
    points: ReferencePoints
    beta: float
    fans: list[dict[str, _Fan]]  # of current F, then of the rule

    @classmethod
    def of(
        cls,
        plan: ProjectionPlan,
        beta: float,
        scenario: str = BASE,
        varied: Mapping[str, Any] | None = None,
    ) -> "Fans":
        """From the first 20,000 iterations, which draw the same figure as any more would."""
        case, fans = plan.job(scenario, varied).case, []
        for name, keys in ((CURRENT_F, None), (scenario, varied)):
            values = plan.follow(beta, name, keys, min(plan.iterations, _ITERATIONS))
            means = {name: values[name].mean(axis=1) for name in values}
            for each in (means, values):
                each["exploitation_rate"] = exploitation_rate(each["catch"], each["catch_biomass"])
            bands = {name: quantiles(np.sort(values[name]), (0.05, 0.95)) for name in QUANTITIES}
            fans.append(
                {
                    name: _Fan(means[name], bands[name], values[name][:, :_PATHS].copy())
                    for name in QUANTITIES
                }
            )
        return cls(
            kobe_history(case.true_model, case.true_points).tail(_PAST_YEARS),
            np.array(plan.frame.years),
            case.true_points,
            beta,
            fans,
        )

    def sketch(self, quantity: str, words: Labels) -> Sketch:
        fans, past = (
            [each[checks.choice(quantity, "quantity", QUANTITIES)] for each in self.fans],
            self.history[quantity],
        )
        top = max(
            past.max(), *(max(fan.band.max(), fan.mean.max()) for fan in fans), fans[1].paths.max()
        )
        top = 1.05 * max(top, {"ssb": self.points.target, "f_ratio": 1}.get(quantity, 0))
        ratios = {"exploitation_rate": 0.01, "f_ratio": 1.0}
        label, scale = (
            (words(quantity), ratios[quantity])
            if quantity in ratios
            else words.scaled(quantity, top)
        )
        sketch, years = Sketch(words("year"), label), np.r_[self.years[0] - 1, self.years]

        def joined(values: np.ndarray) -> np.ndarray:
            """To the last assessed year."""
            return np.insert(values, 0, past.iloc[-1], axis=0) / scale

        sketch.plot(
            self.history["year"].to_numpy(),
            past.to_numpy() / scale,
            color="black",
            label=words("assessed"),
        )
        for fan, colour, name in zip(
            fans, (RED, BLUE), (words("current_f"), f"β = {self.beta:g}"), strict=True
        ):
            sketch.fill_between(years, *joined(fan.band.T).T, color=colour, alpha=0.16, linewidth=0)
            sketch.plot(years, joined(fan.mean), color=colour, linewidth=2, label=name)
        sketch.plot(years, joined(fans[1].paths), color=BLUE, linewidth=0.5, alpha=0.7)
        if quantity == "ssb":
            mark_levels(sketch, "axhline", self.points, scale, words)
        if quantity == "f_ratio":
            sketch.axhline(1, color=GREY, linewidth=0.8, linestyle="dashed")
        sketch.set(xlim=(self.history["year"].iloc[0], years[-1]), ylim=(0, top / scale))
        return sketch


def risk(result: Projection, point: str, beta: float, words: Labels) -> Sketch:
    """The combinations of one scenario share its colour, and all scenarios beyond the sixth are grey."""
    table = result.performance.sort_values("beta", kind="stable")
    chance = (
        table[f"p_ever_below_{point}"]
        if checks.choice(point, "point", LEVELS) != "target"
        else 1 - table["p_above_target"]
    )
    catch = (
        table["catch_year_1"] + 4 * table["catch_years_2_5"] + 5 * table["catch_years_6_10"]
    ) / 10
    if (chance + catch).isna().all():
        raise InputError(
            "ends too soon: risk is measured over the rule's first ten years", "result"
        )
    label, scale = words.scaled("decade_catch", catch.max())
    sketch, names = (
        Sketch(label, words(f"risk_{point}")),
        list(result.performance["scenario"].unique()),
    )
    dots = pd.DataFrame({"x": catch / scale, "y": 100 * chance})
    lines: dict[int, list[np.ndarray]] = {}
    for key, own in table.groupby(["scenario", *varied_keys(result)], sort=False, dropna=False):
        gap = np.full((1, 2), np.nan)
        lines.setdefault(min(names.index(key[0]), len(COLOURS)), []).extend(
            [dots.loc[own.index].to_numpy(), gap]
        )
    for number, parts in sorted(lines.items()):
        name, colour = (
            (shortened(names[number], 24), COLOURS[number])
            if number < len(COLOURS)
            else (words("others"), "#bbbbbb")
        )
        weight = {"ms": 3.5, "linewidth": 1.2} if len(parts) < 12 else {"ms": 1.5, "linewidth": 0.4}
        sketch.plot(
            *np.vstack(parts).T, "o-", color=colour, zorder=3 - number / 10, label=name, **weight
        )
    marked = dots[(table["beta"] == beta) & (table["scenario"] == BASE)].to_numpy().T
    sketch.plot(*marked, "ko", mfc="none", ms=9, zorder=4, label=f"β = {beta:g}")
    sketch.set(ylim=(-4, 104))
    return sketch
