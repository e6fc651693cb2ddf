"""The state of the stock after many years at a constant F, and its gradient in that F."""

import copy
from functools import partial

import jax
import numpy as np
import pandas as pd
from jaxtyping import Array, Float

from jaxfish._engine import compute, grid
from jaxfish._engine.draws import Draws
from jaxfish._engine.summaries import Kernel, Record, Recorder, Summary, SummaryRequest
from jaxfish._numerics.arrays import Values, once, weighted_total
from jaxfish._numerics.pytree import Pytree
from jaxfish._population.inputs import ModelInputs
from jaxfish._population.model import PopulationModel
from jaxfish._population.start import StartingState
from jaxfish._population.year import Dynamics, Population, State, as_columns
from jaxfish._recruitment.future.process import RecruitmentDraws, RecruitmentSampler
from jaxfish._stock.future import LifeHistory
from jaxfish._stock.mortality import Mortality

SHARP = 1e-12  # a smoothness that leaves the hockey stick as it is, to rounding, yet with a gradient at its corner
FIGURES = ("ssb", "catch", "biomass", "recruits")
_MOST_SAMPLED = 100_000  # iterations whose own values are held: plenty for a variance
_MOST_KEPT = 20_000  # iterations up to which every step of a search holds them


class ConstantF(Pytree):
    dynamics: Dynamics
    start: StartingState
    life: LifeHistory  # of each year up to the horizon
    current_f: Float[Values, " ages"]

    @classmethod
    def of(cls, inputs: ModelInputs) -> "ConstantF":
        start = inputs.assessed.end(inputs.dynamics, inputs.dynamics.recruit_age)
        return cls(inputs.dynamics, start, inputs.life, inputs.current_f)

    def at_horizon(
        self, multiple: Array, draws: RecruitmentDraws, unroll: int = 1
    ) -> tuple[Population, Array]:
        """The stock and its catch in the last year. Unrolled years share a pass over the memory, but compile slower."""
        f = multiple * self.current_f[:, None]

        def begin(step: Values, state: State, shift: Array | None) -> Population:
            life = jax.tree.map(lambda trait: trait[step], as_columns(self.life))
            return self.dynamics.begin_year(
                state, life, lambda parents: draws.recruit(step, parents, shift)
            )(f)

        @partial(jax.checkpoint, prevent_cse=False)  # reverse mode stores only each year's state
        def year(step: Values, carry: tuple[State, Array | None]) -> tuple[State, Array | None]:
            population = begin(step, *carry)
            return self.dynamics.next_state(carry[0], population, f), population.memory

        last = len(draws.factor) - 1
        _, state = self.start.of_each(draws.factor.shape[-1])
        population = begin(
            last, *jax.lax.fori_loop(0, last, year, (state, draws.no_shift), unroll=unroll)
        )
        return population, self.dynamics.catch(population, f)


def _figures(
    cell: tuple[ConstantF, Array], draws: RecruitmentDraws, record: Recorder
) -> list[Record]:
    population, catch = cell[0].at_horizon(cell[1], draws, unroll=2)
    totals = {
        "ssb": population.ssb,
        "catch": catch,
        "biomass": population.biomass(population.life.weight),
    }
    totals["recruits"] = population.recruits
    return [record(once(totals)), jax.vmap(record)({"numbers": population.numbers})]


def _slope(
    cell: tuple[ConstantF, Array, Array], draws: RecruitmentDraws, record: Recorder
) -> list[Record]:
    """Forward mode: for one parameter it is several times cheaper than reverse mode, and stores no tape."""
    run, multiple, smoothness = cell
    catch, slope = jax.jvp(
        lambda x: run.at_horizon(x, draws.rounded(smoothness))[1], (multiple,), (multiple,)
    )
    return [record(once({"catch": catch, "slope": slope}))]


class LongRun:
    """Evaluates multiples of current F, all on the same random numbers.

    Its one problem is the model, whose iterations may follow different members. Given `members`, each of them alone is
    a problem.
    """

    def __init__(
        self,
        model: PopulationModel,
        horizon: int,
        iterations: int,
        seed: int,
        members: range | None = None,
    ) -> None:
        self._run = ConstantF.of(ModelInputs.of(model, horizon, seed))
        processes = [model.process] if members is None else map(model.process.only, members)
        size = (
            iterations,
            len(model.stock.ages),
            horizon,
            compute.current().in_float64(),
        )  # a flat optimum needs it
        self._draws = [
            Draws(RecruitmentSampler.draw, RecruitmentSampler.of(process, horizon, seed), *size)
            for process in processes
        ]
        self._model, self._horizon, self._known = (
            model,
            horizon,
            dict[tuple[float, int], dict[str, Summary]](),
        )
        self._slopes: dict[float, dict[str, Summary]] = {}  # on the exact curve
        self.problems, self.has_corner = (
            len(self._draws),
            "hockey_stick" in model.process.curves.names,
        )
        self.is_random = bool(
            np.ptp(self._draws[0].source.draw(np.arange(min(iterations, 64))).factor[-1])
        )

    def __call__(
        self, multiples: np.ndarray, problems: np.ndarray | int = 0
    ) -> list[dict[str, Summary]]:
        keys = list(
            zip(
                *(array.tolist() for array in np.broadcast_arrays(multiples, problems)), strict=True
            )
        )
        new = [key for key in dict.fromkeys(keys) if key not in self._known]
        cells, draws = (
            [(self._run, np.float64(x)) for x, _ in new],
            [self._draws[problem] for _, problem in new],
        )
        self._known.update(
            zip(new, grid.run(_figures, cells, draws, self._keep(FIGURES, len(new))), strict=True)
        )
        return [self._known[key] for key in keys]

    def mean(self, name: str, multiples: np.ndarray, problems: np.ndarray | int = 0) -> np.ndarray:
        return np.array([summaries[name].mean for summaries in self(multiples, problems)])

    def slope(
        self, multiples: np.ndarray, smoothness: float, problems: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean catch and its derivative in log F, with any hockey stick's corner rounded off."""
        cells = [(self._run, multiple, np.float64(smoothness)) for multiple in multiples]
        draws = [self._draws[problem] for problem in problems]
        runs = list(grid.run(_slope, cells, draws, self._keep(("slope",), len(cells))))
        if smoothness == SHARP and self.problems == 1:
            self._slopes.update(zip(multiples.tolist(), runs, strict=True))
        return np.array([run["catch"].mean for run in runs]), np.array(
            [run["slope"].mean for run in runs]
        )

    def _keep(self, names: tuple[str, ...], cells: int) -> SummaryRequest:
        """Any step of a search may be its root, so a small one keeps its iterations and need not be run again."""
        is_small_step = cells == self.problems == 1 and self._draws[0].iterations <= _MOST_KEPT
        return SummaryRequest(values=names) if is_small_step else SummaryRequest(ready=names)

    def sample(self, multiple: float) -> dict[str, np.ndarray]:
        """Each iteration's own figures at one F."""
        return self._sample(_figures, (multiple,), FIGURES, self._known.get((multiple, 0)))

    def sample_slopes(self, multiple: float) -> np.ndarray:
        """Each iteration's own derivative of the catch in log F."""
        return self._sample(_slope, (multiple, SHARP), ("slope",), self._slopes.get(multiple))[
            "slope"
        ]

    def _sample(
        self,
        kernel: Kernel,
        arguments: tuple[float, ...],
        names: tuple[str, ...],
        known: dict[str, Summary] | None,
    ) -> dict[str, np.ndarray]:
        if known is None or known[names[0]].values is None:
            cell = self._run, *map(np.float64, arguments)
            (known,) = grid.run(
                kernel, [cell], self._draws[0].at_most(_MOST_SAMPLED), SummaryRequest(values=names)
            )
        return {name: np.asarray(known[name].values) for name in names}

    def _with(self, run: ConstantF, draws: list[Draws]) -> "LongRun":
        other = copy.copy(self)
        other._run, other._draws, other._known, other._slopes = run, draws, {}, {}
        return other

    def on_first(self, iterations: int) -> "LongRun":
        """The same run, on no more than so many of its iterations."""
        return self._with(self._run, [draws.at_most(iterations) for draws in self._draws])

    def restarted(self, multiple: float) -> "LongRun":
        """The same run, but starting from the mean stock that this F leaves at the horizon."""
        (end,), start = self(np.array([multiple])), self._run.start
        past_ssb = tuple(np.full(1, end["ssb"].mean) for _ in start.state.past_ssb)
        state = start.state._replace(survivors=end["numbers"].mean[1:, None], past_ssb=past_ssb)
        return self._with(self._run._replace(start=start._replace(state=state)), self._draws)

    def table(self, multiples: pd.Series) -> pd.DataFrame:
        """Every figure at these multiples, with their index."""
        runs, one = self(multiples.to_numpy()), self._model.per_recruit()
        table = pd.DataFrame({"f_multiplier": multiples})
        for name in FIGURES:
            table[name], table[f"{name}_se"] = np.transpose(
                [(run[name].mean, run[name].se) for run in runs]
            )
        # F is the same in every iteration, so the mean catch at age is that of the mean numbers.
        numbers, f = (
            np.transpose([run["numbers"].mean for run in runs]),
            np.outer(self._model.current_f, multiples),
        )
        life, stock = as_columns(self._model.life.rows(self._horizon - 1)), self._model.stock
        by_age = Mortality.of(f, life.natural_mortality).catch_at_age(
            numbers, life.catch_weight, stock.equation
        )
        table["exploitation_rate"] = (
            table["catch"] / weighted_total(numbers, life.catch_weight)
        ).fillna(0)
        return table.assign(
            spr=one.spr(f),
            **{f"catch_age_{age}": row for age, row in zip(stock.ages, by_age, strict=True)},
        )
