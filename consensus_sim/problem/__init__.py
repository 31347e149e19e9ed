"""What an adversary sees and returns, and how that is built from an instance."""

from consensus_sim.problem.face import Attack, ExhaustedError, Problem

__all__ = ["Attack", "ExhaustedError", "Problem"]
