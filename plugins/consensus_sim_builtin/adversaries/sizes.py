"""The sizes at which the built-in adversaries change their method."""

WIDEST_TABLE = 20_000
"""Past this many edges a table of swaps is too slow, and the search keeps to two fifths of them."""
COMPILED_WORK = 1.2e9
COMPILED_EDGES = 300
"""Compiling takes seconds the first time, which only a long search on this many edges is worth."""
COMPILED_POOL = 700
"""Few edges ever come near a strong cut, and a table of this many stays in the cache."""
WHOLE_NODE_TABLE = 200
"""Up to this many nodes, a table of the swaps among all of them is quick."""
COARSENED_NODES = 300_000
"""Past this, a search cannot afford the solves, and works on a coarse copy of the network."""
FINE_NODES = 24_000
"""How many nodes round the promising edges that copy keeps as they are."""
FLOW_EDGES = 8000
"""A larger network is contracted to its busiest edges, so that a flow takes milliseconds."""
PROVEN_EDGES = 8000
PROVEN_CUT = 100
"""Branch and bound takes on this many removable edges, and cuts of this size."""
DENSE_PROOF_EDGES = 3000
"""Past this, setting up the bound takes longer than a search gives to a proof."""
