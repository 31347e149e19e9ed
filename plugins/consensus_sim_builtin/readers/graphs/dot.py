"""Graphviz's DOT, read by Graphviz's own parser, which the wheels of pygraphviz hold."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from tempfile import TemporaryFile
from typing import IO, Any

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, counted
from consensus_sim_builtin.readers.graphs.dot_checks import COMMENT, QUOTED, check_dot
from consensus_sim_builtin.readers.graphs.elements import Attributes, GraphElements, number_or_text

_GAP = rf"(?:\s++|{COMMENT})*+"
_START = re.compile(
    rf"(?i){_GAP}(?:strict\b{_GAP})?(?:di)?graph\b{_GAP}(?:{QUOTED}|[^\s{{\[\"]++)?{_GAP}\{{"
)
_NAMING = ("label", "name")
# Escapes such as \N, a record's fields and HTML make a label a drawing, and no name.
_MARKUP = re.compile(r"[\\|{<]")
# cgraph's numbers for the kinds of object.
_NODE = 1
_EDGE = 2
_STANDARD_ERROR = 2
_LONGEST_COMPLAINT = 200


def is_dot(source: Source) -> bool:
    return bool(_START.match(source.text))


def read_dot(source: Source) -> EdgeList:
    """A graph or digraph in Graphviz's language."""
    elements = GraphElements(source)
    check_dot(elements)
    with _parsed(source) as (cgraph, graph):
        _collect(elements, cgraph, graph)
    elements.default_weights_to_one()
    if hidden := sum("invis" in str(edge.get("style")) for edge in elements.edges):
        source.notes.append(f"Kept {counted(hidden, 'invisible edge')} (style=invis).")
    labels = [node.get("label", "") for node in elements.nodes.values()]
    are_names = all(label and not _MARKUP.search(label) for label in labels)
    return elements.edge_list(labels=_NAMING if are_names else ("name",))


@contextmanager
def _parsed(source: Source) -> Iterator[tuple[Any, Any]]:
    """The bindings of Graphviz's cgraph, and its graph. AGraph would decode the text again."""
    from pygraphviz import graphviz as cgraph

    graph = None
    with TemporaryFile() as file, TemporaryFile() as complaints:
        file.write(source.text.encode(errors="replace"))
        file.seek(0)
        with _standard_error_to(complaints), suppress(ValueError):
            graph = cgraph.agread(file, None)
        complaints.seek(0)
        complaint = complaints.readline(_LONGEST_COMPLAINT).decode(errors="replace").strip()
    try:
        # A mere warning is a misreading too: it splits 2a, or 1e5, into two names.
        if complaint or graph is None:
            cause = complaint.partition(": ")[2] or "there is no graph"
            raise InputError(
                f"{source.label} is not sound DOT: {cause}. Correct it; a graph has -- and a "
                "digraph ->, and all but plain words and decimals need double quotes."
            )
        yield cgraph, graph
    finally:
        if graph is not None:
            cgraph.agclose(graph)


@contextmanager
def _standard_error_to(file: IO[bytes]) -> Iterator[None]:
    """Catch what compiled code prints, which is the only place where Graphviz names the line."""
    saved = os.dup(_STANDARD_ERROR)
    try:
        os.dup2(file.fileno(), _STANDARD_ERROR)
        yield
    finally:
        os.dup2(saved, _STANDARD_ERROR)
        os.close(saved)


def _collect(elements: GraphElements, cgraph: Any, graph: Any) -> None:
    def declared(kind: int) -> dict[str, Any]:
        symbols = _walk(partial(cgraph.agnxtattr, graph, kind, None), cgraph.agnxtattr, graph, kind)
        return {_text(cgraph.agattrname(symbol)): symbol for symbol in symbols}

    def attributes(item: Any, symbols: dict[str, Any]) -> Attributes:
        texts = {key: _text(cgraph.agxget(item, symbol)) for key, symbol in symbols.items()}
        return {
            key: text if key in _NAMING else number_or_text(text)
            for key, text in texts.items()
            if text
        }

    def name(node: Any) -> str:
        if (found := cgraph.agnameof(node)) is None:
            elements.refuse(0, "a node's name is empty, or starts with %. Rename it.")
        return _text(found)

    node_symbols = declared(_NODE)
    edge_symbols = declared(_EDGE)
    directed = bool(cgraph.agisdirected(graph))
    for node in _walk(partial(cgraph.agfstnode, graph), cgraph.agnxtnode, graph):
        tail = name(node)
        elements.add_node(tail, attributes(node, node_symbols))
        for edge in _walk(partial(cgraph.agfstout, graph, node), cgraph.agnxtout, graph):
            head = name(cgraph.aghead(edge))
            elements.add_edge(tail, head, attributes(edge, edge_symbols), directed)


def _walk(first: Callable[[], Any], following: Callable[..., Any], *within: Any) -> Iterator[Any]:
    """The items of one of cgraph's lists, whose end is None or a StopIteration."""
    with suppress(StopIteration):
        item = first()
        while item is not None:
            yield item
            item = following(*within, item)


def _text(value: bytes | str) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else value
