"""The attacks found so far, stored by keys that stay the same when links are added."""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from consensus_sim.network.graph import Cut
from consensus_sim.problem import Problem

Keys: TypeAlias = frozenset[int]
"""Edges or nodes, by their target's `keys`."""


class KnownAttacks:
    """A set of attacks. Iteration starts with the one that most recently ruled a defence out."""

    def __init__(self) -> None:
        self._attacks: dict[Keys, None] = {frozenset(): None}

    def __iter__(self) -> Iterator[Keys]:
        return reversed(list(self._attacks))

    def put_first(self, attack: Keys) -> None:
        self._attacks.pop(attack, None)
        self._attacks[attack] = None

    def legal_on(self, problem: Problem) -> Iterator[Cut]:
        return filter(problem.is_feasible, (cut_of(problem, attack) for attack in self))


def keys_of(problem: Problem, cut: Iterable[int]) -> Keys:
    return frozenset(problem.target.keys(problem.network)[list(cut)].tolist())


def cut_of(problem: Problem, keys: Keys) -> Cut:
    """Return the indices of the items with these `keys`, less any links that the network lacks."""
    return tuple(np.flatnonzero(np.isin(problem.target.keys(problem.network), list(keys))).tolist())
