"""Collecting the nodes and edges that a graph format lists, and making an EdgeList of them."""

import html
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any, NoReturn

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import (
    MAX_ATTRIBUTES,
    LazyColumns,
    Source,
    attribute_numbers,
    composed,
    coordinates,
    counted,
    is_number,
    roles,
    weight_attribute,
)
from consensus_sim_builtin.arrays import Floats

# The note on unused attributes inspects only this many edges, to save a pass over all of them.
_EDGES_SAMPLED = 100

_INTEGER = re.compile(r"[+-]?[0-9]{1,100}")
_ENTITY = re.compile(r"&#?\w{1,9};")

Attributes = dict[str, Any]


@dataclass
class GraphElements:
    """The nodes and edges that a parser has found so far. Line 0 means that it is unknown."""

    source: Source
    nodes: dict[str, Attributes] = field(default_factory=dict)
    ends: list[str] = field(default_factory=list)
    edges: list[Attributes] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    directed: list[bool | None] = field(default_factory=list)
    """Whether each edge is directed; None where the file does not say."""
    has_graph: bool = False

    def refuse(self, line: int, fault: str) -> NoReturn:
        where = f"{self.source.label}, line {line}" if line else self.source.label
        raise InputError(f"{where}: {fault}")

    def begin_graph(self, line: int) -> None:
        if self.has_graph:
            self.refuse(line, "a second graph begins. Save each in a file of its own.")
        self.has_graph = True

    def add_node(self, key: str | None, attributes: Attributes, line: int = 0) -> None:
        if key is None:
            self.refuse(line, "a node has no id. Give it one.")
        if key in self.nodes:
            self.refuse(line, f"a second node has the id {key!r}. Give each node its own.")
        self.nodes[key] = attributes

    def add_edge(
        self,
        one: str | None,
        other: str | None,
        attributes: Attributes,
        directed: bool | None,
        line: int = 0,
    ) -> None:
        if one is None or other is None:
            self.refuse(line, "an edge lacks its source or its target. Give it both.")
        self.ends += (one, other)
        self.edges.append(attributes)
        self.directed.append(directed)
        self.lines.append(line)

    def default_weights_to_one(self) -> None:
        """Give each edge without a weight the weight 1, if any other edge has one."""
        if any("weight" in edge for edge in self.edges):
            for edge in self.edges:
                edge.setdefault("weight", 1)

    def edge_list(self, labels: Sequence[str] = ("label", "name")) -> EdgeList:
        """Return the EdgeList, with nodes named by the first attribute in `labels` that exists."""
        nodes = self.nodes or {key: {} for key in self.ends}
        index = {key: place for place, key in enumerate(nodes)}
        try:
            ends = np.fromiter(map(index.__getitem__, self.ends), np.intp).reshape(-1, 2)
        except KeyError as error:
            line = self.lines[self.ends.index(error.args[0]) // 2]
            self.refuse(line, f"an edge ends at {error}, which is not among the nodes. List it.")
        attributes: dict[str, Any] = dict(self._columns(nodes.values(), "node"))
        label = next((key for word in labels for key in attributes if key.lower() == word), "")
        names = node_labels(self.source, list(nodes), attributes.get(label))
        if names != list(nodes) or attributes.get(label) == names:
            del attributes[label]
        edge_attributes = self._columns(self.edges, "edge")
        weights, weight_source = self._weights(edge_attributes)
        is_declared = not set(self.directed) <= {None}
        return EdgeList(
            names,
            ends,
            weights,
            weight_source,
            self.lines if any(self.lines) else None,
            positions=coordinates(attributes),
            attributes=attributes,
            directed=np.array([way is not False for way in self.directed]) if is_declared else None,
            edge_attributes=edge_attributes,
        )

    def _columns(self, items: Collection[Attributes], owner: str) -> LazyColumns:
        """Return a column for each attribute of `items`, with None where an item lacks it."""
        keys = list(dict.fromkeys(chain.from_iterable(items)))
        if len(keys) > MAX_ATTRIBUTES:
            self.source.notes.append(f"Kept {MAX_ATTRIBUTES} of {len(keys):,} {owner} attributes.")
        return LazyColumns({key: partial(_column, items, key) for key in keys[:MAX_ATTRIBUTES]})

    def _weights(self, columns: LazyColumns) -> tuple[Floats | None, str | None]:
        """Return each edge's weight, NaN where it has none, and the name of the attribute."""
        source = self.source
        if not (source.weighted and self.edges):
            return None, None
        name = weight_attribute(columns, source.weights, source.label)
        if name is None:
            sample = self.edges[:_EDGES_SAMPLED]
            unused = {k: None for edge in sample for k, v in edge.items() if is_number(str(v))}
            roles.note_unused(source, [key for key in unused if key.lower() not in ("id", "key")])
            return None, None

        def place(edge: int) -> str:
            line = self.lines[edge]
            return f"{source.label}, line {line}" if line else f"{source.label}, edge {edge + 1}"

        return attribute_numbers(columns[name], place, roles.WEIGHT_REMEDY), name


def number_or_text(text: str) -> Any:
    """Convert the value of an attribute without a declared type to a number, if it is one."""
    if _INTEGER.fullmatch(text):
        return int(text)
    try:
        return text if "_" in text else float(text)
    except ValueError:
        return text


def without_entities(text: str) -> str:
    """Decode HTML entities such as `&#246;` and `&ouml;`, which GML, DOT and Pajek may hold."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text


def node_labels(source: Source, ids: list[str], labels: Sequence[Any] | None) -> list[str]:
    """Return the labels if every node has a different one, and otherwise the ids."""
    texts = ["" if label is None else composed(str(label).strip()) for label in labels or ()]
    if not any(texts):
        return ids
    if missing := texts.count(""):
        fault = f"{counted(missing, 'node has', 'nodes have')} no label"
    elif len(set(texts)) < len(texts):
        fault = f"the label {Counter(texts).most_common(1)[0][0]!r} is repeated"
    else:
        return texts
    source.notes.append(f"Named the nodes by their ids, as {fault}.")
    return ids


def _column(items: Collection[Attributes], key: str) -> list[Any]:
    return [item.get(key) for item in items]
