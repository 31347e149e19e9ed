"""Missing weights and costs ("gaps"), and links that are marked as out of service."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats, Mask
from consensus_sim.errors import InputError, counted
from consensus_sim.network.edge_attributes import Column

GAP_REMEDY = "pass --missing with a number, min, median or max to take in its place"
AS_MISSING_SAYS = "as --missing says."
"""The ending of each note that says that gaps were filled."""

_STATISTICS: dict[str, Callable[[Floats], Any]] = {
    "min": np.min,
    "median": np.median,
    "max": np.max,
}
# The names that pandapower, PyPSA and MATPOWER give to a line's state.
_IN_SERVICE = re.compile(r"(?i)in[ _-]?service|(is[ _]?)?active|br_status")
# A spreadsheet writes truth values in its user's language.
_OFF = {"0", "0.0", "false", "f", "no", "n", "off", "falsch", "faux", "falso"}
_ON = {"1", "1.0", "true", "t", "yes", "y", "on", "wahr", "vrai", "verdadero", "vero"}
_UNKNOWN = {"none", "nan"}


def filled(values: Floats, used: Mask, missing: float | str, noun: str, notes: list[str]) -> Floats:
    """Return `values`, with the option `missing` in place of each NaN or 0 where `used` is true.

    `noun` is "weight" or "cost". A statistic such as "median" is taken over the other used values.

    >>> filled(np.array([4, 0, np.nan, 2]), np.ones(4, bool), "min", "cost", []).tolist()
    [4.0, 2.0, 2.0, 2.0]
    """
    gaps = used & (np.isnan(values) | (values == 0))
    if not gaps.any():
        return values
    if isinstance(missing, str):
        known = values[used & np.isfinite(values) & (values > 0)]
        if not known.size:
            raise InputError(
                f"No {noun} is positive, so there is no {missing}. Give --missing a number."
            )
        missing = float(_STATISTICS[missing](known))
    notes.append(
        f"Took {counted(gaps.sum(), f'missing or zero {noun}')} as {missing:g}, {AS_MISSING_SAYS}"
    )
    return np.where(gaps, missing, values)


def out_of_service(attributes: Mapping[str, Column], entry_count: int, notes: list[str]) -> Mask:
    """Return a mask of the entries whose attribute `in_service`, `active` or the like is false."""
    is_out = np.zeros(entry_count, bool)
    for name in attributes:
        if not _IN_SERVICE.fullmatch(str(name)):
            continue
        states = [str(state).strip().lower() for state in attributes[name]]
        # A column "active" with other values than true and false may be active power.
        if set(states) <= _OFF | _ON | _UNKNOWN and not _OFF.isdisjoint(states):
            is_off = np.array([state in _OFF for state in states])
            notes.append(f"Left out {counted(is_off.sum(), 'link')} whose {name!r} is false.")
            is_out |= is_off
    return is_out
