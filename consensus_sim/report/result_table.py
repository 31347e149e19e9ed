"""Several results side by side, as one table."""

from collections.abc import Iterable, Mapping
from typing import Any

from consensus_sim.api.results import Result, cell_text
from consensus_sim.errors import InputError
from consensus_sim.report.page.rendering import table_html
from consensus_sim.report.study import Study
from consensus_sim.report.tables import ReportTable, filled_table
from consensus_sim.report.terminal.console import as_plain_text
from consensus_sim.report.terminal.typesetting import laid_out

_SHOWN = (
    *("name", "network", "adversary", "budget", "value", "standard_error", "ratio", "settling"),
    *("worst_settling", "attacked_settling", "severed", "optimal", "cut", "lost", "hardened"),
    *("added", "error"),
)
"""The columns that are printed, if any row has a value for them."""


class ResultTable(list[dict[str, Any]]):
    """A dict for each result. It prints as a table, and `pandas.DataFrame` takes it as it is."""

    def __str__(self) -> str:
        return as_plain_text(laid_out(self._shown())) if self else "No results."

    def _repr_html_(self) -> str:
        return table_html(self._shown())

    def _shown(self) -> ReportTable:
        columns = {}
        for key in _SHOWN:
            values = [row.get(key) for row in self]
            is_figure = any(type(value) in (int, float) for value in values)
            cells = ["" if value is None else cell_text(value) for value in values]
            if key == "value":
                cells = [
                    "diverges" if r.get("diverges") else c for r, c in zip(self, cells, strict=True)
                ]
            columns[">" * is_figure + key] = cells
        return filled_table(columns)


def table(results: Iterable[Any] | Mapping[Any, Any] | Study | Result) -> ResultTable:
    """Make a table of results, of a dict from names to results, or of a study's records.

    A row has the result's JSON keys, with its `network` by name. A record's row has its settings
    too, and an assessment's has the `severed` and `attacked_settling` of its whole budget.

    >>> import consensus_sim as cs
    >>> rows = table(cs.attack("ring:8", budget) for budget in (1, 2))
    >>> [(row["network"], len(row["cut"])) for row in rows]
    [('ring:8', 1), ('ring:8', 2)]
    """
    if isinstance(results, Mapping) and isinstance(results.get("status"), str):  # One record.
        results = [results]
    if isinstance(results, Mapping):
        return ResultTable({"name": name, **_row(each)} for name, each in results.items())
    if isinstance(results, Study):
        results = results.records
    return ResultTable(map(_row, results if isinstance(results, Iterable) else [results]))


def _row(result: Any) -> dict[str, Any]:
    content = result.with_network() if isinstance(result, Result) else result
    if not isinstance(content, Mapping):
        raise InputError(
            f"A {type(result).__name__} is not a result. Pass a list of what attack, simulate, "
            "defend or assess return, or a study."
        )
    row = {**content.get("settings", {}), **content}
    row.pop("settings", None)
    if isinstance(network := row.get("network"), Mapping):
        row |= {"network": network["name"], "nodes": network["nodes"], "edges": network["edges"]}
    if splits := row.get("splits"):
        worst = row["curve"][-1]["worst"] or {}
        row |= {"severed": splits[-1]["severed"], "attacked_settling": worst.get("settling")}
    return row
