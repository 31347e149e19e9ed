"""An adversary with its options, whose answers are checked against the rules."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from numbers import Integral, Real

import numpy as np

from consensus_sim.errors import InputError, NotOfferedError, RunError
from consensus_sim.hooks.choice import Choice, Spec
from consensus_sim.hooks.entry import Entry
from consensus_sim.hooks.registry import Registry
from consensus_sim.network.graph import Cut
from consensus_sim.problem import Attack, ExhaustedError, Problem


@dataclass(frozen=True)
class Adversary(Choice):
    """A registered method of choosing a cut, with the values of its options."""

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Attack:
        """Return the adversary's attack, with its cut checked against the rules and sorted."""
        with self.entry.blamed():
            attack = self._ask(problem, rng)
            _check_types(attack)
            edges = list(islice(attack.cut, len(problem.removable) + 1))
        if rule := problem.broken_rule(edges):
            raise RunError(
                f"The {self.entry} returned an illegal cut: it {rule}. "
                "problem.top_edges(scores) always gives a legal one."
            )
        notes = [attack.notes] if isinstance(attack.notes, str) else attack.notes
        return replace(attack, cut=tuple(sorted(map(int, edges))), notes=tuple(map(str, notes)))

    @property
    def reads(self) -> tuple[str, ...]:
        """The names of the options that the adversary reads."""
        return ("time_limit", "dwell", *self.entry.reads)

    def require_target(self, target: str) -> None:
        if target not in self.entry.targets:
            raise InputError(
                f"The adversary {self.name!r} cannot work here: it takes "
                f"{' or '.join(self.entry.targets)}, not {target}.\n"
                "Choose one that does, such as search, greedy, exact or degree."
            )

    def _ask(self, problem: Problem, rng: np.random.Generator) -> Attack:
        try:
            answer = self.entry.function(problem.planning, rng, **self.options)
        except ExhaustedError as error:
            return Attack(error.cut)
        except NotOfferedError as error:
            raise NotOfferedError(
                f"The adversary {self.name!r} cannot work here. {error}\n"
                "Choose one that needs only values, such as search or greedy."
            ) from None
        return answer if isinstance(answer, Attack) else Attack(answer)


def choose_adversary(spec: Spec, registry: Registry) -> Adversary:
    return Adversary.of("adversary", spec, registry)


def fixed_adversary(cut: Cut) -> Adversary:
    """Return the adversary named `given`, which always makes this `cut`."""
    targets = "edges", "nodes"
    entry = Entry("adversary", "given", lambda *_: cut, "the caller", targets=targets, reads=())
    return Adversary("given", entry, {})


def _check_types(attack: Attack) -> None:
    if not isinstance(attack.cut, Iterable) or isinstance(attack.cut, str):
        raise TypeError(f"it returned {attack.cut!r}, not edge indices or an Attack")
    if not isinstance(attack.iterations, Integral | None):
        raise TypeError(f"its iterations are {attack.iterations!r}, not a whole number")
    if not isinstance(attack.upper_bound, Real | None):
        raise TypeError(f"its upper_bound is {attack.upper_bound!r}, not a number")
