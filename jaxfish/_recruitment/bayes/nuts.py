"""Samples the models of a fit with NumPyro's NUTS, a chain to a thread."""

import functools
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from numpyro.infer import NUTS

from jaxfish._base import progress
from jaxfish._base.errors import InputError, within
from jaxfish._engine.threads import in_threads
from jaxfish._numerics.random import normal_quantile
from jaxfish._recruitment.bayes.density import Density
from jaxfish._recruitment.bayes.evidence import bridge_sampling
from jaxfish._recruitment.bayes.priors import priors_of
from jaxfish._recruitment.bayes.samples import BayesianModel, ModelSamples, ParameterDraws
from jaxfish._recruitment.curves import PARAMETERS

_STRETCH = 250  # steps between two reports of progress, and draws that are described at once
_TERMS = 2**21  # draws x layouts x regimes x years that are held at a time
_ACCEPTANCE = (
    0.95  # small steps, for the hockey stick's corners and the funnel of a short regime's sd
)


def _on_cpu(density: Density) -> Density:
    """A chain is a long row of tiny steps, which a GPU would only slow down."""
    device = None
    with suppress(RuntimeError):  # JAX_PLATFORMS may rule the CPU out
        device = jax.local_devices(backend="cpu")[0]
    with jax.enable_x64(True):
        return jax.device_put(jax.tree.map(np.asarray, density), device)


@dataclass(frozen=True)
class Sampler:
    chains: int
    warmup: int
    samples: int
    seed: int

    def sample(
        self, models: list[BayesianModel], pairs: pd.DataFrame, priors: Any
    ) -> list[ModelSamples]:
        curves = [model.method.curve for model in models]
        with within("priors"), jax.enable_x64(True):
            densities = [
                Density.of(each, pairs, priors_of(each.method.curve, pairs, priors, curves), models)
                for each in models
            ]
        stretches = -(-(self.warmup + self.samples) // _STRETCH)
        ticks = iter(
            progress.track(
                "Sampling the posterior",
                range(len(models) * stretches + 1),
                len(models) * stretches,
            )
        )
        results = []
        for model, density in zip(models, map(_on_cpu, densities), strict=True):
            keys = [self._key(model, purpose) for purpose in range(self.chains + 2)]
            states: Any = self._in_threads(_start, density, keys[2:])
            pieces = []
            for _ in zip(range(stretches), ticks, strict=False):
                states, piece = zip(*self._in_threads(_advance, density, states), strict=True)
                pieces.append(piece)
            kept = slice(self.warmup, self.warmup + self.samples)
            positions, diverged = (
                np.concatenate([[chain[at] for chain in piece] for piece in pieces], 1)[:, kept]
                for at in (0, 1)
            )
            with jax.enable_x64(True):
                results.append(self._summarise(model, density, positions, diverged, keys[:2]))
        return results

    def _in_threads(self, step: Any, density: Density, chains: Any) -> list[Any]:
        def in_float64(chain: Any) -> Any:
            with jax.enable_x64(True):  # which belongs to a thread
                return step(density, self.warmup, chain)

        return in_threads(in_float64, chains)

    def _key(self, model: BayesianModel, purpose: int) -> np.ndarray:
        """A model's draws do not depend on which other models are listed, only on the largest of them."""
        digest = hashlib.sha256(f"{self.seed} {model.names} {purpose}".encode()).digest()
        return np.frombuffer(digest[:8], dtype="<u4")

    def _summarise(
        self,
        model: BayesianModel,
        density: Density,
        positions: np.ndarray,
        diverged: np.ndarray,
        keys: list[np.ndarray],
    ) -> ModelSamples:
        random, regimes, shape = (
            np.random.default_rng(keys[0]),
            len(model.regimes),
            positions.shape[2:],
        )

        def described(points: np.ndarray) -> Iterator[dict[str, Any]]:
            """`_describe` of each stretch. The last is padded for the kernel, so that one compilation serves all."""
            points = points.reshape(-1, *shape)
            for at in range(0, len(points), _STRETCH):
                stretch = points[at : at + _STRETCH]
                own_keys = random.integers(2**32, size=(_STRETCH, 2), dtype="uint32")
                padded = _describe(density, np.resize(stretch, (_STRETCH, *shape)), own_keys)
                yield _first_draws(padded, len(stretch))

        def log_density(points: np.ndarray) -> np.ndarray:
            return np.concatenate([part["density"] for part in described(points)])

        def parameters(values: dict[str, np.ndarray]) -> np.ndarray:
            return np.array([values.get(name, 0 * values["a"])[:, :regimes] for name in PARAMETERS])

        parts, summed_chances = [], np.zeros(len(density.log_prior))
        for part in described(positions):
            summed_chances += part.pop("chances").sum(axis=0)
            parts.append(part)
        found = jax.tree.map(lambda *values: np.concatenate(values), *parts)
        if not np.isfinite(found["density"]).all():
            raise InputError(
                f"the {model.method.curve} model has no density where the data lie; check its priors",
                "priors",
            )
        posterior = ParameterDraws(parameters(found), found["layout"])
        prior = ParameterDraws(
            parameters(found["prior"]),
            random.integers(len(model.layouts), size=len(found["layout"])),
        )
        r_hat, ess = convergence(
            np.moveaxis(posterior.values, 0, 1).reshape(*diverged.shape, len(PARAMETERS), regimes)
        )
        by_chain = positions.reshape(*diverged.shape, -1), found["density"].reshape(diverged.shape)
        marginal = bridge_sampling(*by_chain, log_density, _effective_size, random)
        chances = summed_chances[: len(model.layouts)] / diverged.size
        return ModelSamples(
            model, posterior, prior, diverged, chances, found["pointwise"], r_hat, ess, *marginal
        )


def _first_draws(described: dict[str, Any], count: int) -> dict[str, Any]:
    return jax.tree.map(lambda values: np.asarray(values)[:count], described)


def _kernel(density: Density, warmup: Any, key: jax.Array) -> tuple[NUTS, Any]:
    kernel = NUTS(
        potential_fn=lambda position: -density(position),
        dense_mass=True,
        target_accept_prob=_ACCEPTANCE,
    )
    first, rest = jax.random.split(key)
    return kernel, kernel.init(rest, warmup, density.start(first), (), {})


@functools.partial(jax.jit, static_argnums=1)
def _start(density: Density, warmup: int, key: jax.Array) -> Any:
    return jax.tree.map(
        lambda leaf: jnp.asarray(leaf, leaf.dtype), _kernel(density, warmup, key)[1]
    )


def _advance(density: Density, warmup: int, state: Any) -> tuple[Any, Any]:
    return jax.block_until_ready(_stretch(density, warmup, state))


@functools.partial(jax.jit, static_argnums=1)
def _stretch(density: Density, warmup: int, state: Any) -> tuple[Any, Any]:
    kernel, _ = _kernel(density, warmup, state.rng_key)

    def step(state: Any, _: None) -> tuple[Any, Any]:
        state = kernel.sample(state, (), {})
        return state, (state.z, state.diverging)

    return jax.lax.scan(step, state, length=_STRETCH)


@jax.jit
def _describe(density: Density, positions: jax.Array, keys: jax.Array) -> dict[str, Any]:
    def one(position: jax.Array, key: jax.Array) -> dict[str, Any]:
        return {
            **density.describe(position, key),
            "density": density(position),
            "prior": density.from_prior(key),
        }

    # A size that divides the stretch leaves no remainder, which would be compiled apart.
    sizes = [size for size in range(1, _STRETCH + 1) if _STRETCH % size == 0]
    size = max((size for size in sizes if size * density.in_regime.size <= _TERMS), default=1)
    if size == _STRETCH:
        return jax.vmap(one)(positions, keys)
    return jax.lax.map(lambda both: one(*both), (positions, keys), batch_size=size)


def convergence(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rank-normalised split r_hat, the worse of bulk and tails, and the bulk effective sample size, of an array of
    (chains, samples, ...). Vehtari et al. (2021). A constant has neither."""

    def scores(values: np.ndarray) -> np.ndarray:
        flat = pd.DataFrame(values.reshape(values.shape[0] * values.shape[1], -1))
        return normal_quantile((flat.rank().to_numpy() - 0.375) / (len(flat) + 0.25)).reshape(
            values.shape
        )

    bulk, tails = scores(values), scores(np.abs(values - np.median(values, axis=(0, 1))))
    with np.errstate(all="ignore"):
        return np.maximum(split_gelman_rubin(bulk), split_gelman_rubin(tails)), _effective_size(
            bulk
        )


def _effective_size(values: np.ndarray) -> np.ndarray:
    half = values.shape[1] // 2
    return effective_sample_size(np.concatenate([values[:, :half], values[:, -half:]]))
