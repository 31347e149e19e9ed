"""The keys of a scenario. They are the fields of `Options`, and the few that are defined here."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any, TypeAlias

from annotated_types import Ge

from consensus_sim.api.defence import Harden
from consensus_sim.errors import InputError, did_you_mean
from consensus_sim.hooks.entry import split_options
from consensus_sim.options import Options
from consensus_sim.validation import checked

Settings: TypeAlias = dict[str, Any]
"""A flat table of settings. A plugin's own options have dotted keys, such as "network.nodes"."""

SOURCE = "network.source"
FAMILY = "network.family"
OPTIONS = {each.name: each for each in fields(Options)}
NETWORK_OPTIONS = [name for name, each in OPTIONS.items() if each.metadata["group"] == "network"]
COUNTS: dict[str, tuple[Any, str]] = {
    "repeats": (Annotated[int, Ge(1)], "How many instances to draw, each with a seed of its own."),
    "harden": (Harden, "Make each run a defence that hardens up to this many edges or nodes."),
}
MODELS = ("objective", "dynamics")
TABLES = ("network", "adversary", *MODELS)
"""The settings that name a plugin. Its options are the keys "SETTING.OPTION"."""
TOP_LEVEL = ("title", "sweep", "case")
_KNOWN = (*OPTIONS, *COUNTS, "network", "adversaries", "plugins")


def flatten(table: Mapping[str, Any]) -> Settings:
    """Return a TOML table as flat settings, with each key in its canonical spelling.

    >>> flatten({"network": {"family": "ring", "weights": "unit"}, "adversary": "exact"})
    {'network.family': 'ring', 'weights': 'unit', 'adversaries': ['exact']}
    """
    flat: Settings = {}
    for written, given in table.items():
        for key, value in _flatten_key(written, given).items():
            if key in flat:
                raise InputError(f"{key} is set twice. Keep one.")
            flat[key] = value
    if SOURCE in flat and FAMILY in flat:
        raise InputError("[network] has both a source and a family. Keep one.")
    return flat


def override(settings: Settings, changes: Settings) -> Settings:
    """Return `settings` updated by `changes`. A network source and a family replace each other."""
    if SOURCE in changes or FAMILY in changes:
        settings = {key: value for key, value in settings.items() if key not in (SOURCE, FAMILY)}
    return settings | changes


def is_defence(settings: Mapping[str, Any]) -> bool:
    return "harden" in settings or "add" in settings or bool(settings.get("tune"))


def dotted(settings: Settings, table: str) -> Settings:
    """Return the settings whose keys start with "TABLE.", without that prefix.

    `table` is one of `TABLES`. For "network", these are the parameters of the family.
    """
    return {
        key.removeprefix(f"{table}."): value
        for key, value in settings.items()
        if key.startswith(f"{table}.") and key not in (SOURCE, FAMILY)
    }


def model_options(settings: Settings, kind: str) -> tuple[str, Settings]:
    """Return the name of the objective or the dynamics, and all the options given to it.

    >>> model_options({"objective": "mine:a=1", "objective.b": 2}, "objective")
    ('mine', {'a': '1', 'b': 2})
    """
    spec = setting(settings, kind)
    given = dict(spec) if isinstance(spec, dict) else {"name": spec}
    name, _, typed = split_options(given.pop("name"))
    return name, typed | given | dotted(settings, kind)


def setting(settings: Settings, key: str) -> Any:
    """Return a setting, or its default, since records leave the defaults out."""
    if key in settings or key not in OPTIONS:
        return settings.get(key)
    return [] if OPTIONS[key].default == () else OPTIONS[key].default


def _flatten_key(key: str, value: Any) -> Settings:
    """Return the flat settings that one key of a scenario stands for."""
    table, _, inner = key.partition(".")
    if key == "network":
        inside = value if isinstance(value, dict) else {"source": value}
        return flatten({f"network.{name}": each for name, each in inside.items()})
    if key in TABLES and isinstance(value, dict) and "name" not in value:
        return {f"{key}.{name}": each for name, each in value.items()}
    if key in ("adversary", "adversaries", "plugin", "plugins"):
        listed = value if isinstance(value, list) else [value]
        if key.startswith("plugin"):
            return {"plugin": checked(key, listed, list[str])}
        if not listed:
            raise InputError(f'{key} is empty. Name at least one, such as "search".')
        return {"adversaries": listed}
    if key in (SOURCE, FAMILY):
        return {key: checked(key, value, str)}
    if key in COUNTS:
        return {key: checked(key, value, COUNTS[key][0])}
    if table == "network" and inner in NETWORK_OPTIONS:
        return _flatten_key(inner, value)
    if table == "network" and inner in _KNOWN:
        raise InputError(f"{inner} is not a key of [network]. Move it above the first [table].")
    if key == "budget" and isinstance(value, list):
        raise InputError("budget is one number. To try several, put the list under [sweep].")
    if key in OPTIONS or (inner and table in TABLES):
        return {key: value}
    if key in TOP_LEVEL:
        raise InputError(f"{key} belongs to the whole scenario. Move it above the first [table].")
    known = [*_KNOWN, *TOP_LEVEL, SOURCE, FAMILY, "network.nodes"]
    nested = f"network.{key}"
    hint = f"Did you mean {nested!r}?" if nested in known else did_you_mean(key, known)
    raise InputError(f"Unknown key {key!r}. {hint}")
