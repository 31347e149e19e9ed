"""A run, which is one adversary on one instance."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from consensus_sim.batch.scenario.hashes import digest
from consensus_sim.batch.scenario.keys import OPTIONS, Settings, is_defence, setting

_PER_RUN = {
    "harden",
    "dwell",
    *(name for name, each in OPTIONS.items() if each.metadata["group"] in ("attack", "defence")),
} - {"time_limit", "costs", "target"}
"""The settings in which two runs may differ and still share an `Instance`."""


@dataclass(frozen=True, slots=True)
class Run:
    """Everything that determines a result, as JSON values. Files are named as in the scenario."""

    id: str
    problem: str
    """An id shared by the runs that differ only in their adversary."""
    adversary: str
    options: Settings
    repeat: int
    seed: int
    settings: Settings
    inputs: dict[str, str]
    """The hash of each file and plugin that the run uses."""

    def to_dict(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Run.__dataclass_fields__}

    def setting(self, key: str) -> Any:
        """Return a setting, or its default."""
        return setting(self.settings, key)

    @property
    def is_defence(self) -> bool:
        return is_defence(self.settings)

    @property
    def adversary_label(self) -> str:
        """The adversary as --adversary would give it, without the options that are swept."""
        if not self.options:
            return self.adversary
        unswept = {
            key: value
            for key, value in self.options.items()
            if f"adversary.{key}" not in self.settings
        }
        return written_spec(self.adversary, unswept)

    @property
    def instance_key(self) -> str:
        """A key that is equal for the runs that can share an `Instance`."""
        shared = {
            key: value
            for key, value in self.settings.items()
            if key not in _PER_RUN and key != "plugin" and not key.startswith("adversary.")
        }
        return digest(shared, self.seed)


def written_spec(name: str, options: Mapping[str, Any]) -> str:
    """Format an adversary, an objective or a dynamics as it is written on the command line.

    >>> written_spec("exact", {}), written_spec("random", {"samples": 3})
    ('exact', 'random:samples=3')
    """
    listed = ",".join(f"{key}={value}" for key, value in options.items())
    return f"{name}:{listed}" if listed else name
