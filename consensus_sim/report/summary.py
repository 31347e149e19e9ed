"""How each adversary did over a batch."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from consensus_sim.api.results import ratio_of
from consensus_sim.batch.scenario.runs import Record, adversary_label, amount


@dataclass(frozen=True)
class Standing:
    """One adversary's figures. Those on the ratio leave out the runs that diverge."""

    adversary: str
    defence: bool
    """Whether these are defences against it, so that the ratio is the damage that is left."""
    runs: int
    failed: int
    diverged: int
    proven: int
    ratio: float | None
    ratio_deviation: float | None
    """The sample standard deviation."""
    ratio_range: tuple[float, float] | None
    undefended_ratio: float | None
    share: float | None
    """The mean of value over optimum, on the problems where some run proved the optimum."""
    worst_share: float | None
    wins: int | None
    """The problems on which no other adversary did better; None if it had no rival."""
    most_iterations: int | None
    seconds: float | None


def is_defence(record: Record) -> bool:
    return "harden" in record["settings"]


def finished(records: Iterable[Record]) -> list[Record]:
    return [record for record in records if record["status"] == "done"]


def ratio_to(record: Record, value: float | None) -> float:
    """A value, as JSON has it, over the record's baseline."""
    return ratio_of(math.inf if value is None else value, amount(record, "baseline"))


def shares(records: list[Record]) -> dict[str, float]:
    """By id, each attack's share of the optimum, where that is known."""
    attacks = [record for record in finished(records) if not is_defence(record)]
    optima = {record["problem"]: amount(record, "value") for record in attacks if record["optimal"]}
    pairs = ((r["id"], amount(r, "value"), optima.get(r["problem"])) for r in attacks)
    return {id: 1.0 if value == best else value / best for id, value, best in pairs if best}


def standings(records: list[Record], order: list[str]) -> list[Standing]:
    groups, values = defaultdict(list), defaultdict(list)
    for record in records:
        groups[is_defence(record), adversary_label(record)].append(record)
        if record["status"] == "done" and not is_defence(record):
            values[record["problem"]].append(amount(record, "value"))
    # Cuts that tie by symmetry differ in the last digits.
    bars = {key: max(each) * (1 - 1e-9) for key, each in values.items() if len(each) > 1}
    known, rank = shares(records), {label: place for place, label in enumerate(order)}
    keys = sorted(groups, key=lambda key: (key[0], rank.get(key[1], 0)))
    return [_standing(groups[key], known, bars) for key in keys]


def _standing(records: list[Record], known: dict[str, float], bars: dict[str, float]) -> Standing:
    done = finished(records)
    ratios = [record["ratio"] for record in done if record["ratio"] is not None]
    own = [known[record["id"]] for record in done if record["id"] in known]
    wins = [amount(r, "value") >= bars[r["problem"]] for r in done if r["problem"] in bars]
    iterations = [record["iterations"] for record in done if record.get("iterations") is not None]
    return Standing(
        adversary=adversary_label(records[0]),
        defence=is_defence(records[0]),
        runs=len(records),
        failed=len(records) - len(done),
        diverged=len(done) - len(ratios),
        proven=sum(record["optimal"] for record in done),
        ratio=_mean(ratios),
        ratio_deviation=float(np.std(ratios, ddof=1)) if len(ratios) > 1 else None,
        ratio_range=(min(ratios), max(ratios)) if ratios else None,
        undefended_ratio=_mean([ratio_to(r, r["undefended"]) for r in done if is_defence(r)]),
        share=_mean(own),
        worst_share=min(own, default=None),
        wins=sum(wins) if wins else None,
        most_iterations=max(iterations, default=None),
        seconds=_mean([record["seconds"] for record in done]),
    )


def _mean(values: list[float]) -> float | None:
    return math.fsum(values) / len(values) if values else None
