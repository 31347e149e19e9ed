"""The edge lists that networkx writes by default: `a b {'weight': 2}`."""

import re

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source
from consensus_sim_builtin.readers.graphs.elements import edge_columns, edge_weights
from consensus_sim_builtin.readers.tables.node_names import in_node_order

_NAME = r"\((?:[^()]++|\([^()]*+\))*+\)|[^\s,;]++"
_PAIRS = [
    re.compile(rf"({_NAME})[\s,;]+({_NAME})"),
    *(re.compile(rf"([^{mark}]++){mark}([^{mark}]++)") for mark in "\t;,"),
]
# NumPy's scalars are written as np.float64(2.0).
_ITEM = re.compile(r"""['"]([^'"]*)['"]: *(?:np\.\w+\()?('[^']*'|"[^"]*"|[^,)}]*)""")


def has_edge_dicts(text: str) -> bool:
    """Whether the first line ends in a dictionary."""
    line = text.lstrip().partition("\n")[0].rstrip()
    return line.endswith("}") and bool(re.search(r"""[\s,;]\{(\}|['"])""", line))


def read_edge_dicts(source: Source) -> EdgeList:
    index: dict[str, int] = {}
    ends = []
    attributes = []
    lines = []
    for number, line in enumerate(source.text.split("\n"), 1):
        line = line.strip()
        if not line or (line[0] in "#%" and not line.endswith("}")) or line.startswith("# "):
            continue
        pair, _, data = line.partition("{")
        nodes = _two_nodes(pair.rstrip(" \t,;"))
        if not nodes or (data and not data.endswith("}")):
            raise InputError(
                f"{source.label}, line {number}: {line[:60]!r} is not two nodes and a dictionary. "
                "If names have spaces, write the list again with delimiter=';'."
            )
        ends += [index.setdefault(name.strip(), len(index)) for name in nodes]
        attributes.append({key: value.strip("'\"") for key, value in _ITEM.findall(data)})
        lines.append(number)
    names, codes = in_node_order(source, list(index), np.array(ends, np.intp))
    weights, name = edge_weights(source, attributes, lines)
    return EdgeList(names, codes, weights, name, lines, edge_attributes=edge_columns(attributes))


def _two_nodes(text: str) -> tuple[str, ...] | None:
    for pattern in _PAIRS:
        if found := pattern.fullmatch(text):
            return found.groups()
    return None
