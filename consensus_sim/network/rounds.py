"""Periodically switching networks, in which the attribute `round` says when a link is active."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.errors import InputError
from consensus_sim.network.edge_attributes import Column
from consensus_sim.network.edge_list import EdgeList, assemble
from consensus_sim.network.gaps import out_of_service
from consensus_sim.network.graph import Network
from consensus_sim.network.merging import Way

ROUND = "round"
_MOST_ROUNDS = 1000


def joined_rounds(rounds: Sequence[EdgeList]) -> EdgeList:
    """Join the edge lists `rounds` into one, with the index of each edge's list as its `round`."""
    places: dict[Hashable, int] = {}
    ends = []
    weights = []
    directed = []
    notes: list[str] = []
    in_service: list[bool] = []
    for turn, listed in enumerate(rounds):
        numbers = np.array([places.setdefault(name, len(places)) for name in listed.names], np.intp)
        ends.append(numbers[np.asarray(listed.ends, np.intp).reshape(-1, 2)])
        count = len(ends[-1])
        weights.append(np.broadcast_to(1.0 if listed.weights is None else listed.weights, count))
        directed.append(np.broadcast_to(listed.directed is None or listed.directed, count))
        notes += [f"Round {turn}: {note}" for note in listed.notes]
        in_service += (~out_of_service(listed.edge_attributes, count, notes=[])).tolist()
    weighted = [listed for listed in rounds if listed.weights is not None]
    turns = np.repeat(np.arange(len(rounds)), list(map(len, ends)))
    attributes: dict[str, Column] = {ROUND: turns.tolist()}
    if not all(in_service):
        attributes["in_service"] = in_service
    return EdgeList(
        list(places),
        np.vstack(ends),
        np.concatenate(weights) if weighted else None,
        weight_source=weighted[0].weight_source if weighted else None,
        notes=notes,
        directed=np.concatenate(directed),
        edge_attributes=attributes,
    )


def round_attribute(network: Network) -> str | None:
    """Return the name of the edge attribute that holds the rounds, or None if there is none."""
    return next((each for each in network.edge_attributes if str(each).casefold() == ROUND), None)


def split_rounds(network: Network) -> list[tuple[Network, Ints]]:
    """Return, for each round, the network of its active links and their indices in `network`.

    A link without a round, such as one that a defence has added, is in every round.
    """
    attributes = network.edge_attributes
    name = round_attribute(network)
    if name is None:
        return [(network, np.arange(network.edge_count))]
    is_listed = attributes.grouping.edges >= 0
    edges = attributes.grouping.edges[is_listed]
    unlisted = np.setdiff1d(np.arange(network.edge_count), edges)
    weights = network.weights[edges]
    if attributes.weights is not None:
        weights = attributes.weights[is_listed]
    turns = _checked(network, attributes.columns[name])
    # Removing nodes may leave the last round without links, but it still counts in the period.
    period = int(np.nanmax(turns, initial=0)) + 1

    edges = np.append(edges, unlisted)
    weights = np.append(weights, network.weights[unlisted])
    turns = np.append(turns[is_listed], np.full(len(unlisted), np.nan))
    ways = np.append(attributes.grouping.ways[is_listed], np.full(len(unlisted), Way.BOTH))
    is_backward = (ways == Way.BACKWARD)[:, None]
    ends = np.where(is_backward, network.edges[edges, ::-1], network.edges[edges])

    def part(turn: int) -> tuple[Network, Ints]:
        acts = (turns == turn) | np.isnan(turns)
        own = None if network.weight_source is None else weights[acts]
        directed = ways[acts] != Way.BOTH if network.directed or Way.BOTH in ways else None
        listed = EdgeList(network.names, ends[acts], own, directed=directed)
        return assemble(listed, f"round {turn} of {network.label}"), np.unique(edges[acts])

    return [part(turn) for turn in range(period)]


def _checked(network: Network, column: Column) -> Floats:
    """Convert a `column` of rounds to numbers, with NaN for a blank. Refuse any other value."""
    turns = np.empty(len(column))
    for entry, value in enumerate(column):
        try:
            turn = math.nan if value is None else float(str(value) or "nan")
        except ValueError:
            turn = -1.0
        if not (math.isnan(turn) or (turn.is_integer() and 0 <= turn < _MOST_ROUNDS)):
            raise InputError(
                f"A link of {network.label} has the round {value!r}. Number the rounds from 0, "
                f"with whole numbers below {_MOST_ROUNDS:,}, and list a link once for each round."
            )
        turns[entry] = turn
    return turns
