"""Which edges to harden, so that the worst attack does least."""

import time
from functools import cache
from typing import Annotated, Any

import numpy as np
from annotated_types import Le

from consensus_sim.api.adversary import Adversary, choose_adversary
from consensus_sim.api.attacks import plain_facts, planning_caveats
from consensus_sim.api.networks import load_instance
from consensus_sim.api.policies import is_decided
from consensus_sim.api.posing import pose
from consensus_sim.api.results import Defence, Hardening
from consensus_sim.api.runs import limits_of
from consensus_sim.clock import working_time
from consensus_sim.defender import Defender
from consensus_sim.errors import InputError
from consensus_sim.hooks.choice import Spec
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance
from consensus_sim.network.graph import Cut
from consensus_sim.options import DEFAULT_ADVERSARY, Count, Options
from consensus_sim.problem import Attack, Problem
from consensus_sim.progress import Progress, reporting_to
from consensus_sim.streams import Stream
from consensus_sim.validation import checked

Harden = Annotated[Count, Le(500)]

# Without a proof, the questions for each edge to harden: fewer where each one takes longer.
_QUESTIONS = (2, 25)
_QUESTION_WORK = 5e4
# Betweenness takes nodes × edges: at most some seconds' worth, and a small part of a time limit.
_BETWEENNESS_WORK = 2e8
_BETWEENNESS_PACE = 1e6


def defend(
    network: Any,
    budget: int,
    harden: int,
    adversary: Spec = DEFAULT_ADVERSARY,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Defence:
    """Choose at most `harden` edges H to protect, for the least max over cuts S outside H of J(S).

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
    harden: int,
    progress: Progress | None = None,
) -> Defence:
    """`defend` on an instance."""
    harden = checked("harden", harden, Harden)
    if options.dwell:
        raise InputError("A defence is chosen against one lasting attack. Drop --dwell.")
    with reporting_to(progress):
        return _defence(instance, options, pose(instance, options, progress), adversary, harden)


def _defence(
    instance: Instance, options: Options, problem: Problem, adversary: Adversary, harden: int
) -> Defence:
    network = instance.network
    process = instance.process
    start = working_time()

    def ask(problem: Problem) -> Attack:
        if is_decided(problem):
            return Attack((), optimal=True)
        # The same stream each time, so that `attack --protect` repeats an answer.
        return adversary(problem, Stream.ADVERSARY.rng(options.seed))

    exhaustive = adversary.entry.proves and not planning_caveats(instance, problem, ())
    # Time for the first attack, and for two more for each of the first three edges to harden.
    patience = options.time_limit and options.time_limit / (1 + 2 * min(harden, 3))
    defender = Defender(problem, ask, exhaustive, patience)
    interrupted = False
    try:
        _search(defender, harden)
    except KeyboardInterrupt:
        if not defender.tried:
            raise
        interrupted = True
    seconds = working_time() - start

    @cache
    def pace(cut: Cut) -> tuple[float | None, float | None]:
        if not problem.is_timed:
            return None, None
        return process.settling(cut, among=harden + 1), process.rate(cut)

    def point(size: int) -> Hardening:
        hardened = defender.best(size)
        value, cut = defender.worst(hardened)
        proven = size in defender.settled and not planning_caveats(instance, problem, cut)
        return Hardening(
            size, network.pairs(hardened), value, network.pairs(cut), proven, *pace(cut)
        )

    curve = [point(size) for size in range(harden + 1)]
    left = defender.worst(defender.best(harden))[1]
    caveats = planning_caveats(instance, problem, left)
    notes = [*plain_facts(instance, problem), *caveats]
    stopped = interrupted or problem.out_of_time()
    if not curve[-1].optimal:
        why = "nothing is proven in this setting" if caveats else "`exact` gives a proof"
        if stopped:
            why = "the search was stopped early"
        notes.append(f"This is the best defence found, and a worse attack may exist: {why}.")
    if harden and stopped and len(defender.tried) == 1:
        notes.append("No defence was tried in that time. Allow more, or pass --adversary greedy.")
    elif len(curve[-1].hardened) < harden and not stopped:
        notes.append(f"Hardening more than {len(curve[-1].hardened)} was not found to help.")
    if problem.is_timed:
        notes += instance.start_notes
    baseline_settling, baseline_rate = pace(())
    return Defence(
        network=network,
        value=curve[-1].value,
        cut=curve[-1].cut,
        settling=curve[-1].settling,
        rate=curve[-1].rate,
        baseline_settling=baseline_settling,
        baseline_rate=baseline_rate,
        standard_error=problem.standard_error(left),
        continuous=process.is_continuous,
        hardened=curve[-1].hardened,
        adversary=adversary.name,
        options=adversary.options,
        objective=problem.objective,
        label=instance.objective.label,
        budget=problem.budget,
        harden=harden,
        baseline=problem.value(),
        undefended=curve[0].value,
        optimal=curve[-1].optimal,
        curve=curve,
        attacks=defender.questions,
        seconds=seconds,
        interrupted=interrupted,
        notes=tuple(notes),
        **(limits_of(process, left) if problem.is_timed else {}),
    )


def _search(defender: Defender, harden: int) -> None:
    problem = defender.problem
    defender.test((), fully=True)
    if harden and not defender.exhaustive:
        for hardened in _usual_defences(problem, defender.worst(())[1], harden):
            if not problem.out_of_time():
                defender.test(hardened, fully=False)
    allowance = int(np.clip(_QUESTION_WORK / max(1, problem.network.edge_count), *_QUESTIONS))
    # The size that was asked for comes first, in case time runs out; its attacks serve the rest.
    defender.improve(harden, allowance * harden)
    for size in range(harden):
        defender.improve(size, allowance * min(harden, 5) // harden)
    # The later attacks may have unseated an earlier answer.
    for size in range(harden + 1):
        defender.improve(size, 0)


def _usual_defences(problem: Problem, first_attack: Cut, harden: int) -> list[Cut]:
    """The rules of thumb, which a heuristic defence must not fall behind."""
    network = problem.network
    defences = [first_attack[:harden]]
    affordable = _BETWEENNESS_WORK
    if problem.deadline is not None:
        affordable = min(affordable, _BETWEENNESS_PACE * (problem.deadline - time.monotonic()))
    if network.node_count * network.edge_count <= affordable:
        ranked = np.argsort(-problem.backend.edge_betweenness(network), kind="stable")
        defences.append(tuple(sorted(ranked[problem.removable[ranked]][:harden].tolist())))
    return defences
