"""The results of a single command, as the records of a batch with one problem."""

from collections.abc import Sequence
from os.path import expanduser, isfile
from pathlib import Path

from consensus_sim.api.results import AttackResult, Defence, to_json
from consensus_sim.batch.results.records import FinishedRecord, finished_record
from consensus_sim.batch.scenario.hashes import digest, file_hash
from consensus_sim.batch.scenario.keys import SOURCE, Settings, is_defence
from consensus_sim.batch.scenario.plan import changed_options
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.options import Options


def records_of(
    source: str, options: Options, results: Sequence[AttackResult | Defence]
) -> list[FinishedRecord]:
    settings: Settings = {SOURCE: source} | changed_options(options)
    if options.plugin:
        settings["plugin"] = to_json(options.plugin)
    if isinstance(results[0], Defence) and (results[0].harden or not is_defence(settings)):
        settings["harden"] = results[0].harden
    names = (source, str(options.initial), str(options.candidates), *settings.get("plugin", ()))
    paths = {name: expanduser(name) for name in names}  # noqa: PTH111
    inputs = {name: file_hash(Path(path)) for name, path in paths.items() if isfile(path)}  # noqa: PTH113
    problem = digest(settings, inputs)
    records = {}
    for result in results:
        chosen = to_json(result.options)
        # The id includes the cut, because the settings do not determine it: the user may have given
        # the cut, or Ctrl-C may have stopped a search early.
        id = digest(problem, result.adversary, chosen, to_json(result.cut))
        run = Run(id, problem, result.adversary, chosen, 0, options.seed, settings, inputs)
        records[id] = finished_record(run, result)
    return list(records.values())
