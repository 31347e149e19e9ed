"""The edge lists that networkx writes by default: `a b {'weight': 2}`."""

import re
from dataclasses import replace

import numpy as np

from consensus_sim import EdgeList
from consensus_sim.reading import Source
from consensus_sim_builtin.readers.graphs.elements import GraphElements
from consensus_sim_builtin.readers.tables.node_names import in_node_order

_NAME = r"\((?:[^()]++|\([^()]*+\))*+\)|[^\s,;]++"
_PAIRS = [
    re.compile(rf"({_NAME})[\s,;]+({_NAME})"),
    *(re.compile(rf"([^{mark}]++){mark}([^{mark}]++)") for mark in "\t;,"),
]
# NumPy's scalars are written as np.float64(2.0).
_ITEM = re.compile(r"""['"]([^'"]*)['"]: *(?:np\.\w+\()?('[^']*'|"[^"]*"|[^,)}]*)""")


def has_edge_dicts(text: str) -> bool:
    """Return whether the first line ends in a dictionary."""
    line = text.lstrip().partition("\n")[0].rstrip()
    return line.endswith("}") and bool(re.search(r"""[\s,;]\{(\}|['"])""", line))


def read_edge_dicts(source: Source) -> EdgeList:
    elements = GraphElements(source)
    for number, line in enumerate(source.text.split("\n"), 1):
        line = line.strip()
        if not line or (line[0] in "#%" and not line.endswith("}")) or line.startswith("# "):
            continue
        pair, _, data = line.partition("{")
        nodes = next(filter(None, (each.fullmatch(pair.rstrip(" \t,;")) for each in _PAIRS)), None)
        if not nodes or (data and not data.endswith("}")):
            remedy = "If names have spaces, write the list again with delimiter=';'."
            elements.refuse(number, f"{line[:60]!r} is not two nodes and a dictionary. {remedy}")
        one, other = map(str.strip, nodes.groups())
        attributes = {key: value.strip("'\"") for key, value in _ITEM.findall(data)}
        elements.add_edge(one, other, attributes, None, number)
    listed = elements.edge_list()
    names, ends = in_node_order(source, list(map(str, listed.names)), np.asarray(listed.ends))
    return replace(listed, names=names, ends=ends)
