"""From the positions of a model's chains to its samples, their convergence and its evidence."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, UInt32

from jaxfish._base.errors import InputError
from jaxfish._numerics.splitmix import quick_key
from jaxfish._recruitment.bayes.convergence import convergence, split_effective_size
from jaxfish._recruitment.bayes.density import Density, DrawDescription, Position
from jaxfish._recruitment.bayes.evidence import bridge_sampling
from jaxfish._recruitment.bayes.likelihood import Parameters
from jaxfish._recruitment.bayes.samples import BayesianModel, ModelSamples, ParameterDraws

BATCH = 250  # positions in a call of the kernel
_TERMS = 2**20  # positions x layouts x cases that the kernel holds at a time


class Chains(NamedTuple):
    """The steps of a model's chains, and whether each of them diverged."""

    positions: Float[np.ndarray, "chains samples parameters regimes"]
    diverged: Bool[np.ndarray, "chains samples"]


class Evaluation(NamedTuple):
    """What the kernel gives for each position. The last two have nothing to do with it."""

    draw: DrawDescription
    prior: Parameters
    start: Position


def evaluate(
    density: Density,
    positions: Float[Array, "batch parameters regimes"],
    seeds: UInt32[Array, "batch 2"],
) -> Evaluation:
    """The kernel, for all that is wanted of a density but its chains, so that it compiles once."""

    def evaluate_one(position: Position, seed: Array) -> Evaluation:
        of_layout, of_prior = jax.random.split(quick_key(seed))
        return Evaluation(density.describe(position, of_layout), *density.from_prior(of_prior))

    # A size that divides the batch leaves no remainder, which would be compiled apart.
    likelihood = density.likelihood
    terms = (likelihood.case if likelihood.has_case is None else likelihood.has_case).size
    divisors = [size for size in range(1, BATCH + 1) if BATCH % size == 0]
    size = max((size for size in divisors if size * terms <= _TERMS), default=1)
    if size == BATCH:
        return jax.vmap(evaluate_one)(positions, seeds)
    return jax.lax.map(lambda both: evaluate_one(*both), (positions, seeds), batch_size=size)


@dataclass(frozen=True)
class Evaluator:
    """Runs `evaluate` on one density, for any number of positions of this shape."""

    kernel: Callable[[np.ndarray, np.ndarray], Evaluation]
    shape: tuple[int, ...]

    def batches(self, positions: np.ndarray, random: np.random.Generator) -> Iterator[Evaluation]:
        """The results of each batch, in NumPy's arrays."""
        positions = positions.reshape(-1, *self.shape)
        for first in range(0, len(positions), BATCH):
            yield self._padded(positions[first : first + BATCH], random)

    def log_density(self, positions: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return np.concatenate([batch.draw.log_density for batch in self.batches(positions, random)])

    def from_prior(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Positions at which a chain might start."""
        anywhere = np.zeros((count, *self.shape))
        return np.concatenate([batch.start for batch in self.batches(anywhere, random)])

    def _padded(self, positions: np.ndarray, random: np.random.Generator) -> Evaluation:
        """A short batch is padded for the kernel, so that one compilation serves all."""
        seeds = random.integers(2**32, size=(BATCH, 2), dtype="uint32")
        found = self.kernel(np.resize(positions, (BATCH, *self.shape)), seeds)
        return jax.tree.map(lambda values: np.asarray(values)[: len(positions)], found)


def summarise(
    model: BayesianModel, evaluator: Evaluator, chains: Chains, random: np.random.Generator
) -> ModelSamples:
    """The samples that a model's chains give."""
    chains_shape = chains.diverged.shape

    batches = []
    summed_chances = np.zeros(len(model.layouts))
    for batch in evaluator.batches(chains.positions, random):
        # Only their sum is kept: the chances of all the draws and layouts could fill the memory.
        summed_chances += batch.draw.chances[:, : len(model.layouts)].sum(axis=0)
        draw = batch.draw._replace(chances=batch.draw.chances[:0].copy())
        batches.append(batch._replace(draw=draw))
    found = jax.tree.map(lambda *parts: np.concatenate(parts), *batches)
    if not np.isfinite(found.draw.log_density).all():
        raise no_density(model)

    posterior = ParameterDraws(_stacked(found.draw.parameters, model), found.draw.layout)
    prior_layouts = random.integers(len(model.layouts), size=chains.diverged.size)
    prior = ParameterDraws(_stacked(found.prior, model), prior_layouts)

    by_draw = np.moveaxis(posterior.values, 0, 1)
    r_hat, ess = convergence(by_draw.reshape(*chains_shape, *by_draw.shape[1:]))
    log_marginal, log_marginal_se = bridge_sampling(
        positions=chains.positions.reshape(*chains_shape, -1),
        log_density=found.draw.log_density.reshape(chains_shape),
        evaluate=lambda points: evaluator.log_density(points, random),
        effective_size=split_effective_size,
        random=random,
    )
    return ModelSamples(
        model=model,
        posterior=posterior,
        prior=prior,
        diverged=chains.diverged,
        chances=summed_chances / chains.diverged.size,
        pointwise=found.draw.pointwise,
        r_hat=r_hat,
        ess=ess,
        log_marginal=log_marginal,
        log_marginal_se=log_marginal_se,
    )


def no_density(model: BayesianModel) -> InputError:
    problem = f"the {model.method.curve} model has no density where the data lie"
    return InputError(f"{problem}; check its priors", "priors")


def _stacked(
    parameters: dict[str, np.ndarray], model: BayesianModel
) -> Float[np.ndarray, "parameters draws regimes"]:
    """The method's `columns`, without the padded regimes. One that is not sampled is 0."""
    zeros = np.zeros_like(parameters["sd"])
    columns = model.method.columns
    return np.array([parameters.get(name, zeros)[:, : len(model.regimes)] for name in columns])
