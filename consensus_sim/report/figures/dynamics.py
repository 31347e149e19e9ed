"""What happens over time: the deviation, J so far, and the nodes' states."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from consensus_sim.report.figures.example import NO_ATTACK
from consensus_sim.report.figures.style import (
    BLUE,
    GREY,
    VERMILION,
    literal,
    logarithmic,
    pen,
    whole_ticks,
)
from consensus_sim.report.figures.traces import Trace


def draw_deviation(ax: Axes, traces: Sequence[Trace], order: Sequence[str]) -> None:
    _draw(ax, traces, order, "deviation")
    values = np.concatenate([trace.deviation for trace in traces])
    if (top := values.max()) > 20 * values.min():
        logarithmic(ax, "y", max(values.min(), top * 1e-13), top)
    ax.set_ylabel("deviation ‖x(t) − mean‖²")


def draw_accumulated(ax: Axes, traces: Sequence[Trace], order: Sequence[str]) -> None:
    _draw(ax, traces, order, "accumulated")
    ax.set(ylabel="J up to step t", xlim=(0, settling_time(traces)))


def draw_states(ax: Axes, trace: Trace, until: float) -> None:
    states, at_cut = np.array(trace.states), np.array(trace.at_cut)
    for chosen, colour, width, alpha, label in (
        (~at_cut, BLUE, 0.8, 0.45, "node"),
        (at_cut, VERMILION, 1.4, 0.95, "end of a cut edge"),
    ):
        if chosen.any():
            lines = ax.plot(trace.state_times, states[:, chosen], c=colour, lw=width, alpha=alpha)
            lines[0].set_label(label)
    if switches := [t for t in trace.switches if t <= until]:
        marks = ax.plot(switches, [0.02] * len(switches), "k|", label="switch", markersize=7)
        marks[0].set_transform(ax.get_xaxis_transform())
    ax.set(ylabel="state x(t)", xlim=(0, until))
    _time_axis(ax)


def settling_time(traces: Sequence[Trace]) -> float:
    """When the slowest trace has all but a thousandth of its J, after which nothing shows."""
    reached = (
        trace.times[int(np.searchsorted(trace.accumulated, 0.999 * trace.accumulated[-1]))]
        for trace in traces
    )
    return max(1, min(max(trace.times[-1] for trace in traces), max(*reached, 4) * 1.1))


def _draw(ax: Axes, traces: Sequence[Trace], order: Sequence[str], what: str) -> None:
    """`order` gives an adversary the same line in every figure."""
    places = {
        label: i
        for i, label in enumerate(
            dict.fromkeys([*order, *(t.label for t in traces if t.label != NO_ATTACK)])
        )
    }
    for trace in traces:
        style: dict[str, Any] = {"color": GREY, "linewidth": 3, "alpha": 0.5}
        if trace.label in places:
            style = pen(places[trace.label]) | {"marker": ""}
        values = np.array(getattr(trace, what))
        ax.plot(trace.times, values, label=literal(trace.label), **style)
        if trace.switches:
            marked = values[np.searchsorted(trace.times, trace.switches)]
            ax.plot(trace.switches, marked, "|", color=style["color"], markersize=8)
    if any(trace.switches for trace in traces):
        ax.plot([], [], "k|", markersize=8, label="switch")
    ax.set_xlim(0, max(1, *(trace.times[-1] for trace in traces)))
    _time_axis(ax)


def _time_axis(ax: Axes) -> None:
    ax.set_xlabel("step t")
    ax.xaxis.set_major_locator(whole_ticks())
