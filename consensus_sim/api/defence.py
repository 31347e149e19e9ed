"""What to harden, which links to add and which weights to use against the worst attack."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from annotated_types import Le

from consensus_sim.api.adversary import Adversary, choose_adversary
from consensus_sim.api.attacks import degeneracy_notes, planning_caveats
from consensus_sim.api.networks import load_instance
from consensus_sim.api.playback import limits_after
from consensus_sim.api.policies import is_decided
from consensus_sim.api.result_parts import Addition, Hardening, Weights
from consensus_sim.api.results import Defence
from consensus_sim.api.tuning_notes import CERTIFIED, tuning_notes
from consensus_sim.api.unused import unused_notes
from consensus_sim.api.working import working_on
from consensus_sim.arrays import Floats
from consensus_sim.defence.known_attacks import cut_of
from consensus_sim.defence.links import curve_sizes
from consensus_sim.defence.measures import Measures
from consensus_sim.defence.min_max import MinMax, SearchContext
from consensus_sim.defence.stages import DefencePlan
from consensus_sim.defence.weights import tuned_start
from consensus_sim.errors import InputError
from consensus_sim.hooks.choice import Spec
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance
from consensus_sim.network.graph import Network
from consensus_sim.options import DEFAULT_ADVERSARY, OF_NEW_LINKS, Count, Options
from consensus_sim.problem import Attack, Problem
from consensus_sim.problem.aftermath import Aftermath
from consensus_sim.runtime.clock import working_time
from consensus_sim.runtime.progress import Progress
from consensus_sim.runtime.remarks import remarks
from consensus_sim.runtime.seeds import Stream
from consensus_sim.validation import checked

Harden = Annotated[Count, Le(500)]

_OF_A_DEFENCE = ("add", "tune", *OF_NEW_LINKS)
_ANY_PAIR = "Any pair of nodes was allowed a link. Restrict them with --candidates or --max-length."
_NO_TIME = "No defence was tried in that time. Allow more, or pass --adversary greedy."


def defend(
    network: Any,
    budget: float,
    harden: int | None = None,
    adversary: Spec = DEFAULT_ADVERSARY,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Defence:
    """Protect `harden` edges or nodes, `add` links or `tune` the weights, against the worst attack.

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
    """Choose a defence as `defend` does, for an instance that is loaded already."""
    return planned_defence(instance, options, adversary, harden, progress, SearchContext())[1]


def planned_defence(
    instance: Instance,
    options: Options,
    adversary: Adversary,
    harden: int | None,
    progress: Progress | None,
    context: SearchContext,
) -> tuple[DefencePlan, Defence]:
    """Search for a defence, and return the finished search together with its result."""
    if harden is None and options.add is None and not options.tune:
        raise InputError("A defence needs something to do. Pass --harden B, --add K or --tune.")
    options.require_a_sound_defence()
    adversary.require_target(options.target)
    size = checked("harden", harden or 0, Harden)
    add = options.add or 0
    with working_on(instance, progress):
        if options.tune:
            instance = tuned_start(instance)
        # Divide the time limit among the first attack, and two more attacks for each of the first
        # three measures. Tuning counts as three measures.
        patience = 1 / (1 + 2 * min(size + add + 3 * options.tune, 3))
        ask = questioner(adversary, options)
        min_max = MinMax(instance, options, ask, patience, progress, context)
        is_exhaustive = adversary.entry.proves and not planning_caveats(min_max.intact, ())
        plan = DefencePlan(min_max, size, add, is_exhaustive, options.tune)
        start = working_time()
        interrupted = False
        try:
            plan.search()
        except KeyboardInterrupt:
            if not min_max.tried:
                raise
            interrupted = True
        return plan, _result(plan, adversary, working_time() - start, interrupted)


def questioner(adversary: Adversary, options: Options) -> Callable[[Problem], Attack]:
    """Return the function by which a defence asks the adversary for an attack."""

    def ask(problem: Problem) -> Attack:
        if is_decided(problem) or not problem.budget:
            return Attack((), optimal=True)
        # The same stream each time, so that `attack --protect` repeats an answer.
        return adversary(problem, Stream.ADVERSARY.rng(options.seed))

    return ask


def _result(plan: DefencePlan, adversary: Adversary, seconds: float, interrupted: bool) -> Defence:
    min_max = plan.min_max
    options = min_max.options
    intact = min_max.intact
    instance = intact.target.instance
    search = plan.hardening_of(plan.best.design)
    sizes = range(plan.harden + 1)
    curve = [_point(plan, size, search.best(size), size in search.settled) for size in sizes]
    chosen, last = search.best(plan.harden), curve[-1]
    optimal = last.optimal and (plan.are_links_proven or not plan.add)
    if tuning := plan.tuning:
        chosen = tuning.best
        last = _point(plan, plan.harden, chosen, chosen in min_max.proven)
        optimal = last.optimal and last.value <= CERTIFIED * tuning.lower_bound
    problem = min_max.problem_on(chosen.design)
    (cut,) = min_max.strongest(chosen)
    aftermath = problem.target.aftermath(cut)
    first = _point(plan, 0, Measures(), Measures() in min_max.proven) if plan.add else curve[0]

    caveats = planning_caveats(problem, cut)
    stopped = interrupted or intact.out_of_time()
    notes = [*degeneracy_notes(intact), *caveats]
    if not (optimal or (tuning and last.optimal)):
        notes.append(_why_not_proven(plan, bool(caveats), stopped))
    notes += _why_no_more(plan, stopped)
    if plan.add and options.candidates is None and options.max_length is None:
        notes.append(_ANY_PAIR)
    notes += tuning_notes(plan, last.value, stopped) if tuning else []
    if intact.is_timed:
        notes += instance.start_notes
    reads = instance.objective_reads, intact.target.reads, adversary.reads, _OF_A_DEFENCE
    notes += [*remarks(), *unused_notes(instance, options, *reads)]

    baseline_settling, baseline_rate = Aftermath(instance).pace()
    return Defence(
        network=_network_with_costs(problem, options.costs),
        value=last.value,
        cut=last.cut,
        lost=last.lost,
        spent=None if problem.costs is None else problem.spent(cut),
        settling=last.settling,
        rate=last.rate,
        baseline_settling=baseline_settling,
        baseline_rate=baseline_rate,
        standard_error=last.standard_error,
        cut_short=aftermath.is_cut_short or Aftermath(instance).is_cut_short,
        continuous=instance.process.is_continuous,
        hardened=last.hardened,
        added=search.design.named_links(instance.network),
        add=plan.add,
        link_curve=[] if plan.harden or not plan.add else _link_curve(plan),
        first_attack=first if plan.add else None,
        tuned=_tuned(problem.network, tuning.weights) if tuning else [],
        lower_bound=tuning.lower_bound if tuning else None,
        intact_settling=problem.target.aftermath(()).pace()[0] if tuning else None,
        target=options.target,
        adversary=adversary.name,
        options=adversary.options,
        objective=problem.objective,
        label=instance.objective.label,
        budget=options.budget or 0,
        harden=plan.harden,
        baseline=intact.value(),
        undefended=first.value,
        optimal=optimal,
        curve=curve,
        attacks=min_max.questions,
        seconds=seconds,
        interrupted=interrupted,
        notes=tuple(notes),
        **(limits_after(aftermath, instance.process) if intact.is_timed else {}),
    )


def _point(plan: DefencePlan, size: int, measures: Measures, is_settled: bool) -> Hardening:
    """Return one point of the hardening curve: the `measures`, and the strongest attack left."""
    problem = plan.min_max.problem_on(measures.design)
    ((cut, value),) = plan.min_max.strongest(measures).items()
    aftermath = problem.target.aftermath(cut)
    return Hardening(
        size,
        problem.target.names(problem.network, cut_of(problem, measures.hardened)),
        value,
        aftermath.pairs,
        is_settled and not planning_caveats(problem, cut),
        *aftermath.pace(among=plan.harden + 1),
        aftermath.names,
        problem.standard_error(cut),
    )


def _link_curve(plan: DefencePlan) -> list[Addition]:
    min_max = plan.min_max

    def point(size: int) -> Addition:
        best = plan.best_links(size)
        return Addition(size, best.named_links(min_max.intact.network), min_max.bound(best))

    return list(map(point, curve_sizes(plan.add)))


def _tuned(network: Network, weights: Floats) -> Weights:
    pairs = network.pairs(range(network.edge_count))
    return [(*pair, weight) for pair, weight in zip(pairs, weights.tolist(), strict=True)]


def _network_with_costs(problem: Problem, name: str | None) -> Network:
    """Return the network with the new links and all costs, so that it can be attacked again."""
    network = problem.network
    costs = problem.costs
    if name is None or costs is None or "added" not in network.marks or problem.noun != "edge":
        return network
    is_weight = np.array_equal(costs, network.weights) and name.casefold() == "weight"
    return network if is_weight else replace(network, marks={**network.marks, name: costs})


def _why_not_proven(plan: DefencePlan, has_caveats: bool, stopped: bool) -> str:
    if stopped:
        why = "the search was stopped early"
    elif has_caveats:
        why = "nothing is proven in this setting"
    elif plan.add:
        why = "`exact` gives a proof if the candidates are few"
    else:
        why = "`exact` gives a proof"
    doubt = "a worse attack may exist" if plan.min_max.intact.budget else "a better one may exist"
    return f"This is the best defence found, and {doubt}: {why}."


def _why_no_more(plan: DefencePlan, stopped: bool) -> list[str]:
    """Return notes on why the defence hardens or adds less than it was allowed to."""
    min_max = plan.min_max
    if stopped:
        is_undefended = len(min_max.tried) == 1 and (plan.harden or plan.add or plan.tune)
        return [_NO_TIME] if is_undefended else []
    links, hardened = len(plan.best.links), len(plan.best.hardened)
    notes = []
    if hardened < plan.harden:
        notes.append(f"Hardening more than {hardened} was not found to help.")
    if links < plan.add and links == min_max.candidates.count:
        notes.append(f"No {'further ' if links else ''}pair is free to be joined.")
    elif links < plan.add:
        refusal = min_max.refusal and f" The model refused some links: {min_max.refusal}"
        notes.append(f"Adding more than {links} was not found to help.{refusal}")
    return notes
