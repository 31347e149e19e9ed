"""GraphML, with yEd's labels and positions."""

from dataclasses import dataclass, field

from consensus_sim import EdgeList
from consensus_sim.reading import Source
from consensus_sim_builtin.readers.graphs.elements import Attributes, GraphElements
from consensus_sim_builtin.readers.graphs.xml_parsing import has_root, parse_xml, typed


def is_graphml(source: Source) -> bool:
    return has_root(source, "graphml")


def read_graphml(source: Source) -> EdgeList:
    """GraphML, as Gephi, yEd, networkx and igraph write it."""
    parser = _GraphmlParser(GraphElements(source))
    parse_xml(parser.elements, parser.start, parser.end)
    if not parser.elements.has_graph:
        parser.elements.refuse(0, "there is no <graph> in it. Check that it is GraphML.")
    return parser.elements.edge_list()


@dataclass
class _GraphmlParser:
    elements: GraphElements
    keys: dict[str, dict[str, str]] = field(default_factory=dict)
    defaults: dict[str, Attributes] = field(default_factory=lambda: {"node": {}, "edge": {}})
    key: dict[str, str] = field(default_factory=dict)
    """The declaration of the attribute whose value is being read."""
    owners: list[Attributes] = field(default_factory=lambda: [{}])
    directed: list[bool | None] = field(default_factory=list)
    """The default direction of each open graph. A node can hold a further graph."""
    depth_in_value: int = 0
    """The depth inside a <data> or <default>, whose nested XML is not part of the graph."""

    def start(self, tag: str, given: dict[str, str], line: int) -> None:
        if tag == "Geometry":
            self.owners[-1] |= {axis: typed(given.get(axis, ""), "double") for axis in "xy"}
        if self.depth_in_value or tag == "default":
            self.depth_in_value += 1
        elif tag == "data":
            self.depth_in_value = 1
            key = given.get("key", "")
            self.key = self.keys.get(key) or {"id": key}
        elif tag == "port":
            # An edge to a port ends at the port's node, but the port's data are not the node's.
            self.owners.append({})
        elif tag == "edge":
            self.owners.append(self.defaults[tag].copy())
            if "weight" in given:
                self.owners[-1]["weight"] = given["weight"]
            directed = self._edge_default
            if "directed" in given:
                directed = typed(given["directed"], "boolean") is True
            ends = given.get("source"), given.get("target")
            self.elements.add_edge(*ends, self.owners[-1], directed, line)
        elif tag == "node":
            self.owners.append(self.defaults[tag].copy())
            self.elements.add_node(given.get("id"), self.owners[-1], line)
        elif tag == "key":
            self.key = given
            self.keys[given.get("id", "")] = given
        elif tag == "graph":
            if not self.directed:
                self.elements.begin_graph(line)
            self.owners.append({})
            kinds = {"directed": True, "undirected": False}
            self.directed.append(kinds.get(given.get("edgedefault", ""), self._edge_default))
        elif tag == "locator":
            self.elements.refuse(line, "part of the graph is in another file. Put it in this one.")
        elif tag == "hyperedge":
            self.elements.refuse(line, "hyperedges cannot be read. Replace each with edges.")

    def end(self, tag: str, text: str) -> None:
        if self.depth_in_value:
            self.depth_in_value -= 1
            if not self.depth_in_value and text.strip():
                self._set_value(tag, text)
            elif tag in ("NodeLabel", "EdgeLabel") and text.strip():
                self.owners[-1].setdefault("label", text.strip())
        elif tag in ("node", "edge", "port", "graph"):
            self.owners.pop()
            if tag == "graph":
                self.directed.pop()

    @property
    def _edge_default(self) -> bool | None:
        """Whether the innermost open graph's edges are directed, or None if it does not say."""
        return self.directed[-1] if self.directed else None

    def _set_value(self, tag: str, text: str) -> None:
        name = self.key.get("attr.name") or self.key.get("id", "")
        value = typed(text, self.key.get("attr.type", ""))
        if tag == "data":
            self.owners[-1][name] = value
            return
        for kind, defaults in self.defaults.items():
            if self.key.get("for", "all") in (kind, "all"):
                defaults[name] = value
