"""Real networks that come with networkx and topohub."""

import inspect
from importlib.resources import files
from pathlib import Path

from numpy.random import Generator

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import did_you_mean
from consensus_sim_builtin.backends.graph_objects import as_columns, graph_entries
from consensus_sim_builtin.backends.on_networkx import NetworkXBackend


def from_networkx(rng: Generator, name: str, *, weights: str | None = None) -> EdgeList:
    """A graph that networkx ships, such as karate_club or les_miserables."""
    from networkx.generators import small, social

    makers = {
        title.removesuffix("_graph"): getattr(module, title)
        for module in (social, small)
        for title in module.__all__
        if all(
            parameter.default is not parameter.empty or parameter.kind is parameter.VAR_KEYWORD
            for parameter in inspect.signature(getattr(module, title)).parameters.values()
        )
    }
    if not (maker := makers.get(name.removesuffix("_graph"))):
        raise InputError(f"networkx has no graph {name!r}. {did_you_mean(name, makers)}")
    return NetworkXBackend().read(maker(), weights)


def from_topohub(rng: Generator, name: str, *, weights: str | None = None) -> EdgeList:
    """A topology from TopoHub, such as sndlib/germany50, topozoo/Abilene or backbone/europe."""
    import topohub

    folder = Path(str(files("topohub") / "data"))
    paths = (path.relative_to(folder) for path in folder.rglob("*.json"))
    known = sorted(path.as_posix().removesuffix(".json") for path in paths)
    if name not in known:
        raise InputError(f"TopoHub has no topology {name!r}. {did_you_mean(name, known)}")
    data = topohub.get(name)
    nodes = as_columns(data["nodes"])
    edges = as_columns(data["edges"])
    ids = nodes.pop("id")
    names = ids
    if len(set(nodes.get("name", ())) - {None}) == len(ids):
        names = nodes.pop("name")
    index = {each: i for i, each in enumerate(ids)}
    pairs = zip(edges.pop("source"), edges.pop("target"), strict=True)
    ends = [(index[u], index[v]) for u, v in pairs]
    return graph_entries(names, ends, nodes, edges, directed=False, weights=weights)
