"""From a scenario's points to its runs, with every name and option checked."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from consensus_sim.api.adversary import Adversary, choose_adversary
from consensus_sim.api.networks import find_family
from consensus_sim.api.results import to_json
from consensus_sim.batch.scenario.hashes import digest, file_hash, package_hash, repeat_seed
from consensus_sim.batch.scenario.keys import (
    FAMILY,
    MODELS,
    NETWORK_OPTIONS,
    OPTIONS,
    SOURCE,
    Settings,
    dotted,
    is_defence,
    model_options,
    setting,
)
from consensus_sim.batch.scenario.loader import family_source
from consensus_sim.batch.scenario.parsing import Scenario, located
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.errors import InputError, did_you_mean
from consensus_sim.hooks.choice import look_up
from consensus_sim.hooks.discovery import is_plugin_file
from consensus_sim.hooks.entry import Entry, split_options
from consensus_sim.hooks.registry import BUILT_IN, Registry
from consensus_sim.model.instance import Model
from consensus_sim.options import OF_NEW_LINKS, STARTS, Options

# `initial` may be a long list of values, which the system would refuse as a file name.
_LONGEST_FILE_NAME = 250


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    runs: list[Run]
    paths: dict[str, Path]
    """The path of each file that the scenario names."""
    swept: dict[str, list[Any]]
    """The settings that vary, each with its values in order."""
    notes: list[str]


def make_plan(scenario: Scenario) -> Plan:
    planner = _Planner(scenario.folder)
    runs: dict[str, Run] = {}
    with located(scenario.name):
        for point in scenario.points:
            runs.update((run.id, run) for run in planner.runs(point))
        planner.refuse_unused({key for point in scenario.points for key in point})
    firsts = [run.settings for run in runs.values() if not run.repeat]
    notes = [note for registry in planner.registries.values() for note in registry.broken]
    return Plan(scenario, list(runs.values()), planner.paths, _varying(firsts), notes)


def changed_options(options: Options) -> Settings:
    """Return the options that differ from their defaults, apart from the plugins."""
    values = ((name, getattr(options, name)) for name in OPTIONS if name != "plugin")
    plain = ((name, to_json(value)) for name, value in values)  # An array has no plain `!=`.
    return {name: value for name, value in plain if value != to_json(OPTIONS[name].default)}


@dataclass(frozen=True)
class _RunTemplate:
    """What all repeats of one adversary at one point of the scenario have in common."""

    identity: str
    name: str
    options: Settings
    settings: Settings
    inputs: dict[str, str]

    def run(self, problem: str, repeat: int, seed: int) -> Run:
        id = digest(self.identity, repeat)
        return Run(id, problem, self.name, self.options, repeat, seed, self.settings, self.inputs)


@dataclass
class _Planner:
    folder: Path
    paths: dict[str, Path] = field(default_factory=dict)
    registries: dict[tuple[str, ...], Registry] = field(default_factory=dict)
    _hashes: dict[str, str] = field(default_factory=dict)
    _origins: dict[str, str] = field(default_factory=dict)
    """Maps the registry's name for each plugin to the name that the scenario gives it."""
    _offered: set[str] = field(default_factory=set)
    """The dotted keys that some plugin takes."""

    def runs(self, point: Settings) -> list[Run]:
        options = Options.check({key: value for key, value in point.items() if key in OPTIONS})
        registry = self._registry(options.plugin)
        settings = {key: to_json(point[key]) for key in point if "." in key or key == "harden"}
        settings |= changed_options(options)
        files, entries = self._network(settings, registry)
        if options.budget is None:
            raise InputError("There is no budget. Write budget = 3, the most edges to cut.")
        if is_defence(settings) or not settings.keys().isdisjoint(OF_NEW_LINKS):
            options.require_a_sound_defence()
        files += self._start_file(options.initial)
        if isinstance(options.candidates, str):
            files.append(self._add_file(options.candidates))
        entries += self._model(settings, options, registry)
        problem = digest(settings, self._inputs(files, entries))

        templates = []
        for spec in point["adversaries"]:
            adversary = self._adversary(spec, dotted(settings, "adversary"), registry)
            adversary.require_target(options.target)
            inputs = self._inputs(files, [*entries, adversary.entry])
            plugins = [name for name in options.plugin if name in inputs]
            own = settings | ({"plugin": plugins} if plugins else {})
            chosen = to_json(adversary.options)
            identity = digest(own, inputs, adversary.name, chosen)
            templates.append(_RunTemplate(identity, adversary.name, chosen, own, inputs))
        runs = []
        for repeat in range(point["repeats"]):
            drawn_problem = digest(problem, repeat)
            seed = repeat_seed(options.seed, repeat)
            runs += [template.run(drawn_problem, repeat, seed) for template in templates]
        return runs

    def refuse_unused(self, keys: set[str]) -> None:
        """Refuse a dotted key, such as network.nodes, that no plugin of any run takes."""
        unused = [key for key in keys - self._offered - {SOURCE, FAMILY} if "." in key]
        if not unused:
            return
        table, _, inner = min(unused).partition(".")
        known = list(dotted(dict.fromkeys(sorted(self._offered)), table))
        if table == "network":
            known += ["source", "family", *NETWORK_OPTIONS]
        raise InputError(f"No {table} here has a key {inner!r}. {did_you_mean(inner, known)}")

    def _registry(self, plugins: tuple[str, ...]) -> Registry:
        if plugins not in self.registries:
            origins = {
                str(self._path(name)) if is_plugin_file(name) else name: name for name in plugins
            }
            self.registries[plugins] = Registry(origins)
            self._origins |= origins
            for name in filter(is_plugin_file, plugins):
                self._add_file(name)
        return self.registries[plugins]

    def _network(self, settings: Settings, registry: Registry) -> tuple[list[str], list[Entry]]:
        """Return the network's file, if it has one, and the readers or the family that load it."""
        if not (name := settings.get(SOURCE) or settings.get(FAMILY)):
            for key in dotted(settings, "network"):
                if (hint := did_you_mean(key, ["source", "family"])).startswith("Did"):
                    raise InputError(f"[network] has no key {key!r}. {hint}")
            raise InputError('There is no network. Write [network], and under it source = "FILE".')
        if SOURCE in settings and (self._exists(name) or not _is_family(name, registry)):
            return [self._add_file(name)], registry.all("reader")
        entry = registry.get("family", split_options(name)[0])
        self._offered.update(f"network.{key}" for key in entry.options)
        try:
            find_family(family_source(settings, registry), registry)
        except InputError:
            # A parameter may be missing because it is misspelt, which is the more helpful error.
            find_family({"family": name} | dotted(settings, "network"), registry)
            raise
        return [], [entry]

    def _model(self, settings: Settings, options: Options, registry: Registry) -> list[Entry]:
        """Return the registry's entries for the backend, the objective and the dynamics.

        Options that belong to another swept objective or dynamics are deleted from `settings`.
        """
        specs: dict[str, Any] = {}
        for kind in MODELS:
            entry = look_up(kind, getattr(options, kind), registry)[1]
            self._offered.update(f"{kind}.{key}" for key in entry.options)
            for key in dotted(settings, kind).keys() - entry.options.keys():
                del settings[f"{kind}.{key}"]
            name, chosen = model_options(settings, kind)
            specs[kind] = {"name": name, **chosen}
        model = Model(replace(options, **specs), registry)
        return [model.backend, model.objective.entry, model.dynamics.entry]

    def _start_file(self, initial: Any) -> list[str]:
        if not isinstance(initial, str) or initial in STARTS:
            return []
        # A file that exists only in the current folder is added too, so that it is reported as
        # missing from the scenario's folder.
        is_file = self._exists(initial) or Path(initial[:_LONGEST_FILE_NAME]).is_file()
        return [self._add_file(initial)] if is_file else []

    def _adversary(self, spec: Any, swept: Settings, registry: Registry) -> Adversary:
        adversary = choose_adversary(spec, registry)
        entry = adversary.entry
        self._offered.update(f"adversary.{key}" for key in entry.options)
        taken = {key: value for key, value in swept.items() if key in entry.options}
        return replace(adversary, options=entry.check({**adversary.options, **taken}))

    def _inputs(self, files: list[str], entries: list[Entry]) -> dict[str, str]:
        """Return the hash of each of `files`, and of each user's plugin among `entries`."""
        origins = (entry.origin for entry in entries if entry.origin != BUILT_IN)
        names = [*files, *(self._origins.get(origin, origin) for origin in origins)]
        for name in set(names) - self._hashes.keys():
            self._hashes[name] = package_hash(name)
        return {name: self._hashes[name] for name in names}

    def _add_file(self, name: str) -> str:
        if name not in self.paths:
            path = self._path(name)
            self._hashes[name] = file_hash(path)
            self.paths[name] = path
        return name

    def _path(self, name: str) -> Path:
        return self.folder / Path(name).expanduser()

    def _exists(self, name: str) -> bool:
        # Unlike Path.is_file, this returns False for a name that is too long to be a path.
        return name in self.paths or os.path.isfile(self._path(name))  # noqa: PTH113


def _is_family(source: str, registry: Registry) -> bool:
    return registry.has("family", source.partition(":")[0]) or bool(find_family(source, registry))


def _varying(points: list[Settings]) -> dict[str, list[Any]]:
    """Return the settings that differ between `points`, each with its distinct values."""
    keys = dict.fromkeys(key for point in points for key in point if key != "plugin")
    values = {
        key: {repr(value): value for value in (setting(point, key) for point in points)}
        for key in keys
    }
    return {key: list(found.values()) for key, found in values.items() if len(found) > 1}
