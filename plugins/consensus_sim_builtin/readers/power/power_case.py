"""From the tables of a MATPOWER case, however it was saved, to a network."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, counted, weight_attribute
from consensus_sim_builtin.arrays import Floats, Ints, Mask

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

LEAST_COLUMNS = {"bus": _BUS_NUMBER + 1, "branch": _BRANCH["x"] + 1}
DC_TABLES = ("dcline", "branchdc", "dcbranch")


@dataclass(frozen=True, eq=False)
class CaseTable:
    """Some rows of a table. A column is read when it is needed, as others may hold formulas."""

    read: Callable[[Ints, int], Floats]
    """The values that some rows have in a column, with NaN if the table is not that wide."""
    rows: Ints
    heading: str
    """With a row's entry in `numbers`, it starts a message: "case9.m, line"."""
    numbers: Ints

    def column(self, column: int) -> Floats:
        return self.read(self.rows, column)

    def only(self, kept: Mask | np.bool) -> "CaseTable":
        return replace(self, rows=self.rows[kept], numbers=self.numbers[kept])

    def refuse(self, bad: Mask | np.bool, fault: str) -> None:
        if bad.any():
            raise InputError(f"{self.heading} {self.numbers[bad.argmax()]}: {fault}")


def case_entries(
    source: Source, buses: CaseTable, branches: CaseTable, has_dc_lines: bool, *, lines: bool
) -> EdgeList:
    """The buses and branches in service. `lines` says that the rows' numbers are the file's."""
    if has_dc_lines:
        source.notes.append("Left out the DC lines, which have no reactance.")
    buses, branches = _in_service(source, buses, branches)
    numbers = buses.column(_BUS_NUMBER)
    order = np.argsort(numbers)
    ends = order[np.searchsorted(numbers[order], _end_buses(branches))]
    weights, weight_source = _weights(source, branches)
    return EdgeList(
        [f"{number:.15g}" for number in numbers],
        ends,
        weights,
        weight_source,
        branches.numbers if lines else None,
        attributes={name: values.tolist() for name, values in _readable(buses, _BUS).items()},
        directed=False,
        edge_attributes={
            name: np.where(values == 0, np.inf, values) if name in _RATINGS else values
            for name, values in _readable(branches, _BRANCH).items()
        },
    )


def _end_buses(branches: CaseTable) -> Floats:
    return np.column_stack([branches.column(end) for end in _BRANCH_ENDS])


def _in_service(
    source: Source, buses: CaseTable, branches: CaseTable
) -> tuple[CaseTable, CaseTable]:
    idle = branches.column(_STATUS) == 0
    if idle.any():
        source.notes.append(f"Left out {counted(idle.sum(), 'branch', 'branches')} out of service.")
    branches = branches.only(~idle)

    numbers = buses.column(_BUS_NUMBER)
    ends = _end_buses(branches)
    unlisted = ~np.isin(ends, numbers)
    if unlisted.any():
        branches.refuse(unlisted.any(axis=1), f"there is no bus {ends[unlisted][0]:.15g}. List it.")

    isolated = buses.column(_BUS_TYPE) == _ISOLATED
    cut_off = np.isin(ends, numbers[isolated]).any(axis=1)
    if isolated.any():
        source.notes.append(
            f"Left out {counted(isolated.sum(), 'isolated bus', 'isolated buses')} (type 4), "
            f"with {counted(cut_off.sum(), 'branch', 'branches')}."
        )
    return buses.only(~isolated), branches.only(~cut_off)


def _readable(table: CaseTable, columns: Mapping[str, int]) -> dict[str, Floats]:
    """Those of these columns that the table has, and that hold only numbers."""
    found = {}
    for name, column in columns.items():
        with suppress(InputError):
            found[name] = table.column(column)
    return {name: values for name, values in found.items() if not np.isnan(values).all()}


def _weights(source: Source, branches: CaseTable) -> tuple[Floats | None, str | None]:
    if not source.weighted:
        return None, None
    name = weight_attribute([*_BRANCH, _DC_MODEL], source.weights, source.label)
    if name == _DC_MODEL:
        taps = branches.column(_BRANCH["ratio"])
        return _susceptances(source, branches, np.where(_is_tapped(taps), taps, 1)), "1/|x·tap|"
    if name is None:
        taps = _readable(branches, {"ratio": _BRANCH["ratio"]}).get("ratio", np.empty(0))
        if tapped := _is_tapped(taps).sum():
            source.notes.append(
                f"Left out the tap ratio of {counted(tapped, 'transformer')}. "
                f"For MATPOWER's DC model, 1/|x·tap|, pass --weights {_DC_MODEL}."
            )
        return _susceptances(source, branches, 1), "1/|x|"
    values = branches.column(_BRANCH[name])
    if name in _RATINGS:
        branches.refuse(
            values == 0,
            f"the branch has {name} = 0, which means unlimited and is no weight. "
            "Give it a rating, or leave out --weights to use 1/|x|.",
        )
    return values, name


def _is_tapped(taps: Floats) -> Mask:
    """A ratio of 0 marks a line, and one of 1 changes nothing."""
    return ~np.isin(np.nan_to_num(taps), (0, 1))


def _susceptances(source: Source, branches: CaseTable, taps: Floats | float) -> Floats:
    reactances = branches.column(_BRANCH["x"])
    branches.refuse(
        reactances == 0,
        "the branch has x = 0, so 1/|x| is infinite. "
        "Give it a small reactance, or pass --weights unit.",
    )
    if negative := (reactances < 0).sum():
        source.notes.append(
            f"Took |x| for {counted(negative, 'branch', 'branches')} with negative x."
        )
    with np.errstate(over="ignore", divide="ignore"):
        return 1 / abs(reactances * taps)
