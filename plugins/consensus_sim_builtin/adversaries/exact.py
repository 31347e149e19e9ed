"""The adversary `exact`, which proves its cut optimal."""

import warnings

from numpy.random import Generator

from consensus_sim import Attack, InputError, Problem
from consensus_sim_builtin.adversaries.incumbent import SECOND, Incumbent
from consensus_sim_builtin.adversaries.proof.prover import Prover
from consensus_sim_builtin.adversaries.search import improve

_SLICES_A_SECOND = 4
_HOUR = 3600


def exact(problem: Problem, rng: Generator) -> Attack:
    """Prove the optimum, by branch and bound or else by enumeration, from the cut of search.

    At the time limit or on Ctrl-C it returns the best cut so far, with an upper bound.
    """
    best = Incumbent(problem)
    prover = Prover(best)
    with best.interruptible():
        prover.look_for_divergence(flows=None)
        if problem.specialist:
            prover.ask_the_specialist(rng, 1, until_proven=True)
        if not prover.is_done:
            if problem.deadline is None and prover.obstacle:
                raise InputError(
                    f"exact cannot finish a budget of {problem.budget:,} on "
                    f"{problem.network.label}: {prover.obstacle}.\n"
                    "Pass --adversary search, or a --time-limit to get the best cut found."
                )
            if not problem.specialist:
                improve(best, prover, rng, effort=1)
            _prove(prover, problem)
    return best.attack(prover.is_optimal, prover.upper_bound())


def _prove(prover: Prover, problem: Problem) -> None:
    may_warn = problem.deadline is None and not prover.has_few_cuts
    done = 0.0
    slices = 0
    while not (prover.is_done or prover.obstacle or problem.out_of_time()):
        before = done
        done = prover.advance(SECOND / _SLICES_A_SECOND, to_the_end=True)
        slices += 1
        in_an_hour = (done - before) * _SLICES_A_SECOND * _HOUR
        if may_warn and slices >= _SLICES_A_SECOND and in_an_hour < 1 - done:
            may_warn = False
            warnings.warn(
                "exact may need hours or far longer for this proof. With --time-limit, or on "
                "Ctrl-C outside a batch, it returns its best cut so far and a bound.",
                RuntimeWarning,
                stacklevel=1,
            )
