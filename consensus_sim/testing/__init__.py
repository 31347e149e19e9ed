"""The conformance checks that the built-in plugins pass, for the tests of yours.

Each raises AssertionError with what went wrong, and needs no test framework.
"""

from consensus_sim.testing.adversaries import check_adversary
from consensus_sim.testing.backends import check_backend
from consensus_sim.testing.models import check_dynamics, check_objective

__all__ = ["check_adversary", "check_backend", "check_dynamics", "check_objective"]
