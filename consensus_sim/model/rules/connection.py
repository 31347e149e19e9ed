"""Refusing a network that is in parts before any attack."""

import numpy as np

from consensus_sim.errors import InputError
from consensus_sim.network.edge_list import SPLIT_BY_ZEROS
from consensus_sim.network.graph import Network


def require_joined(network: Network, joined: tuple[int, int] | None, consequence: str) -> None:
    """Refuse a network that is disconnected or, given `joined`, has no path between that pair."""
    parts = network.components()
    if joined and parts[joined[0]] != parts[joined[1]]:
        source, target = (network.names[node] for node in joined)
        raise InputError(
            f"No path joins {source!r} and {target!r} in {network.label}, so {consequence}.\n"
            "Choose terminals in one component."
        )
    if not joined and parts.any():
        *first, last = [f"{size:,}" for size in np.sort(np.bincount(parts))[::-1][:4]]
        sizes = f"{', '.join(first)} and {last if len(first) < 3 else 'fewer'}"
        remedy = "Pass --largest-component to keep only the first."
        if leaders := list(network.leaders):
            consequence = "some followers are joined to no leader"
            unled = network.names[int(np.argmax(parts != parts[leaders[0]]))]
            remedy = f"Name a --leader in each component, such as {unled!r}."
        cause = f"{SPLIT_BY_ZEROS}\n" if SPLIT_BY_ZEROS in network.notes else ""
        raise InputError(
            f"{network.label} has {parts.max() + 1:,} components ({sizes} nodes), so "
            f"{consequence}.\n{cause}{remedy}"
        )
