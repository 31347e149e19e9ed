"""Choosing a file's reader, by content and extension, and running it."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from consensus_sim.errors import InputError, RunError
from consensus_sim.files.source import Source
from consensus_sim.hooks.entry import Entry
from consensus_sim.hooks.registry import BUILT_IN, Registry
from consensus_sim.network.edge_list import EdgeList

FALLBACK = "edgelist"


def read_file(
    path: Path, registry: Registry, *, format: str | None = None, **options: Any
) -> tuple[EdgeList, str]:
    """Return a file's entries, and the name of the format that they were read in.

    The `options` are those of a `Source`.
    """
    try:
        source = Source.open(path, **options)
        if format:
            entry = registry.get("reader", format.lower())
        else:
            entry = choose_reader(source, registry)
        return run_reader(entry, source), entry.name
    except (MemoryError, RunError) as error:
        if not isinstance(error.__cause__ or error, MemoryError):
            raise
        raise InputError(
            f"{path.name} is too large for the memory at hand. Use a part of the network."
        ) from None


def choose_reader(source: Source, registry: Registry) -> Entry:
    """Choose a reader by the file's content, or else its extension, or else take `FALLBACK`."""
    if not source.data:
        raise InputError(f"{source.label} is empty. Export or fetch it again.")
    # Users' readers come first, since the built-in ones accept almost any table.
    readers = sorted(registry.all("reader"), key=lambda entry: entry.origin == BUILT_IN)
    by_extension = [
        entry
        for entry in readers
        if source.suffix[1:] in (extension.lower().lstrip(".") for extension in entry.extensions)
    ]
    for entry in dict.fromkeys(by_extension + readers):
        # A detector raises if the file is not text or not a table. Another reader may accept it.
        with suppress(InputError), entry.blamed():
            recognised = entry.detect(source) if entry.detect else entry in by_extension
            if recognised:
                return entry
    return by_extension[0] if by_extension else registry.get("reader", FALLBACK)


def run_reader(entry: Entry, source: Source) -> EdgeList:
    """Run a reader, add the source's notes, and drop the weights if the user wants none."""
    with entry.blamed():
        listed = entry.function(source)
        if not isinstance(listed, EdgeList):
            raise TypeError(f"it returned {type(listed).__name__}, not an EdgeList")
    notes = tuple(dict.fromkeys((*source.notes, *listed.notes)))
    return replace(listed, notes=notes, weights=listed.weights if source.weighted else None)
