"""Choosing links to add, so that the worst attack that is left does least.

As in hardening, the attacks that are known bound every design from below, and the adversary is
asked only about the design that looks best. Its answer confirms that design, or teaches an attack.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.random import Generator

from consensus_sim.defender import Defender, answer_deadline
from consensus_sim.design.candidates import Candidates
from consensus_sim.design.plain import Links, plain_designs
from consensus_sim.errors import InputError
from consensus_sim.network.editing import Link
from consensus_sim.network.graph import Cut
from consensus_sim.problem import Attack, Problem

Move = tuple[Any, ...]
"""An attack in terms that hold in every design: its nodes, or its edges as links."""

_BETTER = 1 - 1e-9
"""A value must be lower by this factor to count, so that rounding breaks no tie."""
_REMEMBERED_PROBLEMS = (1, 8)
_REMEMBERED_NODES = 20_000
"""Each problem holds its factors, so those that are kept have about this many nodes in all."""
_HINTS = 8
_WEIGHED_ATTACKS = 5
"""A new link is rated under so many of the strongest attacks."""
_POOL = 300
_SHORTLIST = (4, 200)
_PLAIN_SHORTLIST = (4, 40)
"""Without an attack to foresee, the estimates rank links well."""
_SHORTLIST_WORK = 4e8
"""The nanoseconds that the values of a shortlist may take."""
_SETUP_COST = 1.5e6
_SETUP_COST_AN_EDGE = 3e3
"""The nanoseconds of making a design's problem."""
_SPECTRAL_FACTOR = 4
"""A slowest mode or a large trace takes many solves where one start takes two."""
_QUESTIONS = (2, 8)
_QUESTION_WORK = 6000
"""The questions for each link are this over the number of edges, within those bounds."""
_PASSES = 2
"""How often each link of the best design is chosen anew."""


class Designer:
    """`pose` gives the adversary's problem on the network with some links added."""

    def __init__(
        self,
        pose: Callable[[Links], Problem],
        ask: Callable[[Problem], Attack],
        candidates: Candidates,
        rng: Generator,
        patience: float | None,
    ) -> None:
        self.questions = 0
        self.is_proven = False
        self.refusal = ""
        """Why the model refused a design, if it has."""
        room = np.clip(_REMEMBERED_NODES // candidates.network.node_count, *_REMEMBERED_PROBLEMS)
        self._pose = lru_cache(int(room))(pose)
        self._problem = self._pose(())
        self._ask = ask
        self.candidates = candidates
        self._rng = rng
        self._patience = patience
        self._known: list[Move] = [()]
        self._values: dict[tuple[Links, Move], float] = {}
        self._tested: dict[Links, bool] = {}
        """For each design, whether the adversary made its full effort against it."""
        self._solved: dict[Links, float] = {}
        """In an exhaustive search, the designs that led when their turn came."""

    @property
    def design_cost(self) -> float:
        """About how many nanoseconds it takes to rule one design out."""
        problem = self._problem
        is_trace = problem.has_updates and not problem.has_potential
        each = _SETUP_COST_AN_EDGE * (_SPECTRAL_FACTOR if is_trace or problem.has_modes else 1)
        inverses = problem.form_after(()).circuit.inversion_cost if is_trace else 0.0
        return _SETUP_COST + each * problem.network.edge_count + inverses + problem.value_cost

    def best(self, size: int) -> tuple[float, Links]:
        """The best design tried of at most this size, with the worst attack known on it."""
        if self._solved:
            fitting = (links for links in self._solved if len(links) <= size)
            return min((self._solved[links], links) for links in fitting)
        found: tuple[float, Links] = math.inf, ()
        for links in sorted(self._tested, key=len):
            if len(links) > size:
                break
            value = self._bound(links, found[0])
            if value < found[0] * _BETTER:
                found = value, links
        return found

    def problem_with(self, links: Links) -> Problem:
        return self._pose(links)

    def attacks_on(self, links: Links) -> dict[Cut, float]:
        """The known attacks that are legal on a design, with their values."""
        problem = self._pose(links)
        values = {_located(problem, move): self._value(links, move) for move in self._known}
        return {cut: value for cut, value in values.items() if value > -math.inf}

    def exhaust(self, size: int, harden: int) -> None:
        """Go through all designs, each with its best hardening."""
        total = self.candidates.design_count(size)
        lowest = math.inf
        is_proven = True
        for done, links in enumerate(self._all_designs(size)):
            if links and self._problem.out_of_time():
                return
            self._problem.report(f"design {done + 1:,} of {total:,}", done / total)
            if links and not self._could_beat(links, harden, lowest):
                continue
            problem = self._pose(links)
            defender = Defender(problem, self._ask, exhaustive=True, patience=self._patience)
            defender.known |= self.attacks_on(links)
            defender.test((), fully=True)
            defender.improve(harden, 0)
            value = defender.worst(defender.best(harden))[0]
            for cut, worth in defender.known.items():
                if worth >= value:
                    self._learn(problem, cut)
            is_proven &= harden in defender.settled
            if not links or (value < lowest * _BETTER and harden in defender.settled):
                self._solved[links] = lowest = value
        self.is_proven = is_proven

    def search(self, size: int) -> None:
        """Start from the links that ignore the attacker, and from those chosen against it."""
        problem = self._problem
        self._test((), fully=True)
        if not (size and self.candidates.count):
            return
        *firsts, last = plain_designs(problem, self.candidates, size, self._rng)
        self._test(last, fully=True)
        for links in () if problem.budget else firsts:
            if not problem.out_of_time():
                self._test(links, fully=True)
        if not problem.budget and self._has_exact_gains:
            return
        links = ()
        for _ in range(size):
            links = self._extended(links)
        self._rechoose(links, size)
        self._confirm_best(size)

    @property
    def _has_exact_gains(self) -> bool:
        """Whether a link's low-rank gain is just what it takes off the value."""
        problem = self._problem
        return problem.has_exact_form and self.candidates.is_exact_for(problem.form_after(()))

    def _rechoose(self, links: Links, size: int) -> None:
        """Choose each link of the best design anew, or of the given one while there is no best."""
        for _ in range(_PASSES):
            if self.best(size)[0] == math.inf:
                for link in links:
                    links = self._extended(_without(links, link))
                continue
            before = self.best(size)[1]
            for link in before:
                links = self.best(size)[1]
                if link in links:
                    self._extended(_without(links, link))
            if self.best(size)[1] == before:
                break

    def _confirm_best(self, size: int) -> None:
        """Attack the best design with full effort, until one stays the best."""
        while True:
            links = self.best(size)[1]
            if self._tested[links] or self._problem.out_of_time():
                return
            self._test(links, fully=True)

    def _extended(self, links: Links) -> Links:
        """The design with the best further link."""
        edge_count = max(1, self._problem.network.edge_count)
        questions = int(np.clip(_QUESTION_WORK / edge_count, *_QUESTIONS))
        options: dict[Links, None] = {}
        chosen = links
        for asked in range(questions + 1):
            if self._problem.out_of_time():
                break
            self._problem.report(f"choosing link {len(links) + 1}, after {self.questions} attacks")
            if asked < questions:
                longer = (tuple(sorted([*links, each])) for each in self._shortlist(links))
                options |= dict.fromkeys(longer)
                open_to = list(options)
            else:
                open_to = [each for each in options if each in self._tested]
            chosen = self._lowest(open_to) or chosen
            if chosen in self._tested:
                break
            self._test(chosen, fully=False)
        return chosen

    def _lowest(self, designs: list[Links]) -> Links:
        """If all can be made to diverge, the one on which the fewest known attacks do that."""
        lowest = math.inf
        chosen: Links = ()
        for links in designs:
            if (value := self._bound(links, lowest)) < lowest:
                lowest = value
                chosen = links
        if chosen or self._problem.out_of_time():
            return chosen

        def exposure(links: Links) -> int:
            return sum(self._value(links, move) == math.inf for move in self._known)

        allowed = [links for links in designs if self._value(links, ()) < math.inf]
        return min(allowed, key=exposure, default=())

    def _shortlist(self, links: Links) -> list[Link]:
        """The links whose low-rank gains leave the least of the strongest known attacks."""
        problem = self._pose(links)
        attacks = self.attacks_on(links)
        strongest = _strongest(attacks, _WEIGHED_ATTACKS)
        forms = [problem.form_after(cut) for cut in strongest]
        nodes = self.candidates.pool(forms[0], _POOL, self._rng)
        units = self._units
        left = np.full((len(nodes), len(nodes)), -np.inf)
        total = np.zeros(left.shape)
        for cut, form in zip(strongest, forms, strict=True):
            updates = self.candidates.updates(form, nodes)
            value = attacks[cut] if attacks[cut] < math.inf else units * form.value(())
            estimates = value - units * updates.table()
            left = np.maximum(left, estimates)
            total += estimates
        # Where one link cannot help against them all, it should help against most.
        scores = np.where(np.triu(updates.allowed), left + total / len(forms), np.inf).ravel()
        bounds = _SHORTLIST if problem.budget else _PLAIN_SHORTLIST
        count = int(np.clip(_SHORTLIST_WORK / self.design_cost / len(forms), *bounds))
        best = np.argsort(scores, kind="stable")[:count]
        one, other = np.divmod(best[scores[best] < np.inf], len(nodes))
        rated = zip(nodes[one].tolist(), nodes[other].tolist(), strict=True)
        # No gain shows that a link keeps two parts from being cut off.
        stranded = [_stranded(problem, cut) for cut, value in attacks.items() if value == math.inf]
        places = np.flatnonzero(np.isin(nodes, stranded)).tolist()
        rejoining = [(i, j) for i, j in combinations(places, 2) if updates.allowed[i, j]][:count]
        return [*rated, *((int(nodes[i]), int(nodes[j])) for i, j in rejoining)]

    @property
    def _units(self) -> float:
        """From the form that rates links to the objective."""
        guide = self._problem.form_after(()).value(())
        ratio = abs(self._problem.value()) / guide if 0 < guide < math.inf else 1.0
        return ratio if 0 < ratio < math.inf else 1.0

    def _test(self, links: Links, *, fully: bool) -> None:
        if self._value(links, ()) == math.inf and links:
            return
        problem = self._pose(links)
        hints = () if fully else _strongest(self.attacks_on(links), _HINTS)
        deadline = answer_deadline(problem, self._patience)
        attack = self._ask(replace(problem, hints=hints, deadline=deadline))
        self.questions += 1
        self._learn(problem, tuple(attack.cut))
        # An attack that was cut short would flatter the design.
        if not links or attack.optimal or not (attack.interrupted or problem.out_of_time()):
            self._tested[links] = fully or attack.optimal
        if attack.interrupted:
            raise KeyboardInterrupt

    def _learn(self, problem: Problem, cut: Cut) -> None:
        is_nodes = problem.noun == "node"
        move = cut if is_nodes else tuple(map(tuple, problem.network.edges[list(cut)].tolist()))
        if move not in self._known:
            self._known.insert(0, move)

    def _could_beat(self, links: Links, harden: int, value: float) -> bool:
        if not harden or self._value(links, ()) == math.inf:
            return self._bound(links, value * _BETTER) < value * _BETTER
        defender = Defender(self._pose(links), self._ask, exhaustive=True, patience=None)
        defender.known |= self.attacks_on(links)
        return defender.could_beat(harden, value)

    def _bound(self, links: Links, enough: float) -> float:
        """The value of the worst known attack, or of the first one that comes to `enough`."""
        worst = -math.inf
        for place, move in enumerate(self._known):
            worst = max(worst, self._value(links, move))
            if worst >= enough:  # It may well rule out the next design too.
                self._known.insert(0, self._known.pop(place))
                break
        return worst

    def _value(self, links: Links, move: Move) -> float:
        """−inf for an illegal attack, and inf for a design that the model refuses."""
        if (links, move) not in self._values:
            try:
                problem = self._pose(links)
            except InputError as error:
                self.refusal = str(error)
                return math.inf
            cut = _located(problem, move)
            is_legal = problem.is_feasible(cut)
            self._values[links, move] = problem.value(cut) if is_legal else -math.inf
        return self._values[links, move]

    def _all_designs(self, size: int) -> Iterator[Links]:
        pairs = self.candidates.listed() if size else []
        for count in range(size + 1):
            yield from combinations(pairs, count)


def _without(links: Links, link: Link) -> Links:
    return tuple(each for each in links if each != link)


def _strongest(attacks: dict[Cut, float], count: int) -> tuple[Cut, ...]:
    return tuple(sorted(attacks, key=attacks.__getitem__, reverse=True)[:count])


def _stranded(problem: Problem, cut: Cut) -> Link:
    """A node of the smallest part that a cut leaves, and one of another part."""
    parts = problem.network.components(problem.kept(cut))
    sizes = np.bincount(parts)[parts]
    alive = np.flatnonzero(~problem.mask(cut)) if problem.noun == "node" else np.arange(len(parts))
    one = alive[sizes[alive].argmin()]
    return int(one), int(alive[np.argmax(parts[alive] != parts[one])])


def _located(problem: Problem, move: Move) -> Cut:
    """The move as a cut, less the links that this design lacks."""
    if problem.noun == "node" or not move:
        return move
    n = problem.network.node_count
    keys = problem.network.edges @ [n, 1]
    return tuple(np.flatnonzero(np.isin(keys, np.array(move) @ [n, 1])).tolist())
