"""From a fish stock assessment to catch advice.

The method is that of Japan's Fisheries Research and Education Agency.
"""

import lazy_loader as _lazy_loader

# This notes the state of the source before any more of it loads.
from jaxfish._base import source as _source  # noqa: F401

__version__ = "0.1.0"

# The public names are listed in __init__.pyi. They load on first use, so `jaxfish --help`
# need not wait for JAX.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
