"""Choosing links to add, so that the worst attack that is left does least."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, combinations

import numpy as np

from consensus_sim.defence.hardening import HardeningSearch
from consensus_sim.defence.known_attacks import Keys, cut_of
from consensus_sim.defence.measures import Measures
from consensus_sim.defence.min_max import MinMax, is_lower
from consensus_sim.defence.plain_links import Links, plain_designs
from consensus_sim.network.editing import Link
from consensus_sim.numerics.updates.link_updates import LinkUpdates
from consensus_sim.problem import Problem
from consensus_sim.runtime.seeds import Stream
from consensus_sim.searching import Found, LocalSearch, Neighbourhood

_WEIGHED_ATTACKS = 5
"""A new link is rated under this many of the strongest attacks."""
_POOL = 300
_SHORTLIST = (4, 200)
_PLAIN_SHORTLIST = (4, 40)
"""The least and the most links of a shortlist. Without an attacker the low-rank estimates rank
links well, so a shorter list will do."""
_SHORTLIST_WORK = 4e8
"""The nanoseconds that the values of a shortlist may take."""
_SETUP_COST = 1.5e6
_SETUP_COST_AN_EDGE = 3e3
"""The nanoseconds that it takes to set up the problem of a design: fixed, and for each edge."""
_SPECTRAL_FACTOR = 4
"""How much more a value costs for the worst or the average start, which take many solves, than for
one given start, which takes two."""
_QUESTIONS = (2, 8)
_QUESTION_WORK = 6000
"""The adversary is asked _QUESTION_WORK / edges times per link, clipped to the range _QUESTIONS."""
_FEW_LINKS = 12
"""Without an attacker, only a design of at most this size is worth a solve for each trial link."""
_WHOLE_CURVE = 200
"""Up to this many new links, a result shows the best design of every size."""
_PASSES = 2
"""How often each link of the best design may be chosen anew."""
_PROOF_WORK = 1.2e11
"""The nanoseconds, by estimate, that going through all designs may take without a time limit."""
_PROOF_WORK_A_SECOND = 5e8
"""Under a time limit, going through all designs may take this many nanoseconds of each second."""
_COST_OF_HARDENING = 3
"""Each item to harden adds about this many times the cost of a design without any."""


def curve_sizes(add: int) -> list[int]:
    """Return the numbers of links for which a result shows a design: all, or an even spread."""
    step = 1 if add <= _WHOLE_CURVE else math.ceil(add / 50)
    return [*range(0, add, step), add]


def can_try_all_designs(min_max: MinMax, add: int, harden: int) -> bool:
    seconds = min_max.options.time_limit
    work = _PROOF_WORK if seconds is None else seconds * _PROOF_WORK_A_SECOND
    cost = _design_cost(min_max.intact) * (1 + _COST_OF_HARDENING * harden)
    return min_max.candidates.design_count(add) <= work / cost


def try_all_designs(min_max: MinMax, add: int, harden: int) -> bool:
    """Find the best hardening for each design that the known attacks do not rule out.

    Returns whether the best of them is proven.
    """
    total = min_max.candidates.design_count(add)
    pairs = min_max.candidates.listed()
    designs = chain.from_iterable(combinations(pairs, size) for size in range(add + 1))
    waiting: Iterator[tuple[int, Measures]] = enumerate(map(Measures, designs))

    def reply(below: float) -> Measures | None:
        nonlocal waiting
        for done, design in waiting:
            min_max.intact.report(f"design {done + 1:,} of {total:,}", done / total)
            if min_max.intact.out_of_time():
                break
            if better := HardeningSearch(min_max, design, is_exhaustive=True).reply(harden, below):
                waiting = chain([(done, design)], waiting)
                return better
        return None

    return min_max.improve(reply, lambda measures: True, math.inf)


class LinkSearch(Neighbourhood):
    """The search for new links against an attacker, with the `hardened` items fixed.

    A place of the local search is the pair of nodes (i, j), coded as i × n + j. Work is counted
    in links chosen.
    """

    def __init__(self, min_max: MinMax, size: int, hardened: Keys = frozenset()) -> None:
        super().__init__(min_max.intact, size, baseline=0)
        self._min_max = min_max
        self._candidates = min_max.candidates
        self._hardened = hardened
        self._rng = Stream.DESIGN.rng(min_max.options.seed)
        self._node_count = self.problem.network.node_count

    def search(self) -> Measures:
        """Return the best design, starting from links chosen with and without the attacker."""
        min_max = self._min_max
        problem = self.problem
        if not self._candidates.count:
            return self._best()
        thoroughness = min_max.thoroughness
        designs = plain_designs(
            self._problem_with, self._candidates, self.size, self._rng, thoroughness
        )
        min_max.test(self._with(designs[-1]), fully=thoroughness >= 1)
        if not problem.budget:
            shown = set(curve_sizes(self.size))
            for links in designs[:-1]:
                if len(links) in shown and not problem.out_of_time():
                    min_max.test(self._with(links), fully=True)
        if problem.budget or (self.size <= _FEW_LINKS and not self._has_exact_gains):
            grown = self._links(self.filled([]).places)
            best = self._lowest([self._best(), self._with(grown)]) or self._best()
            places = [i * self._node_count + j for i, j in best.links]
            if passes := int(thoroughness * _PASSES):
                LocalSearch(self.size, self._rng).climb_from(self, places, passes * self.size)
            min_max.improve(lambda below: None, self._fits, questions=0)
        return self._best()

    def filled(self, places: list[int], barred: int | None = None) -> Found:
        """Add links to `places` up to the full size.

        The link `barred` may be chosen again, which confirms that it belongs in the design.
        """
        for _ in range(self.size - len(places)):
            self.work += 1
            longer = self._extended(self._with(self._links(places)))
            codes = (i * self._node_count + j for i, j in longer.links)
            places = [*places, *(code for code in codes if code not in places)]
        return Found(-self._min_max.bound(self._with(self._links(places))), places)

    def beats(self, one: Found, other: Found) -> bool:
        """Whether `one` beats `other` against all known attacks, even those found since."""
        new, old = (self._with(self._links(each.places)) for each in (one, other))
        return new != old and self._lowest([old, new]) == new

    def _extended(self, measures: Measures) -> Measures:
        """Return the `measures` with the best further link added."""
        min_max = self._min_max
        longer: dict[Measures, None] = {}

        def reply(below: float) -> Measures | None:
            designs = ((*measures.links, link) for link in self._shortlist(measures))
            longer.update(dict.fromkeys(map(self._with, designs)))
            return self._lowest(list(longer))

        edge_count = max(1, self.problem.network.edge_count)
        questions = int(np.clip(min_max.thoroughness * _QUESTION_WORK / edge_count, *_QUESTIONS))
        min_max.improve(reply, longer.__contains__, questions, confirm=False)
        return self._lowest([each for each in longer if each in min_max.tried]) or measures

    def _lowest(self, defences: list[Measures]) -> Measures | None:
        """Return the defence whose strongest known attack is weakest.

        If every defence can be made to diverge, return the one with the fewest such attacks.
        """
        min_max = self._min_max
        lowest = math.inf
        chosen = None
        for measures in defences:
            if chosen and self.problem.out_of_time():
                break
            if is_lower(value := min_max.bound(measures, lowest), lowest):
                lowest = value
                chosen = measures
        if chosen or self.problem.out_of_time():
            return chosen

        def exposure(measures: Measures) -> int:
            return sum(value == math.inf for value in min_max.attacks_on(measures).values())

        allowed = [each for each in defences if min_max.value(each, frozenset()) < math.inf]
        return min(allowed, key=exposure, default=None)

    def _shortlist(self, measures: Measures) -> list[Link]:
        """Return the links that, by low-rank estimates, weaken the strongest attacks most."""
        problem = self._min_max.problem_on(measures.design)
        attacks = self._min_max.strongest(measures, _WEIGHED_ATTACKS)
        forms = [problem.form_after(cut) for cut in attacks]
        nodes = self._candidates.pool(forms[0], _POOL, self._rng)
        left = np.full((len(nodes), len(nodes)), -np.inf)
        total = np.zeros(left.shape)
        for attacked, form in zip(attacks.values(), forms, strict=True):
            resistances = self._candidates.resistances(form, nodes)
            updates = LinkUpdates(form, nodes, resistances)
            value = attacked if attacked < math.inf else self._units * form.value(())
            estimates = value - self._units * updates.table()
            left = np.maximum(left, estimates)
            total += estimates
        # Where one link cannot help against them all, it should help against most.
        allowed = np.isfinite(resistances)
        scores = np.where(np.triu(allowed), left + total / len(forms), np.inf).ravel()
        bounds = _SHORTLIST if problem.budget else _PLAIN_SHORTLIST
        work = self._min_max.thoroughness * _SHORTLIST_WORK
        count = int(np.clip(work / _design_cost(self.problem) / len(forms), *bounds))
        best = np.argsort(scores, kind="stable")[:count]
        one, other = np.divmod(best[scores[best] < np.inf], len(nodes))
        rated = zip(nodes[one].tolist(), nodes[other].tolist(), strict=True)
        # The estimates cannot show that a link prevents a split, so add such links separately.
        places = np.flatnonzero(np.isin(nodes, list(self._separated_pairs(measures)))).tolist()
        rejoining = [(i, j) for i, j in combinations(places, 2) if allowed[i, j]][:count]
        return [*rated, *((int(nodes[i]), int(nodes[j])) for i, j in rejoining)]

    def _separated_pairs(self, measures: Measures) -> Iterator[Link]:
        """For each attack that diverges, yield a node of the smallest part and one outside it."""
        problem = self._min_max.problem_on(measures.design)
        for attack, value in self._min_max.attacks_on(measures).items():
            if value == math.inf:
                cut = cut_of(problem, attack)
                parts = problem.network.components(problem.kept(cut))
                alive = np.setdiff1d(np.arange(len(parts)), problem.target.lost(cut))
                one = alive[np.bincount(parts)[parts[alive]].argmin()]
                yield int(one), int(alive[np.argmax(parts[alive] != parts[one])])

    @cached_property
    def _units(self) -> float:
        """The factor that converts a value of the form that rates links into the objective's."""
        guide = self.problem.form_after(()).value(())
        ratio = abs(self.problem.value()) / guide if 0 < guide < math.inf else 1.0
        return ratio if 0 < ratio < math.inf else 1.0

    @property
    def _has_exact_gains(self) -> bool:
        """Whether the low-rank estimate of a new link's effect on the value is exact."""
        problem = self.problem
        return problem.has_exact_form and self._candidates.is_exact_for(problem.form_after(()))

    def _problem_with(self, links: Links) -> Problem:
        return self._min_max.problem_on(Measures(links))

    def _best(self) -> Measures:
        return self._min_max.best(self._fits) or self._with(())

    def _fits(self, measures: Measures) -> bool:
        return measures.hardened == self._hardened

    def _with(self, links: Links) -> Measures:
        return Measures(tuple(sorted(links)), self._hardened)

    def _links(self, places: list[int]) -> Links:
        return tuple(divmod(place, self._node_count) for place in places)


def _design_cost(problem: Problem) -> float:
    """Estimate how many nanoseconds it takes to rule one design out."""
    is_trace = problem.has_updates and not problem.has_potential
    each = _SETUP_COST_AN_EDGE * (_SPECTRAL_FACTOR if is_trace or problem.has_modes else 1)
    inverses = problem.form_after(()).circuit.inversion_cost if is_trace else 0.0
    return _SETUP_COST + each * problem.network.edge_count + inverses + problem.value_cost
