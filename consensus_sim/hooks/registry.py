"""The registry: everything that one set of plugins offers, by kind and name."""

import inspect
from collections.abc import Iterable
from copy import copy
from functools import cache, partial
from pathlib import Path
from typing import Any

import pluggy

from consensus_sim.errors import InputError, PluginError, did_you_mean
from consensus_sim.hooks import specs
from consensus_sim.hooks.discovery import BUILT_IN as BUILT_IN
from consensus_sim.hooks.discovery import import_plugin, installed_plugins, origin_of
from consensus_sim.hooks.entry import Entry, describe_error
from consensus_sim.hooks.registration import entry_of

HOOKS = {
    "register_adversaries": "adversary",
    "register_objectives": "objective",
    "register_dynamics": "dynamics",
    "register_backends": "backend",
    "register_readers": "reader",
    "register_families": "family",
}
_RESERVED = {
    "adversary": """search exact greedy iterative algorithm2 potential bottleneck algorithm1
        betweenness dissipation random none""",
    "objective": "consensus resistance",
    "dynamics": "",
    "backend": "igraph networkx",
    "reader": """numpy npy npz xlsx xls ods graphml gexf json node-link gml pajek net matpower mtx
        matrix-market metis adjlist matrix edgelist csv tsv""",
    "family": """complete bipartite ring erdos-renyi grid geometric small-world scale-free networkx
        topohub clique-gadget densest-gadget""",
}
"""The built-in names of release 1.0, which no plugin may take. It may replace a newer built-in."""


class Registry:
    """A catalogue of the adversaries, readers and other things that plugins have registered.

    It holds the installed plugins, and the given `plugins`: paths, module names, or objects.
    A fault in a given plugin is an error. An installed plugin with a fault is left out, and
    `broken` says why. `replaced` has a note for each built-in whose name a plugin has taken.
    """

    def __init__(self, plugins: Iterable[object] = ()) -> None:
        self._entries: dict[tuple[str, str], Entry] = {}
        self._displaced: dict[tuple[str, str], Entry] = {}
        self._loaded: set[object] = set()
        self.broken: list[str] = []
        self.replaced: list[str] = []
        for point in installed_plugins():
            origin = origin_of(point)
            try:
                self._add(point.load(), origin)
            except PluginError as error:
                self.broken.append(str(error))
            except (Exception, SystemExit) as error:
                cause = describe_error(error, origin)
                self.broken.append(
                    f"The installed plugin {origin} ({point.value}) cannot be loaded: {cause}. "
                    "Repair or uninstall it."
                )
        for plugin in plugins:
            self._add(*import_plugin(plugin))

    def all(self, kind: str) -> list[Entry]:
        """Return the entries of a `kind`, such as "reader", in the order of registration."""
        return [e for key, e in self._entries.items() if key == (kind, e.name)]

    def has(self, kind: str, name: str) -> bool:
        return (kind, name) in self._entries

    def get(self, kind: str, name: str) -> Entry:
        """Return the entry of this `kind` that has `name` as its name or an alias."""
        if not self.has(kind, name):
            known = [each for its_kind, each in self._entries if its_kind == kind]
            if not (hint := did_you_mean(name, known)).startswith("Did"):
                hint += " One of your own needs --plugin FILE."
            raise InputError("\n".join([f"Unknown {kind} {name!r}. {hint}", *self.broken]))
        return self._entries[kind, name]

    def with_built_in(self, kind: str, name: str) -> "Registry":
        """Return a registry in which this name means the built-in, even if a plugin took it."""
        other = copy(self)
        key = kind, name
        other._entries = self._entries | {key: self._displaced.get(key) or self._entries[key]}
        return other

    def _add(self, plugin: object, origin: str) -> None:
        file = getattr(plugin, "__file__", None) if inspect.ismodule(plugin) else None
        identity = Path(file).resolve() if file else id(plugin)
        if identity in self._loaded:
            return
        entries = dict(self._entries)
        replaced = []
        for entry in _offers_of(plugin, origin):
            for name in (entry.name, *entry.aliases):
                if taken := entries.get((entry.kind, name)):
                    offer = f"The plugin {origin} registers the {entry.kind} {name!r}"
                    if taken.origin != BUILT_IN or name in _RESERVED[entry.kind].split():
                        raise PluginError(
                            f"{offer}, which {taken.origin} has already. Choose another name."
                        )
                    replaced.append(f"{offer}, which takes the place of the built-in one.")
                    self._displaced[entry.kind, name] = taken
                entries[entry.kind, name] = entry
        self._entries = entries
        self.replaced += replaced
        self._loaded.add(identity)


def _offers_of(plugin: object, origin: str) -> list[Entry]:
    offered: list[Entry] = []

    def register(kind: str, /, *arguments: Any, **keywords: Any) -> None:
        offered.append(entry_of(kind, origin, *arguments, **keywords))

    manager = _built_in_manager(plugin) if origin == BUILT_IN else _manager_of(plugin, origin)
    for hook, kind in HOOKS.items():
        try:
            getattr(manager.hook, hook)(register=partial(register, kind))
        except (Exception, SystemExit) as error:
            cause = describe_error(error, origin)
            raise PluginError(f"The plugin {origin} failed in {hook}: {cause}") from error
    return offered


@cache
def _built_in_manager(plugin: object) -> pluggy.PluginManager:
    """Return a built-in plugin's manager. It is cached, since checking the hooks is slow."""
    return _manager_of(plugin, BUILT_IN)


def _manager_of(plugin: object, origin: str) -> pluggy.PluginManager:
    """Return a manager for `plugin` alone, so that each registration has a known origin."""
    manager = pluggy.PluginManager("consensus_sim")
    manager.add_hookspecs(specs)
    try:
        manager.register(plugin, origin)
        manager.check_pending()
    except pluggy.PluginValidationError as error:
        if unknown := vars(manager.hook).keys() - HOOKS.keys():
            name = min(unknown)
            raise PluginError(
                f"The plugin {origin} has an unknown hook {name!r}. {did_you_mean(name, HOOKS)}"
            ) from None
        raise PluginError(
            f"The plugin {origin} has a hook with the wrong parameters. A hook takes one, named "
            f"'register'. {' '.join(str(error).split())}"
        ) from None
    if not manager.get_hookcallers(plugin):
        raise PluginError(
            f"The plugin {origin} has no hooks. Put @consensus_sim.hookimpl on a function named "
            f"one of {', '.join(HOOKS)}."
        )
    return manager
