"""A process is a dynamics with its start and timing: discrete, continuous, directed or random."""

import lazy_loader

# The starts import the modes from this package, and `Process` imports the starts.
__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submod_attrs={"discrete": ["Process"]})
