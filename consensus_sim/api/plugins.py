"""A listing of what the plugins offer."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from consensus_sim.hooks.registry import HOOKS, Registry
from consensus_sim.options import Options


@dataclass(frozen=True)
class Offer:
    """One thing that a hook registered. A required option has the default `...`."""

    kind: str
    name: str
    aliases: tuple[str, ...]
    origin: str
    options: dict[str, Any]
    help: str


def list_plugins(plugin: Iterable[Any] = ()) -> list[Offer]:
    """List what the installed plugins and the given ones offer.

    >>> [offer.name for offer in list_plugins() if offer.kind == "backend"]
    ['igraph', 'networkx']
    """
    return offers(Registry(Options.check({"plugin": plugin}).plugin))


def offers(registry: Registry) -> list[Offer]:
    return [
        Offer(
            kind,
            entry.name,
            entry.aliases,
            entry.origin,
            {name: ... if p.default is p.empty else p.default for name, p in entry.options.items()},
            entry.help,
        )
        for kind in HOOKS.values()
        for entry in registry.all(kind)
    ]
