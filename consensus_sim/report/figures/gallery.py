"""Which figures a study gets, with their captions, and saving them."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from matplotlib import style
from matplotlib.figure import Figure

from consensus_sim.batch.scenario.keys import setting
from consensus_sim.batch.scenario.runs import Record, adversary_label
from consensus_sim.errors import counted
from consensus_sim.report.figures import curves, dynamics
from consensus_sim.report.figures.example import Example
from consensus_sim.report.figures.network import draw_network
from consensus_sim.report.figures.panels import arrange, new_panels
from consensus_sim.report.figures.style import STYLE, literal
from consensus_sim.report.study import Study
from consensus_sim.report.summary import is_defence
from consensus_sim.report.wording import as_text, short_key

_MOST_PANELS, _MOST_ROWS = 12, 24
_OURS = re.compile(r"(adversaries|network|deviation|states|defence|sweep-.*)\.(png|svg)")
_RANGES = "A mark is the mean, and its bar runs from the least to the most."
_BANDS = "Lines are means, and bands run from the least to the most."


@dataclass(frozen=True)
class Plate:
    """A figure, and its place on the page."""

    section: str
    name: str
    caption: str
    figure: Figure


def save_figures(study: Study, example: Example | None, folder: Path) -> list[tuple[Plate, bytes]]:
    """Save each figure as PNG and SVG, in place of the earlier ones, and return it with its SVG."""
    folder.mkdir(exist_ok=True)
    for path in folder.iterdir():
        if _OURS.fullmatch(path.name):
            path.unlink()
    saved = []
    with style.context(["default", STYLE]), warnings.catch_warnings():
        # The SVG keeps such a name as text, for the browser's fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        for plate in _plates(study, example):
            figure, svg = plate.figure, io.BytesIO()
            figure.savefig(folder / f"{plate.name}.png", pil_kwargs={"compress_level": 3})
            figure.savefig(svg, format="svg", dpi=110, metadata={"Date": None})
            (folder / f"{plate.name}.svg").write_bytes(svg.getvalue())
            saved.append((plate, svg.getvalue()))
    return saved


def _plates(study: Study, example: Example | None) -> Iterator[Plate]:
    attacks = [record for record in study.finished if not is_defence(record)]
    defences = [record for record in study.finished if is_defence(record)]
    order = study.manifest.adversaries
    if len({adversary_label(record) for record in attacks}) > 1:
        yield from _comparison(attacks, order)
    if any(record["ratio"] for record in defences):
        yield _defence(study, defences)
    if example:
        resistance = any(
            r["objective"] == "resistance" for r in study.finished if r["id"] in example.ids
        )
        yield from _example(example, [] if example.drawing.hardened else order, resistance)
    for key, values in study.manifest.swept.items():
        if key != "seed" and study.finished:
            sweep = _sweep_curves if curves.is_numeric(values) else _sweep_ranges
            yield from sweep(study, attacks or defences, key)


def _comparison(records: list[Record], order: list[str]) -> Iterator[Plate]:
    samples: curves.Samples = {label: {label: []} for label in order}
    for record in records:
        if record["ratio"] is not None:
            label = adversary_label(record)
            samples.setdefault(label, {label: []})[label].append(record["ratio"])
    if samples := {label: rows for label, rows in samples.items() if rows[label]}:
        figure, axes = new_panels()
        curves.draw_ranges(axes[0], dict(islice(samples.items(), _MOST_ROWS)), order)
        axes[0].set_xlabel(curves.measures(records)["ratio"].label)
        for line in axes[0].lines:
            line.set_label(None)  # The rows name them.
        arrange(figure, axes, 0.3 * min(len(samples), _MOST_ROWS))
        spread = f" {_RANGES}" * (len(records) > len(order))
        caption = f"The damage by each adversary.{spread}{_left_out(records)}"
        yield Plate("answer", "adversaries", caption, figure)


def _defence(study: Study, records: list[Record]) -> Plate:
    panels, pooled = _panels(study, records, "harden")
    figure, axes = new_panels(list(panels))
    for ax, own in zip(axes, panels.values(), strict=True):
        curves.draw_curves(ax, curves.defence_samples(own), study.manifest.adversaries)
        ax.set(xlabel="edges hardened, B", ylabel=curves.measures(records)["ratio"].label)
    arrange(figure, axes)
    caption = "The worst attack that is left, against the number of edges hardened."
    spread = f" {_BANDS}{pooled}" * any(ax.collections for ax in axes)
    return Plate("answer", "defence", caption + spread + _left_out(records), figure)


def _example(example: Example, order: list[str], resistance: bool) -> Iterator[Plate]:
    drawing, traces = example.drawing, example.traces
    figure, axes = new_panels()
    draw_network(axes[0], drawing)
    arrange(figure, axes, 1.0 + 6.0 * max(y for _, y in drawing.positions))
    what = "the hardened edges and the worst cut left" if drawing.hardened else "the strongest cut"
    yield Plate("example", "network", f"The network with {what}. {drawing.caption}", figure)
    if not any(trace.times[-1] for trace in traces):
        return
    figure, axes = new_panels(["Distance from agreement", "Its sum so far"])
    dynamics.draw_deviation(axes[0], traces, order)
    dynamics.draw_accumulated(axes[1], traces, order)
    arrange(figure, axes, alike=False)
    caption = "The deviation at each step, and its running sum, which tends to J."
    if resistance:
        caption += " This is what the cuts do to consensus from the start, not to resistance."
    if traces[0].deviation[-1] > 1e-3 * traces[0].deviation[0]:
        caption += f" They end at step {traces[0].times[-1]:,}, before the nodes agree."
    yield Plate("example", "deviation", caption, figure)
    if traces[0].states:
        figure, axes = new_panels([trace.label for trace in traces[:2]])
        for ax, trace in zip(axes, traces, strict=False):
            dynamics.draw_states(ax, trace, dynamics.settling_time(traces[:2]))
        arrange(figure, axes)
        caption = f"The states of {len(traces[1].at_cut):,} nodes, without and with the attack."
        yield Plate("example", "states", caption, figure)


def _sweep_curves(study: Study, records: list[Record], key: str) -> Iterator[Plate]:
    panels, pooled = _panels(study, records, key)
    for name, measure in curves.measures(records).items():
        found = {title: curves.gather(own, key, measure, True) for title, own in panels.items()}
        found = {title: samples for title, samples in found.items() if samples}
        series = [points for samples in found.values() for points in samples.values()]
        groups = [group for points in series for group in points.values()]
        if not any(len(points) > 1 for points in series) or not _is_telling(name, groups):
            continue
        figure, axes = new_panels(list(found))
        for ax, samples in zip(axes, found.values(), strict=True):
            curves.draw_curves(ax, samples, study.manifest.adversaries, measure.peak)
            ax.set(xlabel=literal(short_key(key)), ylabel=measure.label)
        arrange(figure, axes)
        caption = f"{measure.caption}, by {short_key(key)}."
        if any(len(group) > 1 for group in groups):
            peak = f"Marks are maxima, {max(map(max, groups)):,} at most, and thin lines are means."
            caption += f" {peak if measure.peak else _BANDS}{pooled}"
        caption += _left_out(records) if name in ("ratio", "value") else ""
        yield Plate("sweeps", _file_name(key, name), caption, figure)


def _sweep_ranges(study: Study, records: list[Record], key: str) -> Iterator[Plate]:
    values, measure = study.manifest.swept[key], curves.measures(records)["ratio"]
    shown = values[:_MOST_ROWS]
    kept = (record for record in records if setting(record["settings"], key) in shown)
    samples = curves.gather(kept, key, measure, False)
    if len({row for rows in samples.values() for row in rows}) > 1:
        figure, axes = new_panels()
        curves.draw_ranges(axes[0], samples, study.manifest.adversaries)
        axes[0].set_xlabel(measure.label)
        arrange(figure, axes, min(14, len(shown) * (0.25 + 0.11 * len(samples))))
        caption = f"{measure.caption}, by {short_key(key)}."
        caption += f" {_RANGES}" * (len(records) > len(values) * len(samples))
        caption += f" Only the first {_MOST_ROWS} are shown." * (len(values) > _MOST_ROWS)
        yield Plate("sweeps", _file_name(key, "ratio"), caption + _left_out(records), figure)


def _left_out(records: list[Record]) -> str:
    count = sum(record["diverges"] for record in records)
    return f" Left out: {counted(count, 'run that diverges', 'runs that diverge')}." * bool(count)


def _file_name(key: str, measure: str) -> str:
    return re.sub(r"\W", "-", f"sweep-{key}-{measure}")


def _is_telling(measure: str, groups: list[list[float]]) -> bool:
    match measure:
        case "seconds":
            return max(map(max, groups)) > 1
        case "share":
            return min(map(min, groups)) < 1 - 1e-9
        case "iterations":  # A worst case needs several draws.
            return any(max(group) > min(group) for group in groups)
    return True


def _panels(study: Study, records: list[Record], key: str) -> tuple[dict[str, list[Record]], str]:
    """The records by the other swept keys while there is room, and a remark on those pooled.

    Categories come first, since a mean over families means less than one over sizes.
    """
    swept, panels, pooled = study.manifest.swept, {"": records}, []
    others = [other for other in swept if other not in (key, "seed")]
    for other in sorted(others, key=lambda other: curves.is_numeric(swept[other])):
        split = defaultdict(list)
        for title, own in panels.items():
            for record in own:
                value = setting(record["settings"], other)
                name = value if isinstance(value, str) else f"{short_key(other)} {as_text(value)}"
                absent = value is None and "." in other
                split[title if absent else f"{title}, {name}".removeprefix(", ")].append(record)
        if len(split) <= _MOST_PANELS:
            panels = split
        else:
            pooled.append(short_key(other))
    return panels, f" They are taken over {' and '.join(pooled)} too." if pooled else ""
