"""The sizes at which the built-in adversaries change their method."""

WIDEST_TABLE = 20_000
"""Past this many edges a table of swaps is too slow, so about 40% of this number are searched."""
COMPILED_WORK = 1.2e9
COMPILED_EDGES = 300
"""The least work and edges for which a search repays the seconds that compiling first takes."""
ISLAND_WORK = 3e9
"""From this many estimated nanoseconds, restarts are shared among separate populations."""
COMPILED_POOL = 500
"""The edges in the compiled climb. Few are ever near a strong cut, and these fit in the cache."""
WHOLE_NODE_TABLE = 200
"""Up to this many nodes, a table of the swaps among all of them is quick."""
COARSENED_NODES = 300_000
"""Past this many nodes, a search cannot afford the solves, and works on a coarse copy."""
FINE_NODES = 24_000
"""How many nodes round the promising edges the coarse copy leaves unmerged."""
FLOW_EDGES = 8000
"""Flows take milliseconds on a network contracted to this many edges, those that dissipate most."""
PROVEN_EDGES = 8000
PROVEN_CUT = 100
"""The most removable edges, and the largest cut, for which branch and bound is attempted."""
DENSE_PROOF_EDGES = 3000
"""Past this many edges, setting up the bound takes longer than `search` spends on a proof."""
