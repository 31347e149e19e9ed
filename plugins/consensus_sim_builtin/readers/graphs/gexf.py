"""GEXF 1.1 to 1.3, Gephi's format."""

from dataclasses import dataclass, field

from consensus_sim import EdgeList
from consensus_sim.reading import Source
from consensus_sim_builtin.readers.graphs.elements import Attributes, GraphElements
from consensus_sim_builtin.readers.graphs.xml_parsing import has_root, parse_xml, typed

_TIMES = frozenset(("start", "startopen", "end", "endopen", "timestamp", "timestamps", "intervals"))


def is_gexf(source: Source) -> bool:
    return has_root(source, "gexf")


def read_gexf(source: Source) -> EdgeList:
    """GEXF 1.1 to 1.3, as Gephi writes it."""
    parser = _GexfParser(GraphElements(source))
    parse_xml(parser.elements, parser.start, parser.end)
    parser.elements.default_weights_to_one()
    return parser.elements.edge_list()


@dataclass
class _GexfParser:
    elements: GraphElements
    declared: dict[tuple[str, str], tuple[str, str]] = field(default_factory=dict)
    """An attribute's title and type, by its class and id."""
    defaults: dict[str, Attributes] = field(default_factory=lambda: {"node": {}, "edge": {}})
    declaring: str = "node"
    latest: tuple[str, str] = ("", "")
    owners: list[tuple[str, Attributes]] = field(default_factory=lambda: [("graph", {})])
    edge_type: str = "undirected"

    def start(self, tag: str, given: dict[str, str], line: int) -> None:
        if tag == "attvalue":
            self._set_value(given)
        elif tag in ("node", "edge"):
            own: Attributes = {key: given[key] for key in ("label", "kind") if key in given}
            if "weight" in given:
                own["weight"] = typed(given["weight"], "double")
            attributes = self.defaults[tag] | own
            self.owners.append((tag, attributes))
            if tag == "node":
                self.elements.add_node(given.get("id"), attributes, line)
            else:
                directed = given.get("type", self.edge_type) == "directed"
                ends = given.get("source"), given.get("target")
                self.elements.add_edge(*ends, attributes, directed, line)
        elif tag == "position":
            _, attributes = self.owners[-1]
            attributes.update({axis: typed(given.get(axis, ""), "double") for axis in "xy"})
        elif tag == "attributes":
            self.declaring = "edge" if given.get("class") == "edge" else "node"
        elif tag == "attribute":
            key = given.get("id", "")
            title = "weight" if key == "weight" else given.get("title", key)
            self.latest = (title, given.get("type", ""))
            self.declared[self.declaring, key] = self.latest
        elif tag == "graph":
            self.elements.begin_graph(line)
            self.edge_type = given.get("defaultedgetype", "undirected")
            if given.get("mode") == "dynamic":
                self.elements.source.notes.append("Took the edges of all times together.")

    def end(self, tag: str, text: str) -> None:
        if tag in ("node", "edge"):
            self.owners.pop()
        elif tag == "default":
            title, its_type = self.latest
            self.defaults[self.declaring][title] = typed(text, its_type)

    def _set_value(self, given: dict[str, str]) -> None:
        kind, attributes = self.owners[-1]
        key = given.get("for") or given.get("id", "")
        title, its_type = self.declared.get((kind, key), (key, ""))
        value = typed(given.get("value", ""), its_type)
        if not _TIMES.isdisjoint(given):
            # An attribute that varies with time has no single value. The text in its place makes it
            # an error to use the attribute as a weight or a start value.
            first = attributes.setdefault(title, value)
            if first != value:
                value = "a value that changes with time"
        attributes[title] = value
