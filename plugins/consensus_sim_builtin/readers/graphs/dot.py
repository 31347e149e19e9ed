"""Graphviz's DOT, by the grammar at graphviz.org/doc/info/lang.html and by what Graphviz does."""

import re
from collections import ChainMap
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import pairwise, product

from consensus_sim import EdgeList
from consensus_sim.reading import Source, counted
from consensus_sim_builtin.readers.graphs.dot_tokens import GAP, QUOTED, DotTokens
from consensus_sim_builtin.readers.graphs.elements import (
    Attributes,
    GraphElements,
    node_labels,
    number_or_text,
    without_entities,
)
from consensus_sim_builtin.readers.limits import MAX_DEPTH

MAX_DOT_EDGES = 1_000_000
MAX_DOT_VALUES = 50_000_000
"""Each node and edge gets a copy of the default attributes, so a short file can hold many."""

_START = re.compile(
    rf"(?i){GAP}(?:strict\b{GAP})?(?:di)?graph\b{GAP}(?:{QUOTED}|[^\s{{\[\"]++)?{GAP}\{{"
)
_NAMING = ("label", "name")
# A label with an escape such as \N, record fields or HTML describes a drawing, not a name.
_MARKUP = re.compile(r"[\\|{<]")

_End = tuple[str, str]
"""A node's ID, and its port or ""."""


@dataclass
class _Subgraph:
    """A subgraph, or the whole graph. It keeps its nodes and defaults if it is opened again."""

    defaults: dict[str, ChainMap[str, str]]
    """The default attributes for each of "graph", "node" and "edge"."""
    members: dict[_End, None] = field(default_factory=dict)
    named: dict[str, "_Subgraph"] = field(default_factory=dict)


@dataclass
class _Edge:
    tail: str
    head: str
    key: str | None
    attributes: dict[str, str]
    line: int


def is_dot(source: Source) -> bool:
    return bool(_START.match(source.text))


def read_dot(source: Source) -> EdgeList:
    """A graph or digraph in Graphviz's language."""
    elements = GraphElements(source)
    graph = _DotParser(DotTokens(elements))
    for node, attributes in graph.nodes.items():
        elements.add_node(node, _typed(attributes))
    places = {node: place for place, node in enumerate(graph.nodes)}
    for edge in sorted(graph.edges, key=lambda edge: (places[edge.tail], places[edge.head])):
        direction = edge.attributes.get("dir")
        ends = (edge.head, edge.tail) if direction == "back" else (edge.tail, edge.head)
        is_arc = direction in ("forward", "back") or (
            graph.is_digraph and direction not in ("both", "none")
        )
        elements.add_edge(*ends, _typed(edge.attributes), is_arc, edge.line)
    elements.default_weights_to_one()
    if hidden := sum("invis" in edge.attributes.get("style", "") for edge in graph.edges):
        source.notes.append(f"Kept {counted(hidden, 'invisible edge')} (style=invis).")
    labels = [attributes.get("label", "") for attributes in graph.nodes.values()]
    are_names = all(label and not _MARKUP.search(label) for label in labels)
    listed = elements.edge_list(labels=_NAMING if are_names else ("name",))
    # Graphviz shows the ID of a node without a label, so entities in IDs are decoded too.
    ids = list(graph.nodes)
    if listed.names == ids and any("&" in node for node in ids):
        return replace(listed, names=node_labels(source, ids, list(map(without_entities, ids))))
    return listed


def _typed(attributes: dict[str, str]) -> Attributes:
    """Return the attributes sorted by name, with numbers converted and empty values dropped."""
    return {
        key: without_entities(text) if key in _NAMING else number_or_text(text)
        for key, text in sorted(attributes.items())
        if text
    }


class _DotParser:
    """Parses a whole file into `nodes` and `edges`, with a method for each rule of the grammar."""

    def __init__(self, tokens: DotTokens) -> None:
        self.nodes: dict[str, dict[str, str]] = {}
        self.edges: list[_Edge] = []
        self._tokens = tokens
        self._open = [_Subgraph({kind: ChainMap() for kind in ("graph", "node", "edge")})]
        self._named_edges: dict[tuple[str, str, str], _Edge] = {}
        self._edge_count = 0
        self._value_count = 0

        if tokens.kind == "end":
            tokens.refuse("there is no graph in the file. Check that it is DOT.")
        self._is_strict = tokens.skip("strict")
        self.is_digraph = tokens.take("graph", "digraph").lower() == "digraph"
        if tokens.at_id:
            tokens.take_id()
        self._body()
        while tokens.skip(";"):
            pass
        # Graphviz ignores a stray quote after the graph.
        if tokens.kind not in ("end", '"'):
            tokens.refuse("more follows the end of the graph. Save each graph in its own file.")

    def _body(self) -> None:
        self._tokens.take("{")
        while not self._tokens.skip("}"):
            self._statement()
            self._tokens.skip(";")

    def _statement(self) -> None:
        tokens = self._tokens
        line = tokens.line
        if (kind := tokens.kind) in ("graph", "node", "edge"):
            tokens.take(kind)
            defaults = self._attributes(required=True)
            if kind == "edge":
                defaults.pop("key", None)
            self._open[-1].defaults[kind].update(defaults)
            return
        first_id = tokens.take_id() if tokens.at_id else None
        if first_id is not None and tokens.skip("="):
            tokens.take_id()  # An attribute of the graph, which only affects a drawing.
            return
        sides = [self._side(first_id)]
        while tokens.skip("->" if self.is_digraph else "--"):
            sides.append(self._side(tokens.take_id() if tokens.at_id else None))
        attributes = self._attributes()
        if len(sides) == 1 and first_id is not None:
            self._count(0, len(sides[0]) * len(attributes))
            for node, _ in sides[0]:
                self.nodes[node].update(attributes)
        for tails, heads in pairwise(sides):
            if tails and heads:
                self._join(tails, heads, attributes, line)

    def _side(self, first_id: str | None) -> Collection[_End]:
        """Parse one side of an edge operator: nodes separated by commas, or a subgraph."""
        if first_id is None:
            return self._subgraph().members
        ends = [self._node(first_id)]
        while self._tokens.skip(","):
            ends.append(self._node(self._tokens.take_id()))
        return ends

    def _node(self, node: str) -> _End:
        tokens = self._tokens
        if not node:
            tokens.refuse("a node's name is empty. Give it one.")
        if node not in self.nodes:
            self.nodes[node] = self._defaults("node")
        for subgraph in self._open[1:]:
            subgraph.members[node, ""] = None
        port = tokens.take_id() if tokens.skip(":") else ""
        compass_point = f":{tokens.take_id()}" if tokens.skip(":") else ""
        return node, port + compass_point

    def _subgraph(self) -> _Subgraph:
        tokens = self._tokens
        parent = self._open[-1]
        subgraph = _Subgraph({kind: each.new_child() for kind, each in parent.defaults.items()})
        if tokens.skip("subgraph") and tokens.at_id:
            subgraph = parent.named.setdefault(tokens.take_id(), subgraph)
        if len(self._open) >= MAX_DEPTH:
            tokens.refuse(f"subgraphs are nested more than {MAX_DEPTH} deep. Flatten them.")
        self._open.append(subgraph)
        self._body()
        return self._open.pop()

    def _attributes(self, required: bool = False) -> dict[str, str]:
        tokens = self._tokens
        attributes = {}
        while required or tokens.kind == "[":
            required = False
            tokens.take("[")
            while not tokens.skip("]"):
                key = tokens.take_id()
                tokens.take("=")
                attributes[key] = tokens.take_id()
                tokens.skip(",", ";")
        return attributes

    def _join(
        self, tails: Collection[_End], heads: Collection[_End], given: dict[str, str], line: int
    ) -> None:
        """Join each tail to each head. An edge that is mentioned again only gains attributes."""
        pair_count = len(tails) * len(heads)
        self._count(pair_count, pair_count * len(given))
        # A strict graph has one edge for each pair of nodes. In other graphs, a statement refers to
        # an earlier edge only by repeating its key.
        key = given.get("key")
        name = "" if self._is_strict else key
        attributes = {each: text for each, text in given.items() if each != "key"}
        for (tail, tail_port), (head, head_port) in product(tails, heads):
            edge = None if name is None else self._named_edges.get((tail, head, name))
            if edge is None:
                edge = _Edge(tail, head, key, self._defaults("edge"), line)
                self.edges.append(edge)
            elif key not in (None, edge.key):
                continue  # A strict graph allows no second edge under another key.
            if name is not None:
                self._named_edges[tail, head, name] = edge
                if not self.is_digraph:
                    self._named_edges[head, tail, name] = edge
            ports = (tail_port, head_port) if edge.tail == tail else (head_port, tail_port)
            for end, port in zip(("tailport", "headport"), ports, strict=True):
                if port:
                    edge.attributes[end] = port
            edge.attributes.update(attributes)

    def _defaults(self, kind: str) -> dict[str, str]:
        defaults = dict(self._open[-1].defaults[kind])
        self._count(0, len(defaults))
        return defaults

    def _count(self, edges: int, values: int) -> None:
        """Check the limits before making edges, since `{a b c} -- {d e f}` makes nine."""
        self._edge_count += edges
        self._value_count += values
        if self._edge_count > MAX_DOT_EDGES or self._value_count > MAX_DOT_VALUES:
            self._tokens.refuse(
                f"the graph passes DOT's limit of {MAX_DOT_EDGES:,} edges, or of "
                f"{MAX_DOT_VALUES:,} values of attributes. Give it as an edge list."
            )
