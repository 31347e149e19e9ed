"""The convex problem of the best weights against a list of attacks, and its lower bound."""
