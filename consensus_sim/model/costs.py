"""What it costs to take each edge or node."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats, Mask
from consensus_sim.errors import InputError, did_you_mean
from consensus_sim.network.graph import Network
from consensus_sim.network.merging import paired


def edge_costs(network: Network, name: str) -> Floats:
    """Parallel entries fall to one cut, so their costs add up as their weights do.

    A link that a defence has added has the median cost.
    """
    attributes = network.edge_attributes
    key = _key(name, attributes, "edges", network, also=["weight"])
    if key not in attributes:
        return network.weights
    grouping = attributes.grouping
    listed = _numbers(attributes.columns[key])

    def describe(entry: int) -> str:
        return "the edge between {!r} and {!r}".format(*network.pairs([grouping.edges[entry]])[0])

    _require_positive(listed, grouping.edges >= 0, attributes.columns[key], key, describe)
    is_infinite = grouping.sums(np.isinf(listed).astype(float)).any(axis=1)
    costs = np.where(is_infinite, np.inf, paired(grouping.sums(np.nan_to_num(listed, posinf=0))))
    is_added = costs == 0
    return np.where(is_added, np.median(costs[~is_added]), costs) if is_added.any() else costs


def node_costs(network: Network, name: str) -> Floats:
    key = _key(name, network.attributes, "nodes", network)
    values = network.attributes[key]
    costs = _numbers(values)
    everyone = np.ones(len(costs), bool)

    def describe(node: int) -> str:
        return f"the node {network.names[node]!r}"

    _require_positive(costs, everyone, values, key, describe)
    return costs


def _key(
    name: str, keys: Iterable[str], owners: str, network: Network, also: Sequence[str] = ()
) -> str:
    known = [*map(str, keys), *also]
    for wanted in (name, f"column {name}"):
        matches = [key for key in known if key.casefold() == wanted.strip().casefold()]
        if matches:
            return wanted if wanted in matches else matches[0]
    raise InputError(
        f"The {owners} of {network.label} have no column or attribute {name!r} to take costs from. "
        f"{did_you_mean(name, known)}"
    )


def _numbers(values: Iterable[Any]) -> Floats:
    return np.array(list(map(_number, values)), float)


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def _require_positive(
    costs: Floats, is_used: Mask, given: Any, key: str, describe: Callable[[int], str]
) -> None:
    if (bad := is_used & ~(costs > 0)).any():
        place = int(bad.argmax())
        value = given[place]
        is_missing = value is None or value != value  # NaN differs from itself.
        fault = "missing" if is_missing else repr(value)
        raise InputError(
            f"The cost {key!r} of {describe(place)} is {fault}. Give each a positive number, "
            "or inf if it cannot be taken."
        )
