"""How each adversary did over a batch."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from consensus_sim.api.results import ratio_of
from consensus_sim.batch.results.records import (
    AttackRecord,
    DefenceRecord,
    FinishedRecord,
    Record,
)

# Cuts that tie by symmetry differ in the last digits.
_TIE_DIGITS = 9
TIE_TOLERANCE = 10.0**-_TIE_DIGITS


@dataclass(frozen=True)
class Standing:
    """One adversary's figures over a batch. The ratios leave out the runs that diverge."""

    adversary: str
    defence: bool
    """Whether the runs are defences against the adversary. The ratio is then the damage left."""
    runs: int
    failed: int
    diverged: int
    cut_short: int
    proven: int
    ratio: float | None
    ratio_deviation: float | None
    """The sample standard deviation of the ratio."""
    ratio_range: tuple[float, float] | None
    undefended_ratio: float | None
    share: float | None
    """The mean of value over optimum, on the problems where some run proved the optimum."""
    worst_share: float | None
    wins: int | None
    """The number of problems on which no other adversary did better; None if it had no rival."""
    most_iterations: int | None
    seconds: float | None
    settling: float | None = None
    """The mean time to agreement, if that is known for every run."""
    baseline_settling: float | None = None


def rounded_for_ties(value: float) -> float:
    return float(f"{value:.{_TIE_DIGITS}g}")


def by_strength(records: Iterable[FinishedRecord]) -> list[FinishedRecord]:
    """Sort the records strongest first. Among equal values, a proven one comes first."""
    return sorted(records, key=lambda each: (-rounded_for_ties(each.value), not each.optimal))


def shares(records: Iterable[Record]) -> dict[str, float]:
    """Return each attack's value divided by the proven optimum, by id, where that is known."""
    attacks = [record for record in records if isinstance(record, AttackRecord)]
    optima = {attack.problem: attack.value for attack in attacks if attack.optimal}
    found = {}
    for attack in attacks:
        if optimum := optima.get(attack.problem):
            found[attack.id] = ratio_of(attack.value, optimum)
    return found


def standings(records: Sequence[Record], order: list[str]) -> list[Standing]:
    """Return the standings of the attacks and then of the defences, each in this `order`."""
    groups = defaultdict(list)
    for record in records:
        groups[record.is_defence, record.adversary_label].append(record)
    known_shares = shares(records)
    to_win = _winning_values(records)
    rank = {label: place for place, label in enumerate(order)}
    found = [_standing(group, known_shares, to_win) for group in groups.values()]
    return sorted(found, key=lambda each: (each.defence, rank.get(each.adversary, 0)))


def _winning_values(records: Iterable[Record]) -> dict[str, float]:
    """Return, for each problem with several attacks, the least value that ties with the best."""
    values = defaultdict(list)
    for record in records:
        if isinstance(record, AttackRecord):
            values[record.problem].append(record.value)
    return {
        problem: max(rivals) * (1 - math.copysign(TIE_TOLERANCE, max(rivals)))
        for problem, rivals in values.items()
        if len(rivals) > 1
    }


def _standing(
    records: list[Record], known_shares: dict[str, float], to_win: dict[str, float]
) -> Standing:
    done = [record for record in records if isinstance(record, FinishedRecord)]
    attacks = [record for record in done if isinstance(record, AttackRecord)]
    defences = [record for record in done if isinstance(record, DefenceRecord)]
    ratios = [record.ratio for record in done if math.isfinite(record.ratio)]
    own_shares = [known_shares[each.id] for each in attacks if each.id in known_shares]
    wins = [each.value >= to_win[each.problem] for each in attacks if each.problem in to_win]
    iterations = [each.iterations for each in attacks if each.iterations is not None]
    is_timed = all(None not in (each.settling, each.baseline_settling) for each in done)
    timed = done if is_timed else []
    return Standing(
        adversary=records[0].adversary_label,
        defence=records[0].is_defence,
        runs=len(records),
        failed=len(records) - len(done),
        diverged=sum(record.diverges for record in done),
        cut_short=sum(record.cut_short for record in done),
        proven=sum(record.optimal for record in done),
        ratio=_mean(ratios),
        ratio_deviation=float(np.std(ratios, ddof=1)) if len(ratios) > 1 else None,
        ratio_range=(min(ratios), max(ratios)) if ratios else None,
        undefended_ratio=_mean([each.ratio_to_baseline(each.undefended) for each in defences]),
        share=_mean(own_shares),
        worst_share=min(own_shares, default=None),
        wins=sum(wins) if wins else None,
        most_iterations=max(iterations, default=None),
        settling=_mean([record.settling or 0 for record in timed]),
        baseline_settling=_mean([record.baseline_settling or 0 for record in timed]),
        seconds=_mean([record.seconds for record in done]),
    )


def _mean(values: list[float]) -> float | None:
    return math.fsum(values) / len(values) if values else None
