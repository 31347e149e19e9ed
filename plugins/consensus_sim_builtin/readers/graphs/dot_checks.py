"""Checking a DOT file before Graphviz builds it, since `{a b c} -- {d e f}` multiplies out."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from consensus_sim_builtin.readers.graphs.elements import MAX_DEPTH, GraphElements

MAX_DOT_EDGES = 1_000_000
"""Graphviz and the records together take about a kilobyte for each."""
MAX_DOT_MENTIONS = 3 * MAX_DOT_EDGES
MAX_DOT_VALUES = 200_000_000
"""Graphviz gives each node and edge room for every attribute that any of them has."""

COMMENT = r"//.*+|\#.*+|/\*(?s:.*?)(?:\*/|\Z)"
QUOTED = r'"(?:[^"\\]++|\\(?s:.))*+"'
_TOKEN = re.compile(rf"{COMMENT}|({QUOTED}|--|->|-?[\w.\x80-\U0010ffff]++|[^\s])")
# A word processor puts these in, and Graphviz takes them for letters.
_TYPESET = re.compile("[\\xa0\\u202f\\u3000“”„–—→]")
_ANGLE = re.compile("[<>]")


@dataclass
class _Block:
    """A graph or subgraph. Nodes are counted as often as they are mentioned."""

    name: str = ""
    nodes: int = 0
    tails: int = 0
    """The nodes before the latest edge operator, while its other side is being read."""
    side: int = 0
    """The nodes of the latest end: one, a list with commas, or a subgraph."""
    is_joined: bool = False
    """Whether the next node belongs to that end."""

    def add(self, nodes: int) -> int:
        """Take in a node or a subgraph, and return how many edges that makes."""
        if not self.is_joined:
            self.tails = self.side = 0
        self.is_joined = False
        self.side += nodes
        self.nodes += nodes
        return self.tails * nodes


def check_dot(elements: GraphElements) -> None:
    """Refuse a file past the limits, or one that Graphviz would misread without a word."""
    text = elements.source.text
    blocks = [_Block()]
    named: Counter[str] = Counter()
    keys: set[str] = set()
    edges = 0
    mentions = 0
    in_attributes = False
    is_over = False
    previous = ""
    before_previous = ""
    for token, place in _tokens(text):
        block = blocks[-1]
        fault = ""
        if is_over and token != ";":
            fault = "more follows the end of the graph. Save each graph in a file of its own."
        elif token[0] not in '"<' and (sign := _TYPESET.search(token)):
            fault = f"{sign[0]!r} is outside quotes. Type a plain space, quote, -- or ->."
        elif token == "=":
            keys.add(previous)
        elif token in ("[", "]"):
            in_attributes = token == "["
        elif in_attributes or token in (":", ";", "+") or previous in (":", "+"):
            pass
        elif token == "{":
            name = previous.strip('"') if before_previous.lower() == "subgraph" else ""
            blocks.append(_Block(name))
            if len(blocks) > MAX_DEPTH:
                fault = f"subgraphs are nested more than {MAX_DEPTH} deep. Flatten them."
        elif token == "}" and len(blocks) > 1:
            blocks.pop()
            # A subgraph that is opened again keeps its earlier nodes.
            named[block.name] += block.nodes
            edges += blocks[-1].add(named[block.name] if block.name else block.nodes)
            is_over = len(blocks) == 1
        elif token in ("--", "->"):
            block.tails = block.side
            block.side = 0
            block.is_joined = True
        elif token == ",":
            block.is_joined = True
        elif "subgraph" not in (token.lower(), previous.lower()):
            edges += block.add(1)
            mentions += 1
        if edges > MAX_DOT_EDGES or mentions > MAX_DOT_MENTIONS:
            fault = (
                f"the graph passes DOT's limit of {MAX_DOT_EDGES:,} edges, or of "
                f"{MAX_DOT_MENTIONS:,} mentions of nodes. Give it as an edge list."
            )
        elif len(keys) * (mentions + edges) > MAX_DOT_VALUES:
            fault = f"{len(keys):,} attributes are too many for a graph this large. Remove some."
        if fault:
            elements.refuse(text.count("\n", 0, place) + 1, fault)
        before_previous, previous = previous, token


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    """Each token and its place. An HTML string, whose brackets nest, is one token."""
    end = 0
    while found := _TOKEN.search(text, end):
        end = found.end()
        if found[1] == '"':
            return  # The quote is never closed, as Graphviz will say.
        if found[1] == "<":
            depth = 1
            while depth and (angle := _ANGLE.search(text, end)):
                depth += 1 if angle[0] == "<" else -1
                end = angle.end()
        if found[1]:
            yield text[found.start() : end], found.start()
