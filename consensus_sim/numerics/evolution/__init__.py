"""How states evolve under a linear dynamics: stepping, flows, Markov chains and eigenvalues."""
