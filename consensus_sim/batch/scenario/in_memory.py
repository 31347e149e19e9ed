"""Graphs and functions in a scenario that is a dict.

The runs go to other processes, and may be resumed later. So each object is saved as a small plugin
file that registers it under a name, and the scenario gets that name in its place.
"""

import inspect
import re
from base64 import b85encode
from collections.abc import Mapping
from contextlib import suppress
from hashlib import sha256
from os import PathLike
from pathlib import Path
from typing import Any

import cloudpickle

from consensus_sim.errors import InputError
from consensus_sim.hooks.registry import HOOKS, Registry

_KINDS = {
    **dict.fromkeys(("network", "network.source"), "family"),
    **dict.fromkeys(("adversary", "adversaries"), "adversary"),
    "objective": "objective",
    "dynamics": "dynamics",
}
_ARGUMENTS = {
    "family": "HeldNetwork(HELD)",
    "adversary": 'HELD, targets=getattr(HELD, "targets", "edges")',
    "objective": "value=HELD",
    "dynamics": "step=HELD",
}
_PLUGIN = '''"""An object that a scenario was given in memory."""

import base64
import pickle

from consensus_sim import hookimpl
from consensus_sim.api.networks import HeldNetwork

SOURCE = {source!r}
HELD = pickle.loads(base64.b85decode({pickled!r}))


@hookimpl
def {hook}(register):
    register({name!r}, {arguments})
'''


def with_objects_saved(scenario: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Return the scenario with a name for each graph and function, which is saved in `folder`."""
    shelf = _Shelf(folder)
    named: dict[str, Any] = shelf.named(scenario, "")
    if shelf.files:
        for table in (named, *named.get("case", ())):
            key = "plugin" if "plugin" in table else "plugins"
            if table is named or key in table:
                given = table.get(key, [])
                table[key] = [*(given if isinstance(given, list) else [given]), *shelf.files]
    return named


class _Shelf:
    """A folder of generated plugin files, one for each graph or function in a scenario."""

    def __init__(self, folder: Path) -> None:
        self.files: list[str] = []
        self._folder = folder
        self._names: dict[tuple[str, int], str] = {}

    def named(self, value: Any, key: str) -> Any:
        """Return `value`, which a scenario has under `key`, with names in place of its objects."""
        if isinstance(value, Mapping):
            return {
                inner: self.named(each, key if inner in ("name", "source") else inner)
                for inner, each in value.items()
            }
        if isinstance(value, list | tuple):
            return [self.named(each, key) for each in value]
        kind = _KINDS.get(key)
        is_plain = value is None or isinstance(value, str | int | float | PathLike)
        if kind is None or is_plain or (kind != "family" and not callable(value)):
            return value
        if (kind, id(value)) not in self._names:
            self._names[kind, id(value)] = self._saved(kind, value)
        return self._names[kind, id(value)]

    def _saved(self, kind: str, held: Any) -> str:
        name = self._free_name(kind, held)
        source = ""
        if kind != "family":
            # A function from a module is pickled by its name, so an edit shows only in its source.
            with suppress(OSError, TypeError):
                source = inspect.getsource(held)
        elif hasattr(held, "copy"):
            held = held.copy()  # What a graph caches while in use would make it seem changed.
        try:
            pickled = b85encode(cloudpickle.dumps(held))
        except Exception as error:
            raise InputError(
                f"The scenario's {name!r} cannot be sent to other processes ({error}). "
                "Put a network in a file, and a function in a plugin."
            ) from None
        hook = next(hook for hook in HOOKS if HOOKS[hook] == kind)
        text = _PLUGIN.format(
            source=source, pickled=pickled, hook=hook, name=name, arguments=_ARGUMENTS[kind]
        ).encode()
        path = self._folder / f"{name}-{sha256(text).hexdigest()[:12]}.py"
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            path.write_bytes(text)
        except OSError as error:
            raise InputError(f"Cannot write {path}: {error.strerror}. Change `out`.") from None
        self.files.append(path.as_posix())
        return name

    def _free_name(self, kind: str, held: Any) -> str:
        own = getattr(held, "name" if kind == "family" else "__name__", None)
        words = re.findall(r"\w+", own[:40], re.ASCII) if isinstance(own, str) else []
        stem = "-".join(words) or ("graph" if kind == "family" else kind)
        installed = Registry()
        name, number = stem, 1
        while installed.has(kind, name) or name in self._names.values():
            number += 1
            name = f"{stem}-{number}"
        return name
