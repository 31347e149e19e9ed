"""Reading networks, start values and cuts from files and DataFrames, and writing networks."""
