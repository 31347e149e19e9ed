"""Reading a scenario, and expanding its sweep and cases into points: one set of settings each."""

import json
import math
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import reduce
from itertools import product
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeAlias

from consensus_sim.batch.scenario.keys import (
    OPTIONS,
    TABLES,
    TOP_LEVEL,
    Settings,
    flatten,
    override,
)
from consensus_sim.errors import InputError, did_you_mean
from consensus_sim.files.source import read_text
from consensus_sim.options import DEFAULT_ADVERSARY
from consensus_sim.validation import checked

MAX_RUNS = 500_000
# These limits keep an error message readable, whatever the file holds.
_LONGEST_QUOTE = 200
_LARGEST_COUNT_SHOWN = 10**18
_FLAG = re.compile(r"([Pp]ass )?(?<!\S)--([a-z-]+)")

ScenarioSource: TypeAlias = str | PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Scenario:
    name: str
    """The file's name, or "scenario" for a mapping."""
    title: str
    text: str
    folder: Path
    """The folder that the scenario's paths are relative to."""
    points: list[Settings]
    """Every combination of a case and the swept values, `repeats` and `adversaries` included."""


def read_scenario(source: ScenarioSource) -> Scenario:
    """Read a TOML file, or a mapping with the same keys and paths from the current folder."""
    if isinstance(source, Mapping):
        path = Path("scenario")
        text = json.dumps(dict(source), indent=2, default=_as_plain)
    elif isinstance(source, str | PathLike):
        path = Path(source).expanduser()
        try:
            text = read_text(path)
        except InputError as error:  # There is no flag for a scenario's encoding.
            raise InputError(re.sub(r", or pass .*--encoding.*", ".", str(error))) from None
    else:
        raise InputError(f"A {type(source).__name__} is not a scenario. Pass a path or a dict.")
    with located(path.name):
        content = json.loads(text) if isinstance(source, Mapping) else _parse(text)
        title = checked("title", content.get("title", ""), str) or path.stem
        return Scenario(path.name, title, text, path.absolute().parent, _points(content))


@contextmanager
def located(place: str) -> Iterator[None]:
    """Prefix `place` to the message of any InputError, and rewrite its flags as scenario keys."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {_FLAG.sub(_as_key, str(error))}") from None


def _as_key(flag: re.Match[str]) -> str:
    """Rewrite a flag in a message as a scenario key: "Pass --seed" becomes "Set seed"."""
    key = flag[2].replace("-", "_")
    if key not in OPTIONS:
        return flag[0]
    verb = {"Pass ": "Set ", "pass ": "set "}.get(flag[1], "")
    if verb and OPTIONS[key].default is False:
        return f"{verb}{key} = true"
    return verb + key


def _as_plain(value: Any) -> Any:
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, range):
        _check_count(len(value))
        return list(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise InputError(
        f"A scenario cannot hold a {type(value).__name__} there. "
        "A graph goes under `network`, and a function under `adversaries`, `objective` or "
        "`dynamics`. Give a plugin as a file."
    )


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("This is not valid TOML: it is nested too deeply.") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:_LONGEST_QUOTE] if found else ""
        remedy = 'Write key = value, with text in "straight quotes".'
        if "\\" in line:
            remedy = "Write a path with / or in 'single quotes'."
        elif "\xa0" in line:
            remedy = "Type its spaces again: one is a no-break space, as from a web page."
        elif "twice" in str(error) or "overwrite" in str(error):
            remedy = "Give each key and each [table] once."
        quoted = f"\n    {line}" if line else ""
        raise InputError(f"This is not valid TOML: {error}.{quoted}\n{remedy}") from None


def _points(content: dict[str, Any]) -> list[Settings]:
    base = {"repeats": 1, "adversaries": [DEFAULT_ADVERSARY]}
    base |= flatten({key: value for key, value in content.items() if key not in TOP_LEVEL})
    sweep = content.get("sweep", {})
    tables = content.get("case") or [{}]
    if not isinstance(sweep, dict):
        raise InputError("sweep is not a table. Write [sweep], and under it key = [values].")
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError("case is not a list of tables. Start each case with [[case]].")
    axes: list[list[Settings]] = []
    for key, written in _swept(sweep):
        with located(f"[sweep] {key}"):
            axes.append([flatten({key: value}) for value in _values(written, axes)])
    swept = [key for axis in axes for key in {key for change in axis for key in change}]
    for key in swept:
        if swept.count(key) > 1:
            raise InputError(f"{key} is swept twice. Keep one.")
    cases = []
    for number, table in enumerate(tables, 1):
        with located(f"case {number}"):
            case = flatten(table)
            if clashing := case.keys() & swept:
                raise InputError(f"{min(clashing)} is in [sweep] as well. Set it in one place.")
            cases.append(override(base, case))
    # The number of runs is a product over the axes, so it is checked before they are expanded.
    unswept = ({key: case[key] for key in case.keys() - swept} for case in cases)
    _check_count(math.prod(sum(map(_run_count, axis)) for axis in (unswept, *axes)))
    return [reduce(override, layers) for layers in product(cases, *axes)]


def _swept(sweep: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, values in sweep.items():
        # TOML parses an unquoted dotted key as a nested table.
        if key in TABLES and isinstance(values, dict):
            yield from ((f"{key}.{inner}", each) for inner, each in values.items())
        else:
            yield key, values


def _values(written: Any, axes: list[list[Settings]]) -> list[Any]:
    if isinstance(written, list) and written:
        return written
    if not isinstance(written, dict):
        raise InputError(
            f"{written!r} gives nothing to sweep. Write a list such as [1, 2, 3], or a range "
            "such as { from = 1, to = 3 }."
        )
    ends = ("from", "to", "step")
    if unknown := written.keys() - ends:
        key = min(unknown)
        raise InputError(f"A range has no key {key!r}. {did_you_mean(key, ends)}")
    if not written.keys() >= {"from", "to"}:
        raise InputError("A range needs both ends. Write { from = 1, to = 3 }.")
    # In decimal, so that 0.1 steps reach 0.3 exactly.
    start, stop, step = (Decimal(str(checked(key, written.get(key, 1), float))) for key in ends)
    if not step or (stop - start) / step < 0:
        raise InputError("The range is empty. Give a step that leads from `from` to `to`.")
    count = int((stop - start) / step) + 1
    _check_count(count * math.prod(map(len, axes)))
    kind = float if int(start) != start or int(step) != step else int
    return [kind(start + k * step) for k in range(count)]


def _run_count(settings: Settings) -> int:
    return int(settings.get("repeats", 1)) * len(settings.get("adversaries", [None]))


def _check_count(runs: int) -> None:
    if runs > MAX_RUNS:
        shown = min(runs, _LARGEST_COUNT_SHOWN)
        raise InputError(
            f"That makes at least {shown:,} runs, and the limit is {MAX_RUNS:,}. "
            "Sweep fewer values, or split the scenario into several files."
        )
