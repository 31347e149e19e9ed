"""Deciding which labels of a matrix's rows and columns are nodes, and which are totals."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from consensus_sim.arrays import Floats, Ints
from consensus_sim.errors import InputError, counted
from consensus_sim.files import headings
from consensus_sim.files.tables.matrices import ends_in_sums, is_balanced
from consensus_sim.network.spelling import spelling_notes


@dataclass(frozen=True, eq=False)
class LabelledMatrix:
    """Values with a label for each row and each column, from a table or a DataFrame."""

    label: str
    """What to call the source in a message."""
    beside: Sequence[Hashable]
    """The labels of the rows."""
    above: Sequence[Hashable]
    """The labels of the columns."""
    values: Floats
    corner: str = ""
    """The heading of the row labels. One such as `source` marks a pivot table of an edge list."""

    def entries(self, notes: list[str]) -> tuple[list[Hashable], Ints, Floats]:
        """Return the node names, and the ends and the value of each nonzero entry."""
        for labels in (self.above, self.beside):
            if "" in labels or len(set(labels)) < len(labels):
                raise InputError(
                    f"{self.label} has a missing or repeated label. Give each node its own."
                )
        matrix = self._without_totals(notes)._reconciled(notes)
        names = list(dict.fromkeys([*matrix.beside, *matrix.above]))
        notes += spelling_notes(names)
        index = {name: node for node, name in enumerate(names)}
        column_nodes = np.array([index[name] for name in matrix.above], np.intp)
        rows, columns = np.nonzero(matrix.values)
        return names, np.column_stack((rows, column_nodes[columns])), matrix.values[rows, columns]

    def _without_totals(self, notes: list[str]) -> "LabelledMatrix":
        totals = {name for name in {*self.beside, *self.above} if self._is_total(name)}
        last_row = self.beside[-1]
        last_column = self.above[-1]
        row_has_sums = ends_in_sums(self.values)
        column_has_sums = ends_in_sums(self.values.T)
        if last_row == last_column and row_has_sums and column_has_sums:
            totals.add(last_row)
        elif not headings.names_one_end(self.corner):
            # If rows and columns share labels, a label that only one has is unlikely to be a node.
            shared = set(self.beside) & set(self.above)
            if shared and row_has_sums and last_row not in shared:
                totals.add(last_row)
            if shared and column_has_sums and last_column not in shared:
                totals.add(last_column)
        if not totals:
            return self
        notes.append(f"Skipped the totals, labelled {', '.join(sorted(map(repr, totals)))}.")
        return self._only({*self.beside, *self.above} - totals)

    def _is_total(self, name: Hashable) -> bool:
        """Return whether a label marks totals. A node named Total has 0 on the diagonal."""
        if not (isinstance(name, str) and headings.is_total(name)):
            return False
        if name not in self.beside or name not in self.above:
            return True
        row = self.beside.index(name)
        column = self.above.index(name)
        others = np.delete(np.delete(self.values, row, 0), column, 1)
        sums = np.delete(self.values[:, column], row)
        return bool(self.values[row, column]) or np.allclose(others.sum(axis=1), sums, atol=0)

    def _reconciled(self, notes: list[str]) -> "LabelledMatrix":
        """Return the matrix with node names as labels, if its row and column labels differ."""
        shared = set(self.beside) & set(self.above)
        unmatched = [name for name in (*self.beside, *self.above) if name not in shared]
        if not unmatched:
            return self
        which = f"{counted(len(unmatched), 'label')}, such as {unmatched[-1]!r}"
        is_pivot = headings.names_one_end(self.corner)
        matching = self._matching_row_labels()
        if matching or self._is_renamed(shared, is_pivot):
            notes.append("Used the rows' labels for the columns, which are labelled differently.")
            return replace(self, above=matching or self.beside)
        if not is_pivot and not shared:
            raise InputError(
                f"{self.label} has no label that is both a row's and a column's. Label them alike "
                "or, if they are different nodes, head the rows' labels with 'source'. If the "
                "table has an edge in each row, pass --format edgelist."
            )
        if not is_pivot and self._is_symmetric_on(shared):
            notes.append(f"Left out {which}, as the rest is a whole symmetric matrix.")
            return self._only(shared)
        notes.append(
            "Took each entry for an edge from its row's label to its column's. "
            f"The matrix has only a row or only a column for {which}."
        )
        return self

    def _matching_row_labels(self) -> list[Hashable] | None:
        """Return each column's row label if the labels differ only in case or punctuation.

        R, for example, turns 1 into X1 and New York into New.York, but only in the column labels.
        """
        beside, above = (
            [re.sub(r"^X(?=\d)|\W", "", str(name)).casefold() for name in labels]
            for labels in (self.beside, self.above)
        )
        if beside == above:
            return list(self.beside)
        rows = dict(zip(beside, self.beside, strict=True))
        is_permuted = len(rows) == len(beside) and sorted(beside) == sorted(above)
        return [rows[label] for label in above] if is_permuted else None

    def _is_renamed(self, shared: set[Hashable], is_pivot: bool) -> bool:
        """Return whether the column headings name the rows' nodes in another way.

        They may be numbered, as V1, V2, ..., or be short forms of the row labels.
        """
        pairs = zip(self.beside, self.above, strict=False)
        in_order = all(row == column for row, column in pairs if row in shared)
        if len(self.beside) != len(self.above) or not in_order:
            return False
        has_zero_diagonal = not self.values.diagonal().any()
        is_symmetric = _is_symmetric(self.values)
        if not is_pivot:
            return has_zero_diagonal or is_symmetric or is_balanced(self.values)
        is_serial = all(name == f"V{count}" for count, name in enumerate(self.above, 1))
        return is_serial or (has_zero_diagonal and is_symmetric)

    def _is_symmetric_on(self, shared: set[Hashable]) -> bool:
        """Return whether `shared` labels all rows or all columns, and form a symmetric block."""
        if len(shared) < min(len(self.beside), len(self.above)):
            return False
        square = self._only(shared)
        place = {name: column for column, name in enumerate(square.above)}
        values = square.values[:, [place[name] for name in square.beside]]
        return _is_symmetric(values) and bool(np.triu(values, 1).any())

    def _only(self, kept: set[Hashable]) -> "LabelledMatrix":
        rows = [row for row, name in enumerate(self.beside) if name in kept]
        columns = [column for column, name in enumerate(self.above) if name in kept]
        return replace(
            self,
            beside=[self.beside[row] for row in rows],
            above=[self.above[column] for column in columns],
            values=self.values[rows][:, columns],
        )


def _is_symmetric(values: Floats) -> bool:
    return np.allclose(values, values.T, atol=0)
