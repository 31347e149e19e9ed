"""What a run is about: the dynamics, the objective and the rules, on one network and start."""
