"""From a scenario file to its runs: parsing, planning, and checking the networks."""
