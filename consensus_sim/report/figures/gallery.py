"""Which figures a study gets, with their captions, and saving them."""

import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure

from consensus_sim.api.result_parts import Weights
from consensus_sim.batch.results.assessments import AssessmentRecord
from consensus_sim.batch.results.folder import refresh_file
from consensus_sim.batch.results.records import AttackRecord, DefenceRecord, FinishedRecord
from consensus_sim.errors import counted, first_few
from consensus_sim.model.objective import Label
from consensus_sim.report.batch_results import BatchResults
from consensus_sim.report.figures import curves, exposure, time_series
from consensus_sim.report.figures.drawing import Drawing
from consensus_sim.report.figures.example import Example
from consensus_sim.report.figures.fonts import quiet_fonts, undrawable
from consensus_sim.report.figures.maps import advice_map, weighted
from consensus_sim.report.figures.network import Window, close_up, draw_network
from consensus_sim.report.figures.panels import arrange, new_panels
from consensus_sim.report.figures.style import STYLE, literal
from consensus_sim.report.figures.trajectories import Trajectory
from consensus_sim.report.formatting import as_text, duration, short_key
from consensus_sim.report.summary import TIE_TOLERANCE
from consensus_sim.report.wording import label_of

_Record = TypeVar("_Record", bound=FinishedRecord)

# Limits that keep a figure or a note within one screen.
_MOST_PANELS = 12
_MOST_ROWS = 24
_MOST_NAMED = 5
# Heights in inches: a row with one mark, a row with a mark for each adversary, and all rows.
_ROW_HEIGHT = 0.3
_ROW_GAP = 0.25
_MARK_HEIGHT = 0.11
_MOST_HEIGHT = 14
# A drawing's longer side and its margin, in inches. Its names are spaced for this scale.
_DRAWING_SIZE = 6.0
_DRAWING_MARGIN = 1.0
_WIDEST_DRAWING = 7.0
# At this share of the first deviation, the nodes are seen to agree.
_AGREED_SHARE = 1e-3
# Running times below this are mostly noise, and get no figure.
_LEAST_PLOTTED_SECONDS = 1
# Both keep saving quick: light compression, and coarse bitmaps inside an SVG.
_PNG_COMPRESSION = 3
_SVG_DPI = 110

_NAMES = "adversaries|exposure|map|weights|network|close-up|deviation|states|defence|links|sweep-.*"
_OURS = re.compile(rf"({_NAMES})\.(png|svg)")
_RANGES = "A mark is the mean, and its bar runs from the least to the most."
_BANDS = "Lines are means, and bands run from the least to the most."


@dataclass(frozen=True)
class ReportFigure:
    """A figure, and its place on the page."""

    section: str
    name: str
    caption: str
    figure: Figure


def save_figures(
    results: BatchResults, example: Example | None, folder: Path
) -> tuple[list[tuple[ReportFigure, bytes]], list[str]]:
    """Save each figure as PNG and SVG, in place of the earlier ones.

    Returns each figure with its SVG, and notes on what could not be drawn or saved.
    """
    folder.mkdir(exist_ok=True)
    stale = (path.name for path in folder.iterdir() if _OURS.fullmatch(path.name))
    files: dict[str, bytes | None] = dict.fromkeys(stale)
    saved = []
    boxed = []
    with style.context(["default", STYLE]), quiet_fonts():
        for each in _figures(results, example):
            png = io.BytesIO()
            svg = io.BytesIO()
            each.figure.savefig(png, format="png", pil_kwargs={"compress_level": _PNG_COMPRESSION})
            each.figure.savefig(svg, format="svg", dpi=_SVG_DPI, metadata={"Date": None})
            files |= {f"{each.name}.png": png.getvalue(), f"{each.name}.svg": svg.getvalue()}
            saved.append((each, svg.getvalue()))
            boxed += undrawable(each.figure)
    notes = [note for name, image in files.items() for note in refresh_file(folder / name, image)]
    if boxed:
        notes.append(
            f"No installed font has all the letters of {first_few(sorted(set(boxed)), _MOST_NAMED)}"
            ", so the PNG figures show boxes for them; the page and the SVG figures use the "
            "browser's fonts. Install a font that has them, and run `consensus-sim report`."
        )
    return saved, notes


def _figures(results: BatchResults, example: Example | None) -> Iterator[ReportFigure]:
    attacks = [record for record in results.finished if isinstance(record, AttackRecord)]
    defences = [record for record in results.finished if isinstance(record, DefenceRecord)]
    order = results.manifest.adversaries
    if results.assessment:
        yield from _assessment(results.assessment, example)
        defences = []
    elif len({record.adversary_label for record in attacks}) > 1:
        yield from _comparison(attacks, order)
    for adds in (False, True):
        alike = [record for record in defences if bool(record.link_curve) == adds]
        alike = [record for record in alike if len(record.link_curve or record.curve) > 1]
        if any(0 < record.ratio < math.inf for record in alike):
            yield _defence(results, alike, adds)
    if example:
        label = label_of(r for r in results.finished if r.id in example.ids)
        names_adversaries = not (example.drawing.is_defence or results.assessment)
        if not results.assessment:
            yield _network(example.drawing)
        for defence in defences:
            if defence.id == example.ids[0] and defence.tuned:
                yield _weights(example.drawing, defence.tuned)
        yield from _example(example, order if names_adversaries else [], label)
    for key, values in results.manifest.swept.items():
        if key != "seed" and results.finished:
            sweep = _sweep_curves if curves.is_numeric(values) else _sweep_ranges
            yield from sweep(results, attacks or defences, key)


def _assessment(found: AssessmentRecord, example: Example | None) -> Iterator[ReportFigure]:
    if example:
        drawing = advice_map(example.drawing, found)
        severed = f" Shading marks the {counted(found.severed, 'node')} that the split severs."
        caption = "The strongest attacks on the network as it is, and what to harden and to add."
        yield _drawn("map", "map", caption + (severed if drawing.region else ""), drawing)
    if panels := exposure.panels(found):
        figure, axes = new_panels([panel.title for panel in panels])
        for ax, panel in zip(axes, panels, strict=True):
            curves.draw_curves(ax, panel.samples, exposure.SERIES)
            ax.set(xlabel=panel.across, ylabel=literal(panel.figure))
        arrange(figure, axes, alike=False)
        caption = "The damage at each budget, and the damage that is left after each remedy."
        yield ReportFigure("answer", "exposure", caption, figure)
    if example and found.tuning and found.tuning.tuned:
        yield _weights(example.drawing, found.tuning.tuned)


def _comparison(records: Sequence[FinishedRecord], order: list[str]) -> Iterator[ReportFigure]:
    samples: curves.Samples = {label: {label: []} for label in order}
    for record in records:
        if math.isfinite(record.ratio):
            label = record.adversary_label
            samples.setdefault(label, {label: []})[label].append(record.ratio)
    if samples := {label: rows for label, rows in samples.items() if rows[label]}:
        figure, axes = new_panels()
        curves.draw_ranges(axes[0], dict(islice(samples.items(), _MOST_ROWS)), order)
        axes[0].set_xlabel(curves.measures(records)["ratio"].label)
        for line in axes[0].lines:
            line.set_label(None)  # The rows name them.
        arrange(figure, axes, _ROW_HEIGHT * min(len(samples), _MOST_ROWS))
        spread = f" {_RANGES}" if len(records) > len(order) else ""
        caption = f"The damage by each adversary.{spread}{_left_out(records)}"
        yield ReportFigure("answer", "adversaries", caption, figure)


def _defence(results: BatchResults, records: list[DefenceRecord], adds: bool) -> ReportFigure:
    panels, pooled = _panels(results, records, "add" if adds else "harden")
    figure, axes = new_panels(list(panels))
    for ax, own in zip(axes, panels.values(), strict=True):
        curves.draw_curves(ax, curves.defence_samples(own), results.manifest.adversaries)
        ax.set(
            xlabel=curves.defence_axis(adds, own[0].noun),
            ylabel=curves.measures(records)["ratio"].label,
        )
    arrange(figure, axes)
    what = "The worst attack that is left" if records[0].budget else "The value"
    caption = f"{what}, against the number {'of links added' if adds else 'hardened'}."
    spread = f" {_BANDS}{pooled}" if any(ax.collections for ax in axes) else ""
    return ReportFigure(
        "answer", "links" if adds else "defence", caption + spread + _left_out(records), figure
    )


def _example(example: Example, order: list[str], label: Label) -> Iterator[ReportFigure]:
    if window := close_up(example.drawing):
        yield _close_up(example.drawing, window)
    traces = example.traces
    if any(trace.times[-1] for trace in traces):
        yield _deviation(traces, order, label)
        if traces[0].states:
            yield _states(traces[0], traces[1])


def _network(drawing: Drawing) -> ReportFigure:
    what = "the defence, and the worst attack left" if drawing.is_defence else "the attack"
    return _drawn("example", "network", f"The network with {what}.", drawing)


def _weights(drawing: Drawing, tuned: Weights) -> ReportFigure:
    weights = [weight for _, _, weight in tuned]
    span = f"from {min(weights, default=0):.2g} to {max(weights, default=0):.2g}"
    caption = f"The tuned weights, {span}. Each link is drawn as wide as its new weight."
    return _drawn("answer", "weights", caption, weighted(drawing, tuned))


def _drawn(section: str, name: str, caption: str, drawing: Drawing) -> ReportFigure:
    figure, axes = new_panels()
    draw_network(axes[0], drawing)
    width, height = np.max(drawing.positions, axis=0)
    size = min(_DRAWING_SIZE / max(height, 1e-9), _WIDEST_DRAWING / max(width, 1e-9))
    arrange(figure, axes, _DRAWING_MARGIN + size * height)
    return ReportFigure(section, name, f"{caption} {drawing.caption}".rstrip(), figure)


def _close_up(drawing: Drawing, window: Window) -> ReportFigure:
    figure, axes = new_panels()
    draw_network(axes[0], drawing, window)
    arrange(figure, axes, _DRAWING_MARGIN + _DRAWING_SIZE * window.aspect)
    where = "the region that is cut off" if drawing.region else "the attack"
    return ReportFigure("example", "close-up", f"A closer look at {where}.", figure)


def _deviation(traces: list[Trajectory], order: list[str], label: Label) -> ReportFigure:
    first = traces[0]
    total = "integral" if first.is_continuous else "sum"
    figure, axes = new_panels(["Distance from agreement", f"Its {total} so far"])
    time_series.draw_deviation(axes[0], traces, order)
    time_series.draw_accumulated(axes[1], traces, order)
    arrange(figure, axes, alike=False)
    when = "in continuous time" if first.is_continuous else "at each step"
    caption = f"The deviation {when}, and its running {total}, which tends to J."
    if first.band:
        caption += " Lines are means over the random runs, and bands hold nine runs in ten."
    if not label.is_deviation:
        caption += f" This is what the cuts do to consensus from the start, not to {label.name}."
    if stepped := [trace.stepped_until for trace in traces if trace.stepped_until is not None]:
        caption += (
            f" From t = {duration(min(stepped))} on, where stepping is too slow, the curves are "
            "estimated from the slow modes."
        )
    if time_series.has_log_time(traces):
        caption += " Time is logarithmic."
    if first.deviation[-1] > _AGREED_SHARE * first.deviation[0]:
        caption += f" The curves end at t = {duration(first.times[-1])}, before the nodes agree."
    return ReportFigure("example", "deviation", caption, figure)


def _states(unattacked: Trajectory, attacked: Trajectory) -> ReportFigure:
    figure, axes = new_panels([unattacked.label, attacked.label])
    time_series.draw_states(axes[0], unattacked, [unattacked, attacked])
    time_series.draw_states(axes[1], attacked, [unattacked, attacked])
    arrange(figure, axes)
    caption = f"The states of {len(attacked.at_cut):,} nodes, without and with the attack."
    if attacked.is_relative:
        caption += " The leader moves, so its state is subtracted from each."
    if attacked.band:
        caption += " This is the first of the random runs."
    return ReportFigure("example", "states", caption, figure)


def _sweep_curves(
    results: BatchResults, records: Sequence[FinishedRecord], key: str
) -> Iterator[ReportFigure]:
    panels, pooled = _panels(results, records, key)
    for name, measure in curves.measures(records).items():
        found = {
            title: curves.gather(own, key, measure, numeric=True) for title, own in panels.items()
        }
        found = {title: samples for title, samples in found.items() if samples}
        series = [points for samples in found.values() for points in samples.values()]
        groups = [group for points in series for group in points.values()]
        if not any(len(points) > 1 for points in series) or not _is_worth_plotting(name, groups):
            continue
        figure, axes = new_panels(list(found))
        for ax, samples in zip(axes, found.values(), strict=True):
            curves.draw_curves(ax, samples, results.manifest.adversaries, measure.peak)
            ax.set(xlabel=literal(short_key(key)), ylabel=measure.label)
        arrange(figure, axes)
        caption = f"{measure.caption}, by {short_key(key)}."
        if any(len(group) > 1 for group in groups):
            peak = f"Marks are maxima, {max(map(max, groups)):,} at most, and thin lines are means."
            caption += f" {peak if measure.peak else _BANDS}{pooled}"
        if name in ("ratio", "value"):
            caption += _left_out(records)
        yield ReportFigure("sweeps", _file_name(key, name), caption, figure)


def _sweep_ranges(
    results: BatchResults, records: Sequence[FinishedRecord], key: str
) -> Iterator[ReportFigure]:
    values = results.manifest.swept[key]
    measure = curves.measures(records)["ratio"]
    shown = values[:_MOST_ROWS]
    kept = (record for record in records if record.setting(key) in shown)
    samples = curves.gather(kept, key, measure, numeric=False)
    if len({row for rows in samples.values() for row in rows}) > 1:
        figure, axes = new_panels()
        curves.draw_ranges(axes[0], samples, results.manifest.adversaries)
        axes[0].set_xlabel(measure.label)
        row_height = _ROW_GAP + _MARK_HEIGHT * len(samples)
        arrange(figure, axes, min(_MOST_HEIGHT, len(shown) * row_height))
        caption = f"{measure.caption}, by {short_key(key)}."
        if len(records) > len(values) * len(samples):
            caption += f" {_RANGES}"
        if len(values) > _MOST_ROWS:
            caption += f" Only the first {_MOST_ROWS} are shown."
        yield ReportFigure("sweeps", _file_name(key, "ratio"), caption + _left_out(records), figure)


def _left_out(records: Sequence[FinishedRecord]) -> str:
    count = sum(record.diverges for record in records)
    if not count:
        return ""
    return f" Left out: {counted(count, 'run that diverges', 'runs that diverge')}."


def _file_name(key: str, measure: str) -> str:
    return re.sub(r"\W", "-", f"sweep-{key}-{measure}")


def _is_worth_plotting(measure: str, groups: list[list[float]]) -> bool:
    match measure:
        case "seconds":
            return max(map(max, groups)) > _LEAST_PLOTTED_SECONDS
        case "share":
            return min(map(min, groups)) < 1 - TIE_TOLERANCE
        case "iterations":  # A maximum says something only if the runs differ.
            return any(max(group) > min(group) for group in groups)
    return True


def _panels(
    results: BatchResults, records: Sequence[_Record], key: str
) -> tuple[dict[str, list[_Record]], str]:
    """Group the records into panels by the other swept keys, for as long as the panels fit.

    Also return a remark on the keys that had to be pooled. Keys that are not numbers get panels
    first, since a mean over families means less than one over sizes.
    """
    swept = results.manifest.swept
    panels = {"": list(records)}
    pooled = []
    others = [other for other in swept if other not in (key, "seed")]
    for other in sorted(others, key=lambda other: curves.is_numeric(swept[other])):
        split = defaultdict(list)
        for title, own in panels.items():
            for record in own:
                split[_longer_title(title, other, record.setting(other))].append(record)
        if len(split) <= _MOST_PANELS:
            panels = split
        else:
            pooled.append(short_key(other))
    return panels, f" They are taken over {' and '.join(pooled)} too." if pooled else ""


def _longer_title(title: str, key: str, value: object) -> str:
    if value is None and "." in key:  # A parameter that this family or adversary does not have.
        return title
    name = value if isinstance(value, str) else f"{short_key(key)} {as_text(value)}"
    return f"{title}, {name}" if title else name
