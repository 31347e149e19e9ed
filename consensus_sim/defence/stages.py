"""The order in which the kinds of measure are chosen, for one defence that may use several."""

import math
from contextlib import nullcontext
from dataclasses import dataclass, field

from consensus_sim.defence.hardening import HardeningSearch
from consensus_sim.defence.links import LinkSearch, can_try_all_designs, try_all_designs
from consensus_sim.defence.measures import Measures
from consensus_sim.defence.min_max import MinMax
from consensus_sim.defence.weights import WeightSearch
from consensus_sim.runtime.threads import one_thread

_QUESTIONS = 60
"""The adversary is asked about at most this many weight vectors, unless a proof is sought."""


@dataclass
class DefencePlan:
    """The searches of one defence. `is_exhaustive` seeks a proof, which needs proven attacks."""

    min_max: MinMax
    harden: int
    add: int
    is_exhaustive: bool
    tune: bool = False
    are_links_proven: bool = False
    tuning: WeightSearch | None = None
    _searches: dict[Measures, HardeningSearch] = field(default_factory=dict)

    def search(self) -> None:
        """Choose links and hardening, and last the weights, which are tuned to fit both."""
        # Following the slowest modes takes many small products, which threads would only slow.
        threads = one_thread() if self.min_max.intact.has_modes else nullcontext()
        try:
            with threads:
                self._choose_hardware()
        finally:
            self.tuning = WeightSearch(self.min_max, self.best) if self.tune else None
        if self.tuning:
            is_thorough = self.tuning.is_exact and self.is_exhaustive
            self.tuning.search(math.inf if is_thorough else self.min_max.thoroughness * _QUESTIONS)

    def _choose_hardware(self) -> None:
        """Try every design if affordable. Otherwise try both orders of adding and hardening."""
        min_max = self.min_max
        self._harden(Measures())
        if not self.add:
            return
        if self.is_exhaustive and can_try_all_designs(min_max, self.add, self.harden):
            self.are_links_proven = try_all_designs(min_max, self.add, self.harden)
            self._harden(self.best.design)
            return
        for hardened in dict.fromkeys([frozenset(), self.best.hardened]):
            if not min_max.intact.out_of_time():
                min_max.is_hardening = False
                self._harden(LinkSearch(min_max, self.add, hardened).search().design)

    @property
    def best(self) -> Measures:
        """The best links and hardening, with today's weights."""
        return self.min_max.best(lambda measures: measures.weights is None) or Measures()

    def best_links(self, most: int) -> Measures:
        """Return the best defence with at most this many new links, and today's weights."""
        best = self.min_max.best(lambda each: len(each.links) <= most and each.weights is None)
        return best or Measures()

    def hardening_of(self, design: Measures) -> HardeningSearch:
        search = HardeningSearch(self.min_max, design, self.is_exhaustive)
        return self._searches.setdefault(design, search)

    def _harden(self, design: Measures) -> None:
        if design == Measures() or not self.min_max.intact.out_of_time():
            self.hardening_of(design).search(self.harden)
