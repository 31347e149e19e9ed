"""Finding the attributes of a file or graph that hold the weights and the coordinates."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats
from consensus_sim.errors import InputError, did_you_mean

_WEIGHTS = (
    "weights?",
    "(edge|link)[ _.-]?weights?|conductances?|gewicht(ung)?|poids|peso|вес|权重|重み",
    "value|w|wt|wgt|strength",
)
LONGITUDES = ("longitude", "lon", "lng", "long")
LATITUDES = ("latitude", "lat")
_AXES = (("x", "y"), *((x, y) for x in LONGITUDES for y in LATITUDES))
_POINTS = ("pos", "position", "coords", "coordinates")


def weight_attribute(available: Iterable[str], requested: str | None, label: str) -> str | None:
    """Return the name of the edge attribute or column that holds the weights, or None.

    `requested` is the option `weights`. Without it, only a name that means weight is chosen, and
    never a length, a cost or a time.

    >>> weight_attribute(["length", "Weight (kg)"], None, "grid.csv")
    'Weight (kg)'
    """
    names = [name for name in available if isinstance(name, str)]
    if requested in ("unit", "random"):
        return None
    if requested is None:
        patterns = [rf"(?i)({words})\s*([(\[].*)?" for words in _WEIGHTS]
    else:
        patterns = [re.escape(requested), f"(?i){re.escape(requested.strip())}"]
    for pattern in patterns:
        for name in names:
            if re.fullmatch(pattern, name):
                return name
    if requested is not None:
        raise UnknownAttributeError(
            f"The edges of {label} have no column or attribute {requested!r}. "
            f"{did_you_mean(requested, filter(None, names))}"
        )
    return None


class UnknownAttributeError(InputError):
    """The edges lack the attribute that was asked for."""


def coordinates(attributes: Mapping[str, Sequence[Any]]) -> Floats | None:
    """Return n × 2 positions from x and y, lon and lat, pos or the like, with NaN if unknown.

    >>> coordinates({"Latitude": [50.9, None], "Longitude": ["7.0", None]}).tolist()
    [[7.0, 50.9], [nan, nan]]
    """
    named = {str(key).casefold(): values for key, values in attributes.items()}
    candidates: list[Iterable[Any]] = [
        *(zip(named[x], named[y], strict=True) for x, y in _AXES if x in named and y in named),
        *(named[key] for key in _POINTS if key in named),
    ]
    for points in candidates:
        positions = np.array([_point(point) for point in points]).reshape(-1, 2)
        known = np.isfinite(positions).all(axis=1)
        # Identical positions are placeholders: some programs put every node at the origin.
        if known.sum() == 1 or (positions[known] != positions[known][:1]).any():
            return np.where(known[:, None], positions, np.nan)
    return None


def _point(value: Any) -> tuple[float, float]:
    try:
        if isinstance(value, str):
            value = re.split(r"[,\s]+", value.strip("()[]! "))
        x, y, *_ = value
        return float(x), float(y)
    except (TypeError, ValueError, OverflowError):
        return np.nan, np.nan
