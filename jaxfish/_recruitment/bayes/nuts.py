"""Samples the models of a fit. All the chains of all the models are shared among the cores."""

import functools
import hashlib
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
import pandas as pd
from jaxtyping import UInt32

from jaxfish._base import progress
from jaxfish._engine.programs import cpu_options
from jaxfish._engine.threads import in_threads
from jaxfish._recruitment.bayes import chain, summary
from jaxfish._recruitment.bayes.density import Density
from jaxfish._recruitment.bayes.priors import Priors
from jaxfish._recruitment.bayes.samples import BayesianModel, ModelSamples

_TASK = "Sampling the posterior"
_STARTS = 16  # draws from the prior, the best of which starts a chain

# A model's random keys are numbered: those of the summary and of the starts, and then the chains'.
_SUMMARY_KEY = 0
_STARTS_KEY = 1
_FIRST_CHAIN_KEY = 2


@dataclass(frozen=True)
class NutsSampler:
    """So many chains, each of which discards `warmup` steps and then keeps `samples` steps."""

    chains: int
    warmup: int
    samples: int
    seed: int

    def sample(
        self,
        models: list[BayesianModel],
        pairs: pd.DataFrame,
        priors: list[Priors],
        unfished_spr: float | None,
    ) -> list[ModelSamples]:
        """Sample each model under its priors."""
        rounds = math.ceil((self.warmup + self.samples) / chain.ROUND)
        progress.report(_TASK, 0, rounds + 1)
        densities = [on_cpu(each) for each in Density.of(models, pairs, priors, unfished_spr)]
        self._compile(densities)

        runs: list[_Run] = []
        for model, density in zip(models, densities, strict=True):
            runs += self._start(model, density)
        for done in range(1, rounds + 1):
            in_threads(_Run.advance, runs)
            progress.report(_TASK, done, rounds + 1)

        def summarise(number: int) -> ModelSamples:
            model = models[number]
            chains = self._kept(runs[number * self.chains : (number + 1) * self.chains])
            random = np.random.default_rng(self._key(model, _SUMMARY_KEY))
            return summary.summarise(model, _evaluator(densities[number]), chains, random)

        sampled = in_threads(summarise, range(len(models)))
        progress.report(_TASK, rounds + 1, rounds + 1)
        return sampled

    def _compile(self, densities: list[Density]) -> None:
        """Compile the programs side by side, by running each once."""

        def advance(density: Density) -> None:
            start = np.zeros(density.is_free.shape)
            _Run(self.warmup, density, start, np.float64(np.nan), np.zeros(2, "uint32")).advance()

        def evaluate(density: Density) -> None:
            _evaluator(density).from_prior(1, np.random.default_rng(0))

        of_each_shape = {jax.tree.structure(density): density for density in densities}.values()
        tasks = itertools.product((advance, evaluate), of_each_shape)
        in_threads(lambda task: task[0](task[1]), tasks)

    def _start(self, model: BayesianModel, density: Density) -> list["_Run"]:
        """Each chain has the best of a few random positions: apart, but not on an absurd curve."""
        evaluator = _evaluator(density)
        random = np.random.default_rng(self._key(model, _STARTS_KEY))
        positions = evaluator.from_prior(self.chains * _STARTS, random)
        log_density = np.nan_to_num(
            evaluator.log_density(positions, random), nan=-np.inf, neginf=-np.inf
        )
        runs = []
        for number, own in enumerate(log_density.reshape(self.chains, _STARTS)):
            best = (
                number * _STARTS + own.argmax() if np.isfinite(own.max()) else log_density.argmax()
            )
            if not np.isfinite(log_density[best]):
                raise summary.no_density(model)
            seed = self._key(model, _FIRST_CHAIN_KEY + number)
            runs.append(_Run(self.warmup, density, positions[best], log_density[best], seed))
        return runs

    def _kept(self, runs: list["_Run"]) -> summary.Chains:
        def joined(*rounds: np.ndarray) -> np.ndarray:
            return np.concatenate(rounds)[self.warmup : self.warmup + self.samples]

        by_chain = [jax.tree.map(joined, *run.rounds) for run in runs]
        return summary.Chains(*map(np.array, zip(*by_chain, strict=True)))

    def _key(self, model: BayesianModel, number: int) -> UInt32[np.ndarray, "2"]:
        """A random key that follows from the model's name, and not from its place in the list.

        So a model's draws depend on the other models only through the shapes it is padded to.
        """
        digest = hashlib.sha256(f"{self.seed} {model.names} {number}".encode()).digest()
        return np.frombuffer(digest[:8], dtype="<u4")


class _Run:
    """A chain under way. `rounds` has the steps of each of its rounds so far."""

    def __init__(
        self,
        warmup: int,
        density: Density,
        position: np.ndarray,
        log_density: np.float64,
        seed: UInt32[np.ndarray, "2"],
    ) -> None:
        self._advance = functools.partial(_compiled(chain.advance, warmup, _may_join()), density)
        self._seed = seed
        self._state = _compiled(chain.first_state, warmup)(position, log_density)
        self.rounds: list[chain.Steps] = []

    def advance(self) -> None:
        self._state, steps = self._advance(self._state, self._seed)
        self.rounds.append(jax.tree.map(np.asarray, steps))


def _evaluator(density: Density) -> summary.Evaluator:
    kernel = functools.partial(_compiled(summary.evaluate), density)
    return summary.Evaluator(kernel, density.is_free.shape)


def _cpu() -> jax.Device | None:
    """A GPU would only slow down a chain's tiny steps. But JAX_PLATFORMS may rule the CPU out."""
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        return None


def _may_join() -> bool:
    return chain.IS_KNOWN_JAX and _cpu() is not None


def on_cpu(density: Density) -> Density:
    """The density with its arrays on the CPU, if there is one."""
    with jax.enable_x64(True):
        return jax.device_put(jax.tree.map(np.asarray, density), _cpu())


@functools.cache
def _compiled(function: Callable[..., Any], *fixed: object) -> Callable[..., Any]:
    """`function(*fixed, ...)`, compiled for the CPU, and in double precision in any thread."""
    device = _cpu()
    placed = None if device is None else jax.sharding.SingleDeviceSharding(device)
    options = None if device is None else cpu_options()
    if options and _may_join():
        options = options | chain.ONE_FUNCTION_OPTIONS
    program = jax.jit(
        functools.partial(function, *fixed), out_shardings=placed, compiler_options=options
    )

    def call(*arguments: object) -> Any:
        with jax.enable_x64(True), jax.default_device(device):
            return program(*arguments)

    return call
