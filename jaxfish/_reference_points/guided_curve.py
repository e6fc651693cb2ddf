"""Searches along the yield curves of many draws, from close guesses and with their slopes.

A search ends as soon as its next step would change the SSB by less than that SSB's standard error.
The step is then taken along the slopes, without running it.
"""

import copy
from collections.abc import Callable

import jax
import numpy as np
from jaxtyping import Array

from jaxfish._engine.summaries import Record, Recorder, Summaries, SummaryRequest
from jaxfish._numerics.arrays import once
from jaxfish._numerics.newton import Probe, Roots, rough_falling_root
from jaxfish._numerics.search import Vector
from jaxfish._recruitment.future.sampler import RecruitmentDraws
from jaxfish._reference_points.constant_f import ConstantF
from jaxfish._reference_points.long_run import UNROLL, LongRun
from jaxfish._reference_points.yield_curve import REACH, TOLERANCE, YieldCurve

_SHARE_OF_ERROR = 0.3  # of the SSB's standard error, which sets a search's tolerance
_WIDEST_TOLERANCE = 0.02  # in log F
_GONE = 1e-200  # a mean below this is that of a collapsed stock
_LEVELLING = 4.0  # in log F: a peak that is this near the highest F may be none
_USUAL_DISTANCE = 0.6  # in log F, from the peak to another point


def _figures_and_slopes(
    cell: tuple[ConstantF, Array], draws: RecruitmentDraws, record: Recorder
) -> list[Record]:
    """The kernel of the "ssb" and the "catch", and of their slopes in log F."""
    constant_f, multiple = cell

    def figures(multiple: Array) -> dict[str, Array]:
        population, catch = constant_f.at_horizon(multiple, draws, UNROLL)
        return {"ssb": population.ssb, "catch": catch}

    values, slopes = jax.jvp(figures, (multiple,), (multiple,))
    return [record(once(values | {f"{name}_slope": slope for name, slope in slopes.items()}))]


class SlopedRun(LongRun):
    """A long run that gives only the SSB and the catch, each with its slope."""

    _kernel = staticmethod(_figures_and_slopes)

    def _request(self, names: tuple[str, ...], cells: int) -> SummaryRequest:
        return SummaryRequest(is_noted=False)


class GuidedCurve(YieldCurve):
    """The yield curves of some draws.

    Attributes:
        findings: What would have been the best guesses, by name. For the peak they are its log F
            and the log of its curvature, and for another point its log F less that of the peak.
    """

    def __init__(self, run: SlopedRun, current_f: np.ndarray, guesses: dict[str, Vector]) -> None:
        super().__init__(run, current_f)
        self.findings: dict[str, Vector] = {}
        self._guesses = guesses
        self._point = "msy"
        self._stepped_to: dict[tuple[float, int], dict[str, float]] = {}  # the figures at each root

    def of_point(self, name: str) -> "GuidedCurve":
        curve = copy.copy(self)
        curve._point = name
        return curve

    def mean(self, figure: str, multiples: Vector | float) -> Vector:
        multiples = np.broadcast_to(multiples, self._problems.shape)
        stepped = [self._stepped_to.get((each, problem)) for problem, each in enumerate(multiples)]
        means = super().mean(figure, np.where([bool(each) for each in stepped], np.nan, multiples))
        return np.array(
            [each[figure] if each else mean for each, mean in zip(stepped, means, strict=True)]
        )

    def multiple_at_maximum(self) -> Vector:
        guess = self._guess("msy", np.nan)
        unguided = np.flatnonzero(np.isnan(guess))
        if len(unguided):
            best_on_grid = self._catches_on_grid(unguided).argmax(axis=0)
            guess[unguided] = self._log_grid[best_on_grid[unguided]]

        def elasticity(means: dict[str, Vector], _: np.ndarray) -> tuple[Vector, Vector]:
            value = np.arcsinh(_elasticity(means, "catch", if_gone=-1e3))
            return value, np.full_like(value, np.nan)

        curvature = np.exp(self._guess("curvature", np.nan))
        roots = self._solve(elasticity, guess, -curvature, self._widest_bounds())
        is_measured = (roots.slope < 0) & (roots.slope != -curvature)
        self.findings["curvature"] = np.log(np.where(is_measured, -roots.slope, np.nan))
        self.findings["msy"] = roots.root
        return self._if_peaked(np.exp(roots.root))

    def multiple_above(self, start: Vector, figure: str, wanted: Vector) -> Vector:
        _, highest = self._widest_bounds()
        return self._multiple_at(figure, wanted, 1, (np.log(start), highest))

    def multiple_below(self, start: Vector, catch: Vector) -> Vector:
        lowest, _ = self._widest_bounds()
        return self._multiple_at("catch", catch, -1, (lowest, np.log(start)))

    def _multiple_at(
        self, figure: str, wanted: Vector, sign: int, bounds: tuple[Vector, Vector]
    ) -> Vector:
        """Where a figure's mean is as wanted. It falls with F there, or rises if `sign` is -1."""

        def excess(means: dict[str, Vector], problems: np.ndarray) -> tuple[Vector, Vector]:
            ratio = np.maximum(means[figure] / wanted[problems], _GONE)
            slope = np.nan if self._long_run.has_jumps else _elasticity(means, figure, np.nan)
            return sign * np.log(ratio), np.full_like(ratio, sign) * slope

        peak = np.nan_to_num(self.findings.get("msy", np.zeros(len(wanted))))
        guess = peak + self._guess(self._point, sign * _USUAL_DISTANCE)
        roots = self._solve(excess, guess, self._nan_for_each(), bounds)
        self.findings[self._point] = roots.root - peak
        return np.exp(roots.root)

    def _solve(
        self,
        equation: Callable[[dict[str, Vector], np.ndarray], tuple[Vector, Vector]],
        guess: Vector,
        slope: Vector,
        bounds: tuple[Vector, Vector],
    ) -> Roots:
        """Find the log F where an `equation`, which gives a value and any slope, falls to 0."""

        def probe(log_multiples: Vector, problems: np.ndarray) -> Probe:
            means = _means(self._long_run(np.exp(log_multiples), problems))
            with np.errstate(all="ignore"):
                step = _SHARE_OF_ERROR * means["ssb_se"] / np.abs(means["ssb_slope"])
            tolerance = np.clip(np.nan_to_num(step), TOLERANCE, _WIDEST_TOLERANCE)
            return Probe(*equation(means, problems), tolerance)

        roots = rough_falling_root(probe, guess, slope, bounds)
        solved = np.flatnonzero(~np.isnan(roots.root))
        means = _means(self._long_run(np.exp(roots.probed[solved]), solved))
        steps = (roots.root - roots.probed)[solved]
        figures = {
            name: means[name] * np.exp(_elasticity(means, name, 0.0) * steps)
            for name in ("ssb", "catch")
        }
        for number, (multiple, problem) in enumerate(
            zip(np.exp(roots.root)[solved], solved.tolist(), strict=True)
        ):
            self._stepped_to[multiple, problem] = {
                name: each[number] for name, each in figures.items()
            }
        return roots

    def _if_peaked(self, multiples: Vector) -> Vector:
        """A catch that only levels off towards the highest F has no maximum, though no slope."""
        is_high = multiples > self.highest_multiple * np.exp(-_LEVELLING)
        at_top = self.mean("catch", np.where(is_high, self.highest_multiple, np.nan))
        return np.where(at_top >= self.mean("catch", multiples) * (1 - 1e-9), np.nan, multiples)

    def _guess(self, name: str, otherwise: float) -> Vector:
        guess = self._guesses.get(name, self._nan_for_each())
        return np.where(np.isnan(guess), otherwise, guess)

    def _widest_bounds(self) -> tuple[Vector, Vector]:
        ones = np.ones(len(self._problems))
        return (self._log_grid[0] - REACH) * ones, self._log_grid[-1] * ones


def _means(results: list[Summaries]) -> dict[str, Vector]:
    names = ("ssb", "catch", "ssb_slope", "catch_slope")
    means = {name: np.array([each[name].mean for each in results]) for name in names}
    return means | {"ssb_se": np.array([each["ssb"].se for each in results])}


def _elasticity(means: dict[str, Vector], figure: str, if_gone: float) -> Vector:
    """d log figure / d log F."""
    mean = means[figure]
    otherwise = np.full(len(mean), if_gone)
    return np.divide(means[f"{figure}_slope"], mean, out=otherwise, where=mean > _GONE)
