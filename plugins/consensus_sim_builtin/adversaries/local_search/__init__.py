"""Improving a cut step by step, from many starts. `consensus_sim.searching` has the loop itself."""
