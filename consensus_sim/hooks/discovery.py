"""Finding and importing plugins: installed ones by entry point, users' own by file or module."""

import hashlib
import sys
from functools import cache
from importlib import import_module
from importlib.metadata import Distribution, EntryPoint, entry_points
from os import PathLike
from pathlib import Path
from types import ModuleType

from consensus_sim.errors import PluginError
from consensus_sim.hooks.entry import describe_error

BUILT_IN = "consensus-sim"
"""The origin of the built-in plugins."""


def installed_plugins() -> list[EntryPoint]:
    """Return the entry points of the group `consensus_sim`, with the built-in ones first."""
    return _scan(tuple(sys.path))


@cache
def _scan(search_path: tuple[str, ...]) -> list[EntryPoint]:
    # Reading every package's metadata is slow, so it is done once for each `search_path`.
    found = entry_points(group="consensus_sim")
    return sorted(found, key=lambda point: (origin_of(point) != BUILT_IN, point.name))


def origin_of(point: EntryPoint) -> str:
    """Return the name of the package that an entry point belongs to."""
    return _name_of(point.dist) if point.dist else point.name


@cache
def _name_of(package: Distribution) -> str:
    return package.name  # This parses all of the package's metadata.


def is_plugin_file(plugin: object) -> bool:
    """Return whether a plugin is given as a path, not as a module's name or an object."""
    if isinstance(plugin, str):
        return plugin.endswith(".py") or Path(plugin).name != plugin
    return isinstance(plugin, PathLike)


def import_plugin(plugin: object) -> tuple[object, str]:
    """Import `plugin`, and return the object that holds its hooks and its name for messages."""
    if not isinstance(plugin, str | PathLike):
        return plugin, getattr(plugin, "__name__", type(plugin).__name__)
    origin = str(plugin)
    try:
        if is_plugin_file(plugin):
            return _import_file(Path(origin).expanduser().resolve()), origin
        return import_module(origin), origin
    except (Exception, SystemExit) as error:
        if is_plugin_file(plugin) and not Path(origin).expanduser().is_file():
            cause = "there is no such file. Check the path."
        elif isinstance(error, ModuleNotFoundError) and origin.startswith(error.name or "?"):
            cause = "there is no such module. Install it, or give the path of its .py file."
        else:
            cause = describe_error(error, origin)
        raise PluginError(f"The plugin {origin} cannot be loaded: {cause}") from error


def _import_file(path: Path) -> ModuleType:
    # The name depends on the content, so a file runs once however often it is named, and again
    # after an edit. Compiling the bytes avoids a cached .pyc that is stale within the second.
    code = path.read_bytes()
    name = f"consensus_sim_plugin_{hashlib.sha256(bytes(path) + code).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(code, str(path), "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
