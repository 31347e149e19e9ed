"""The immutable network, and the rules that make one from a list of edges."""
