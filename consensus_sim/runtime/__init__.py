"""What any layer may use in passing: the clock, progress, notes, threads, seeds and numba."""
