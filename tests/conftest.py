import os
import tempfile

import jax
import pytest
from hypothesis import HealthCheck, settings
from support import EXAMPLES, POLLOCK_POINTS

import jaxfish as jf

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure(config):
    """Compiled kernels go to one scratch folder for all workers and commands, not to the user's cache."""
    if not hasattr(config, "workerinput"):
        scratch = tempfile.TemporaryDirectory()
        config.add_cleanup(scratch.cleanup)
        os.environ["XDG_CACHE_HOME"] = scratch.name
    jax.config.update(
        "jax_compilation_cache_dir", os.path.join(os.environ["XDG_CACHE_HOME"], "jaxfish")
    )
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


@pytest.fixture(scope="session")
def pollock():
    return jf.read_stock(EXAMPLES / "pollock")


@pytest.fixture(scope="session")
def model(pollock):
    return jf.Model(pollock, jf.fit_recruitment(pollock))


@pytest.fixture(scope="session")
def points():
    return jf.ReferencePoints(**POLLOCK_POINTS, unfished=660_000)
