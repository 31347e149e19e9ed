"""Choosing the weights of the links that exist, so that the worst attack does least.

Against the known attacks that is a convex programme. Its optimum bounds all weights from below,
whatever other attacks there are.
"""

import math
from dataclasses import replace

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.defence.known_attacks import Keys, cut_of
from consensus_sim.defence.measures import Measures
from consensus_sim.defence.min_max import MinMax
from consensus_sim.errors import InputError
from consensus_sim.model.instance import Instance
from consensus_sim.network.graph import Network
from consensus_sim.numerics.tuning.interior_point import InteriorPointMethod
from consensus_sim.numerics.tuning.multiplicative import MultiplicativeMethod
from consensus_sim.numerics.tuning.programme import Programme, Remnant
from consensus_sim.runtime import sizes
from consensus_sim.runtime.remarks import remark
from consensus_sim.runtime.threads import one_thread

_FAINTEST = 1e-5
"""The share of `even_weights` that is mixed in, so that no link's weight is lost in rounding."""
_RESERVES = (0.6, 0.15)
"""An adversary without a proof may overlook an attack that leaves only weak links. Each link then
keeps a share of its even weight: the first in a hurried search, the second in a thorough one."""
_NEAR = 0.95
"""The weights are optimised against each attack that reaches this share of the best value."""
_IDLE_ROUNDS = 3
_PROGRESS = 0.95
"""A method ends when _IDLE_ROUNDS rounds bring no new attack, and the gap to the lower bound is
still above this share of what it was before them."""
_ONLY_J = "tuning lowers J, and no other objective. Drop --objective."


def tuned_start(instance: Instance) -> Instance:
    """Return the instance to tune on, which has the worst start unless the average was chosen."""
    if obstacle := obstacle_to_tuning(instance):
        raise InputError(f"The weights cannot be tuned here: {obstacle}")
    initial = instance.options.initial
    if instance.process.is_average or instance.process.worst:
        return instance
    if not (isinstance(initial, str) and initial == type(instance.options).initial):
        remark("Weights are tuned for the worst start or the average one, so --initial is unused.")
    return instance.starting_at("worst")


def obstacle_to_tuning(instance: Instance) -> str | None:
    """Return why this model's weights cannot be tuned, with a remedy, or None if they can."""
    if not (instance.model.is_timed and instance.objective.label.is_deviation):
        return _ONLY_J
    if not instance.dynamics.is_tunable:
        return (
            f"the dynamics {instance.model.dynamics.name!r} is not plain symmetric averaging, so "
            "the problem is not convex. Pass --dynamics discrete or continuous."
        )
    if instance.process.samples:
        return "under loss or noise J is a mean of random runs, with no bound. Drop both."
    if instance.process.is_average and instance.timing.horizon is not None:
        return "the average J up to a horizon has no closed form. Pass a --discount instead."
    if instance.objective.form is not instance.process.form:
        return _ONLY_J
    return None


class WeightSearch:
    """The search for weights, once the new links and the hardened items are `settled`.

    It maximises the *speed* that `numerics.tuning.programme` defines.
    """

    def __init__(self, min_max: MinMax, settled: Measures) -> None:
        self.best = settled
        self._min_max = min_max
        self._settled = settled
        self._problem = problem = min_max.problem_on(settled.design)
        self._process = process = problem.target.instance.process
        network = problem.network
        assert process.circuit
        total = float(network.weights.sum()) if process.is_continuous else None
        self._programme = Programme(
            network, total, None if process.worst else process.circuit.terms
        )
        self._methods: list[MultiplicativeMethod | InteriorPointMethod] = []
        """The methods that are still to run. Multiplicative steps find the attacks more cheaply."""
        is_small = (
            network.node_count <= sizes.INTERIOR_POINT_NODES
            and network.edge_count <= sizes.INTERIOR_POINT_EDGES
        )
        self.is_exact = is_small and min_max.thoroughness >= 1
        """Whether the search goes on to the optimum, and not only near it."""
        if problem.capacity or not self.is_exact:
            effort = min_max.thoroughness
            reserve = 0 if settled in min_max.proven else _RESERVES[effort >= 1]
            self._methods.append(
                MultiplicativeMethod(self._programme, self._must_stop, reserve, effort)
            )
        if self.is_exact:
            self._methods.append(InteriorPointMethod(self._programme, self._must_stop))
        self._remnants: dict[Keys, Remnant] = {}
        """What each attack in the programme leaves of the network. The first is the empty
        attack."""
        self._speed_bound = self._programme.first_bound if network.freedom else math.nan
        """An upper bound on the speed of any weights."""
        self._latest = settled
        self._gaps: list[float] = []

    def search(self, questions: float) -> None:
        min_max = self._min_max
        min_max.is_hardening = False
        try:
            if self._problem.network.freedom and self._problem.network.edge_count:
                min_max.improve(self._reply, self._is_contender, questions)
        finally:
            self.best = min_max.best(self._is_contender) or self._settled

    @property
    def weights(self) -> Floats:
        """The weights of the best defence, which may be today's."""
        tuned = self.best.weights
        return self._problem.conductances if tuned is None else np.frombuffer(tuned)

    @property
    def lower_bound(self) -> float:
        """A lower bound on J under the strongest attack, whatever the weights."""
        value = self._min_max.bound(self.best)
        is_decided = math.isnan(self._speed_bound) or self.is_split
        return value if is_decided else min(value, self._value_of(self._speed_bound))

    def _reply(self, below: float) -> Measures | None:
        min_max = self._min_max
        self.best = min_max.best(self._is_contender) or self._settled
        if self.is_split:
            return None
        if self._take_up_attacks(below):
            self._gaps.clear()
        self._gaps.append(gap := self._gap(below))
        rounds = math.ceil(_IDLE_ROUNDS * min_max.thoroughness)
        is_idle = len(self._gaps) > rounds and gap > _PROGRESS * self._gaps[-1 - rounds]
        if gap <= self._methods[0].tolerance / min_max.thoroughness or is_idle:
            if len(self._methods) == 1:
                return None
            del self._methods[0]
            self._remnants.clear()
            self._latest = self.best
            return self._reply(below)
        with one_thread():
            weights, tangent = self._methods[0].improve(list(self._remnants.values()), gap)
        if self._programme.terms is None or self._problem.standard_error() is None:
            bound = self._programme.bound(tangent, self._problem.seconds_left / 2)
            self._speed_bound = min(self._speed_bound, bound)
        weights = (1 - _FAINTEST) * weights + _FAINTEST * self._programme.even_weights
        if self._programme.total is not None:
            weights = self._programme.within_limits(weights)
        self._latest = replace(self._settled, weights=weights.tobytes())
        return self._latest

    def _take_up_attacks(self, best_value: float) -> bool:
        """Add the nearly strongest attacks to the programme, and say whether any is new."""
        near: set[Keys] = {frozenset()}
        for measures in (self.best, self._latest):
            values = self._min_max.attacks_on(measures)
            near.update(attack for attack in values if values[attack] >= _NEAR * best_value)
        new = sorted(near - self._remnants.keys(), key=sorted)
        self._remnants |= {attack: self._remnant(attack) for attack in new}
        return bool(new)

    def _is_contender(self, measures: Measures) -> bool:
        return measures in (self._settled, self.best, self._latest)

    def _gap(self, value: float) -> float:
        """Return the relative gap between the speed of the best weights and its upper bound."""
        if not self._process.worst:
            return value / -self._speed_bound - 1
        problem = self._min_max.problem_on(self.best.design)
        (cut,) = self._min_max.strongest(self.best)
        aftermath = problem.target.aftermath(cut)
        worst = aftermath.left.process.worst
        assert worst
        eigenvalue = worst.slowest(aftermath.cut).eigenvalue
        speed = eigenvalue if self._process.is_continuous else min(eigenvalue, 2 - eigenvalue)
        return self._speed_bound / speed - 1 if speed > 0 else math.inf

    def _value_of(self, speed: float) -> float:
        modes = self._process.modes
        if not (self._process.worst and modes):
            return -speed
        return float(self._process.timing.total_of(modes.decays(np.array([speed])))[0])

    @property
    def is_split(self) -> bool:
        """Whether an attack splits the network, which no weights can mend."""
        problem = self._problem
        ((cut, value),) = self._min_max.strongest(self._settled).items()
        is_apart = problem.splits(cut) or problem.network.components().any()
        return value == math.inf or bool(problem.has_modes and is_apart)

    def _remnant(self, attack: Keys) -> Remnant:
        problem = self._problem
        cut = cut_of(problem, attack)
        aftermath = problem.target.aftermath(cut)
        left = aftermath.left.network
        kept = left.without(aftermath.cut)
        network = Network(left.names, left.edges[kept], left.weights[kept], leaders=left.leaders)
        return Remnant(network, np.flatnonzero(problem.kept(cut)))

    def _must_stop(self) -> bool:
        """Report the progress, and say whether to stop while there is time left for an attack."""
        problem = self._problem
        problem.report(f"tuning: within {self._gaps[-1]:.1%} of the best weights")
        return problem.seconds_left < (self._min_max.options.time_limit or 0) / 8
