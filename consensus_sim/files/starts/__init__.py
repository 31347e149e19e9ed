"""Start values from files and from pandas objects."""
