"""A run, which is one adversary on one instance, and the record that it leaves."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

from consensus_sim import __version__
from consensus_sim.api.inspection import summary
from consensus_sim.api.instance import Instance
from consensus_sim.api.results import AttackResult, Defence, to_json
from consensus_sim.batch.scenario.hashes import digest, file_hash
from consensus_sim.batch.scenario.keys import FAMILY, OPTIONS, SOURCE, Settings, dotted
from consensus_sim.errors import RunError
from consensus_sim.hooks.entry import split_options
from consensus_sim.hooks.registry import Registry
from consensus_sim.options import Options

Record: TypeAlias = dict[str, Any]
"""A line of results.jsonl. docs/results.md describes its keys."""

_PER_RUN = {
    "harden",
    *(name for name, each in OPTIONS.items() if each.metadata["group"] in ("attack", "stepping")),
}


@dataclass(frozen=True, slots=True)
class Run:
    """All that decides a result, as JSON values. Files go by the names in the scenario."""

    id: str
    problem: str
    """What the runs share that differ in nothing but the adversary."""
    adversary: str
    options: Settings
    repeat: int
    seed: int
    settings: Settings
    inputs: dict[str, str]
    """The hash of each file and plugin that the run uses."""

    def to_dict(self) -> Record:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def instance_key(self) -> str:
        """What the runs share that can share an `Instance`."""
        shared = {
            key: value
            for key, value in self.settings.items()
            if key not in _PER_RUN and key != "plugin" and not key.startswith("adversary.")
        }
        return digest(shared, self.seed)

    def finished(self, result: AttackResult | Defence) -> Record:
        record = self._record("done") | {"network": summary(result.network)} | result.to_dict()
        if isinstance(result, Defence):
            same = result.value == result.baseline
            record["ratio"] = to_json(1.0 if same else result.value / result.baseline)
        elif result.simulation:
            figures = ("simulated", "tail", "left_out", "steps")
            record |= {name: to_json(getattr(result.simulation, name)) for name in figures}
        return record

    def failed(self, error: str) -> Record:
        return self._record("failed") | {"error": error}

    def _record(self, status: str) -> Record:
        return {"id": self.id, "status": status, **self.to_dict(), "version": __version__}


def amount(record: Mapping[str, Any], key: str) -> float:
    """A figure that may diverge, which JSON writes as null."""
    return math.inf if record[key] is None else float(record[key])


def adversary_label(record: Record) -> str:
    """The adversary as a flag names it, without the options that the scenario sweeps."""
    if not record["options"]:
        return str(record["adversary"])
    options = (
        f"{key}={value}"
        for key, value in record["options"].items()
        if f"adversary.{key}" not in record["settings"]
    )
    return f"{record['adversary']}:{','.join(options)}".removesuffix(":")


@dataclass
class Loader:
    """Turns runs into what the API takes. It keeps the plugins and the latest instance."""

    paths: Mapping[str, Path]
    """Where each of the scenario's files is on this machine."""
    _registries: dict[tuple[str, ...], Registry] = field(default_factory=dict)
    _latest: dict[str, Instance] = field(default_factory=dict)

    def options(self, run: Run) -> Options:
        given = {key: value for key, value in run.settings.items() if key in OPTIONS}
        if isinstance(start := given.get("initial"), str) and start in self.paths:
            given["initial"] = self.paths[start]
        return Options.check(given | {"seed": run.seed})

    def registry(self, run: Run) -> Registry:
        if (names := tuple(run.settings.get("plugin", ()))) not in self._registries:
            self._verify(run, *names)
            self._registries[names] = Registry(self.paths.get(name, name) for name in names)
        return self._registries[names]

    def instance(self, run: Run) -> Instance:
        if (key := run.instance_key) not in self._latest:
            self._latest.clear()
            self._verify(run, *run.inputs.keys() - run.settings.get("plugin", ()))
            self._latest[key] = Instance(self._source(run), self.options(run), self.registry(run))
        return self._latest[key]

    def _source(self, run: Run) -> Any:
        name = run.settings.get(SOURCE) or run.settings[FAMILY]
        if SOURCE in run.settings and name in self.paths:
            return self.paths[name]
        return family_source(run.settings, self.registry(run))

    def _verify(self, run: Run, *names: str) -> None:
        for name in names:
            if name in self.paths and file_hash(self.paths[name]) != run.inputs[name]:
                raise RunError(f"{name} changed while the batch was running. Run it again.")


def family_source(settings: Settings, registry: Registry) -> Settings:
    """The family with the parameters that it takes. Any others are for another swept family."""
    name = settings.get(SOURCE) or settings[FAMILY]
    taken = registry.get("family", split_options(name)[0]).options
    parameters = dotted(settings, "network")
    return {"family": name} | {key: value for key, value in parameters.items() if key in taken}
