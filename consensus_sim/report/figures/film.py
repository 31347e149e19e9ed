"""The states of all drawn nodes at a few times, packed small enough for a page to play."""

from base64 import b64encode
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from consensus_sim.arrays import Floats

_NUMBERS = 1_400_000
"""At two bytes each, in base64, these take 3.7 of the 10 MB that a page may have."""
_FRAMES = (12, 60)
_LEVELS = 2**16 - 2
"""A frame's range of values is divided into this many levels. The next level marks a lost node."""
_AGREED_SHARE = 1e-3


@dataclass(frozen=True)
class Take:
    """The states and cuts of one run over time, with its nodes numbered as in the drawing."""

    label: str
    states: Mapping[float, Floats]
    cuts: Mapping[float, list[list[int]]]
    lost: list[int]
    is_drawn: bool
    """Whether it is the run whose attack and defence the drawing shows."""


@dataclass(frozen=True)
class Reel:
    """One run as the page plays it: its states and cuts at the time of each frame."""

    label: str
    lost: list[int]
    is_drawn: bool
    cuts: list[list[list[int]]]
    cut_at: list[int]
    """For each frame, the index in `cuts` of the cut that holds then."""
    ranges: list[list[float]]
    levels: str
    """Frames × nodes, as little-endian 16-bit numbers in base64."""


@dataclass(frozen=True)
class Film:
    """The animation of several runs, which share the `times` of their frames."""

    times: list[float]
    is_continuous: bool
    remark: str
    reels: list[Reel]
    """A reel for each run. The first run is the one without an attack."""


def most_takes(node_count: int) -> int:
    return _NUMBERS // (_FRAMES[0] * node_count)


def make_film(takes: Sequence[Take], is_continuous: bool, remark: str) -> Film:
    """Sample the `takes` at shared times, until all have agreed or one stops short of that."""
    ends = [_agreement(take) for take in takes]
    stops = [max(take.states) for take, end in zip(takes, ends, strict=True) if end is None]
    end = min(stops) if stops else max(each or 0 for each in ends)
    known = np.array([t for t in sorted(max((each.states for each in takes), key=max)) if t <= end])
    count = int(np.clip(_NUMBERS // (len(takes) * len(takes[0].states[0])), *_FRAMES))
    times = known
    if len(known) > count:
        wanted = np.geomspace(known[1], known[-1], count - 1)
        times = np.unique([0, *known[np.minimum(np.searchsorted(known, wanted), len(known) - 1)]])
    frames = times.tolist()
    return Film(frames, is_continuous, remark, [_reel(take, frames) for take in takes])


def _agreement(take: Take) -> float | None:
    spreads = {t: np.nanmax(x) - np.nanmin(x) for t, x in take.states.items()}
    return next((t for t, spread in spreads.items() if spread <= _AGREED_SHARE * spreads[0]), None)


def _reel(take: Take, times: list[float]) -> Reel:
    states = np.array([_state_at(take.states, t) for t in times])
    low = np.nanmin(states, axis=1, keepdims=True)
    high = np.nanmax(states, axis=1, keepdims=True)
    levels = np.rint((states - low) / np.where(high > low, high - low, 1) * _LEVELS)
    packed = np.nan_to_num(levels, nan=_LEVELS + 1).astype("<u2").tobytes()
    switches = sorted(take.cuts)
    latest = [switches[bisect_right(switches, t) - 1] for t in times]
    shown = sorted(set(latest))
    return Reel(
        label=take.label,
        lost=take.lost,
        is_drawn=take.is_drawn,
        cuts=[take.cuts[t] for t in shown],
        cut_at=[shown.index(t) for t in latest],
        ranges=np.hstack([low, high]).tolist(),
        levels=b64encode(packed).decode(),
    )


def _state_at(states: Mapping[float, Floats], t: float) -> Floats:
    """Return the state at time `t`, interpolated linearly between the two nearest samples."""
    times = list(states)
    place = bisect_right(times, t)
    before = times[place - 1]
    if place == len(times) or before == t:
        return states[before]
    after = times[place]
    return states[before] + (t - before) / (after - before) * (states[after] - states[before])
