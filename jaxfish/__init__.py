"""From a fish stock assessment to catch advice, by the method of Japan's Fisheries Research and Education Agency."""

import lazy_loader

# The public names are listed in __init__.pyi. They load on first use, so `jaxfish --help` need not wait for JAX.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
