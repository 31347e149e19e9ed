"""From a run to the options, the plugins and the instance that the API takes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from consensus_sim.api.networks import load_instance
from consensus_sim.batch.scenario.hashes import file_hash
from consensus_sim.batch.scenario.keys import (
    FAMILY,
    MODELS,
    OPTIONS,
    SOURCE,
    Settings,
    dotted,
    model_options,
)
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.errors import RunError
from consensus_sim.hooks.entry import split_options
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.instance import Instance
from consensus_sim.options import Options


@dataclass
class Loader:
    """Loads what a run needs, and caches the plugins and the latest instance for later runs."""

    paths: Mapping[str, Path]
    """Where each of the scenario's files is on this machine."""
    _registries: dict[tuple[str, ...], Registry] = field(default_factory=dict)
    _latest: dict[str, Instance] = field(default_factory=dict)

    def options(self, run: Run) -> Options:
        given = {key: value for key, value in run.settings.items() if key in OPTIONS}
        for key in ("initial", "candidates"):
            if isinstance(name := given.get(key), str) and name in self.paths:
                given[key] = self.paths[name]
        for kind in MODELS:
            name, chosen = model_options(run.settings, kind)
            given[kind] = {"name": name, **chosen}
        return Options.check(given | {"seed": run.seed})

    def registry(self, run: Run) -> Registry:
        names = tuple(run.settings.get("plugin", ()))
        if names not in self._registries:
            self._verify(run, *names)
            self._registries[names] = Registry(self.paths.get(name, name) for name in names)
        return self._registries[names]

    def instance(self, run: Run, options: Options | None = None) -> Instance:
        """Return the run's instance. Pass the run's `options`, if at hand, to save a check."""
        if (key := run.instance_key) not in self._latest:
            self._latest.clear()
            self._verify(run, *run.inputs.keys() - run.settings.get("plugin", ()))
            source = self._source(run)
            self._latest[key] = load_instance(
                source, options or self.options(run), self.registry(run)
            )
        return self._latest[key]

    def _source(self, run: Run) -> Any:
        name = run.settings.get(SOURCE) or run.settings[FAMILY]
        if SOURCE in run.settings and name in self.paths:
            return self.paths[name]
        return family_source(run.settings, self.registry(run))

    def _verify(self, run: Run, *names: str) -> None:
        """Raise a RunError if one of the files `names` has changed since the run was planned."""
        for name in names:
            if name in self.paths and file_hash(self.paths[name]) != run.inputs[name]:
                raise RunError(f"{name} changed while the batch was running. Run it again.")


def family_source(settings: Settings, registry: Registry) -> Settings:
    """Return the network family with its own parameters, ignoring those of other swept families."""
    name = settings.get(SOURCE) or settings[FAMILY]
    taken = registry.get("family", split_options(name)[0]).options
    parameters = dotted(settings, "network")
    return {"family": name} | {key: value for key, value in parameters.items() if key in taken}
