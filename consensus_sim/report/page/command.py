"""The command line that repeats a run."""

import shlex
from typing import Any

from consensus_sim.batch.results.records import FinishedRecord
from consensus_sim.batch.scenario.keys import FAMILY, MODELS, OPTIONS, SOURCE, dotted, model_options
from consensus_sim.batch.scenario.runs import written_spec
from consensus_sim.options import NOT_ASSESSED


def command_line(record: FinishedRecord, is_assessed: bool = False) -> str:
    """Return the command that repeats a run from the scenario's folder, or "" if none can."""
    if not _fits_in_flags(record):
        return ""
    settings = record.settings | {"seed": record.seed}
    network = settings.get(SOURCE) or settings.get(FAMILY)
    if not network:  # It was in memory.
        return ""
    if dotted(settings, "network") and network not in record.inputs:
        network = record.network.name
    if is_assessed:
        words = ["assess", network]
        settings = {key: value for key, value in settings.items() if key not in NOT_ASSESSED}
        if settings.get("initial") != "average":  # That is the only start that must be asked for.
            settings.pop("initial", None)
    elif record.adversary == "given":
        words = ["simulate", network]
        flags: list[tuple[Any, ...]] = [("--lost", node) for node in record.lost]
        flags = flags or [("--cut", *pair) for pair in record.cut]
        words += [word for flag in flags for word in flag]
    else:
        words = ["defend" if record.is_defence else "attack", network]
        words += ["--adversary", written_spec(record.adversary, record.options)]
    for key, value in settings.items():
        if key in MODELS:
            words += [f"--{key}", written_spec(*model_options(settings, key))]
        elif key in OPTIONS or key == "harden":
            words += _flag(key, value)
    return shlex.join(["consensus-sim", *map(str, words)])


def _fits_in_flags(record: FinishedRecord) -> bool:
    start = record.settings.get("initial")
    if isinstance(start, dict) or (isinstance(start, list) and isinstance(start[0], list)):
        return False
    if isinstance(record.settings.get("candidates"), list):
        return False
    chosen = [record.options, *(model_options(record.settings, kind)[1] for kind in MODELS)]
    return not any(isinstance(value, list | dict) for each in chosen for value in each.values())


def _flag(key: str, value: Any) -> list[Any]:
    flag = f"--{key.replace('_', '-')}"
    if key in OPTIONS and OPTIONS[key].default == ():
        repeats = (item if isinstance(item, list) else [item] for item in value)
        return [word for item in repeats for word in (flag, *item)]
    if value is True:
        return [flag]
    if not isinstance(value, list):
        return [flag, value]
    if key == "initial":
        return [f"{flag}={','.join(map(str, value))}"]
    return [flag, *value]
