"""The report's plots, on your own axes and in your own style.

Each function draws on `ax`, or on a new pyplot figure, and returns the axes.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from matplotlib.axes import Axes

from consensus_sim.api.results import (
    AttackResult,
    CutResult,
    Defence,
    Simulation,
    ratio_of,
    to_json,
)
from consensus_sim.batch.scenario.runs import written_spec
from consensus_sim.errors import InputError, did_you_mean
from consensus_sim.hooks.registry import Registry
from consensus_sim.options import Options
from consensus_sim.report.figures import curves, time_series
from consensus_sim.report.figures.drawing import Marks, make_drawing
from consensus_sim.report.figures.fonts import add_fallback_fonts
from consensus_sim.report.figures.network import draw_network
from consensus_sim.report.figures.style import labelled, literal
from consensus_sim.report.figures.trajectories import Trajectory, trace_of
from consensus_sim.report.formatting import (
    short_key,
)
from consensus_sim.report.study import Study

__all__ = ["accumulated", "defence", "deviation", "network", "states", "sweep"]

_Run: TypeAlias = Simulation | AttackResult
_Runs: TypeAlias = _Run | Sequence[_Run] | Mapping[str, _Run]


def network(result: CutResult, ax: Axes | None = None) -> Axes:
    """The network with the cut of an attack, a simulation or a defence; an excerpt if huge."""
    graph = result.network
    backend = Registry().get("backend", Options.backend).function()
    marks = Marks(graph.indices(result.cut), lost=tuple(map(graph.node_index, result.lost)))
    if isinstance(result, Defence) and result.target == "nodes":
        marks = replace(marks, hardened_nodes=tuple(map(graph.node_index, result.hardened)))
    elif isinstance(result, Defence):
        marks = replace(marks, hardened=graph.indices(result.hardened))
    drawing = make_drawing(graph, backend, marks)
    ax = _axes(ax)
    draw_network(ax, drawing)
    return _finished(ax)


def deviation(runs: _Runs, ax: Axes | None = None) -> Axes:
    """‖x(t) − mean‖² over time, for one simulation, a list, or a dict from labels to them."""
    traces = _traces(runs)
    ax = _axes(ax)
    time_series.draw_deviation(ax, traces, [])
    return _finished(ax)


def accumulated(runs: _Runs, ax: Axes | None = None) -> Axes:
    """J up to each step, for one simulation, a list, or a dict from labels to them."""
    traces = _traces(runs)
    ax = _axes(ax)
    time_series.draw_accumulated(ax, traces, [])
    return _finished(ax)


def states(run: _Run, ax: Axes | None = None) -> Axes:
    """The trajectories of the ends of the cut, and of up to 60 other nodes."""
    (trace,) = _traces(run)
    if not trace.states:
        raise InputError("The simulation kept no states. Pass states=True to simulate.")
    ax = _axes(ax)
    time_series.draw_states(ax, trace, [trace])
    return _finished(ax)


def defence(result: Defence, ax: Axes | None = None) -> Axes:
    """The damage of the worst attack against the number hardened, or of links added."""
    label = written_spec(result.adversary, to_json(result.options))
    values = {point.add: point.value for point in result.link_curve}
    values = values or {point.harden: point.value for point in result.curve}
    ratios = {size: ratio_of(value, result.baseline) for size, value in values.items()}
    finite = {harden: [ratio] for harden, ratio in ratios.items() if math.isfinite(ratio)}
    ax = _axes(ax)
    curves.draw_curves(ax, {label: finite} if finite else {}, [])
    axis = curves.defence_axis(bool(result.link_curve), result.target.removesuffix("s"))
    ax.set(xlabel=axis, ylabel="after ÷ before the cut")
    return _finished(ax)


def sweep(
    study: Study,
    key: str,
    ax: Axes | None = None,
    *,
    measure: str = "ratio",
    where: Mapping[str, Any] | None = None,
) -> Axes:
    """Each adversary's mean and range against a swept key, such as "budget".

    `measure` is ratio, value, share (of the optimum), iterations (their maximum) or seconds.
    `where` keeps the runs with these settings, as in `{"network.family": "ring"}`.
    """
    swept = study.manifest.swept
    measures = curves.measures(study.typed.finished)
    wanted = where or {}
    if unswept := {key, *wanted} - swept.keys():
        name = min(unswept)
        raise InputError(f"{name!r} is not swept. {did_you_mean(name, swept)}")
    if measure not in measures:
        raise InputError(f"Unknown measure {measure!r}. {did_you_mean(measure, measures)}")
    records = [
        record
        for record in study.typed.finished
        if all(record.setting(name) == value for name, value in wanted.items())
    ]
    chosen = measures[measure]
    numeric = curves.is_numeric(swept[key])
    samples = curves.gather(records, key, chosen, numeric=numeric)
    if not samples:
        raise InputError(f"No such run has a finite {measure}. Change `where` or the measure.")
    ax = _axes(ax)
    if numeric:
        curves.draw_curves(ax, samples, study.manifest.adversaries, chosen.peak)
        ax.set(xlabel=literal(short_key(key)), ylabel=chosen.label)
    else:
        curves.draw_ranges(ax, samples, study.manifest.adversaries)
        ax.set(xlabel=chosen.label)
    return _finished(ax)


def _traces(runs: _Runs) -> list[Trajectory]:
    if isinstance(runs, Mapping):
        named = list(runs.items())
    else:
        listed = runs if isinstance(runs, Sequence) else [runs]
        named = [(getattr(run, "adversary", f"run {k}"), run) for k, run in enumerate(listed, 1)]
    simulations: list[Any] = [getattr(run, "simulation", run) for _, run in named]
    if not named or not all(isinstance(each, Simulation) for each in simulations):
        raise InputError("This plot needs a simulation. Pass simulate(network, cut=result.cut).")
    return [trace_of(each, str(name)) for each, (name, _) in zip(simulations, named, strict=True)]


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained").add_subplot()
    return ax


def _finished(ax: Axes) -> Axes:
    handles, labels = labelled([ax])
    if handles:
        ax.legend(handles, labels)
    add_fallback_fonts(ax)
    return ax
