"""The record of a run: a line of results.jsonl, whose keys docs/results.md describes.

Each field is read from the key of the same name. To add a key that older records lack, give its
field a default. Keys without a field are kept in `json`, and only `json` is ever written.
"""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

from pydantic import SkipValidation, TypeAdapter

from consensus_sim import __version__
from consensus_sim.api.result_parts import (
    Addition,
    Hardening,
    Items,
    Names,
    NetworkSummary,
    Pairs,
    Part,
    Switch,
    Unbounded,
    Weights,
)
from consensus_sim.api.results import AttackResult, Defence, ratio_of, to_json
from consensus_sim.batch.scenario.keys import is_defence
from consensus_sim.batch.scenario.runs import Run
from consensus_sim.model.objective import Label

Json: TypeAlias = dict[str, Any]

FIRST_RELEASE = "1.0.0"

_SIMULATION_KEYS = ("simulated", "tail", "left_out", "steps")
_FIRST_RELEASE_LABELS = {
    "consensus": Label(
        "J",
        meaning="J is the squared distance of the nodes' states from their mean, summed over time.",
        is_deviation=True,
    ),
    "resistance": Label("the resistance"),
}
"""The labels for records of release 1.0, which store none and have one of these objectives."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Record(Run):
    """A run and its outcome."""

    json: SkipValidation[Json] = field(repr=False)
    """The record as it is stored, including keys that this release does not know."""
    version: str = FIRST_RELEASE


@dataclass(frozen=True, slots=True, kw_only=True)
class FailedRecord(Record):
    error: str


@dataclass(frozen=True, slots=True, kw_only=True)
class FinishedRecord(Record):
    """The fields that the records of attacks and defences share."""

    network: NetworkSummary
    value: Unbounded
    baseline: Unbounded
    ratio: Unbounded
    cut: Pairs
    seconds: float
    label: Label
    settling: int | float | None = None
    baseline_settling: int | float | None = None
    rate: float | None = None
    baseline_rate: float | None = None
    limit: float | list[float] | None = None
    limit_shift: float | list[float] | None = None
    standard_error: float | None = None
    continuous: bool = False
    cut_short: bool = False
    lost: Names = field(default_factory=list)
    spent: float | None = None
    budget: int | float = 0
    diverges: bool = False
    optimal: bool = False
    notes: tuple[str, ...] = ()

    @property
    def noun(self) -> str:
        """What the attack removes: "node" or "edge"."""
        return "node" if self.setting("target") == "nodes" else "edge"

    def ratio_to_baseline(self, value: float) -> float:
        return ratio_of(value, self.baseline)


@dataclass(frozen=True, slots=True, kw_only=True)
class AttackRecord(FinishedRecord):
    upper_bound: float | None = None
    iterations: int | None = None
    parts: tuple[Part, ...] = ()
    schedule: tuple[Switch, ...] = ()
    steps: int | None = None
    """None if the attack was not simulated."""
    left_out: Unbounded = 0.0


@dataclass(frozen=True, slots=True, kw_only=True)
class DefenceRecord(FinishedRecord):
    hardened: Items
    undefended: Unbounded
    curve: tuple[Hardening, ...]
    added: Pairs = field(default_factory=list)
    link_curve: tuple[Addition, ...] = ()
    first_attack: Hardening | None = None
    tuned: Weights = field(default_factory=list)
    lower_bound: float | None = None
    intact_settling: int | float | None = None


_FAILED = TypeAdapter(FailedRecord)
_ATTACK = TypeAdapter(AttackRecord)
_DEFENCE = TypeAdapter(DefenceRecord)


def parse_record(content: Any) -> Record:
    """Return the record for a JSON value, or raise ValueError if the value is not a record."""
    match content:
        case {"status": "failed"}:
            return _FAILED.validate_python({**content, "json": content})
        case {"status": "done", "settings": dict(settings)}:
            label = _FIRST_RELEASE_LABELS.get(str(content.get("objective")))
            adapter = _DEFENCE if is_defence(settings) else _ATTACK
            return adapter.validate_python({"label": label, **content, "json": content})
    raise ValueError('A record is a dict whose status is "done" or "failed".')


def finished_record(run: Run, result: AttackResult | Defence) -> FinishedRecord:
    outcome = result.with_network()
    if isinstance(result, Defence):
        outcome |= {"ratio": to_json(ratio_of(result.value, result.baseline))}
    elif result.simulation:
        outcome |= {key: to_json(getattr(result.simulation, key)) for key in _SIMULATION_KEYS}
    record = _record(run, "done", outcome)
    assert isinstance(record, FinishedRecord)
    return record


def failed_record(run: Run, error: str) -> Record:
    return _record(run, "failed", {"error": error})


def _record(run: Run, status: str, outcome: Json) -> Record:
    heading = {"id": run.id, "status": status, **run.to_dict(), "version": __version__}
    return parse_record(heading | outcome)
