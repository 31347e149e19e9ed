"""Losing a node is a low-rank update: the values of many losses without a new factorisation.

The survivors' potentials are those of the whole network with each lost node tied to ground, and
with the conductances that then lead to ground taken back. Let the rows of B be the nodes' `Ports`,
X be A⁻¹ on the subspace of disagreement, and H = X Σzz' X. By Woodbury's identity, losing S adds

    −coefficient · trace(W_SS⁻¹ O_SS),  with the couplings W = BXB' + R and the overlaps O = BHB'.

R is diagonal, with 0 at a node's own port and −1/slope at the others. The rows of X sum to zero,
which measures the sources z from the survivors' mean.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from consensus_sim.arrays import Floats, Ints, Mask
from consensus_sim.numerics.forms.form import Form
from consensus_sim.numerics.graph.cut_vertices import CutVertices
from consensus_sim.numerics.updates.pools import Pool, pool_of
from consensus_sim.numerics.updates.ports import PortGroup, Ports

_SINGULAR = 1e-9
"""An eigenvalue of W below this share of the largest means that a part is cut off (stranded)."""
LARGEST_AMPLIFICATION = 0.01 / _SINGULAR
"""Past this `Circuit.amplification`, a weakly attached part could be taken for a stranded one."""
_LEAK = 1e-12
_STRANDED_LEAK = 1e-7
"""In swaps, this share of a lost edge still leads to ground, which keeps every W invertible."""
_KEPT_NUMBERS = 2**22
_CALL_COST = 6e4
_BLOCK_COST = 700
_ENTRY_COST = 2.5
"""The nanoseconds for each group, for each block of W, and for each multiplication in a block."""
_DROP_COST = 25
"""The nanoseconds for each entry of the cut's rows of W and O."""


@dataclass(frozen=True)
class _Loss:
    """A cut's part of W and O. Arrays have a first axis for the terms."""

    inverse: Floats
    """W_SS⁻¹"""
    own_overlaps: Floats
    """O_SS"""
    rows: Floats
    overlaps: Floats
    """The cut's rows of BX and of BH."""
    value: float
    """The value after the loss, before `_scale` allows for the smaller number of nodes."""

    @cached_property
    def response(self) -> Floats:
        return self.inverse @ self.rows


@dataclass(frozen=True, eq=False)
class NodeUpdates:
    """The values of losing nodes among `items`. Methods take *places*: positions in `items`.

    docs/algorithms.md gives the method, and `Swaps` describes the methods that a search uses.
    """

    form: Form
    pool: Pool
    items: Ints
    """The candidate nodes, by ascending degree."""
    links: sparse.csr_array
    """√p for the edges of each candidate."""
    size_power: int
    """The form's coefficients are proportional to the number of nodes to this power."""
    cut_vertices: CutVertices | None
    """Finds the nodes that must stay; None if the network may split."""
    may_strand: bool
    """Whether a legal loss can cut some nodes off."""

    @classmethod
    def solved(
        cls,
        form: Form,
        candidates: Ints,
        size_power: int,
        joined: tuple[int, int] | None,
        allow_disconnect: bool,
    ) -> "NodeUpdates":
        """Build the updates, at one solve per candidate and neighbour, or two for a trace."""
        circuit = form.circuit
        links = circuit.network.adjacency(np.sqrt(circuit.conductances))
        items = candidates[np.argsort(np.diff(links.indptr)[candidates], kind="stable")]
        pool = pool_of(form, np.union1d(items, links[items].indices), len(circuit.terms))
        needed = None if allow_disconnect else CutVertices(circuit.network, joined)
        may_strand = allow_disconnect or joined is not None
        return cls(form, pool, items, links[items], size_power, needed, may_strand)

    def only(self, places: Ints, terms: int | None = None) -> "NodeUpdates":
        """Return updates for these places alone. Terms past the first `terms` stay constant."""
        places = np.sort(places)
        links = self.links[places]
        items = self.items[places]
        pool = self.pool.only(np.union1d(items, links.indices), terms)
        cut_vertices = self.cut_vertices and self.cut_vertices.among(items)
        return replace(self, pool=pool, items=items, links=links, cut_vertices=cut_vertices)

    @cached_property
    def baseline(self) -> float:
        return self.form.value(())

    @property
    def solve_cost(self) -> float:
        return self.form.circuit.solve_cost

    def places(self, nodes: Iterable[int]) -> list[int]:
        return [self._places[node] for node in nodes if node in self._places]

    def independent(self, places: Iterable[int]) -> list[int]:
        """Return the places, less any node that would cut off others that are not lost too."""
        wanted = list(dict.fromkeys(places))
        if self.cut_vertices is None or self.cut_vertices.stays_connected(self.items[wanted]):
            return wanted
        taken: list[int] = []
        for _ in wanted:
            must_stay = self._cannot_be_lost(taken)
            free = [place for place in wanted if not (must_stay[place] or place in taken)]
            if not free:
                break
            taken.append(free[0])
        return [place for place in wanted if place in taken]

    def value(self, cut: Sequence[int]) -> float:
        return self._loss(cut, 0).value * self._scale(len(cut))

    def additions(self, cut: Sequence[int], legal: Mask | None = None) -> Floats:
        """Return what losing each place too would add to the value; −inf where not `legal`."""
        loss = self._loss(cut, 0)
        gains = np.full(len(self.items), -np.inf)
        if legal is None:
            legal = ~self._cannot_be_lost(cut)
            legal[list(cut)] = False
        for group, couplings, overlaps in self._blocks_after(loss, 0):
            chosen = legal[group.nodes]
            inverse = self._inverse(couplings[:, chosen], 0)
            gains[group.nodes][chosen] = self._gains(inverse, overlaps[:, chosen])
        return (loss.value + gains) * self._scale(len(cut) + 1) - loss.value * self._scale(len(cut))

    def drops_of(self, cut: Sequence[int]) -> Floats:
        return self._legal_drops(cut, self._restored(cut, self._loss(cut, self._leak))[0])

    def swaps(self, cut: Sequence[int]) -> tuple[Floats, Floats]:
        """Return `Swaps.swaps`. Restoring a node is one more update, made for all nodes at once."""
        loss = self._loss(cut, self._leak)
        dropped, selections, inverse, flows = self._restored(cut, loss)
        unmet = loss.inverse @ (loss.overlaps - loss.own_overlaps @ loss.response)
        responses = selections @ self._ports.drops(loss.response)[:, None]
        shares = inverse @ responses
        crossings = selections @ self._ports.drops(unmet)[:, None] + flows @ shares / 2
        table = np.empty((len(cut) + 1, len(self.items)))
        for group, couplings, overlaps in self._blocks_after(loss, self._leak):
            share = group.by_node(shares).mT
            crossed = share @ group.by_node(crossings)
            room = self._inverse(couplings[:, None] + share @ group.by_node(responses), self._leak)
            table[:, group.nodes] = self._gains(room, overlaps[:, None] + 2 * crossed)
        table += dropped[:, None]
        table[:-1] *= self._scale(len(cut))
        table[-1] *= self._scale(len(cut) + 1)
        values = self._legal_drops(cut, dropped)
        for slot in range(len(cut) + 1):
            table[slot, self._cannot_be_lost([*cut[:slot], *cut[slot + 1 :]])] = -np.inf
        table[np.isneginf(values)] = table[:, list(cut)] = -np.inf
        return values, table

    def closeness(self, cut: Sequence[int]) -> Floats:
        """Return minus the effective resistance between each two lost nodes: near ones interact."""
        nodes = np.searchsorted(self.pool.nodes, self.items[list(cut)])
        inverse = self.pool.inverse[0][np.ix_(nodes, nodes)]
        return np.asarray(2 * inverse - inverse.diagonal() - inverse.diagonal()[:, None])

    def rows_cost(self, places: Sequence[int]) -> float:
        """Estimate the nanoseconds of inverting the cut's block of W. No solves are needed."""
        return self._loss_cost(self._ports.counts[list(places)].sum())

    def additions_cost(self, size: int) -> float:
        """Estimate the nanoseconds that `additions` takes for a cut of this size."""
        counts = self._ports.counts
        # Attacks take nodes of high degree, so weight each node by its degree.
        rank = size * np.sum(counts**2) / max(1, counts.sum()) / 2
        return self._loss_cost(rank) + self._table_cost(1, rank, rank)

    def swaps_cost(self, cut: Sequence[int]) -> float:
        counts = self._ports.counts[list(cut)]
        table = self._table_cost(len(cut) + 1, counts.max(initial=0), counts.sum())
        return self.rows_cost(cut) + table + len(cut) * _CALL_COST

    def _loss_cost(self, ports: float) -> float:
        each_port = 8 * len(self.pool.nodes) + ports**2 / 2
        return float(6 * _CALL_COST + len(self._slopes) * ports * each_port)

    def _table_cost(self, rows: int, rank: float, cut_ports: float) -> float:
        """Estimate the nanoseconds of `rows` table rows. Each updates every block by `rank`."""
        counts = self._ports.counts
        blocks = rows * np.sum(_BLOCK_COST + _ENTRY_COST * counts**2 * (counts + rank) ** 0.8)
        drops = _DROP_COST * counts.sum() * cut_ports
        calls = 4 + 3 * len(self._ports.groups)
        return float(calls * _CALL_COST + len(self._slopes) * (blocks + drops))

    def _loss(self, cut: Sequence[int], leak: float) -> _Loss:
        ports = self._ports.of(np.array(cut, np.intp))
        rows, overlaps = (self._ports.rows(each, ports) for each in self._matrices)
        couplings = self._ports.drops(rows, ports)
        couplings += self._resistances(ports, leak)[:, None] * np.eye(len(ports))
        inverse = self._inverse(couplings, leak)
        own_overlaps = self._ports.drops(overlaps, ports)
        value = self.baseline + float(self._gains(inverse, own_overlaps))
        return _Loss(inverse, own_overlaps, rows, overlaps, value)

    def _blocks_after(self, loss: _Loss, leak: float) -> Iterator[tuple[PortGroup, Floats, Floats]]:
        """Yield W and O among the ports of each candidate, on the network that a loss leaves.

        Only the symmetric part of O affects a gain, so O is not made symmetric.
        """
        crossing = 2 * loss.overlaps - loss.own_overlaps @ loss.response
        rows, response, crossing = map(self._ports.drops, (loss.rows, loss.response, crossing))
        for group, (couplings, overlaps) in zip(self._ports.groups, self._blocks(), strict=True):
            resistances = group.by_node(self._resistances(slice(None), leak)[:, None])
            couplings = couplings + resistances * np.eye(group.width)
            own = group.by_node(response).mT
            couplings -= own @ group.by_node(rows)
            yield group, couplings, overlaps - own @ group.by_node(crossing)

    def _restored(self, cut: Sequence[int], loss: _Loss) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the update that restores each node of the cut, and last one that restores none.

        The results are the value afterwards, the matrix that selects the node's ports I, and with
        N = W_SS⁻¹ the matrices N_II⁻¹ and (N O N)_II. All are padded to the largest port count.
        """
        counts = np.append(self._ports.counts[list(cut)], 0)
        ranks = np.arange(counts.max())
        is_port = ranks < counts[:, None]
        ports = (np.cumsum(counts) - counts)[:, None] + ranks
        selections = is_port[:, :, None] * (ports[:, :, None] == np.arange(counts.sum())) * 1.0
        own = selections @ loss.inverse[:, None]
        padding = ~is_port[:, None] * np.eye(len(ranks))
        inverse = self._inverse(own @ selections.mT + padding, self._leak)
        flows = own @ loss.own_overlaps[:, None] @ own.mT
        return loss.value - self._gains(inverse, flows), selections, inverse, flows

    def _legal_drops(self, cut: Sequence[int], dropped: Floats) -> Floats:
        """Scale `dropped` to the survivors. A node without a living neighbour cannot return."""
        values = dropped * self._scale(len(cut) - 1)
        values[-1] = dropped[-1] * self._scale(len(cut))
        if not self.may_strand:
            is_alive = np.ones(self.links.shape[1])
            is_alive[self.items[list(cut)]] = 0
            values[:-1][(self.links @ is_alive)[list(cut)] == 0] = -np.inf
        return values

    def _gains(self, inverse: Floats, overlaps: Floats) -> Floats:
        """Return −coefficient · trace(W⁻¹O), summed over the terms."""
        traces = np.einsum("...ab,...ab->...", inverse, overlaps)
        return np.asarray(-np.tensordot(self._coefficients, traces, 1))

    def _inverse(self, matrices: Floats, leak: float) -> Floats:
        """Invert W. A stranded part makes it singular, but only in a direction without sources."""
        if leak or not (self.may_strand and self.form.circuit.is_singular):
            with suppress(np.linalg.LinAlgError):
                return np.asarray(np.linalg.inv(matrices), float)
        return np.asarray(np.linalg.pinv(matrices, _SINGULAR, hermitian=True), float)

    def _resistances(self, ports: Ints | slice, leak: float) -> Floats:
        """Return the diagonal of R."""
        return np.asarray(~self._ports.is_own[ports] * -(1 + leak) / self._slopes[:, None])

    def _cannot_be_lost(self, cut: Sequence[int]) -> Mask:
        """Return a mask of the places that are cut vertices once `cut` is lost."""
        if self.cut_vertices is None:
            return np.zeros(len(self.items), bool)
        return self.cut_vertices.without(self.items[list(cut)])[self.items]

    def _scale(self, lost: int) -> float:
        return float((1 - lost / self.form.circuit.network.node_count) ** self.size_power)

    def _blocks(self) -> Iterable[list[Floats]]:
        return self._kept_blocks or map(self._blocks_of, self._ports.groups)

    def _blocks_of(self, group: PortGroup) -> list[Floats]:
        return [self._ports.blocks(each, group) for each in self._matrices]

    @cached_property
    def _kept_blocks(self) -> list[list[Floats]]:
        """The cached blocks; empty on a dense network, where they would take too much memory."""
        fit = np.sum(self._ports.counts**2) <= _KEPT_NUMBERS
        return list(map(self._blocks_of, self._ports.groups)) if fit else []

    @property
    def _leak(self) -> float:
        return _STRANDED_LEAK if self.may_strand else _LEAK

    @cached_property
    def _matrices(self) -> list[Floats]:
        """X and H, with a last row and column of zeros for ground."""
        matrices = self.pool.inverse, self.pool.overlaps
        return [np.pad(each, ((0, 0), (0, 1), (0, 1))) for each in matrices]

    @cached_property
    def _ports(self) -> Ports:
        return Ports(self.items, self.links, self.pool.nodes)

    @cached_property
    def _coefficients(self) -> Floats:
        terms = self.form.circuit.terms[: len(self.pool.inverse)]
        return np.array([term.coefficient for term in terms], float)

    @cached_property
    def _slopes(self) -> Floats:
        return self.form.circuit.slopes[: len(self.pool.inverse), 0, 0]

    @cached_property
    def _places(self) -> dict[int, int]:
        return {node: place for place, node in enumerate(self.items.tolist())}
