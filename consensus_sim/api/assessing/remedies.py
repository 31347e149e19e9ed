"""The remedies of an assessment: chosen against one threat, and measured against all of them."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from consensus_sim.api.assessing.agenda import Agenda
from consensus_sim.api.assessing.setting import Setting
from consensus_sim.api.assessing.threats import EFFORT_AGAINST_A_REMEDY, Threat
from consensus_sim.api.assessment import Finding
from consensus_sim.api.defence import planned_defence
from consensus_sim.api.result_parts import Benefit, Tuning
from consensus_sim.api.results import Defence, ratio_of
from consensus_sim.defence.known_attacks import cut_of
from consensus_sim.defence.measures import Measures
from consensus_sim.defence.min_max import MinMax, SearchContext, is_lower
from consensus_sim.defence.stages import DefencePlan
from consensus_sim.options import DEFAULT_ADVERSARY, OF_NEW_LINKS, PROVING_ADVERSARY

MOST_MEASURES = 3
"""The most links that are hardened, and the most that are added."""
SHARES_OF_A_DEFENCE = 3
"""Under a time limit, the search for one kind of remedy gets the time of this many attacks."""
_PROVEN_DEFENCE = 10**6
"""With at most this many possible cuts, `exact` attacks each hardening sooner than `search`
does."""
_THOROUGHNESS = (0.15, 0.5)
_THOROUGH_EDGES = 150
"""The search for a remedy asks the adversary less often than `defend` does. The fraction is
_THOROUGH_EDGES / edges, clipped to the range _THOROUGHNESS."""


@dataclass
class Remedies:
    """The searches for what to harden, add and retune, and the threats that they are rated by."""

    setting: Setting
    average: Threat
    worst: Threat | None
    splits: Threat | None
    agenda: Agenda
    findings: list[Finding] = field(default_factory=list)

    def hardening(self, threat: Threat, *, only_the_largest: bool = False) -> list[Benefit]:
        """Return the best one, two and three items to harden, while each further item helps."""
        strongest = threat.results[-1]
        is_provable = (
            strongest.optimal
            and threat.instance.objective.form
            and not strongest.lost
            and strongest.network.edge_count ** len(strongest.cut) <= _PROVEN_DEFENCE
        )
        adversary = PROVING_ADVERSARY if is_provable else DEFAULT_ADVERSARY
        plan, defence = self._defence("what to harden", threat, adversary, harden=MOST_MEASURES)
        search = plan.hardening_of(Measures())
        steps = [(search.best(point.harden), point.optimal) for point in defence.curve[1:]]
        return self._benefits(threat, plan.min_max, steps, only_the_largest)

    def adding(self, threat: Threat) -> list[Benefit]:
        """Return the best one, two and three new links, while each further link helps."""
        of_links = {name: getattr(threat.instance.options, name) for name in OF_NEW_LINKS}
        plan, _ = self._defence("what to add", threat, add=MOST_MEASURES, **of_links)
        if plan.min_max.refusal:
            self.agenda.notes.append(f"The model refused some new links: {plan.min_max.refusal}")
        steps = [(plan.best_links(size), False) for size in range(1, MOST_MEASURES + 1)]
        return self._benefits(threat, plan.min_max, steps)

    def tuning(self, threat: Threat) -> Tuning:
        """Return the best weights that were found, which may be the network's present ones."""
        plan, defence = self._defence("the weights", threat, tune=True)
        assert plan.tuning
        benefit = self._benefit(plan.min_max, plan.tuning.best, defence.optimal)
        return Tuning(**vars(benefit), tuned=defence.tuned)

    def _defence(
        self,
        name: str,
        threat: Threat,
        adversary: str = DEFAULT_ADVERSARY,
        harden: int | None = None,
        **changes: Any,
    ) -> tuple[DefencePlan, Defence]:
        """Run the stage `name`: a defence against `threat`, with these `changes` of its options."""
        options = replace(threat.options, **changes)
        options, progress = self.agenda.begin(name, options, SHARES_OF_A_DEFENCE)
        attacker = threat.adversary(adversary, EFFORT_AGAINST_A_REMEDY)
        edge_count = max(1, threat.instance.network.edge_count)
        thoroughness = float(np.clip(_THOROUGH_EDGES / edge_count, *_THOROUGHNESS))
        # Links that are chosen against splits alone could make the states oscillate.
        must_suit = self.average.instance if threat is self.splits else None
        context = SearchContext(threat.known, self.setting.candidates, thoroughness, must_suit)
        plan, defence = planned_defence(
            threat.instance, options, attacker, harden, progress, context
        )
        self.agenda.interrupted |= defence.interrupted
        self.findings.append(Finding(threat.instance, options, defence))
        return plan, defence

    def _benefits(
        self,
        threat: Threat,
        min_max: MinMax,
        steps: list[tuple[Measures, bool]],
        only_the_largest: bool = False,
    ) -> list[Benefit]:
        """Return the benefit of each of the `steps` that does better than the step before it.

        A step is a defence, and whether it is proven best. `only_the_largest` keeps just the last.
        """
        helpful = []
        before = threat.under(Measures(), min_max)
        for measures, is_proven in steps:
            after = threat.under(measures, min_max)
            # The headline counts steps, so a lower J that saves none is not worth a link.
            steps_now, steps_then = (
                each.settling() if threat is self.worst else None for each in (before, after)
            )
            is_as_slow = steps_now and steps_then and steps_then >= steps_now
            if is_lower(after.value, before.value) and not is_as_slow:
                helpful.append(partial(self._benefit, min_max, measures, is_proven))
                before = after
        measured = (
            self.agenda.if_there_is_time("the effect of a remedy", benefit)
            for benefit in (helpful[-1:] if only_the_largest else helpful)
        )
        return [benefit for benefit in measured if benefit]

    def _benefit(self, min_max: MinMax, measures: Measures, is_proven: bool) -> Benefit:
        """Rate the `measures`, which `min_max` chose, against each of the three threats."""
        intact = min_max.intact
        network = intact.network
        baseline = self.average.results[0].baseline
        average = self.average.under(measures, min_max)
        worst = self.worst and self.worst.under(measures, min_max)
        split = self.splits and self.splits.under(replace(measures, weights=None), min_max)
        geography = self.setting.geography
        lengths = None
        if measures.links and geography and geography.is_globe:
            kilometres = geography.lengths(np.array(measures.links)).tolist()
            lengths = [None if math.isnan(each) else each for each in kilometres]
        added = measures.named_links(network)
        return Benefit(
            links=added or intact.target.names(network, cut_of(intact, measures.hardened)),
            attacked=ratio_of(average.value, baseline),
            optimal=is_proven,
            unattacked=ratio_of(average.problem.value(), baseline),
            standard_error=average.problem.standard_error(average.cut),
            worst_settling=worst.settling() if worst else None,
            intact_settling=worst.settling(is_attacked=False) if worst else None,
            severed=int(split.value) if split else None,
            lengths=lengths,
        )
