"""Services for every layer: the clock, progress, notes, threads, seeds and numba."""
