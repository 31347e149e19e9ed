"""Performing runs in worker processes, on this machine or under dask."""
