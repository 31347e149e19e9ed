"""Simulate consensus under attack, find the cuts that hurt most, and choose links to harden."""

import lazy_loader

__version__ = "1.2.0"

# The names are in __init__.pyi. Each is imported on first use, so `--help` need not wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
