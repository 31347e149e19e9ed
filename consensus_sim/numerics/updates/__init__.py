"""Cutting an edge, losing a node and adding a link, each as a low-rank update of a form."""

from consensus_sim.numerics.updates.edge_updates import Remainder, Updates

__all__ = ["Remainder", "Updates"]
