"""From a scenario file to its runs: reading, planning, and trying the networks."""
