"""From a file, a family, a graph or a matrix to a Network and an Instance."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from numbers import Number
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from consensus_sim.errors import InputError
from consensus_sim.files.detection import read_file
from consensus_sim.files.numbers import attribute_numbers
from consensus_sim.files.tables.frames import LABEL, is_frame, read_frame
from consensus_sim.hooks.entry import Entry, split_options
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.dynamics import Flow
from consensus_sim.model.instance import Instance, Model
from consensus_sim.model.process.timing import Kernel
from consensus_sim.model.rules.costs import with_costs_ready
from consensus_sim.network.edge_list import REPEATED, TO_FOLLOW_DIRECTIONS, EdgeList, assemble
from consensus_sim.network.gaps import AS_MISSING_SAYS
from consensus_sim.network.graph import Network
from consensus_sim.network.mixing_matrices import as_stochastic
from consensus_sim.network.rounds import joined_rounds, round_attribute
from consensus_sim.options import Options
from consensus_sim.runtime.seeds import Stream

Family: TypeAlias = tuple[str, Entry, dict[str, Any]]

_REPLACED = ("unit", "random")


@dataclass(frozen=True, eq=False)
class HeldNetwork:
    """A family that stands for one network in memory, which is then read like any other."""

    network: Any

    def __call__(self, rng: np.random.Generator) -> Any:
        return self.network


def load_network(source: Any, **options: Any) -> Network:
    """Read a network once, to use it in many calls. The source is never modified.

    `source` is a path, a family such as `"grid:10x10"`, a name such as
    `"topohub:sndlib/germany50"`, a networkx or igraph graph, a NumPy or SciPy adjacency matrix,
    a pandas DataFrame of edges or of a matrix, or an `EdgeList`. A list of graphs or matrices gives
    the rounds of the dynamics `periodic`. The options are those of docs/options.md.

    >>> load_network("ring:12")
    <Network ring:12: 12 nodes, 24 edges>
    """
    checked = Options.check(options)
    return read_network(source, checked, Registry(checked.plugin))


def load_instance(
    source: Any, options: Options, registry: Registry, kernel: Kernel | None = None
) -> Instance:
    """Read a network, and return it as an instance with the model that the options name."""
    model = Model(options, registry)
    network = read_network(source, options, registry)
    origin = network.format or ""
    is_generated = registry.has("family", origin) and not registry.get("family", origin).published
    on = partial(Instance, options=options, model=model, kernel=kernel, is_generated=is_generated)
    missing = options.missing
    if options.costs is not None:
        network = with_costs_ready(network, options.costs, options.target == "nodes", missing)
    if missing and not any(note.endswith(AS_MISSING_SAYS) for note in network.notes):
        network = _noted(network, "No weight or cost is missing or 0, so --missing has no effect.")
    if model.is_timed and (stochastic := as_stochastic(network)) and not _has_rates(on(stochastic)):
        is_given = options.weighting == "given"
        network = stochastic if is_given else _noted(network, _advice_on_p(network))
    instance = on(network)
    if model.is_timed and round_attribute(network):
        with suppress(InputError):  # The run itself refuses such a network.
            network = _noted_for_rounds(network, instance.dynamics.follows_rounds)
            instance = on(network)
    notes = tuple(note for note in network.notes if not note.endswith(TO_FOLLOW_DIRECTIONS))
    if notes != network.notes and instance.follows_directions:
        return on(replace(network, notes=notes))
    return instance


def _noted(network: Network, note: str) -> Network:
    return network if note in network.notes else replace(network, notes=(*network.notes, note))


def _noted_for_rounds(network: Network, are_followed: bool) -> Network:
    """Note that the rounds were merged or, if they `are_followed`, drop the notes on merging."""
    if not are_followed:
        return _noted(network, "Merged the rounds. Pass --dynamics periodic to take them in turn.")
    notes = [note for note in network.notes if not note.endswith(TO_FOLLOW_DIRECTIONS)]
    return replace(network, notes=tuple(note for note in notes if f" {REPEATED} " not in note))


def _has_rates(instance: Instance) -> bool:
    """Whether the dynamics runs in continuous time, where the weights are rates and not a P."""
    try:
        return isinstance(instance.dynamics, Flow)
    except InputError:
        return False


def _advice_on_p(network: Network) -> str:
    flags = "--dynamics degroot --weighting given" if network.directed else "--weighting given"
    return (
        "The weights already make a stochastic matrix P, and are being weighted anew. "
        f"Pass {flags} to run that P as it is."
    )


def read_network(source: Any, options: Options, registry: Registry) -> Network:
    """Read a network from checked options. `source` may also be a dict with the key `family`."""
    family = find_family(source, registry)
    if family and isinstance(held := family[1].function, HeldNetwork):
        source, family = held.network, None
    if isinstance(source, Network):
        network = _unchanged(source, options)
        is_random = options.weights == "random"
    else:
        network, is_random = _assembled(source, family, options, registry)
    if is_random:
        drawn = Stream.WEIGHTS.rng(options.seed).integers(1, 11, network.edge_count).astype(float)
        drawn = 1 / drawn if options.inverts_weights else drawn
        network = network.reweighted(drawn, "random")
    return network.largest_component() if options.largest_component else network


def _assembled(
    source: Any, family: Family | None, options: Options, registry: Registry
) -> tuple[Network, bool]:
    """Return the network of a source, and whether its weights are still to be drawn at random."""
    weights = options.weights
    if family:
        label, entry, parameters = family
        listed = _generate(entry, parameters, options)
        format = entry.name
        if listed.weights is None and "weights" not in entry.options:
            weights = weights or "random"
    else:
        listed, label, format = _entries(source, options, registry)
        lacks_p = options.weighting == "given" and weights is None and listed.weights is None
        if lacks_p and (name := _only_probabilities(listed)):
            listed, _, _ = _entries(source, replace(options, weights=name), registry)
            note = f"Took {name!r} for the entries of P, as no other column could hold them."
            listed = replace(listed, notes=(*listed.notes, note))
    if weights in _REPLACED:
        listed = replace(listed, weights=None)
    elif weights and listed.weight_source is None:
        raise InputError(f"{label} has no weights named {weights!r}. Use unit or random.")
    network = assemble(listed, label, resistances=options.inverts_weights, missing=options.missing)
    # A family's entries run both ways, unless it says otherwise.
    arcs = None if family and not network.directed else network.arcs
    return replace(network, format=format, arcs=arcs), weights == "random"


def _only_probabilities(listed: EdgeList) -> str | None:
    """Return the name of the edge attribute that holds probabilities, if exactly one does."""
    found = []
    for name, column in listed.edge_attributes.items():
        with suppress(InputError):
            values = attribute_numbers(column, str)
            if ((values >= 0) & (values <= 1)).all() and (values % 1).any():
                found.append(name)
    return found[0] if len(found) == 1 else None


def find_family(source: Any, registry: Registry) -> Family | None:
    """Return a family's label, entry and checked parameters, or None for any other source."""
    if isinstance(source, Mapping) and "family" in source:
        name, unnamed, given = split_options(str(source["family"]))
        given |= {key: value for key, value in source.items() if key != "family"}
    elif isinstance(source, str) and _names_family(source, registry):
        name, unnamed, given = split_options(source)
    else:
        return None
    entry = registry.get("family", name)
    first = next(iter(entry.options), "nodes")
    if unnamed is not None:
        given = {first: unnamed} | given
    parameters = entry.check(given)
    shown = [str(parameters[first])] if first in parameters else []
    shown += [f"{key}={value}" for key, value in parameters.items() if key != first]
    return f"{name}:{','.join(shown)}".rstrip(":"), entry, parameters


def _names_family(source: str, registry: Registry) -> bool:
    name, colon, _ = source.partition(":")
    # A name before a colon is a family, misspelt or not, unless it is a drive's letter.
    plausible = colon and len(name) > 1 and name.replace("-", "_").isidentifier()
    return bool(registry.has("family", name) or plausible) and not Path(source[:250]).is_file()


def _generate(entry: Entry, parameters: dict[str, Any], options: Options) -> EdgeList:
    if "weights" in entry.options:  # Like a file, it has weights of its own to choose from.
        parameters = {"weights": options.weights} | parameters
    with entry.blamed():
        listed = entry.function(Stream.NETWORK.rng(options.seed), **parameters)
        if not isinstance(listed, EdgeList):
            raise TypeError(f"it returned a {type(listed).__name__}, not an EdgeList")
    return listed


def _unchanged(network: Network, options: Options) -> Network:
    weights = options.weights
    if options.inverts_weights or weights not in (*_REPLACED, None, network.weight_source):
        raise InputError(
            "A loaded Network has its conductances already. "
            "Pass weights and weights_are to load_network instead."
        )
    if weights == "unit":
        return network.reweighted(np.ones(network.edge_count), None)
    return network


def _entries(source: Any, options: Options, registry: Registry) -> tuple[EdgeList, str, str]:
    """Return the entries of a file or an object, what to call it in a message, and its format."""
    how: dict[str, Any] = {
        "format": options.format,
        "weights": options.weights,
        "columns": options.columns and tuple(map(str, options.columns)),
    }
    if isinstance(source, str | PathLike):
        how |= {"encoding": options.encoding, "sheet": options.sheet}
        path = Path(source).expanduser()
        listed, format = read_file(path, registry, fills_gaps=bool(options.missing), **how)
        return listed, Path(source).name or str(source), format
    if is_frame(source):
        listed, format = read_frame(source, registry, **how)
        return listed, LABEL, format
    if isinstance(source, EdgeList):
        return source, "the network", "edge list"
    if isinstance(source, np.ndarray) or sparse.issparse(source):
        return _matrix_entries(source), "the matrix", "matrix"
    if isinstance(source, list | tuple) and source and not any(map(_is_plain, source)):
        rounds = [_entries(each, options, registry)[0] for each in source]
        return joined_rounds(rounds), "the list of networks", "rounds"
    for entry in registry.all("backend"):
        with entry.blamed():
            if (backend := entry.function()).accepts(source):
                return backend.read(source, options.weights), "the graph", entry.name
    raise InputError(
        f"A {type(source).__name__} is not a network. Pass a path, a family such as 'ring:25', "
        "a networkx or igraph graph, a pandas DataFrame, or a NumPy or SciPy adjacency matrix."
    )


def _is_plain(item: Any) -> bool:
    """Whether an item of a list is a number, a name or a row, and so is no graph or matrix."""
    return isinstance(item, Number | str | list | tuple) or getattr(item, "ndim", 2) < 2


def _matrix_entries(matrix: Any) -> EdgeList:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"An adjacency matrix is square and real, but this one has shape {matrix.shape} and "
            f"type {matrix.dtype}. For a list of edges, pass an EdgeList or a networkx graph."
        )
    entries = sparse.csr_array(matrix.astype(float))
    entries.eliminate_zeros()
    names = range(matrix.shape[0])
    if (entries - entries.T).count_nonzero():
        listed = entries.tocoo()
        return EdgeList.of_matrix(names, np.column_stack(listed.coords), listed.data)
    listed = sparse.triu(entries, format="csr").tocoo()
    return EdgeList(names, np.column_stack(listed.coords), listed.data, directed=False)
