"""From the tables of a MATPOWER case, however it was saved, to a network."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, Table, counted, weight_attribute
from consensus_sim_builtin.arrays import Floats

_BUS_NUMBER = 0
_BUS_TYPE = 1
_ISOLATED = 4
_BUS = {"Pd": 2, "Qd": 3, "Vm": 7, "Va": 8}

_BRANCH_ENDS = (0, 1)
_BRANCH = {"r": 2, "x": 3, "b": 4, "rateA": 5, "rateB": 6, "rateC": 7, "ratio": 8, "angle": 9}
_RATINGS = ("rateA", "rateB", "rateC")
_STATUS = 10
_DC_MODEL = "dc"
"""The value of --weights that asks for the susceptances of MATPOWER's DC power flow."""

_LEAST_COLUMNS = {"bus": _BUS_NUMBER + 1, "branch": _BRANCH["x"] + 1}
DC_TABLES = ("dcline", "branchdc", "dcbranch")


def case_entries(source: Source, buses: Table, branches: Table, has_dc_lines: bool) -> EdgeList:
    """Return the network of the buses and branches that are in service."""
    for name, table in (("bus", buses), ("branch", branches)):
        is_ragged = (table.widths != table.widths[:1]) & (name == "branch")
        table.refuse(
            is_ragged | (table.widths < _LEAST_COLUMNS[name]),
            f"has too few or too many values for a {name}. Correct the row.",
        )
    if has_dc_lines:
        source.notes.append("Left out the DC lines, which have no reactance.")
    buses, branches = _in_service(source, buses, branches)
    numbers = _column(buses, _BUS_NUMBER)
    order = np.argsort(numbers)
    ends = order[np.searchsorted(numbers[order], branches.numbers(_BRANCH_ENDS))]
    weights, weight_source = _weights(source, branches)
    return EdgeList(
        [f"{number:.15g}" for number in numbers],
        ends,
        weights,
        weight_source,
        branches.lines if branches.row_noun == "line" else None,
        attributes={name: values.tolist() for name, values in _readable(buses, _BUS).items()},
        directed=False,
        edge_attributes={
            name: np.where(values == 0, np.inf, values) if name in _RATINGS else values
            for name, values in _readable(branches, _BRANCH).items()
        },
    )


def _column(table: Table, column: int) -> Floats:
    """Read one column, or NaN if it is absent. Columns that are not needed may hold formulas."""
    return table.numbers([column], "Write out its value.")[:, 0]


def _in_service(source: Source, buses: Table, branches: Table) -> tuple[Table, Table]:
    idle = _column(branches, _STATUS) == 0
    if idle.any():
        source.notes.append(f"Left out {counted(idle.sum(), 'branch', 'branches')} out of service.")
    branches = branches[~idle]

    numbers = _column(buses, _BUS_NUMBER)
    ends = branches.numbers(_BRANCH_ENDS)
    unlisted = ~np.isin(ends, numbers)
    if unlisted.any():
        fault = f"is a branch, but there is no bus {ends[unlisted][0]:.15g}. List it."
        branches.refuse(unlisted.any(axis=1), fault)

    isolated = _column(buses, _BUS_TYPE) == _ISOLATED
    cut_off = np.asarray(np.isin(ends, numbers[isolated]).any(axis=1))
    if isolated.any():
        source.notes.append(
            f"Left out {counted(isolated.sum(), 'isolated bus', 'isolated buses')} (type 4), "
            f"with {counted(cut_off.sum(), 'branch', 'branches')}."
        )
    return buses[~isolated], branches[~cut_off]


def _readable(table: Table, columns: Mapping[str, int]) -> dict[str, Floats]:
    """Read each of `columns` that the table has and that holds only numbers, by its name."""
    found = {}
    for name, column in columns.items():
        with suppress(InputError):
            found[name] = _column(table, column)
    return {name: values for name, values in found.items() if not np.isnan(values).all()}


def _weights(source: Source, branches: Table) -> tuple[Floats | None, str | None]:
    if not source.weighted:
        return None, None
    name = weight_attribute([*_BRANCH, _DC_MODEL], source.weights, source.label)
    if name == _DC_MODEL:
        return _susceptances(source, branches, _taps(branches)), "1/|x·tap|"
    if name is None:
        # A ratio that is a formula does not stop the reading, as it is not used.
        with suppress(InputError):
            if tapped := (_taps(branches) != 1).sum():
                source.notes.append(
                    f"Left out the tap ratio of {counted(tapped, 'transformer')}. "
                    f"For MATPOWER's DC model, 1/|x·tap|, pass --weights {_DC_MODEL}."
                )
        return _susceptances(source, branches, 1), "1/|x|"
    values = _column(branches, _BRANCH[name])
    if name in _RATINGS and not source.fills_gaps:
        branches.refuse(
            values == 0,
            f"has {name} = 0, which means unlimited and cannot be a weight. "
            "Give it a rating, pass --missing max, or leave out --weights to use 1/|x|.",
        )
    return values, name


def _taps(branches: Table) -> Floats:
    """Return the tap ratios, with 1 for a line, which MATPOWER marks with a ratio of 0."""
    ratios = np.nan_to_num(_column(branches, _BRANCH["ratio"]))
    return np.where(ratios == 0, 1, ratios)


def _susceptances(source: Source, branches: Table, taps: Floats | float) -> Floats:
    reactances = _column(branches, _BRANCH["x"])
    branches.refuse(
        (reactances == 0) & (not source.fills_gaps),
        "has x = 0, so 1/|x| is infinite. "
        "Give it a small reactance, or pass --missing max or --weights unit.",
    )
    if negative := (reactances < 0).sum():
        source.notes.append(
            f"Took |x| for {counted(negative, 'branch', 'branches')} with negative x."
        )
    with np.errstate(over="ignore", divide="ignore"):
        return np.where(reactances == 0, np.nan, 1 / abs(reactances * taps))
