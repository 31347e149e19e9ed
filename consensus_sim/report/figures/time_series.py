"""What happens over time: the deviation, J so far, and the nodes' states."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from consensus_sim.report.figures.style import (
    BLUE,
    GREY,
    LOG_SPAN,
    VERMILION,
    line_style,
    literal,
    logarithmic,
    whole_ticks,
)
from consensus_sim.report.figures.trajectories import NO_ATTACK, Trajectory

# Below this share of its peak, a deviation is rounding error.
_SMALLEST_SHARE = 1e-13
# Once J has this share of its final value, no more change can be seen.
_SETTLED_SHARE = 0.999
# The time axis has at least a few steps, and goes on a little past the last change.
_FEWEST_STEPS = 4
_TIME_MARGIN = 1.1
# Time is logarithmic if J takes this many times as long to settle as the deviation takes to halve.
_LOG_TIME_SPAN = 500


def draw_deviation(ax: Axes, traces: Sequence[Trajectory], order: Sequence[str]) -> None:
    _draw(ax, traces, order, "deviation")
    values = np.concatenate([trace.deviation for trace in traces])
    top = values.max()
    if top > LOG_SPAN * values.min():
        logarithmic(ax, "y", max(values.min(), top * _SMALLEST_SHARE), top)
    ax.set_ylabel("deviation ‖x(t) − agreement‖²")
    _time_axis(ax, traces, max(trace.times[-1] for trace in traces) or 1)


def draw_accumulated(ax: Axes, traces: Sequence[Trajectory], order: Sequence[str]) -> None:
    _draw(ax, traces, order, "accumulated")
    ax.set_ylabel(f"J up to {_clock(traces)} t")
    _time_axis(ax, traces, settling_time(traces))


def draw_states(ax: Axes, trace: Trajectory, beside: Sequence[Trajectory]) -> None:
    """Plot the node states of `trace`, on a time axis that also suits the traces `beside` it."""
    until = settling_time(beside)
    states = np.array(trace.states, float)
    at_cut = np.array(trace.at_cut)

    def draw_nodes(chosen: Any, label: str, **style: Any) -> None:
        if chosen.any():
            lines = ax.plot(trace.state_times, states[:, chosen], **style)
            lines[0].set_label(label)

    draw_nodes(~at_cut, "node", color=BLUE, linewidth=0.8, alpha=0.45)
    draw_nodes(at_cut, "end of a cut edge", color=VERMILION, linewidth=1.4, alpha=0.95)
    if switches := [t for t in trace.switches if t <= until]:
        marks = ax.plot(switches, [0.02] * len(switches), "k|", label="switch", markersize=7)
        marks[0].set_transform(ax.get_xaxis_transform())
    ax.set_ylabel("x(t) less the leader's" if trace.is_relative else "state x(t)")
    _time_axis(ax, beside, until)


def settling_time(traces: Sequence[Trajectory]) -> float:
    """Return a time shortly after the slowest of the `traces` has reached 99.9% of its J."""
    settled: float = 0 if traces[0].is_continuous else _FEWEST_STEPS
    for trace in traces:
        place = np.searchsorted(trace.accumulated, _SETTLED_SHARE * trace.accumulated[-1])
        settled = max(settled, trace.times[int(place)])
    last = max(trace.times[-1] for trace in traces)
    return min(last, settled * _TIME_MARGIN) or 1


def _draw(ax: Axes, traces: Sequence[Trajectory], order: Sequence[str], what: str) -> None:
    """Plot the field `what` of each trace. `order` keeps an adversary's style in all figures."""
    attacks = [trace.label for trace in traces if trace.label != NO_ATTACK]
    places = {label: place for place, label in enumerate(dict.fromkeys([*order, *attacks]))}
    for trace in traces:
        style: dict[str, Any] = {"color": GREY, "linewidth": 3, "alpha": 0.5}
        if trace.label in places:
            style = line_style(places[trace.label]) | {"marker": ""}
        values = np.array(getattr(trace, what))
        ax.plot(trace.times, values, label=literal(trace.label), **style)
        if trace.band and what == "deviation":
            low, high = np.array(trace.band).T
            ax.fill_between(trace.times, low, high, color=style["color"], alpha=0.15, linewidth=0)
        if trace.switches:
            marked = values[np.searchsorted(trace.times, trace.switches)]
            ax.plot(trace.switches, marked, "|", color=style["color"], markersize=8)
    if any(trace.switches for trace in traces):
        ax.plot([], [], "k|", markersize=8, label="switch")


def _clock(traces: Sequence[Trajectory]) -> str:
    return "time" if any(trace.is_continuous for trace in traces) else "step"


def has_log_time(traces: Sequence[Trajectory]) -> bool:
    return settling_time(traces) > _LOG_TIME_SPAN * min(map(_halving_time, traces))


def _halving_time(trace: Trajectory) -> float:
    times = zip(trace.times[1:], trace.deviation[1:], strict=True)
    return next((t for t, deviation in times if deviation <= trace.deviation[0] / 2), np.inf)


def _time_axis(ax: Axes, traces: Sequence[Trajectory], until: float) -> None:
    ax.set_xlabel(f"{_clock(traces)} t")
    if has_log_time(traces):
        first = min(map(_halving_time, traces)) / LOG_SPAN if traces[0].is_continuous else 1
        logarithmic(ax, "x", first, until)
        ax.set_xlim(first, until)
        return
    ax.set_xlim(0, until)
    if _clock(traces) == "step":
        ax.xaxis.set_major_locator(whole_ticks())
