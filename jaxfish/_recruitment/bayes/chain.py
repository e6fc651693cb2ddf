"""One chain of the no-U-turn sampler, compiled so that its tiny steps cost little.

The trees and their adaptation are NumPyro's. Only the loop around them is ours, in place of `MCMC`.
The density is an argument of that loop, so models of one shape share a compilation.
"""

import functools
import math
import re
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Array, Bool, Float, Int, UInt32
from numpyro.infer import hmc_util
from numpyro.infer.hmc_util import HMCAdaptState, IntegratorState

from jaxfish._numerics.arrays import Values
from jaxfish._numerics.splitmix import quick_key
from jaxfish._recruitment.bayes.density import Density, Position

ROUND = 250  # steps of a chain in one call
# A high rate of acceptance means small steps. The hockey stick's corners need them, and so does the
# funnel of a short regime's sd.
_ACCEPTANCE = 0.95

# XLA can compile a whole trajectory as one function, which is three times quicker than a call for
# each operation. But it does not check that it can, so that is asked only where it is known to
# work: for small densities of these operations, up to this version of JAX.
IS_KNOWN_JAX = jax.__version_info__[:2] <= (0, 12)
_MOST_TERMS = 2**16
_PLAIN_OPERATIONS = (
    "abs add and bitcast_convert_type broadcast_in_dim clamp concatenate cond "
    "convert_element_type copy custom_jvp_call div eq erf exp expm1 ge gt integer_pow is_finite "
    "jit le lgamma log log1p logistic lt max min mul ne neg not or polynomial pow reduce_max "
    "reduce_sum reshape round rsqrt select_n shift_right_arithmetic sign sinpi slice sqrt square "
    "squeeze stack stop_gradient sub tanh "
)
# Such a function cannot call the library that XLA hands large sums to.
ONE_FUNCTION_OPTIONS = {"xla_cpu_experimental_ynn_fusion_type": ""}


class ChainState(NamedTuple):
    """Where a chain is, how it has adapted, and how many steps it has taken."""

    point: IntegratorState
    adaptation: HMCAdaptState
    steps: Int[Array, ""]


class Steps(NamedTuple):
    """The position after each step of a round, and whether the step diverged."""

    positions: Float[Array, "round parameters regimes"]
    diverged: Bool[Array, " round"]


def first_state(warmup: int, position: Position, log_density: Array) -> ChainState:
    """The state of a chain at its start.

    The gradient there is taken as 0, which spares compiling it again. That only makes the chain's
    first move a poor one, and the warm-up is discarded.
    """
    flat = position.ravel()
    point = IntegratorState(flat, 0 * flat, -log_density, 0 * flat)
    start_adapting, _ = _adapter(warmup)
    unused_key = quick_key(np.zeros(2, "uint32"))
    adaptation = start_adapting(point, unused_key, 1.0, mass_matrix_size=flat.size)
    state = ChainState(point, adaptation._replace(rng_key=None), jnp.zeros((), int))
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, jnp.result_type(leaf)), state)


def advance(
    warmup: int, may_join: bool, density: Density, state: ChainState, seed: UInt32[Values, "2"]
) -> tuple[ChainState, Steps]:
    """Take a round of steps. `seed` is the chain's, and is the same in all its rounds.

    `may_join` says whether a trajectory may be compiled as one function.
    """
    shape = density.is_free.shape
    _, adapt = _adapter(warmup)
    potential = jax.jit(lambda flat: -density(flat.reshape(shape)))
    is_one_function = may_join and _can_be_one_function(density, potential, state.point.z)

    def step(state: ChainState, _: None) -> tuple[ChainState, Steps]:
        key = jax.random.fold_in(quick_key(seed), state.steps)
        moved = jax.jit(functools.partial(_move, potential))(state.point, state.adaptation, key)
        if is_one_function:
            moved = set_xla_metadata(moved, xla_cpu_small_call="true", inlineable="false")
        point, acceptance, diverged = moved

        def adapted() -> HMCAdaptState:
            with_key = state.adaptation._replace(rng_key=key)  # which it splits, but does not use
            return adapt(state.steps, acceptance, point, with_key)._replace(rng_key=None)

        adaptation = jax.lax.cond(state.steps < warmup, adapted, lambda: state.adaptation)
        return ChainState(point, adaptation, state.steps + 1), Steps(
            point.z.reshape(shape), diverged
        )

    return jax.lax.scan(step, state, length=ROUND)


def _adapter(warmup: int) -> tuple[Callable, Callable]:
    return hmc_util.warmup_adapter(warmup, dense_mass=True, target_accept_prob=_ACCEPTANCE)


def _move(
    potential: Callable[[Array], Array],
    point: IntegratorState,
    adaptation: HMCAdaptState,
    key: Array,
) -> tuple[IntegratorState, Array, Array]:
    """The point that one trajectory leads to, its mean acceptance, and whether it diverged."""
    of_momentum, of_tree = jax.random.split(key)
    momentum = adaptation.mass_matrix_sqrt @ jax.random.normal(of_momentum, point.z.shape)
    kinetic_energy = hmc_util.euclidean_kinetic_energy
    _, leapfrog = hmc_util.velocity_verlet(potential, kinetic_energy)
    tree = hmc_util.build_tree(
        leapfrog,
        kinetic_energy,
        point._replace(r=momentum),
        adaptation.inverse_mass_matrix,
        adaptation.step_size,
        of_tree,
    )
    proposal = IntegratorState(tree.z_proposal, momentum, tree.z_proposal_pe, tree.z_proposal_grad)
    return proposal, tree.sum_accept_probs / tree.num_proposals, tree.diverging


def _can_be_one_function(density: Density, potential: Callable, position: Array) -> bool:
    likelihood = density.likelihood
    terms = len(likelihood.case) * math.prod(likelihood.ssb.shape[1:])
    if max(terms, position.size**2) > _MOST_TERMS:
        return False
    if density.is_flat:  # XLA aborts the process on such a density
        return False
    operations = re.findall(r"\] = ([a-z][\w-]*)", str(jax.make_jaxpr(potential)(position)))
    return set(operations) <= set(_PLAIN_OPERATIONS.split())
