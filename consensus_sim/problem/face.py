"""The problem that an adversary is given, and the attack that it returns."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from consensus_sim.arrays import Floats, Ints, Mask, read_only
from consensus_sim.errors import NotOfferedError, RunError
from consensus_sim.model.dynamics import agreed_value
from consensus_sim.model.instance import as_seen
from consensus_sim.model.objective import Objective, standard_error_of
from consensus_sim.model.process.discrete import Process
from consensus_sim.model.rules.cuts import Rules, as_cut
from consensus_sim.model.starts.worst import WorstCase
from consensus_sim.network.backend import Backend
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.forms.circuit import Circuit, Term
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.forms.quadratic import Quadratic
from consensus_sim.numerics.forms.trace import Trace
from consensus_sim.numerics.graph.cycles import spare_edges
from consensus_sim.numerics.updates.edge_updates import Updates
from consensus_sim.numerics.updates.swaps import Swaps
from consensus_sim.problem.gains.method import GainMethod
from consensus_sim.problem.targets.target import Target
from consensus_sim.runtime.progress import Progress

_COMPILING = 4
"""The seconds that loading the compiler and compiling a loop may take."""
_MOST_REFUSALS = 200
"""After this many failed attempts in a row to extend one cut, an adversary may be looping."""
_VALUE_COST = 1e5
_VALUE_COST_AN_EDGE = 100
"""The nanoseconds of a value, fixed and per edge, for an objective that gives no `cost`."""


class ExhaustedError(RunError):
    """Stops an adversary that keeps trying to extend a full cut. That cut becomes its answer."""

    def __init__(self, cut: Cut) -> None:
        super().__init__("Nothing can be added to this cut.")
        self.cut = cut


@dataclass(frozen=True)
class Attack:
    """An adversary's cut, with what it knows of it: a proof, a bound, iterations and notes."""

    cut: Sequence[int] | Ints
    iterations: int | None = None
    optimal: bool = False
    """Whether no legal cut has a higher value. Claim it only with a proof."""
    upper_bound: float | None = None
    notes: Sequence[str] = ()
    interrupted: bool = False
    """Whether Ctrl-C ended the search, and this is the best cut until then."""


@dataclass(frozen=True, eq=False, repr=False)
class Problem(Rules):
    """The rules, the objective and the start, read-only. A cut is any iterable of edge indices.

    Most adversaries need only `network`, `conductances`, `initial`, `budget`, `value`, `gradient`,
    `gains`, `top_edges`, `is_feasible` and `out_of_time`. The rest serves searches and proofs.
    Asking for something that the objective does not offer raises an `InputError` that names it.
    """

    MAX_UPDATES = 1000
    """The largest cut that `gains` and `updates` handle."""
    MAX_THRESHOLD_NODES = 5000
    """The largest network for `threshold`, which takes a dense inverse."""

    target: Target = field(kw_only=True)
    objective: str
    terminals: tuple[int, int] | None
    backend: Backend
    _objective: Objective
    _process: Process
    deadline: float | None = None
    """When to stop, on the clock of `time.monotonic`."""
    hints: tuple[Cut, ...] = ()
    """Cuts that did well on a closely related problem. They may be illegal on this one."""
    _progress: Progress | None = None

    @property
    def has_gradient(self) -> bool:
        """Whether `gradient` is available."""
        objective = self._edge_objective.guide or self._edge_objective
        return objective.gradient is not None or objective.form is not None

    @property
    def has_updates(self) -> bool:
        """Whether `updates` is available, as it is for edges under a quadratic form."""
        return self._objective.form is not None

    @property
    def has_swaps(self) -> bool:
        """Whether `swaps` is available."""
        return self.target.has_swaps(self)

    @property
    def has_quick_gains(self) -> bool:
        """Whether `gains` finds all gains at once, and not by a `value` for each edge or node."""
        return self.gain_method.is_quick

    @property
    def gains_cost(self) -> float:
        """About how many nanoseconds `gains` takes. Valid only with `has_quick_gains`."""
        return self.gain_method.cost

    @property
    def has_potential(self) -> bool:
        """Whether `potential` is available and quick. For a large trace it takes n solves."""
        form = self._objective.form
        return form is not None and (self.has_modes or form.columns is not None)

    @property
    def has_modes(self) -> bool:
        """Whether the start is the worst for each cut, so that the slowest mode sets the value."""
        return self._edge_objective.worst is not None

    @property
    def specialist(self) -> Callable[..., Attack] | None:
        """The objective's own adversary, if it has one; see `Objective.specialist`."""
        return self._objective.specialist

    @property
    def value_cost(self) -> float:
        """About how many nanoseconds `value` takes, where there are no updates."""
        return self._objective.cost or _VALUE_COST + _VALUE_COST_AN_EDGE * self.network.edge_count

    def cost_of(self, cut: Iterable[int]) -> float:
        """Estimate the nanoseconds that `value` took for this cut, once it has been called."""
        cost_of = self._objective.cost_of
        return cost_of(as_cut(cut)) if cost_of else self.value_cost

    @property
    def initial(self) -> Floats:
        """The state that the cut will act on: n values, or n × r for several start vectors."""
        return as_seen(self._process.initial)

    @property
    def is_timed(self) -> bool:
        """Whether the value is J, so that `initial` matters to it."""
        return self._objective.label.is_deviation

    @property
    def conductances(self) -> Floats:
        """For each edge, p_ij for J, and otherwise its weight."""
        if form := self._edge_objective.form:
            return read_only(form.circuit.conductances)
        owner = self._process.dynamics.conductances if self.is_timed else self.network.weights
        return read_only(owner)

    @property
    def sources(self) -> Floats:
        """The vectors z, as n × r: the start less its mean, or a resistance's injected current."""
        if (form := self._edge_objective.form) and not self.has_modes:
            z = form.sources
        else:
            z = self._process.initial - agreed_value(self.network, self._process.initial)
        if leaders := list(self.network.leaders):  # They supply the current that the others draw.
            z = z.copy()
            z[leaders] = -z[self.network.followers].sum(axis=0) / len(leaders)
        return read_only(z)

    @property
    def can_diverge(self) -> bool:
        """Whether a legal cut is known to be able to make the value infinite, by splitting."""
        form = self._edge_objective.form
        return self.allow_disconnect and form is not None and form.circuit.is_singular

    @cached_property
    def surrogate(self) -> "Problem":
        """The problem whose `value` is the one that `updates` describes.

        That is this problem, unless the objective has a *guide*: a cheaper objective to plan with,
        as the discounted J is for J under a horizon. Then the surrogate has the guide's value, and
        this problem's `gradient` and `gains` are the guide's too, except with `has_modes`.
        """
        if not self._objective.is_guided:
            return self
        guide = self._objective.guide or replace(
            self._objective, value=None, gradient=None, worst=None, standard_error=None
        )
        return replace(self, _objective=guide)

    @property
    def planning(self) -> "Problem":
        """What an adversary is shown: this problem, with other draws if the step is random."""
        target = self.target.planning
        if target is self.target:
            return self
        process = target.instance.process
        return replace(self, target=target, _objective=target.objective, _process=process)

    @cached_property
    def analogue(self) -> "Problem":
        """A similar problem on edges that has `updates`, to suggest cuts where this one has none.

        Its objective is an effective resistance, unless this model has updates when edges are cut.
        Its strong cuts are often strong here too, but they may be illegal here.
        """
        on_edges = self.target.on_edges(self)
        if on_edges.has_updates and not self.has_updates:
            return on_edges.surrogate
        circuit = Circuit(self.network, self.conductances, [Term(1, 0, 1)])
        z = self.network.disagreement(self.sources)
        form = Quadratic(circuit, z) if self.is_timed else Trace(circuit)
        objective = Objective(self._objective.label, form=form)
        return replace(on_edges, _objective=objective, hearing=None, allow_disconnect=False)

    def value(self, cut: Iterable[int] = ()) -> float:
        """Return the objective after the cut, computed from scratch; infinite if it diverges."""
        return self._objective.value_of(as_cut(cut))

    def standard_error(self, cut: Iterable[int] = ()) -> float | None:
        """Return the standard error of the cut's value, or None if the value is exact."""
        return standard_error_of(self._objective, as_cut(cut))

    def potential(self, cut: Iterable[int] = ()) -> Floats:
        """Return Algorithm 2's u = (I − P²)⁺x(0), or for a resistance the voltages, as n × r."""
        if worst := self._objective.worst:
            return worst.slowest(as_cut(cut)).vector[:, None].copy()
        return self._form("potentials").potential(as_cut(cut))

    def gradient(self, cut: Iterable[int] = ()) -> Floats:
        """Return the derivative of the value by the fraction of each edge that is cut.

        For nodes it is only a score, which is higher where a loss is likely to gain more.
        """
        if self._objective.guide:
            return self.surrogate.gradient(cut)
        slopes = self.target.gradient(self, self._objective, as_cut(cut))
        if slopes is None:
            raise self._not_offered("a gradient")
        return slopes

    def gains(self, cut: Iterable[int] = ()) -> Floats:
        """Return how much cutting each edge too would add to the value; −inf if that is illegal.

        On a large network (see `sees_all_edges`) this is exact for a shortlist of promising edges.
        The other edges get the gradient, which is a lower bound, or −inf if there are no updates.
        """
        return self.gain_method.of(as_cut(cut))

    def estimate(self, cut: Iterable[int] = ()) -> float:
        """Return a legal cut's value, by low-rank updates if quicker; see `estimate_error`."""
        return self.gain_method.estimate(as_cut(cut)) if self.surrogate is self else self.value(cut)

    @property
    def estimate_cost(self) -> float:
        """About how many nanoseconds `estimate` takes."""
        return self.gain_method.estimate_cost if self.surrogate is self else self.value_cost

    @property
    def estimate_error(self) -> float:
        """The relative error allowed for in `estimate`, and for nodes in `next_values`."""
        return self.gain_method.error

    def next_values(self, cut: Iterable[int] = ()) -> Floats:
        """Return the value with each further edge or node: `gains` plus the cut's own value."""
        cut = as_cut(cut)
        planned = self if self.has_modes else self.surrogate
        return self.gains(cut) + planned.estimate(cut)

    @property
    def sees_all_edges(self) -> bool:
        """Whether `gains` and `updates` cover every removable edge, not only a shortlist."""
        return self.gain_method.is_complete

    def updates(self, shortlist: Sequence[int] | Ints = ()) -> Updates:
        """Return the low-rank updates of all edges, or on a large network of a shortlist.

        The edges in `shortlist` are added to those of earlier calls, as far as there is room.
        """
        updates = self.gain_method.updates(shortlist)
        if updates is None:
            raise self._not_offered("low-rank updates")
        return updates

    def swaps(self, shortlist: Iterable[int] = ()) -> Swaps:
        """Return the low-rank updates that a local search needs, for edges and nodes alike.

        On a large network they cover only a shortlist, with as much of `shortlist` as fits.
        """
        if not self.has_swaps:
            raise self._not_offered("low-rank updates")
        return self.target.swaps(self, shortlist)

    def cover(self, edges: Iterable[int], rng: np.random.Generator) -> Cut:
        """Return a legal cut that removes as much of these edges as it can."""
        return self.target.cover(self, edges, rng)

    @cached_property
    def gain_method(self) -> GainMethod:
        """The object that computes `gains`, `estimate` and `updates` for this problem."""
        if self.surrogate is self or self.has_modes:
            return self.target.gains(self, self._objective)
        return self.surrogate.gain_method

    def ceiling(self) -> float:
        """Return a crude bound on the value of every cut that does not diverge; inf if unknown."""
        owner = self._objective.worst or self._objective.form
        return owner.ceiling() if owner else np.inf

    def sampled(self, rng: np.random.Generator, count: int) -> "Problem":
        """Return the surrogate with its start vectors replaced by at most `count` random ones."""
        form = self._form("potentials")
        if form.columns == 1:
            return self.surrogate
        return self._on(Quadratic(form.circuit, form.sample(rng, count)))

    def contracted(self, groups: Ints) -> tuple["Problem", Ints]:
        """Return a smaller problem, in which each connected group of nodes is merged into one.

        Only edges between two unmerged nodes can be cut there. The second result gives the index in
        this network of each such edge, and −1 for the other edges.
        """
        form = self._form("low-rank updates").contracted(groups)
        network = form.circuit.network
        is_alone = np.bincount(groups)[groups] == 1
        edges = np.flatnonzero(self.removable & is_alone[self.network.edges].all(axis=1))
        indices = np.full(network.edge_count, -1)
        for edge, ends in zip(edges, groups[self.network.edges[edges]].tolist(), strict=True):
            indices[network.edge_index(*ends)] = edge
        terminals, joined = (
            pair and (int(groups[pair[0]]), int(groups[pair[1]]))
            for pair in (self.terminals, self.joined)
        )
        guide = replace(
            self._on(form),
            network=network,
            removable=indices >= 0,
            terminals=terminals,
            joined=joined,
            costs=None if self.costs is None else self.costs[indices],
            hints=(),
        )
        return guide, indices

    def held_at(self, cut: Iterable[int]) -> "Problem":
        """Return the quadratic problem whose start is fixed at the slowest mode after `cut`.

        A cut that beats `cut` there has a slower mode too. Needs `has_modes` and `has_updates`.
        """
        return self._on(self._worst_case().held(as_cut(cut)))

    def form_after(self, cut: Iterable[int]) -> Form:
        """Return the quadratic form, or the analogue's, on the network that `cut` leaves.

        Edges are spared where the network would split, so a lost node stays attached by one edge.
        """
        form = self._edge_objective.form or self.analogue._form("a guide")
        edges = np.flatnonzero(~self.kept(cut))
        if not len(edges):
            return form
        return form.without(as_cut(spare_edges(self.network, self.network.without(()), edges)))

    @property
    def has_exact_form(self) -> bool:
        """Whether the value of `form_after(())` is this problem's."""
        return self._edge_objective.form is not None and not self._edge_objective.is_guided

    def threshold(self, cut: Iterable[int]) -> Updates:
        """Return updates in which a pivot falls to 0 or below only for cuts that beat `cut`.

        Every such cut has one, so branch and bound finds it. Needs `has_modes` and `has_updates`.
        """
        updates = self.updates()
        spare = updates.only(np.flatnonzero(~updates.remainder().bridges))
        return self._worst_case().threshold(as_cut(cut), spare)

    def out_of_time(self) -> bool:
        """Return whether the time limit has passed. If so, return the best cut so far."""
        return self.deadline is not None and time.monotonic() >= self.deadline

    @property
    def seconds_left(self) -> float:
        """The time until the `deadline`; infinite without one."""
        return np.inf if self.deadline is None else max(0.0, self.deadline - time.monotonic())

    def has_time_to_compile(self) -> bool:
        """Return whether there is time left for `compiled`, whose first use takes seconds."""
        return self.seconds_left > _COMPILING

    def report(self, message: str, done: float | None = None) -> None:
        """Show the user a progress message, and the share that is `done`. Call it freely."""
        if self._progress:
            self._progress(message, done)

    @cached_property
    def _edge_objective(self) -> Objective:
        """The objective as a function of cut edges, even in an attack on nodes."""
        return self.target.on_edges(self)._objective

    def _extended(self, cut: Cut, scores: Floats, wanted: Mask, room: int) -> Cut:
        """Extend the cut, or raise ExhaustedError if an adversary keeps trying that in vain.

        With costs or directed links, a loop that calls `top_edges` until it has `budget` edges
        might otherwise never end.
        """
        longer = super()._extended(cut, scores, wanted, room)
        if self.costs is None and not self.hearing:
            return longer
        refusals = self._refusals
        if longer != cut or (refusals and refusals[-1] != cut):
            refusals.clear()
            return longer
        refusals.append(cut)
        if len(refusals) > _MOST_REFUSALS and not self.extensions(cut).any():
            raise ExhaustedError(cut)
        return cut

    @cached_property
    def _refusals(self) -> list[Cut]:
        """The cut that `top_edges` failed to extend, once for each failure in a row."""
        return []

    def _form(self, needed: str) -> Form:
        if self._objective.form is None:
            raise self._not_offered(needed)
        return self._objective.form

    def _not_offered(self, needed: str) -> NotOfferedError:
        owner = "this dynamics" if self.is_timed else f"the objective {self.objective!r}"
        if self._edge_objective.form:
            owner = f"an attack on {self.noun}s"
        return NotOfferedError(f"It needs {needed}, which {owner} does not offer.")

    def _on(self, form: Form) -> "Problem":
        return replace(self, _objective=replace(self.surrogate._objective, form=form))

    def _worst_case(self) -> WorstCase:
        if self._objective.worst is None:
            raise NotOfferedError("It needs the worst start, and an attack on edges.")
        return self._objective.worst
