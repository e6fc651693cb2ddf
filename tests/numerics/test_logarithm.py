import jax
import jax.numpy as jnp
import numpy as np

from jaxfish._engine.programs import _CPU_OPTIONS
from jaxfish._numerics.logarithm import log


def test_it_is_numpys_logarithm_and_has_its_gradient():
    """It is compiled as the kernels are, whose sums may be reordered."""
    values = np.concatenate(
        [np.geomspace(1e-300, 1e300, 5001), np.linspace(0.5, 2, 5001), [np.nan]]
    )
    with jax.enable_x64(True):
        found = jax.jit(log, compiler_options=_CPU_OPTIONS)(jnp.asarray(values))
        slopes = jax.vmap(jax.grad(log))(jnp.asarray(values))
    np.testing.assert_allclose(found, np.log(values), rtol=1e-15)
    np.testing.assert_allclose(slopes, 1 / values, rtol=1e-15)
