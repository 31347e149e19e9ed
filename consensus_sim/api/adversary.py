"""An adversary with its options, whose answers are checked against the rules."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np

from consensus_sim.errors import InputError, RunError
from consensus_sim.hooks.entry import Entry, split_options
from consensus_sim.hooks.registry import Registry
from consensus_sim.network.graph import Cut
from consensus_sim.problem import Attack, Problem

AdversarySpec: TypeAlias = str | Mapping[str, Any] | Callable[..., Any]
"""`"random"`, `"random:samples=100"`, `{"name": "random", "samples": 100}`, or a function."""


@dataclass(frozen=True)
class Adversary:
    name: str
    entry: Entry
    options: Mapping[str, Any]

    def __call__(self, problem: Problem, rng: np.random.Generator) -> Attack:
        """The adversary's attack, with a legal cut as a sorted tuple."""
        with self.entry.blamed():
            answer = self.entry.function(problem, rng, **self.options)
            attack = answer if isinstance(answer, Attack) else Attack(answer)
            if not isinstance(attack.cut, Iterable) or isinstance(attack.cut, str):
                raise TypeError(f"it returned {attack.cut!r}, not edge indices or an Attack")
            if not isinstance(attack.iterations, Integral | None):
                raise TypeError(f"its iterations are {attack.iterations!r}, not a whole number")
            if not isinstance(attack.upper_bound, Real | None):
                raise TypeError(f"its upper_bound is {attack.upper_bound!r}, not a number")
            edges = list(islice(attack.cut, problem.network.edge_count + 1))
        if rule := problem.broken_rule(edges):
            raise RunError(
                f"The {self.entry} returned an illegal cut: it {rule}. "
                "problem.top_edges(scores) always gives a legal one."
            )
        notes = [attack.notes] if isinstance(attack.notes, str) else attack.notes
        return replace(attack, cut=tuple(sorted(map(int, edges))), notes=tuple(map(str, notes)))


def choose_adversary(spec: AdversarySpec, registry: Registry) -> Adversary:
    """Look an adversary up, and check its options."""
    name: Any = spec
    given: dict[str, Any] = {}
    if isinstance(spec, Mapping):
        given = dict(spec)
        name = given.pop("name", None)
    if callable(name):
        origin = getattr(name, "__module__", None) or "the caller"
        entry = Entry("adversary", getattr(name, "__name__", type(name).__name__), name, origin)
        return Adversary(entry.name, entry, entry.check(given))
    if not isinstance(name, str):
        raise InputError(
            f"{spec!r} is not an adversary. Give a name, or a table with a name and options, "
            'such as { name = "random", samples = 100 }.'
        )
    name, unnamed, typed = split_options(name)
    entry = registry.get("adversary", name)
    if unnamed is not None:
        raise InputError(f"Cannot read {spec!r}. Write the options of {name} as {name}:key=value.")
    return Adversary(name, entry, entry.check(typed | given))


def fixed_adversary(cut: Cut) -> Adversary:
    """The adversary named `given`, which always makes this cut."""
    return Adversary("given", Entry("adversary", "given", lambda *_: cut, "the caller"), {})
