"""Simulate consensus under attack, find the cuts that hurt most, and choose links to harden."""

import sys

import lazy_loader

from consensus_sim.moved import MovedModules

__version__ = "1.2.0"

# The names are in __init__.pyi. Each is imported on first use, so `--help` need not wait for NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

sys.meta_path.insert(0, MovedModules())
