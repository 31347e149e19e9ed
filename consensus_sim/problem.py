"""What an adversary sees and returns."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from consensus_sim.arrays import Floats, Ints, Mask, read_only
from consensus_sim.errors import InputError, NotOfferedError, RunError
from consensus_sim.model.dynamics import agreed_value
from consensus_sim.model.instance import as_seen
from consensus_sim.model.objective import Objective, standard_error_of
from consensus_sim.model.process import Process
from consensus_sim.model.rules import Rules, as_cut
from consensus_sim.model.worst import WorstCase
from consensus_sim.network.backend import Backend
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.circuit import Circuit, Term
from consensus_sim.numerics.cycles import spare_edges
from consensus_sim.numerics.form import Form
from consensus_sim.numerics.gains import EXACT_WORK, Gains
from consensus_sim.numerics.quadratic import Quadratic
from consensus_sim.numerics.trace import Trace
from consensus_sim.numerics.updates import Updates
from consensus_sim.progress import Progress

_COMPILING = 4
"""The seconds that loading the compiler and compiling a loop may take."""
_WORK_PER_SECOND = 5e8
"""The multiplications that exact gains may take for each second that is left."""
_VALUES_WORK = 1.5e9
"""The nanoseconds that the values of all next edges may take, if a gradient can shortlist them."""
_FEWEST_VALUES = 8
_MOST_REFUSALS = 200
"""An adversary that asks so often in a row to extend one cut, in vain, may never stop."""
_LEAST_SECONDS = 0.5
"""Exact gains get the work of so long, however late it is."""
_VALUE_COST = 1e5
_VALUE_COST_AN_EDGE = 100
"""The nanoseconds of a value, for an objective that does not say."""


class ExhaustedError(RunError):
    """An adversary keeps asking to extend a cut that nothing can join. That cut is its answer."""

    def __init__(self, cut: Cut) -> None:
        super().__init__("Nothing can be added to this cut.")
        self.cut = cut


@dataclass(frozen=True)
class Attack:
    """What an adversary returns when it has more to say than the edge indices."""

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
    """The rules, the objective and the start, read-only. A cut is any edge indices.

    Asking for something that the objective does not offer refuses the problem, by name.
    """

    MAX_UPDATES = 1000
    """The largest cut that `gains` and `updates` handle."""
    MAX_THRESHOLD_NODES = 5000
    """The largest network for `threshold`, which takes a dense inverse."""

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
        """Whether `gradient` is on offer."""
        objective = self._objective.guide or self._objective
        return objective.gradient is not None or objective.form is not None

    @property
    def has_updates(self) -> bool:
        """Whether `updates` is on offer."""
        return self._objective.form is not None

    @property
    def has_quick_gains(self) -> bool:
        """Whether `gains` takes about `gains_cost`, and not a value for each edge or node."""
        return self.has_updates

    @property
    def gains_cost(self) -> float:
        return self.value_cost

    @property
    def has_potential(self) -> bool:
        """Whether `potential` is on offer and quick. For a large trace it takes n solves."""
        form = self._objective.form
        return self.has_modes or (form is not None and form.columns is not None)

    @property
    def has_modes(self) -> bool:
        """Whether the start is the worst one for each cut, so that the value is an eigenvalue's."""
        return self._objective.worst is not None

    @property
    def value_cost(self) -> float:
        """About how many nanoseconds `value` takes, where there are no updates."""
        return self._objective.cost or _VALUE_COST + _VALUE_COST_AN_EDGE * self.network.edge_count

    def cost_of(self, cut: Iterable[int]) -> float:
        """`value_cost` for a cut whose value has been asked for."""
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
        if form := self._objective.form:
            return read_only(form.circuit.conductances)
        owner = self._process.dynamics.conductances if self.is_timed else self.network.weights
        return read_only(owner)

    @property
    def sources(self) -> Floats:
        """z as n × r: the start less its mean, or for a resistance the injected current."""
        if (form := self._objective.form) and not self.has_modes:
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
        form = self._objective.form
        return self.allow_disconnect and form is not None and form.circuit.is_singular

    @cached_property
    def surrogate(self) -> "Problem":
        """The problem whose `value` is the one that `updates` describes.

        That is this problem, unless the objective has a guide, as J has under a horizon. Then
        `gradient` and `gains` are the guide's too, except with `has_modes`.
        """
        if not self._objective.is_guided:
            return self
        guide = self._objective.guide or replace(
            self._objective, value=None, gradient=None, worst=None, standard_error=None
        )
        return replace(self, _objective=guide)

    @cached_property
    def analogue(self) -> "Problem":
        """Without updates: a resistance on the same edges, whose strong cuts are often alike.

        They need not be legal here.
        """
        circuit = Circuit(self.network, self.conductances, [Term(1, 0, 1)])
        z = self.network.disagreement(self.sources)
        form = Quadratic(circuit, z) if self.is_timed else Trace(circuit)
        objective = Objective(self._objective.label, form=form)
        return replace(self, _objective=objective, hearing=None, allow_disconnect=False)

    def value(self, cut: Iterable[int] = ()) -> float:
        """The objective after the cut, computed from scratch; infinite if it diverges."""
        return self._objective.value_of(as_cut(cut))

    def standard_error(self, cut: Iterable[int] = ()) -> float | None:
        """Of the value, if that is an estimate."""
        return standard_error_of(self._objective, as_cut(cut))

    def potential(self, cut: Iterable[int] = ()) -> Floats:
        """Algorithm 2's u = (I − P²)⁺x(0), or for a resistance the voltages, as n × r."""
        if worst := self._objective.worst:
            return worst.slowest(as_cut(cut)).vector[:, None].copy()
        return self._form("potentials").potential(as_cut(cut))

    def gradient(self, cut: Iterable[int] = ()) -> Floats:
        """For each edge, the slope of the value in the share of that edge that is cut."""
        if self._objective.guide:
            return self.surrogate.gradient(cut)
        if self._objective.gradient:
            return self._objective.gradient(as_cut(cut))
        return self._form("a gradient").gradient(as_cut(cut))

    def gains(self, cut: Iterable[int] = ()) -> Floats:
        """For each edge, how much cutting it too would add; −inf where that is illegal.

        On a large network (see `sees_all_edges`) this is exact for a shortlist of promising
        edges. For the others it is the gradient, which is a lower bound, or without updates −inf.
        """
        cut = as_cut(cut)
        if not self.has_updates:
            return self.surrogate._gains_by_values(cut)
        gains = self._gains_by_updates(cut)
        return gains if self.costs is None else np.where(self.affordable(cut), gains, -np.inf)

    def estimate(self, cut: Iterable[int] = ()) -> float:
        """The value of a legal cut; by updates, and so up to their rounding, if that is quicker."""
        return self.value(cut)

    @property
    def estimate_cost(self) -> float:
        return self.value_cost

    @property
    def estimate_error(self) -> float:
        """The share of a value by which `estimate`, and for nodes `next_values`, may be out."""
        return 0.0

    def next_values(self, cut: Iterable[int] = ()) -> Floats:
        """The `gains`, plus the value that they add to."""
        cut = as_cut(cut)
        planned = self if self.has_modes else self.surrogate
        return self.gains(cut) + planned.estimate(cut)

    @property
    def sees_all_edges(self) -> bool:
        """Whether `gains` and `updates` cover every removable edge, not only a shortlist."""
        if self.has_updates:
            return self.surrogate._gains.complete
        return not self.has_gradient or self._can_try_all

    def updates(self, shortlist: Sequence[int] | Ints = ()) -> Updates:
        """The low-rank model of all edges, or on a large network of those shortlisted so far."""
        return self.surrogate._gains.include(shortlist)

    def top_edges(
        self,
        scores: ArrayLike,
        *,
        extending: Iterable[int] = (),
        count: int | None = None,
        above: float = 0.0,
    ) -> Cut:
        before = as_cut(extending)
        cut = super().top_edges(scores, extending=before, count=count, above=above)
        if self.costs is not None or self.hearing:
            self._stop_if_exhausted(before, cut)
        return cut

    def ceiling(self) -> float:
        """A crude bound on the value of every cut that does not diverge; infinite if unknown."""
        owner = self._objective.worst or self._objective.form
        return owner.ceiling() if owner else np.inf

    def sampled(self, rng: np.random.Generator, count: int) -> "Problem":
        """The surrogate on at most so many random start vectors, where it has many."""
        form = self._form("potentials")
        if form.columns == 1:
            return self.surrogate
        return self._on(Quadratic(form.circuit, form.sample(rng, count)))

    def contracted(self, groups: Ints) -> tuple["Problem", Ints]:
        """A guide on a network with a node for each connected group, and its edges' indices here.

        Only the edges between two groups of one node can be cut there. The others have index −1.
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
        """With `has_modes`: a quadratic problem on the start that is worst for this cut.

        A cut that beats this one there has a slower mode, too.
        """
        return self._on(self._worst_case().held(as_cut(cut)))

    def form_after(self, cut: Iterable[int]) -> Form:
        """The form, or a guide in its place, after as much of a cut as splits nothing."""
        form = (self if self.has_updates else self.analogue)._form("a guide")
        edges = np.array(as_cut(cut), np.intp)
        if not len(edges):
            return form
        return form.without(as_cut(spare_edges(self.network, self.network.without(()), edges)))

    @property
    def has_exact_form(self) -> bool:
        """Whether that form's value is this problem's."""
        return self.has_updates and not self._objective.is_guided

    def threshold(self, cut: Iterable[int]) -> Updates:
        """With `has_modes`: updates in which just the better cuts have a pivot of 0 or less."""
        updates = self.updates()
        spare = updates.only(np.flatnonzero(~updates.remainder().bridges))
        return self._worst_case().threshold(as_cut(cut), spare)

    def out_of_time(self) -> bool:
        """Whether the time limit has passed, so that the best cut so far should be returned."""
        return self.deadline is not None and time.monotonic() >= self.deadline

    @property
    def seconds_left(self) -> float:
        """The time until the `deadline`; infinite without one."""
        return np.inf if self.deadline is None else max(0.0, self.deadline - time.monotonic())

    def has_time_to_compile(self) -> bool:
        """Whether the time limit leaves room for `compiled`, whose first use takes seconds."""
        return self.seconds_left > _COMPILING

    def report(self, message: str, done: float | None = None) -> None:
        """Tell the user what is going on, and the share that is done. Call it freely."""
        if self._progress:
            self._progress(message, done)

    @property
    def _can_try_all(self) -> bool:
        return len(self.removable) * self.surrogate.value_cost <= _VALUES_WORK

    def _stop_if_exhausted(self, before: Cut, cut: Cut) -> None:
        """With costs or directed links, a loop that waits for `budget` edges may never end."""
        refusals = self._refusals
        is_stuck = cut == before and (not refusals or refusals[-1] == cut)
        if not is_stuck:
            refusals.clear()
            return
        refusals.append(cut)
        if len(refusals) > _MOST_REFUSALS and not self.extensions(cut).any():
            raise ExhaustedError(cut)

    @cached_property
    def _refusals(self) -> list[Cut]:
        """The cut that `top_edges` has left as it was, once for each time in a row."""
        return []

    def _form(self, needed: str) -> Form:
        if self._objective.form is None:
            owner = "this dynamics" if self.is_timed else f"the objective {self.objective!r}"
            raise NotOfferedError(f"It needs {needed}, which {owner} does not offer.")
        return self._objective.form

    def _on(self, form: Form) -> "Problem":
        return replace(self, _objective=replace(self.surrogate._objective, form=form))

    def _after(self, cut: Cut) -> "Problem":
        """The problem on the network that a cut leaves."""
        objective = replace(self._objective, form=self._form("low-rank updates").without(cut))
        removable = self.removable & self.network.without(cut)
        return replace(self, removable=removable, _objective=objective)

    def _worst_case(self) -> WorstCase:
        if self._objective.worst is None:
            raise NotOfferedError("It needs the worst start.")
        return self._objective.worst

    def _gains_by_updates(self, cut: Cut) -> Floats:
        is_reached = self.removable[list(cut)].all() and len(cut) <= self.capacity
        if worst := self._objective.worst:
            return self._gains_at_worst(worst, cut) if is_reached else self._gains_by_values(cut)
        diverging = np.inf if self.allow_disconnect else -np.inf
        splits_freely = self.may_split and not self._form("gains").circuit.is_singular
        if not is_reached or (not splits_freely and self.splits(cut)):
            return self._after(cut)._gains.after((), diverging)  # No update leads there.
        return self.surrogate._gains.after(cut, diverging)

    def _gains_at_worst(self, worst: WorstCase, cut: Cut) -> Floats:
        guide = self.surrogate
        legal = guide.gains(cut) > -np.inf
        if self.splits(cut):  # No mode is slower than that.
            return np.where(legal, 0.0, -np.inf)
        gains = np.zeros(len(legal)) if guide.sees_all_edges else worst.gradient(cut)
        rest = guide._gains.remainder(cut)
        gains[rest.updates.edges] = worst.gains(cut, rest)
        return np.where(legal, gains, -np.inf)

    def _gains_by_values(self, cut: Cut) -> Floats:
        """Once time has run out, the edges that are left count as gaining nothing."""
        rules = replace(self, budget=len(cut) + 1)
        if self.has_gradient and not self._can_try_all:
            legal = rules._steepest(cut)
        else:
            legal = rules.extensions(cut)
        gains = np.where(legal, 0.0, -np.inf)
        before = self.value(cut)
        for edge in np.flatnonzero(legal).tolist():
            self.report(f"trying each {self.noun} as number {len(cut) + 1}", edge / len(legal))
            if (after := self.value([*cut, edge])) != before:
                gains[edge] = after - before
            if self.out_of_time():
                break
        return gains

    def _steepest(self, cut: Cut) -> Mask:
        """As many of the legal next edges as there is time to try."""
        count = max(_FEWEST_VALUES, int(_VALUES_WORK / self.value_cost))
        ranked = self._by_promise(cut)
        legal = np.zeros(len(ranked), bool)
        for start in range(0, len(ranked), count):
            legal |= self.extensions(cut, self.mask(ranked[start : start + count]))
            if legal.sum() >= count / 2:
                break
        return legal

    def _by_promise(self, cut: Cut) -> Ints:
        """The steepest edges, in turn with those that have the least of a way round them.

        The second kind can do great harm although the slope shows nothing.
        """
        affordable = self.affordable(cut)
        slopes = np.where(affordable, self.gradient(cut), -np.inf)
        steepest = np.argsort(-slopes, kind="stable")
        is_a_run = self.is_timed and self.noun == "edge"
        redundancies = self._process.redundancies(cut) if is_a_run else None
        if redundancies is None:
            return steepest
        legal = self.extensions(cut)
        least_redundant = np.argsort(np.where(legal, redundancies, np.inf), kind="stable")
        in_turn = np.column_stack([least_redundant, steepest]).ravel()
        return in_turn[np.sort(np.unique(in_turn, return_index=True)[1])]

    @cached_property
    def _gains(self) -> Gains:
        form = self._form("low-rank updates")
        if self.capacity > self.MAX_UPDATES:
            raise InputError(
                f"Exact gains are limited to cuts of {self.MAX_UPDATES:,} edges. "
                "Lower the budget, or pass --adversary iterative."
            )
        work = min(EXACT_WORK, _WORK_PER_SECOND * max(_LEAST_SECONDS, self.seconds_left))
        return Gains(form, self.removable, self.capacity + 1, work, bridges=self.may_split)
