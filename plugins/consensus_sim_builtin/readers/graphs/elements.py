"""Nodes and edges with attributes, as the graph formats list them, and their way to an EdgeList."""

import html
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any, NoReturn

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import (
    LazyColumns,
    Source,
    composed,
    coordinates,
    counted,
    first_few,
    is_number,
    read_numbers,
    weight_attribute,
)
from consensus_sim_builtin.arrays import Floats, Mask

HEAD = 20_000
"""How many characters are searched for a format's signature, which comments may precede."""

MAX_DEPTH = 100
MAX_ATTRIBUTES = 200
WEIGHT_REMEDY = "Correct it, or pass --weights with another column, or unit to ignore the weights."

# Unused attributes only get a note, which is not worth a pass over every edge or a long list.
_EDGES_SAMPLED = 100
_MOST_LISTED = 6

_INTEGER = re.compile(r"[+-]?[0-9]{1,100}")
_ENTITY = re.compile(r"&#?\w{1,9};")

Attributes = dict[str, Any]


@dataclass
class GraphElements:
    """What a parser has found so far. Lines are 0 in a format that does not give them."""

    source: Source
    nodes: dict[str, Attributes] = field(default_factory=dict)
    ends: list[str] = field(default_factory=list)
    edges: list[Attributes] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    directed: list[bool | None] = field(default_factory=list)
    """For each edge; None where the file does not say."""

    def refuse(self, line: int, fault: str) -> NoReturn:
        where = f"{self.source.label}, line {line}" if line else self.source.label
        raise InputError(f"{where}: {fault}")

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
        """For a format whose writers leave out a weight of 1."""
        if any("weight" in edge for edge in self.edges):
            for edge in self.edges:
                edge.setdefault("weight", 1)

    def edge_list(self, labels: Sequence[str] = ("label", "name")) -> EdgeList:
        """The entries, with the nodes named by the first of these attributes that there is."""
        nodes = self.nodes or {key: {} for key in self.ends}
        index = {key: place for place, key in enumerate(nodes)}
        try:
            ends = np.fromiter(map(index.__getitem__, self.ends), np.intp).reshape(-1, 2)
        except KeyError as error:
            line = self.lines[self.ends.index(error.args[0]) // 2]
            self.refuse(line, f"an edge ends at {error}, which is not among the nodes. List it.")
        attributes = _columns(self.source, list(nodes.values()))
        label = next((key for word in labels for key in attributes if key.lower() == word), "")
        names = node_labels(self.source, list(nodes), attributes.get(label))
        if names != list(nodes) or attributes.get(label) == names:
            del attributes[label]
        lines = self.lines if any(self.lines) else None
        weights, column = edge_weights(self.source, self.edges, lines)
        return EdgeList(
            names,
            ends,
            weights,
            column,
            lines,
            positions=coordinates(attributes),
            attributes=attributes,
            directed=self._declared_directions(),
            edge_attributes=edge_columns(self.edges),
        )

    def _declared_directions(self) -> Mask | None:
        if set(self.directed) <= {None}:
            return None
        return np.array([each is not False for each in self.directed], bool)


def number_or_text(text: str) -> Any:
    """The value of an attribute that has no declared type."""
    if _INTEGER.fullmatch(text):
        return int(text)
    try:
        return text if "_" in text else float(text)
    except ValueError:
        return text


def without_entities(text: str) -> str:
    """Text with ö for `&#246;` and `&ouml;`, as GML, DOT and Pajek may write it."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text) if "&" in text else text


def node_labels(source: Source, ids: list[str], labels: Sequence[Any] | None) -> list[str]:
    """The labels if every node has its own, and otherwise the ids."""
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


def edge_weights(
    source: Source, edges: Sequence[Mapping[str, Any]], lines: Sequence[int] | None
) -> tuple[Floats | None, str | None]:
    """Each edge's weight, NaN where it has none, and the attribute that they came from."""
    if not (source.weighted and edges):
        return None, None
    available = dict.fromkeys(chain.from_iterable(edges))
    name = weight_attribute(available, source.weights, source.label)
    if name is None:
        sample = edges[:_EDGES_SAMPLED]
        unused = {k: None for edge in sample for k, v in edge.items() if is_number(str(v))}
        note_unused(source, [key for key in unused if key.lower() not in ("id", "key")])
        return None, None

    def place(edge: int) -> str:
        return f"{source.label}, " + (f"line {lines[edge]}" if lines else f"edge {edge + 1}")

    texts = ["" if (value := edge.get(name)) is None else str(value) for edge in edges]
    return read_numbers(texts, place, WEIGHT_REMEDY), name


def note_unused(source: Source, numeric: Sequence[str]) -> None:
    if numeric:
        listed = first_few(map(repr, numeric), _MOST_LISTED)
        source.notes.append(
            f"Read no weights. To use {listed}, pass --weights NAME, and for a length or a delay "
            "also --weights-are resistance."
        )


def edge_columns(edges: Sequence[Mapping[str, Any]]) -> LazyColumns:
    """The edges' attributes, with None where an edge lacks one."""

    def column(key: str) -> list[Any]:
        return [edge.get(key) for edge in edges]

    keys = list(dict.fromkeys(chain.from_iterable(edges)))[:MAX_ATTRIBUTES]
    return LazyColumns({key: partial(column, key) for key in keys})


def _columns(source: Source, nodes: list[Attributes]) -> dict[str, list[Any]]:
    keys = list(dict.fromkeys(chain.from_iterable(nodes)))
    if len(keys) > MAX_ATTRIBUTES:
        source.notes.append(f"Kept the first {MAX_ATTRIBUTES} of {len(keys):,} node attributes.")
    return {key: [node.get(key) for node in nodes] for key in keys[:MAX_ATTRIBUTES]}
