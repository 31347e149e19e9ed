"""A figure of merit against a swept key, for each adversary, with its spread."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from consensus_sim.batch.results.records import AttackRecord, DefenceRecord, FinishedRecord
from consensus_sim.report.figures.style import (
    LOG_SPAN,
    line_style,
    literal,
    logarithmic,
    whole_ticks,
)
from consensus_sim.report.formatting import as_text
from consensus_sim.report.summary import shares
from consensus_sim.report.wording import label_of

Samples: TypeAlias = dict[str, dict[Any, list[float]]]
"""For each adversary and each value of the key, the finite figures of its runs."""


# More markers would hide the line.
_MOST_MARKERS = 25
# A sweep is taken for geometric if it spans this factor, and its median is in the lowest quarter.
_GEOMETRIC_SPAN = 30
# The share of a row that its marks spread over, which leaves a gap to the next.
_ROW_FILL = 0.7


@dataclass(frozen=True)
class Measure:
    label: str
    caption: str
    of: Callable[[FinishedRecord], float | None]
    peak: bool = False
    """Whether the curve follows the maximum and not the mean."""


def measures(records: Sequence[FinishedRecord]) -> dict[str, Measure]:
    label = label_of(records)
    ratio = f"{literal(label.symbol)} after ÷ before the cut"
    value = f"The value of {label.name} after the cut"
    known = shares(records)
    return {
        "ratio": Measure(ratio, "The damage", lambda r: r.ratio),
        "value": Measure(literal(label.heading), value, lambda r: r.value),
        "share": Measure(
            "share of the optimum",
            "The value over the proven optimum",
            lambda r: known.get(r.id),
        ),
        "iterations": Measure("iterations", "The adversary's iterations", _iterations, peak=True),
        "seconds": Measure("seconds", "The adversary's time", lambda r: r.seconds),
    }


def _iterations(record: FinishedRecord) -> int | None:
    return record.iterations if isinstance(record, AttackRecord) else None


def is_numeric(values: Iterable[Any]) -> bool:
    """Whether values lie on a number line. None is a key that some cases do not have."""
    given = [value for value in values if value is not None]
    return len(given) > 1 and all(type(value) in (int, float) for value in given)


def gather(
    records: Iterable[FinishedRecord], key: str, measure: Measure, *, numeric: bool
) -> Samples:
    samples: Samples = defaultdict(lambda: defaultdict(list))
    for record in records:
        x = record.setting(key)
        y = measure.of(record)
        if y is None or math.isinf(y):
            continue
        if x is not None or not numeric:
            samples[record.adversary_label][x if numeric else as_text(x)].append(y)
    return samples


def defence_samples(records: Iterable[DefenceRecord]) -> Samples:
    samples: Samples = defaultdict(lambda: defaultdict(list))
    for record in records:
        values = {point.add: point.value for point in record.link_curve}
        for size, value in (values or {p.harden: p.value for p in record.curve}).items():
            if math.isfinite(ratio := record.ratio_to_baseline(value)):
                samples[record.adversary_label][size].append(ratio)
    return samples


def defence_axis(adds: bool, noun: str) -> str:
    return "links added, K" if adds else f"{noun}s hardened, B"


def draw_curves(ax: Axes, samples: Samples, order: Sequence[str], peak: bool = False) -> None:
    """Draw each series' means, or with `peak` its maxima, in a band from least to most."""
    for place, label in _series(samples, order):
        xs = sorted(samples[label])
        low, mean, high = _spread([samples[label][x] for x in xs])
        style = line_style(place) | {"markevery": max(1, len(xs) // _MOST_MARKERS)}
        ax.plot(xs, high if peak else mean, label=literal(label), **style)
        if (high > low).any():
            ax.fill_between(xs, low, high, color=style["color"], alpha=0.12, linewidth=0)
            if peak:
                ax.plot(xs, mean, color=style["color"], linewidth=0.8)
    xs = sorted({x for points in samples.values() for x in points})
    if _is_geometric(xs):
        logarithmic(ax, "x", xs[0], xs[-1])
    elif all(isinstance(x, int) for x in xs):
        ax.xaxis.set_major_locator(whole_ticks())
    if peak:
        ax.yaxis.set_major_locator(whole_ticks())
        ax.set_ylim(0, max(1, ax.get_ylim()[1]))
    else:
        _fit_scale(ax, "y", samples)


def draw_ranges(ax: Axes, samples: Samples, order: Sequence[str]) -> None:
    """Draw a row for each value of the key, with each adversary's mean and range."""
    rows = list(dict.fromkeys(x for points in samples.values() for x in points))
    series = _series(samples, order)
    has_ranges = any(len(group) > 1 for points in samples.values() for group in points.values())
    for turn, (place, label) in enumerate(series):
        low, mean, high = _spread(list(samples[label].values()))
        has_own_row = label in samples[label]
        shift = 0 if has_own_row else _ROW_FILL * ((turn + 0.5) / len(series) - 0.5)
        ys = np.array([rows.index(x) for x in samples[label]]) + shift
        style = line_style(place) | {"linestyle": "", "markersize": 6.5}
        style["markerfacecolor"] = style["color"]
        ax.hlines(ys, low, high, color=style["color"], linewidth=2.5, alpha=0.4)
        if not has_ranges:
            ax.hlines(ys, 1, mean, color="#b4bac1", linewidth=1)
        ax.plot(mean, ys, label=literal(label), **style)
    ax.set_yticks(range(len(rows)), list(map(literal, rows)))
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    _fit_scale(ax, "x", samples)


def _is_geometric(xs: list[float]) -> bool:
    if len(xs) <= 2 or xs[0] <= 0:
        return False
    median = xs[len(xs) // 2]
    return xs[-1] > _GEOMETRIC_SPAN * xs[0] and median < xs[-1] / 4


def _series(samples: Samples, order: Sequence[str]) -> list[tuple[int, str]]:
    labels = dict.fromkeys([*order, *samples])
    return [(place, label) for place, label in enumerate(labels) if label in samples]


def _spread(groups: list[list[float]]) -> Any:
    return np.array([(min(each), sum(each) / len(each), max(each)) for each in groups]).T


def _fit_scale(ax: Axes, along: str, samples: Samples) -> None:
    groups = [each for points in samples.values() for each in points.values()]
    low = min(map(min, groups), default=0)
    high = max(map(max, groups), default=0)
    if 0 < LOG_SPAN * low < high:
        logarithmic(ax, along, low, high)
