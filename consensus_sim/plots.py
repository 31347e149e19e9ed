"""The report's plots, on your own axes and in your own style.

Each function draws on `ax`, or on a new pyplot figure, and returns the axes. In place of a result,
all but `sweep` also take an assessment, or a record from a study's `finished`.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from matplotlib.axes import Axes

from consensus_sim.api.assessment import Assessment
from consensus_sim.api.result_parts import Damage
from consensus_sim.api.results import AttackResult, CutResult, Defence, Simulation
from consensus_sim.batch.results.assessments import assessment_record
from consensus_sim.batch.results.records import DefenceRecord, FinishedRecord, parse_record
from consensus_sim.batch.results.single import records_of
from consensus_sim.batch.scenario.loader import Loader
from consensus_sim.errors import ConsensusSimError, InputError, did_you_mean
from consensus_sim.hooks.registry import Registry
from consensus_sim.options import Options
from consensus_sim.report.figures import curves, exposure, time_series
from consensus_sim.report.figures.drawing import Drawing, Marks, make_drawing
from consensus_sim.report.figures.example import Example, make_example
from consensus_sim.report.figures.fonts import add_fallback_fonts
from consensus_sim.report.figures.maps import advice_map, weighted
from consensus_sim.report.figures.network import draw_network
from consensus_sim.report.figures.style import labelled, literal
from consensus_sim.report.figures.trajectories import Trajectory, trace_of
from consensus_sim.report.formatting import kind_of, short_key
from consensus_sim.report.study import Study
from consensus_sim.saving import assessment_example

__all__ = ["accumulated", "defence", "deviation", "network", "states", "sweep"]

_Record: TypeAlias = Mapping[str, Any]
"""One of a study's `finished`."""
_Run: TypeAlias = Simulation | AttackResult | Assessment | _Record
_Runs: TypeAlias = _Run | Sequence[_Run] | Mapping[str, _Run]


def network(result: CutResult | Assessment | _Record, ax: Axes | None = None) -> Axes:
    """Draw the network with a result's cut and defence, or an assessment's map.

    Only an excerpt of a huge network is drawn. Tuned links are as wide as their weights.
    """
    if isinstance(result, Mapping):
        drawing = replace(_example(result).drawing, start=None)
        tuned = result.get("tuned")
    elif isinstance(result, CutResult | Assessment):
        drawing = _drawing(result)
        tuned = result.tuned if isinstance(result, Defence) else None
    else:
        raise InputError("This plot needs one result of attack, simulate, defend or assess.")
    if tuned:
        drawing = replace(drawing, widths=weighted(drawing, tuned).widths)
    ax = _axes(ax)
    draw_network(ax, drawing)
    return _finished(ax)


def deviation(runs: _Runs, ax: Axes | None = None) -> Axes:
    """Plot ‖x(t) − mean‖² over time, for one simulation, a list, or a dict keyed by label."""
    traces = _traces(runs)
    ax = _axes(ax)
    time_series.draw_deviation(ax, traces, [])
    return _finished(ax)


def accumulated(runs: _Runs, ax: Axes | None = None) -> Axes:
    """Plot J up to each step, for one simulation, a list, or a dict keyed by label."""
    traces = _traces(runs)
    ax = _axes(ax)
    time_series.draw_accumulated(ax, traces, [])
    return _finished(ax)


def states(run: _Run, ax: Axes | None = None) -> Axes:
    """Plot the states over time of the nodes at the ends of the cut, and of up to 60 others."""
    traces = _traces(run)
    trace = traces[min(1, len(traces) - 1)]  # A record's first run is the one without an attack.
    if not trace.states:
        raise InputError(
            "This run kept no states. Pass states=True to simulate, and give it one start, since "
            "`average` stands for all starts."
        )
    ax = _axes(ax)
    time_series.draw_states(ax, trace, [trace])
    return _finished(ax)


def defence(result: Defence | Assessment | _Record, ax: Axes | None = None) -> Axes:
    """Plot what the strongest attack still does, against the number of links hardened or added."""
    if isinstance(result, Assessment):
        panel = exposure.remedy_panel(assessment_record(result))
        ax = _axes(ax)
        curves.draw_curves(ax, panel.samples, exposure.SERIES)
        ax.set(xlabel=panel.across, ylabel=literal(panel.figure))
        return _finished(ax)
    record = None
    if isinstance(result, Mapping):
        record = _parsed(result)
    elif isinstance(result, Defence):
        (record,) = records_of("", Options.check({"target": result.target}), [result])
    if not isinstance(record, DefenceRecord):
        raise InputError("This plot needs a defence. Pass the result of `defend` or `assess`.")
    ax = _axes(ax)
    curves.draw_curves(ax, curves.defence_samples([record]), [])
    axis = curves.defence_axis(bool(record.link_curve), record.noun)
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
    """Plot each adversary's mean and range against a swept key, such as "budget".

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
        raise InputError(
            f"No such run has a finite {measure}. Change `where`, or try measure='value'."
        )
    ax = _axes(ax)
    if numeric:
        curves.draw_curves(ax, samples, study.manifest.adversaries, chosen.peak)
        ax.set(xlabel=literal(short_key(key)), ylabel=chosen.label)
    else:
        curves.draw_ranges(ax, samples, study.manifest.adversaries)
        ax.set(xlabel=chosen.label)
    return _finished(ax)


def _drawing(result: CutResult | Assessment) -> Drawing:
    graph = result.network
    backend = Registry().get("backend", Options.backend).function()

    def marks_of(attack: CutResult | Damage) -> Marks:
        return Marks(graph.indices(attack.cut), lost=tuple(map(graph.node_index, attack.lost)))

    if isinstance(result, Assessment):
        record = assessment_record(result)
        marks = marks_of(record.damage_at(result.curve[-1]))
        return advice_map(make_drawing(graph, backend, marks), record)
    marks = marks_of(result)
    if isinstance(result, Defence):
        marks = marks.with_hardened(graph, kind_of(result.target), result.hardened)
    return make_drawing(graph, backend, marks)


def _parsed(content: _Record) -> FinishedRecord:
    with suppress(ValueError):
        if isinstance(record := parse_record(dict(content)), FinishedRecord):
            return record
    raise InputError("This is not the record of a finished run. Pass one of `study.finished`.")


def _example(content: _Record) -> Example:
    """Read a record's network again, and simulate its run."""
    record = _parsed(content)
    paths = {name: Path(name).expanduser() for name in record.inputs}
    loader = Loader({name: path for name, path in paths.items() if path.is_file()})
    try:
        return make_example(loader.instance(record), loader.options(record), [record])
    except ConsensusSimError as error:
        raise InputError(
            f"The record's network cannot be read again. {error}\n"
            "Its files are looked for from the current folder, so change to the scenario's."
        ) from None


def _traces(runs: _Runs) -> list[Trajectory]:
    if isinstance(runs, Assessment):
        return assessment_example(runs).traces
    if isinstance(runs, Mapping) and isinstance(runs.get("status"), str):
        return _example(runs).traces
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
