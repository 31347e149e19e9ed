"""What to harden and which links to add, so that the worst attack does least."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Annotated, Any

import numpy as np
from annotated_types import Le

from consensus_sim.api.adversary import Adversary, choose_adversary
from consensus_sim.api.attacks import plain_facts, planning_caveats
from consensus_sim.api.links import DesignSpace, instance_with
from consensus_sim.api.networks import load_instance
from consensus_sim.api.policies import is_decided
from consensus_sim.api.posing import pose
from consensus_sim.api.results import Addition, Defence, Hardening
from consensus_sim.api.runs import limits_of
from consensus_sim.api.scenes import Scene
from consensus_sim.api.unused import unused_notes
from consensus_sim.api.working import working_on
from consensus_sim.clock import working_time
from consensus_sim.defender import Defender
from consensus_sim.design.designer import Designer
from consensus_sim.design.plain import Links
from consensus_sim.errors import InputError
from consensus_sim.hooks.choice import Spec
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance
from consensus_sim.network.graph import Cut, Network, Pair
from consensus_sim.options import DEFAULT_ADVERSARY, Count, Options
from consensus_sim.problem import Attack, Problem
from consensus_sim.progress import Progress
from consensus_sim.remarks import remarks
from consensus_sim.streams import Stream
from consensus_sim.validation import checked

Harden = Annotated[Count, Le(500)]

_OF_NEW_LINKS = ("add", "link_weight", "candidates")
_TIE_DIGITS = 9
"""Defences whose values agree to so many digits differ only by rounding."""


def defend(
    network: Any,
    budget: float,
    harden: int | None = None,
    adversary: Spec = DEFAULT_ADVERSARY,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Defence:
    """Protect at most `harden` edges or nodes, and `add` links, to keep the worst attack low.

    With the adversary `exact` the result is the proven min-max; with any other it is the best
    found. The options are those of docs/options.md, and `time_limit` covers the whole search.

    >>> defence = defend("ring:8", budget=2, harden=2, adversary="exact", initial="split")
    >>> defence.optimal, defence.baseline < defence.value < defence.undefended
    (True, True)
    """
    settings = Options.check({"budget": budget, **options})
    registry = Registry(settings.plugin)
    chosen = choose_adversary(adversary, registry)
    instance = load_instance(network, settings, registry)
    return run_defence(instance, settings, chosen, harden, progress)


def run_defence(
    instance: Instance,
    options: Options,
    adversary: Adversary,
    harden: int | None,
    progress: Progress | None = None,
) -> Defence:
    """`defend` on an instance."""
    if harden is None and options.add is None:
        raise InputError("A defence needs something to do. Pass --harden B, --add K, or both.")
    if options.add is None and (options.link_weight or options.candidates is not None):
        raise InputError("A link weight and candidates are for new links. Pass --add K too.")
    if options.dwell:
        raise InputError("A defence is chosen against one lasting attack. Drop --dwell.")
    adversary.require_target(options.target)
    size = checked("harden", harden or 0, Harden)
    with working_on(instance, progress):
        return _DefenceSearch(instance, options, adversary, size, progress).run()


def _is_provable(scene: Scene, problem: Problem, cut: Cut) -> bool:
    return not planning_caveats(scene, problem, cut)


@dataclass(frozen=True)
class _Plan:
    """Some links, and the search for what to harden once they are added."""

    links: Links
    instance: Instance
    defender: Defender
    designer: Designer | None


class _DefenceSearch:
    """The search for one defence."""

    def __init__(
        self,
        instance: Instance,
        options: Options,
        adversary: Adversary,
        harden: int,
        progress: Progress | None,
    ) -> None:
        self.instance = instance
        self.options = options
        self.adversary = adversary
        self.harden = harden
        self.problem = problem = pose(instance, options, progress)
        self.questions = 0
        self._progress = progress
        self._plans: list[_Plan] = []
        self._exhaustive = adversary.entry.proves and _is_provable(Scene(instance), problem, ())
        # Time for the first attack, and for two more for each of the first three changes.
        changes = harden + (options.add or 0)
        self._patience = options.time_limit and options.time_limit / (1 + 2 * min(changes, 3))

    def run(self) -> Defence:
        start = working_time()
        interrupted = False
        first = _Plan((), self.instance, self._defender(self.problem), None)
        self._plans.append(first)
        try:
            first.defender.search(self.harden)
            if self.options.add:
                self._add_links(first)
        except KeyboardInterrupt:
            if not first.defender.tried:
                raise
            interrupted = True
        tried = [plan for plan in self._plans if plan.defender.tried]
        # A proof comes last, and is to be kept if it ties.
        best = min(reversed(tried), key=self._worst_left)
        return self._result(best, working_time() - start, interrupted)

    def _add_links(self, first: _Plan) -> None:
        """Go through all designs if that is in reach. Or else add first, and also harden first."""
        size = self.options.add or 0
        space = DesignSpace(self.instance, self.options, self.problem.deadline, self._progress)
        designer = space.designer(self._ask, self._patience)
        if self._exhaustive and space.can_exhaust(designer, self.harden):
            self._follow(space, designer, partial(designer.exhaust, size, self.harden))
            return
        self._follow(space, designer, partial(designer.search, size))
        hardened = first.defender.best(self.harden)
        if hardened and not self.problem.out_of_time():
            key = "protect_node" if self.problem.noun == "node" else "protect"
            protected = (*getattr(self.options, key), *self._named(first, hardened))
            changes: dict[str, Any] = {key: protected}
            guarded = replace(space, options=replace(self.options, **changes))
            designer = guarded.designer(self._ask, self._patience)
            self._follow(space, designer, partial(designer.search, size))

    def _follow(self, space: DesignSpace, designer: Designer, search: Callable[[], None]) -> None:
        """Harden the best design that a search finds. If that is cut short, keep what it has."""
        try:
            search()
        finally:
            links = designer.best(self.options.add or 0)[1]
            # Where edges were protected only to choose the links, hardening starts afresh.
            problem = space.problem_with(links) if self.harden else designer.problem_with(links)
            defender = self._defender(problem)
            defender.known |= designer.attacks_on(links)
            defender.tried[()] = True
            instance = instance_with(self.instance, self.options, links)
            self._plans.append(_Plan(links, instance, defender, designer))
        if not self.problem.out_of_time() and (self.harden or self._exhaustive):
            defender.search(self.harden)

    def _defender(self, problem: Problem) -> Defender:
        return Defender(problem, self._ask, self._exhaustive, self._patience)

    def _ask(self, problem: Problem) -> Attack:
        self.questions += 1
        if is_decided(problem) or not problem.budget:
            return Attack((), optimal=True)
        # The same stream each time, so that `attack --protect` repeats an answer.
        return self.adversary(problem, Stream.ADVERSARY.rng(self.options.seed))

    def _worst_left(self, plan: _Plan) -> float:
        value = plan.defender.worst(plan.defender.best(self.harden))[0]
        return float(f"{value:.{_TIE_DIGITS}g}")

    def _named(self, plan: _Plan, items: Cut) -> list[Any]:
        network = plan.instance.network
        is_nodes = self.problem.noun == "node"
        return [network.names[node] for node in items] if is_nodes else network.pairs(items)

    def _result(self, plan: _Plan, seconds: float, interrupted: bool) -> Defence:
        defender = plan.defender
        problem = defender.problem
        harden = self.harden
        add = self.options.add or 0
        is_timed = problem.is_timed

        @cache
        def scene_of(cut: Cut) -> Scene:
            return Scene.of(plan.instance, problem, cut)

        @cache
        def pace(scene: Scene) -> tuple[float | None, float | None]:
            return scene.pace(among=harden + 1) if is_timed else (None, None)

        def point(size: int) -> Hardening:
            hardened = defender.best(size)
            value, cut = defender.worst(hardened)
            scene = scene_of(cut)
            proven = size in defender.settled and _is_provable(scene, problem, cut)
            named = self._named(plan, hardened)
            figures = *pace(scene), scene.names, problem.standard_error(cut)
            return Hardening(size, named, value, scene.pairs, proven, *figures)

        curve = [point(size) for size in range(harden + 1)]
        last = curve[-1]
        cut = defender.worst(defender.best(harden))[1]
        scene = scene_of(cut)
        caveats = planning_caveats(scene, problem, cut)
        links_are_proven = not add or bool(plan.designer and plan.designer.is_proven)
        optimal = last.optimal and links_are_proven
        stopped = interrupted or problem.out_of_time()
        notes = [*plain_facts(self.instance, self.problem), *caveats]
        notes += self._outcome_notes(plan, optimal, bool(caveats), stopped)
        if is_timed:
            notes += self.instance.start_notes
        reads = self.instance.objective_reads, problem.reads, self.adversary.reads, _OF_NEW_LINKS
        notes += [*remarks(), *unused_notes(self.instance, self.options, *reads)]
        baseline_settling, baseline_rate = pace(Scene(self.instance))
        whole = self.instance.process
        return Defence(
            network=self._network_with_costs(plan),
            value=last.value,
            cut=last.cut,
            lost=last.lost,
            spent=None if problem.costs is None else problem.spent(cut),
            settling=last.settling,
            rate=last.rate,
            baseline_settling=baseline_settling,
            baseline_rate=baseline_rate,
            standard_error=problem.standard_error(cut),
            cut_short=scene.is_cut_short or Scene(self.instance).is_cut_short,
            continuous=whole.is_continuous,
            hardened=last.hardened,
            added=self._pairs(plan.links),
            add=add,
            link_curve=self._link_curve(plan, last.value),
            first_attack=self._first_attack() if add else None,
            target=self.options.target,
            adversary=self.adversary.name,
            options=self.adversary.options,
            objective=problem.objective,
            label=self.instance.objective.label,
            budget=self.options.budget or 0,
            harden=harden,
            baseline=self.problem.value(),
            undefended=self._plans[0].defender.worst(())[0],
            optimal=optimal,
            curve=curve,
            attacks=self.questions,
            seconds=seconds,
            interrupted=interrupted,
            notes=tuple(notes),
            **(limits_of(scene.left.process, scene.cut, whole=whole) if is_timed else {}),
        )

    def _network_with_costs(self, plan: _Plan) -> Network:
        """The network with its links, and with their costs, so that it can be attacked again."""
        network = plan.instance.network
        name = self.options.costs
        costs = plan.defender.problem.costs
        if not plan.links or name is None or costs is None or self.problem.noun == "node":
            return network
        is_weight = np.array_equal(costs, network.weights) and name.casefold() == "weight"
        return network if is_weight else replace(network, marks={**network.marks, name: costs})

    def _first_attack(self) -> Hardening:
        defender = self._plans[0].defender
        value, cut = defender.worst(())
        scene = Scene.of(self.instance, self.problem, cut)
        is_proven = () in defender.proven and _is_provable(scene, self.problem, cut)
        return Hardening(0, [], value, scene.pairs, is_proven, lost=scene.names)

    def _link_curve(self, plan: _Plan, value: float) -> list[Addition]:
        if self.harden or plan.designer is None:
            return []
        curve = []
        for size in range((self.options.add or 0) + 1):
            worst, links = plan.designer.best(size)
            if links == plan.links:
                worst = value
            curve.append(Addition(size, self._pairs(links), worst))
        return curve

    def _pairs(self, links: Links) -> list[Pair]:
        names = self.instance.network.names
        return [(names[i], names[j]) for i, j in links]

    def _outcome_notes(
        self, plan: _Plan, optimal: bool, has_caveats: bool, stopped: bool
    ) -> list[str]:
        add = self.options.add or 0
        notes = []
        if not optimal:
            if stopped:
                why = "the search was stopped early"
            elif has_caveats:
                why = "nothing is proven in this setting"
            elif add:
                why = "`exact` gives a proof if the candidates are few"
            else:
                why = "`exact` gives a proof"
            doubt = "a worse attack may exist" if self.problem.budget else "better links may exist"
            notes.append(f"This is the best defence found, and {doubt}: {why}.")
        hardened = plan.defender.best(self.harden)
        is_undefended = not plan.links and len(plan.defender.tried) == 1
        if stopped and is_undefended and (self.harden or add):
            notes.append(
                "No defence was tried in that time. Allow more, or pass --adversary greedy."
            )
        if len(hardened) < self.harden and not stopped:
            notes.append(f"Hardening more than {len(hardened)} was not found to help.")
        if len(plan.links) < add and not stopped:
            notes.append(self._why_no_more(plan))
        return notes

    def _why_no_more(self, plan: _Plan) -> str:
        designer = self._plans[-1].designer
        if designer and designer.candidates.count == len(plan.links):
            return f"No {'further ' if plan.links else ''}pair is free to be joined."
        text = f"Adding more than {len(plan.links)} was not found to help."
        if designer and designer.refusal:
            text += f" The model refused some links: {' '.join(designer.refusal.split())}"
        return text
