"""From the positions of a model's chains to its samples, their convergence and its evidence."""

from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Bool, Float, UInt32

from jaxfish._base.errors import InputError
from jaxfish._recruitment.bayes.convergence import convergence, split_effective_size
from jaxfish._recruitment.bayes.density import Density, DrawDescription, Parameters, Position
from jaxfish._recruitment.bayes.evidence import bridge_sampling
from jaxfish._recruitment.bayes.samples import BayesianModel, ModelSamples, ParameterDraws
from jaxfish._recruitment.curves import PARAMETERS

_BATCH = 250  # positions in a call of the kernel
_TERMS = 2**21  # positions x layouts x regimes x years that the kernel holds at a time


class Chains(NamedTuple):
    """The steps of a model's chains, and whether each of them diverged."""

    positions: Float[np.ndarray, "chains samples parameters regimes"]
    diverged: Bool[np.ndarray, "chains samples"]


class Evaluation(NamedTuple):
    """What the kernel gives for each position. `prior` is a draw that has nothing to do with it."""

    draw: DrawDescription
    log_density: Array
    prior: Parameters


def summarise(
    model: BayesianModel, density: Density, chains: Chains, random: np.random.Generator
) -> ModelSamples:
    """The samples that a model's chains give. JAX must be in double precision."""
    chains_shape = chains.diverged.shape
    position_shape = chains.positions.shape[2:]

    batches = []
    summed_chances = np.zeros(len(density.layout_log_prior))
    for batch in _in_batches(density, chains.positions.reshape(-1, *position_shape), random):
        # Only their sum is kept: the chances of all the draws and layouts could fill the memory.
        summed_chances += batch.draw.chances.sum(axis=0)
        draw = batch.draw._replace(chances=batch.draw.chances[:0].copy())
        batches.append(batch._replace(draw=draw))
    found = jax.tree.map(lambda *parts: np.concatenate(parts), *batches)
    if not np.isfinite(found.log_density).all():
        problem = f"the {model.method.curve} model has no density where the data lie"
        raise InputError(f"{problem}; check its priors", "priors")

    posterior = ParameterDraws(_stacked(found.draw.parameters, model), found.draw.layout)
    prior_layouts = random.integers(len(model.layouts), size=chains.diverged.size)
    prior = ParameterDraws(_stacked(found.prior, model), prior_layouts)

    by_draw = np.moveaxis(posterior.values, 0, 1)
    r_hat, ess = convergence(by_draw.reshape(*chains_shape, *by_draw.shape[1:]))

    def log_density_at(points: np.ndarray) -> np.ndarray:
        evaluations = _in_batches(density, points.reshape(-1, *position_shape), random)
        return np.concatenate([batch.log_density for batch in evaluations])

    log_marginal, log_marginal_se = bridge_sampling(
        positions=chains.positions.reshape(*chains_shape, -1),
        log_density=found.log_density.reshape(chains_shape),
        evaluate=log_density_at,
        effective_size=split_effective_size,
        random=random,
    )
    return ModelSamples(
        model=model,
        posterior=posterior,
        prior=prior,
        diverged=chains.diverged,
        chances=summed_chances[: len(model.layouts)] / chains.diverged.size,
        pointwise=found.draw.pointwise,
        r_hat=r_hat,
        ess=ess,
        log_marginal=log_marginal,
        log_marginal_se=log_marginal_se,
    )


def _stacked(
    parameters: dict[str, np.ndarray], model: BayesianModel
) -> Float[np.ndarray, "parameters draws regimes"]:
    """All of `PARAMETERS` without the padded regimes. One that is not sampled is 0."""
    zeros = np.zeros_like(parameters["a"])
    return np.array([parameters.get(name, zeros)[:, : len(model.regimes)] for name in PARAMETERS])


def _in_batches(
    density: Density, positions: np.ndarray, random: np.random.Generator
) -> Iterator[Evaluation]:
    """`evaluate` for each batch of positions, with the results in NumPy's arrays."""
    for first in range(0, len(positions), _BATCH):
        keys = random.integers(2**32, size=(_BATCH, 2), dtype="uint32")
        yield _evaluate_padded(density, positions[first : first + _BATCH], keys)


def _evaluate_padded(density: Density, positions: np.ndarray, keys: np.ndarray) -> Evaluation:
    """A short batch is padded for the kernel, so that one compilation serves all."""
    padded = np.resize(positions, (_BATCH, *positions.shape[1:]))
    found = evaluate(density, padded, keys)
    return jax.tree.map(lambda values: np.asarray(values)[: len(positions)], found)


@jax.jit
def evaluate(
    density: Density,
    positions: Float[Array, "batch parameters regimes"],
    keys: UInt32[Array, "batch 2"],
) -> Evaluation:
    """Evaluate a whole batch of positions, as many at a time as the memory allows."""

    def evaluate_one(position: Position, key: Array) -> Evaluation:
        draw = density.describe(position, key)
        return Evaluation(draw, density(position), density.from_prior(key))

    # A size that divides the batch leaves no remainder, which would be compiled apart.
    divisors = [size for size in range(1, _BATCH + 1) if _BATCH % size == 0]
    size = max((size for size in divisors if size * density.in_regime.size <= _TERMS), default=1)
    if size == _BATCH:
        return jax.vmap(evaluate_one)(positions, keys)
    return jax.lax.map(lambda both: evaluate_one(*both), (positions, keys), batch_size=size)
