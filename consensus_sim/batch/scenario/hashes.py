"""Hashes of settings, files and plugins. Run ids depend on them, so they must never change."""

import hashlib
import json
import sys
from pathlib import Path
from typing import Any

from consensus_sim.errors import InputError
from consensus_sim.files.text.unpacking import unpack
from consensus_sim.hooks.discovery import installed_plugins, origin_of


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def repeat_seed(seed: int, repeat: int) -> int:
    """Return the seed of a repeat. The first repeat uses the scenario's own seed.

    >>> repeat_seed(7, 0), repeat_seed(7, 1) == repeat_seed(8, 0)
    (7, False)
    """
    return int(digest(seed, repeat)[:10], 16) if repeat else seed


def file_hash(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError) as error:
        if "\0" not in str(path):
            unpack(path)  # Raises with the cause and the remedy.
        raise InputError(f"{str(path)!r} cannot be read: {error}. Check the path.") from None


def package_hash(origin: str) -> str:
    """Hash the Python files of a loaded plugin, given by its module or its distribution."""
    modules = [point.module for point in installed_plugins() if origin_of(point) == origin]
    files: set[Path] = set()
    for name in modules or [origin]:
        top = sys.modules[name.partition(".")[0]]
        for folder in getattr(top, "__path__", ()):
            files.update(Path(folder).rglob("*.py"))
        if own := getattr(top, "__file__", None):
            files.add(Path(own))
    hashes = sorted(file_hash(file) for file in files if file.is_file())
    return hashlib.sha256("".join(hashes).encode()).hexdigest()
