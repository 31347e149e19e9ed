"""A figure of merit against a swept key, for each adversary, with its spread."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes

from consensus_sim.batch.scenario.keys import setting
from consensus_sim.batch.scenario.runs import Record, adversary_label
from consensus_sim.report.figures.style import literal, logarithmic, pen, whole_ticks
from consensus_sim.report.summary import ratio_to, shares
from consensus_sim.report.wording import as_text, value_name

Samples: TypeAlias = dict[str, dict[Any, list[float]]]
"""For each adversary and each value of the key, the finite figures of its runs."""


@dataclass(frozen=True)
class Measure:
    label: str
    caption: str
    of: Callable[[Record], float | None]
    peak: bool = False
    """Whether the curve follows the maximum and not the mean."""


def measures(records: list[Record]) -> dict[str, Measure]:
    name, known = value_name(records).removeprefix("the "), shares(records)
    return {
        "ratio": Measure(f"{name} after ÷ before the cut", "The damage", lambda r: r["ratio"]),
        "value": Measure(name, f"The value of {name} after the cut", lambda r: r["value"]),
        "share": Measure(
            "share of the optimum",
            "The value over the proven optimum",
            lambda r: known.get(r["id"]),
        ),
        "iterations": Measure(
            "iterations", "The adversary's iterations", lambda r: r.get("iterations"), peak=True
        ),
        "seconds": Measure("seconds", "The adversary's time", lambda r: r["seconds"]),
    }


def is_numeric(values: Iterable[Any]) -> bool:
    """Whether values lie on a number line. None is a key that some cases do not have."""
    return sum(type(v) in (int, float) for v in values) > 1 and all(
        type(value) in (int, float) or value is None for value in values
    )


def gather(records: Iterable[Record], key: str, measure: Measure, numeric: bool) -> Samples:
    samples: Samples = defaultdict(lambda: defaultdict(list))
    for record in records:
        x, y = setting(record["settings"], key), measure.of(record)
        if y is not None and not (numeric and x is None):
            samples[adversary_label(record)][x if numeric else as_text(x)].append(y)
    return samples


def defence_samples(records: Iterable[Record]) -> Samples:
    samples: Samples = defaultdict(lambda: defaultdict(list))
    for record in records:
        for point in record["curve"]:
            if np.isfinite(ratio := ratio_to(record, point["value"])):
                samples[adversary_label(record)][point["harden"]].append(ratio)
    return samples


def draw_curves(ax: Axes, samples: Samples, order: Sequence[str], peak: bool = False) -> None:
    """A line through the means in a band from least to most, or else through the maxima."""
    for place, label in _series(samples, order):
        xs = sorted(samples[label])
        low, mean, high = _spread([samples[label][x] for x in xs])
        style = pen(place) | {"markevery": max(1, len(xs) // 25)}
        ax.plot(xs, high if peak else mean, label=literal(label), **style)
        if (high > low).any():
            ax.fill_between(xs, low, high, color=style["color"], alpha=0.12, linewidth=0)
            if peak:
                ax.plot(xs, mean, color=style["color"], linewidth=0.8)
    xs = sorted({x for points in samples.values() for x in points})
    if len(xs) > 2 and xs[0] > 0 and xs[-1] > 30 * xs[0] and xs[len(xs) // 2] < xs[-1] / 4:
        logarithmic(ax, "x", xs[0], xs[-1])
    elif all(isinstance(x, int) for x in xs):
        ax.xaxis.set_major_locator(whole_ticks())
    if peak:
        ax.yaxis.set_major_locator(whole_ticks())
        ax.set_ylim(0, max(1, ax.get_ylim()[1]))
    else:
        _fit_scale(ax, "y", samples)


def draw_ranges(ax: Axes, samples: Samples, order: Sequence[str]) -> None:
    """A row for each value of the key, with each adversary's mean and range."""
    rows = list(dict.fromkeys(x for points in samples.values() for x in points))
    series = _series(samples, order)
    for turn, (place, label) in enumerate(series):
        low, mean, high = _spread(list(samples[label].values()))
        shift = 0.7 * (turn + 0.5) / len(series) - 0.35 if label not in samples[label] else 0
        ys = np.array([rows.index(x) for x in samples[label]]) + shift
        style = pen(place) | {"linestyle": "", "markersize": 6.5}
        style["markerfacecolor"] = style["color"]
        ax.hlines(ys, low, high, color=style["color"], linewidth=2.5, alpha=0.4)
        if not any(len(group) > 1 for points in samples.values() for group in points.values()):
            ax.hlines(ys, 1, mean, color="#b4bac1", linewidth=1)
        ax.plot(mean, ys, label=literal(label), **style)
    ax.set_yticks(range(len(rows)), list(map(literal, rows)))
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    _fit_scale(ax, "x", samples)


def _series(samples: Samples, order: Sequence[str]) -> list[tuple[int, str]]:
    labels = dict.fromkeys([*order, *samples])
    return [(place, label) for place, label in enumerate(labels) if label in samples]


def _spread(groups: list[list[float]]) -> Any:
    return np.array([(min(each), sum(each) / len(each), max(each)) for each in groups]).T


def _fit_scale(ax: Axes, along: str, samples: Samples) -> None:
    groups = [each for points in samples.values() for each in points.values()]
    low, high = min(map(min, groups), default=0), max(map(max, groups), default=0)
    if 0 < 20 * low < high:
        logarithmic(ax, along, low, high)
