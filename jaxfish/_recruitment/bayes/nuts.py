"""Samples the models of a fit with NumPyro's NUTS, each chain in a thread of its own.

The steps and their adaptation are NumPyro's. Only the loop around them is ours, in place of `MCMC`:
here the density is an argument of the compiled loop, so models of the same shape share one
compilation, and the chains run side by side without JAX being set up with several CPU devices.
"""

import functools
import hashlib
import math
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jaxtyping import Array, UInt32
from numpyro.infer import NUTS
from numpyro.infer.hmc import HMCState

from jaxfish._base import progress
from jaxfish._base.errors import within
from jaxfish._engine.threads import in_threads
from jaxfish._recruitment.bayes.density import Density
from jaxfish._recruitment.bayes.priors import priors_of
from jaxfish._recruitment.bayes.samples import BayesianModel, ModelSamples
from jaxfish._recruitment.bayes.summary import Chains, summarise

_TASK = "Sampling the posterior"
_ROUND = 250  # steps of each chain between two reports of progress
# A high rate of acceptance means small steps. The hockey stick's corners need them, and so does the
# funnel of a short regime's sd.
_ACCEPTANCE = 0.95

# A model's random keys are numbered. The summary has key 0, and the chains have those from 2 on.
_SUMMARY_KEY = 0
_FIRST_CHAIN_KEY = 2


@dataclass(frozen=True)
class NutsSampler:
    """So many chains, each of which discards `warmup` steps and then keeps `samples` steps."""

    chains: int
    warmup: int
    samples: int
    seed: int

    def sample(
        self, models: list[BayesianModel], pairs: pd.DataFrame, priors: object
    ) -> list[ModelSamples]:
        """Sample each model. `priors` are those that the user gave."""
        densities = _densities(models, pairs, priors)
        total_rounds = len(models) * self._rounds
        progress.report(_TASK, 0, total_rounds)
        sampled = []
        for number, model in enumerate(models):
            density = on_cpu(densities[number])
            chains = self._run_chains(model, density, number * self._rounds, total_rounds)
            random = np.random.default_rng(self._key(model, _SUMMARY_KEY))
            with jax.enable_x64(True):
                sampled.append(summarise(model, density, chains, random))
        return sampled

    @property
    def _rounds(self) -> int:
        return math.ceil((self.warmup + self.samples) / _ROUND)

    def _run_chains(
        self, model: BayesianModel, density: Density, rounds_done: int, total_rounds: int
    ) -> Chains:
        """The kept steps of one model's chains. The counts of rounds are for the progress."""

        def start(key: np.ndarray) -> HMCState:
            with jax.enable_x64(True):  # each thread has its own precision
                return _start(density, self.warmup, key)

        def advance(state: HMCState) -> tuple[HMCState, Array, Array]:
            with jax.enable_x64(True):
                return jax.block_until_ready(_advance(density, self.warmup, state))

        keys = [self._key(model, _FIRST_CHAIN_KEY + chain) for chain in range(self.chains)]
        states = in_threads(start, keys)
        positions = []
        diverged = []
        for done in range(1, self._rounds + 1):
            by_chain = in_threads(advance, states)
            states = [state for state, _, _ in by_chain]
            positions.append([own for _, own, _ in by_chain])
            diverged.append([own for _, _, own in by_chain])
            progress.report(_TASK, rounds_done + done, total_rounds)
        kept = slice(self.warmup, self.warmup + self.samples)
        return Chains(
            positions=np.concatenate(positions, axis=1)[:, kept],
            diverged=np.concatenate(diverged, axis=1)[:, kept],
        )

    def _key(self, model: BayesianModel, number: int) -> UInt32[np.ndarray, "2"]:
        """A random key that follows from the model's name, and not from its place in the list.

        So a model's draws depend on the other models only through the shapes it is padded to.
        """
        digest = hashlib.sha256(f"{self.seed} {model.names} {number}".encode()).digest()
        return np.frombuffer(digest[:8], dtype="<u4")


def _densities(models: list[BayesianModel], pairs: pd.DataFrame, given: object) -> list[Density]:
    curves = [model.method.curve for model in models]
    densities = []
    with within("priors"), jax.enable_x64(True):
        for model in models:
            priors = priors_of(model.method.curve, pairs, given, curves)
            densities.append(Density.of(model, pairs, priors, among=models))
    return densities


def on_cpu(density: Density) -> Density:
    """The density with its arrays on the CPU. A GPU would only slow down a chain's tiny steps."""
    try:
        device = jax.local_devices(backend="cpu")[0]
    except RuntimeError:  # JAX_PLATFORMS rules the CPU out
        device = None
    with jax.enable_x64(True):
        return jax.device_put(jax.tree.map(np.asarray, density), device)


def _initialised_nuts(density: Density, warmup: int, key: Array) -> tuple[NUTS, HMCState]:
    """NumPyro's sampler, which can step only once it is initialised, and a first state."""
    nuts = NUTS(
        potential_fn=lambda position: -density(position),
        dense_mass=True,
        target_accept_prob=_ACCEPTANCE,
    )
    start_key, chain_key = jax.random.split(key)
    return nuts, nuts.init(chain_key, warmup, density.start(start_key), (), {})


@functools.partial(jax.jit, static_argnums=1)
def _start(density: Density, warmup: int, key: Array) -> HMCState:
    """The first state of a chain."""
    _, state = _initialised_nuts(density, warmup, key)
    # Later states have no weak types. If this one had, `_advance` would be compiled twice.
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, leaf.dtype), state)


@functools.partial(jax.jit, static_argnums=1)
def _advance(density: Density, warmup: int, state: HMCState) -> tuple[HMCState, Array, Array]:
    """A chain's state after one more round, the position of each step, and whether it diverged."""
    nuts, _ = _initialised_nuts(density, warmup, state.rng_key)

    def step(state: HMCState, _: None) -> tuple[HMCState, tuple[Array, Array]]:
        state = nuts.sample(state, (), {})
        return state, (state.z, state.diverging)

    state, (positions, diverged) = jax.lax.scan(step, state, length=_ROUND)
    return state, positions, diverged
