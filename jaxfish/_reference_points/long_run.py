"""The means after many years at a constant F, and the slope of the catch in that F."""

import copy
import math
from collections.abc import Iterable
from dataclasses import replace

import jax
import numpy as np
import pandas as pd
from jaxtyping import Array

from jaxfish._engine import compute, grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Kernel, Record, Recorder, Summaries, SummaryRequest
from jaxfish._numerics.arrays import once
from jaxfish._numerics.order import between
from jaxfish._population.conditions import FutureConditions
from jaxfish._population.inputs import ModelInputs
from jaxfish._population.model import PopulationModel
from jaxfish._population.year import as_columns
from jaxfish._recruitment.future.sampler import RecruitmentDraws, RecruitmentSampler, draws_per_year
from jaxfish._reference_points.constant_f import ConstantF
from jaxfish._stock.mortality import Mortality, exploitation_rate

# A smoothness that leaves a hockey stick as it is, to rounding, yet gives its corner a gradient.
SHARP = 1e-12
FIGURES = ("ssb", "catch", "biomass", "recruits")

PILOT_ITERATIONS = 1600  # enough for a first look at anything

_LEAST_SAVING = 3  # times more iterations than the pilot's, from which it pays
_MOST_SAMPLED = 100_000  # iterations whose own values are held: plenty for a variance
_MOST_KEPT = 20_000  # iterations up to which every step of a search holds them
_MOST_CELLS_KEPT = 3
_FEWEST_ROWS = 12  # which makes a tile little wider than the pilot
_DEVICE_BYTES_PER_DRAW = 64  # with the room that drawing it takes
UNROLL = 2  # years in one pass of the loop
# Distances in log F within which the iterations' figures, and their slopes, hardly differ.
_NEAR_FOR_FIGURES = 2e-5
_NEAR_FOR_SLOPES = 2e-3
_PROBED_ITERATIONS = 64  # enough to see whether the iterations differ at all


def _figures(
    cell: tuple[ConstantF, Array], draws: RecruitmentDraws, record: Recorder
) -> list[Record]:
    """The kernel of the `FIGURES` and the "numbers" at age, at a multiple of current F."""
    constant_f, multiple = cell
    population, catch = constant_f.at_horizon(multiple, draws, UNROLL)
    figures = {
        "ssb": population.ssb,
        "catch": catch,
        "biomass": population.biomass(population.life.weight),
        "recruits": population.recruits,
    }
    at_age = {"numbers": population.numbers}
    if constant_f.dynamics.density is not None:  # each iteration has its own weights
        at_age["catch_biomass"] = population.numbers * population.life.catch_weight
    record_each_age = jax.vmap(record)
    return [record(once(figures)), record_each_age(at_age)]


def _slope(
    cell: tuple[ConstantF, Array, Array | None], draws: RecruitmentDraws, record: Recorder
) -> list[Record]:
    """The kernel of the "catch" and its "slope" in log F, at a multiple and any smoothness.

    For one parameter, forward mode is several times cheaper than reverse mode, and stores no tape.
    """
    constant_f, multiple, smoothness = cell
    if smoothness is not None:
        draws = draws.rounded(smoothness)

    def catch_at(multiple: Array) -> Array:
        _, catch = constant_f.at_horizon(multiple, draws, UNROLL)
        return catch

    # The tangent is F itself, since d / d log F = F d / dF.
    catch, slope = jax.jvp(catch_at, (multiple,), (multiple,))
    return [record(once({"catch": catch, "slope": slope}))]


class LongRun:
    """Simulates multiples of current F, all on the same random numbers, and remembers the results.

    A problem is one yield curve to be searched. Usually there is one: the whole model, whose
    iterations may follow different members of an average or a posterior. If `members` are given,
    each of them alone is a problem.

    Attributes:
        problems: How many there are.
        draw_error: What a posterior's draws add to the errors of the whole model's means.
        has_corner: Whether any curve of the model is a hockey stick, or may be one.
        has_own_curve: Whether any is a user's own.
        has_jumps: Whether a search has found that the iterations' slopes miss a part of the mean's.
        is_random: Whether the iterations differ.
        has_pilot: Whether it pays to begin a search on the `pilot`.
    """

    _kernel = staticmethod(_figures)

    def __init__(
        self,
        model: PopulationModel,
        horizon: int,
        iterations: int,
        seed: int,
        members: np.ndarray | None = None,
    ) -> None:
        self._model = model = model.in_long_run
        self._horizon = horizon
        self._constant_f = ConstantF.of(ModelInputs.of(model, horizon, seed))

        if members is None:
            processes = [model.process]
        else:
            processes = [model.process.only(member) for member in members]
        samplers = [RecruitmentSampler.of(process, horizon, seed) for process in processes]
        rows = max(len(model.stock.ages), _FEWEST_ROWS)
        in_float64 = compute.current().in_float64()  # the top of the yield curve is flat
        self._draws = [
            Draws(RecruitmentSampler.draw, sampler, iterations, rows, sampler.values, in_float64)
            for sampler in samplers
        ]

        # The results so far: figures by multiple and problem, and exact slopes by multiple.
        self._known_figures: dict[tuple[float, int], Summaries] = {}
        self._known_slopes: dict[float, Summaries] = {}
        self._nearest_run: dict[float, float] = {}  # for each multiple that was interpolated

        self._pilot: LongRun | None = None
        self._is_on_devices = grid.device_memory() > 0

        self.problems = len(processes)
        self.draw_error = model.draw_error(seed, iterations)
        self.has_corner = model.process.curves.may_have_corner
        self.has_own_curve = model.process.curves.has_own
        self.has_jumps = False
        probe = samplers[0].draw(np.arange(min(iterations, _PROBED_ITERATIONS)))
        self.is_random = probe.is_random
        is_large = iterations >= _LEAST_SAVING * PILOT_ITERATIONS
        # The first of a user's own deviations may be quite unlike the rest.
        is_drawn = self.is_random and model.process.supplied is None
        self.has_pilot = is_large and is_drawn and self.problems == 1

    @property
    def iterations(self) -> int:
        return self._draws[0].iterations

    @property
    def pilot(self) -> "LongRun":
        """The same run, on no more than its first `PILOT_ITERATIONS`."""
        if self._pilot is None:
            fewer = [draws.at_most(PILOT_ITERATIONS) for draws in self._draws]
            self._pilot = self._copy_with(self._constant_f, fewer)
        return self._pilot

    def expect(self, multiples: np.ndarray, problems: np.ndarray | int = 0) -> None:
        """Say that some of these multiples will be asked for, one after another, in some problems.

        A device runs them all in one call, which costs it little more than one of them would.
        """
        if self._is_on_devices:
            self(np.repeat(multiples, np.size(problems)), np.tile(problems, len(multiples)))

    def nearest_known(self, multiple: float, least: float, most: float) -> float | None:
        """The nearest multiple that has been run, among those so far from this one in log F."""
        known = [other for other, _ in self._known_figures]
        return _nearest(known, multiple, least, most)

    def highest_catch_seen(self) -> tuple[float, float]:
        """The highest mean catch that it or its pilot has come by, and its multiple."""
        seen = self.pilot._known_figures | self._known_figures
        return max((float(each["catch"].mean), multiple) for (multiple, _), each in seen.items())

    def interpolate(self, multiple: float) -> None:
        """Take the results at a multiple from two that are known, if they lie very near it.

        The last step of a search is so short that running it would change nothing that matters.
        """
        nearest = self.nearest_known(multiple, 0, _NEAR_FOR_FIGURES)
        other = self.nearest_known(multiple, _NEAR_FOR_FIGURES, _NEAR_FOR_SLOPES)
        if nearest is None or other is None:
            return
        self._nearest_run[multiple] = nearest
        share = math.log(multiple / nearest) / math.log(other / nearest)
        here, there = self(np.array([nearest, other]))
        self._known_figures[multiple, 0] = {
            name: replace(summary, mean=between(summary.mean, there[name].mean, share))
            for name, summary in here.items()
        }

    def __call__(self, multiples: np.ndarray, problems: np.ndarray | int = 0) -> list[Summaries]:
        """The summaries of the `FIGURES` and the "numbers", for each multiple and its problem."""
        multiples, problems = np.broadcast_arrays(multiples, problems)
        keys = list(zip(multiples.tolist(), problems.tolist(), strict=True))
        new_keys = [key for key in dict.fromkeys(keys) if key not in self._known_figures]

        cells = [(self._constant_f, np.float64(multiple)) for multiple, _ in new_keys]
        draws = [self._draws[problem] for _, problem in new_keys]
        results = grid.run(self._kernel, cells, draws, self._request(FIGURES, len(cells)))
        self._known_figures.update(zip(new_keys, results, strict=True))
        return [self._known_figures[key] for key in keys]

    def mean(
        self, figure: str, multiples: np.ndarray, problems: np.ndarray | int = 0
    ) -> np.ndarray:
        """The mean of one of the `FIGURES`, for each multiple and its problem."""
        return _means(self(multiples, problems), figure)

    def slope(
        self, multiples: np.ndarray, smoothness: float, problems: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean catch and its derivative in log F, with a hockey stick's corner rounded."""
        cells = [(self._constant_f, multiple, self._bend(smoothness)) for multiple in multiples]
        draws = [self._draws[problem] for problem in problems]
        results = list(grid.run(_slope, cells, draws, self._request(("slope",), len(cells))))
        if smoothness == SHARP and self.problems == 1:
            self._known_slopes.update(zip(multiples.tolist(), results, strict=True))
        return _means(results, "catch"), _means(results, "slope")

    def sample(self, multiple: float) -> dict[str, np.ndarray]:
        """Each iteration's own `FIGURES` at one multiple, in the first problem."""
        multiple = self._nearest_run.get(multiple, multiple)
        known = self._known_figures.get((multiple, 0))
        return self._sample(_figures, (multiple,), FIGURES, known)

    def sample_slopes(self, multiple: float) -> np.ndarray:
        """Each iteration's own derivative of the catch in log F, in the first problem."""
        multiple = _nearest(self._known_slopes, multiple, 0, _NEAR_FOR_SLOPES) or multiple
        known = self._known_slopes.get(multiple)
        return self._sample(_slope, (multiple, self._bend(SHARP)), ("slope",), known)["slope"]

    def variances_from_draws(self, multiples: np.ndarray) -> list[dict[str, float]]:
        """What a posterior's draws add to the variance of each figure's mean, at each multiple."""
        error = self.draw_error
        if error is None:
            return [dict.fromkeys(FIGURES, 0.0) for _ in multiples]
        cells = [(self._constant_f, np.float64(multiple)) for multiple in multiples]
        draws = self._draws[0].at_most(max(error.enough, PILOT_ITERATIONS))
        return [
            {name: float(error.of(np.asarray(each[name].values)).variance) for name in FIGURES}
            for each in grid.run(_figures, cells, draws, SummaryRequest(values=FIGURES))
        ]

    def restarted(self, multiple: float) -> "LongRun":
        """The same run, but starting from the mean stock that this F leaves at the horizon."""
        (at_horizon,) = self(np.array([multiple]))
        start = self._constant_f.start
        state = start.state._replace(
            survivors=at_horizon["numbers"].mean[1:, None],
            past_ssb=tuple(np.full(1, at_horizon["ssb"].mean) for _ in start.state.past_ssb),
        )
        constant_f = self._constant_f._replace(start=start._replace(state=state))
        restarted = self._copy_with(constant_f, self._draws)
        restarted._pilot = self._copy_with(constant_f, self.pilot._draws)
        return restarted

    def table(self, multiples: pd.Series) -> pd.DataFrame:
        """A row for each multiple, under its index.

        The columns are `f_multiplier`, the `FIGURES` with their standard errors at that fixed F,
        `exploitation_rate`, `spr` and `catch_age_N`.
        """
        results = self(multiples.to_numpy())
        table = {"f_multiplier": multiples.to_numpy()}
        for figure in FIGURES:
            table[figure] = _means(results, figure)
            table[f"{figure}_se"] = np.array([result[figure].se for result in results])

        stock = self._model.stock
        life = as_columns(self._model.life.rows(self._horizon - 1))
        # In catch weights. It is ages x multiples, as is F.
        if self._model.density is None:
            biomass = _means(results, "numbers").T * life.catch_weight
        else:
            biomass = _means(results, "catch_biomass").T
        f = np.outer(self._model.current_f, multiples)
        table["exploitation_rate"] = exploitation_rate(table["catch"], biomass.sum(axis=0))
        table["spr"] = self._model.per_recruit().spr(f)

        # F is the same in every iteration, so the mean catch at age is that of the mean biomass.
        mortality = Mortality.of(f, life.natural_mortality)
        catches = mortality.catch_at_age(biomass, 1.0, stock.equation)
        by_age = {f"catch_age_{age}": row for age, row in zip(stock.ages, catches, strict=True)}
        return pd.DataFrame(table | by_age, multiples.index)

    def _bend(self, smoothness: float) -> np.float64 | None:
        """A search with a pilot needs only the curves as they are, which are quicker to run."""
        return None if smoothness == SHARP and self.has_pilot else np.float64(smoothness)

    def _request(self, names: tuple[str, ...], cells: int) -> SummaryRequest:
        """What to keep of one step of a search.

        Any step may turn out to be the root, whose iterations `sample` is asked for. So a small
        step keeps them, and need not be run again.
        """
        is_small = cells <= _MOST_CELLS_KEPT and self.iterations <= _MOST_KEPT
        # On a device, keeping them would take a program of its own.
        keeps = is_small and self.problems == 1 and not self._is_on_devices
        return SummaryRequest(values=names) if keeps else SummaryRequest(ready=names)

    def _sample(
        self,
        kernel: Kernel,
        arguments: tuple[float | None, ...],
        names: tuple[str, ...],
        summaries: Summaries | None,
    ) -> dict[str, np.ndarray]:
        """Each iteration's values, from earlier `summaries` if they kept them, or else run anew."""
        if summaries is None or summaries[names[0]].values is None:
            cell = (self._constant_f, *jax.tree.map(np.float64, arguments))
            draws = self._draws[0].at_most(_MOST_SAMPLED)
            (summaries,) = grid.run(kernel, [cell], draws, SummaryRequest(values=names))
        return {name: np.asarray(summaries[name].values) for name in names}

    def _copy_with(self, constant_f: ConstantF, draws: list[Draws]) -> "LongRun":
        """A run with another start or other draws, which has no results yet."""
        other = copy.copy(self)
        other._constant_f = constant_f
        other._draws = draws
        other._known_figures = {}
        other._known_slopes = {}
        other._nearest_run = {}
        other._pilot = None
        return other


def draws_of_run(model: FutureConditions, iterations: int, horizon: int) -> int:
    """About how many random numbers a long run holds."""
    return iterations * horizon * draws_per_year(model.options.stocking, model.noise)


def runs_on_a_device(draws: int) -> int:
    """How many runs of so many draws the devices have room for. It is 0 on a CPU's tiles."""
    return grid.device_memory() // (_DEVICE_BYTES_PER_DRAW * draws)


def _nearest(multiples: Iterable[float], to: float, least: float, most: float) -> float | None:
    distances = {each: abs(math.log(each / to)) for each in multiples if each > 0}
    within = [each for each, distance in distances.items() if least <= distance <= most]
    return min(within, key=distances.__getitem__, default=None)


def _means(results: list[Summaries], name: str) -> np.ndarray:
    return np.array([summaries[name].mean for summaries in results])
