"""From a fish stock assessment to catch advice, by the method of Japan's Fisheries Research and Education Agency."""

import lazy_loader as _lazy_loader

from jaxfish._base import source as _source  # noqa: F401  # notes the state of the source before any more of it loads

__version__ = "0.1.0"

# The public names are listed in __init__.pyi. They load on first use, so `jaxfish --help` need not wait for JAX.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
