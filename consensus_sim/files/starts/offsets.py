"""Preserving the digits of start values that are large and close together, such as clocks."""

from collections.abc import Callable, Sequence
from decimal import Context, Decimal
from numbers import Integral
from typing import Any

import numpy as np

from consensus_sim.arrays import Floats

_HARMLESS = 1e-9
"""A rounding error up to this fraction of the values' range changes no printed digit of J."""


def without_offsets(
    values: Floats, written: Callable[[], Sequence[Any]], notes: list[str]
) -> Floats:
    """Subtract its minimum from each column of `values` whose differences rounding has spoilt.

    `written()` gives the values before rounding, row by row, as integers, decimals or text.

    >>> clocks = [10**18 + 3, 10**18]
    >>> without_offsets(np.array(clocks, float)[:, None], lambda: clocks, []).tolist()
    [[3.0], [0.0]]
    """
    with np.errstate(over="ignore"):
        at_risk = np.spacing(np.abs(values).max(axis=0)) > _HARMLESS * np.ptp(values, axis=0)
    if not at_risk.any():
        return values
    given = written()
    values = values.copy()
    context = Context(traps=[])
    for column in np.flatnonzero(at_risk).tolist():
        rounded = values[:, column].tolist()
        exact = list(map(_exact, given[column :: values.shape[1]], rounded))
        offset = min(exact)
        shifted = [float(context.subtract(each, offset)) for each in exact]
        errors = map(context.subtract, exact, map(Decimal.from_float, rounded))
        spread = max(shifted)
        worst_error = max(abs(float(error)) for error in errors)
        if 0 < _HARMLESS * spread < worst_error:
            values[:, column] = shifted
            which = f"column {column + 1} of the start" if values.shape[1] > 1 else "the start"
            notes.append(
                f"Subtracted {offset} from {which}, whose last digits would otherwise be lost. "
                "States are reported without that offset."
            )
    return values


def _exact(value: Any, rounded: float) -> Decimal:
    if isinstance(value, Integral):
        return Decimal(int(value))
    if isinstance(value, str | Decimal):
        try:
            return Decimal(value)
        except ArithmeticError:  # The text is a word such as "true", which was not rounded.
            pass
    return Decimal.from_float(rounded)
