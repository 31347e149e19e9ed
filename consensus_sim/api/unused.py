"""A note for each option that was given, but that nothing in the run reads.

The instance, the target and the adversary each list the options that they read. A command passes
in the lists of those that it used.
"""

from collections.abc import Iterable
from dataclasses import fields

from consensus_sim.model.instance import Instance
from consensus_sim.options import Options

_OF_A_FILE = {"format", "columns", "sheet"}
_PLUGINS = ("objective", "dynamics")
_ON_TIME = "to a simulation, or to an objective that depends on time"
_ON_STEPPING = "where J is summed step by step"
_WHERE_USED = {
    "dynamics": _ON_TIME,
    "initial": _ON_TIME,
    "weighting": "to a run of a dynamics that makes its P from the weights",
    "terminals": "to a resistance, the start dipole, the adversary bottleneck and lost nodes",
    "protect_node": "where nodes can be lost, as with --target nodes",
    "samples": "to runs that are random, as under --loss or --noise",
    "max_steps": _ON_STEPPING,
    "tolerance": f"{_ON_STEPPING}, without a horizon",
    "time_limit": "to a search",
    "format": "to a file or a DataFrame",
    "columns": "to a table of edges",
    "sheet": "to a workbook or a MATLAB file",
}


def unused_notes(instance: Instance, options: Options, *reads: Iterable[str]) -> list[str]:
    """Return a note for each given option that is in none of the lists of names in `reads`."""
    read = {"backend"}.union(*reads) - _OF_A_FILE
    registry, format = instance.model.registry, instance.network.format or ""
    if registry.has("reader", format):
        read |= {"format", *_OF_A_FILE.intersection(registry.get("reader", format).reads)}
    notes = []
    for option in fields(Options):
        name = option.name
        if option.metadata["group"] == "network" and name not in _OF_A_FILE:
            continue
        if name not in read and _is_given(instance, options, name):
            where = f" It applies only {_WHERE_USED[name]}." if name in _WHERE_USED else ""
            notes.append(f"--{name.replace('_', '-')} has no effect here.{where}")
    return notes


def _is_given(instance: Instance, options: Options, name: str) -> bool:
    """Whether an option differs from its default. A plugin's name has several spellings."""
    default = getattr(Options, name)
    value = getattr(instance.model, name).name if name in _PLUGINS else getattr(options, name)
    if default is None:
        return value is not None
    return not (isinstance(value, str | int | float | tuple) and value == default)
