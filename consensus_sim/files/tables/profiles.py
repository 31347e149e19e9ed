"""Describing a column by its heading and a sample of its cells, without reading all of it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

from consensus_sim.files import headings
from consensus_sim.files.numbers import is_number
from consensus_sim.files.table import SAMPLE_ROWS, Table

_MEASUREMENT = re.compile(r"-?\d*[.,]\d*[1-9]\d*(e-\d+)?|\d{4}-\d\d-\d\d.*")


@dataclass(frozen=True, eq=False)
class ColumnProfile:
    """A column of a text table, a sheet or a DataFrame. `place` is its index, from 0."""

    place: int
    heading: str
    read_sample: Callable[[], list[str]]

    @cached_property
    def sample(self) -> list[str]:
        """The text of the first cells."""
        return self.read_sample()

    @property
    def name(self) -> str:
        """What a message or an edge attribute calls the column."""
        return self.heading or f"column {self.place + 1}"

    @property
    def title(self) -> str:
        """The heading, unless pandas or R made it up for a column that had none."""
        return "" if headings.is_made_up(self.heading) else self.heading

    @property
    def holds_numbers(self) -> bool:
        return any(is_number(c) or c.lower().lstrip("+-") in ("nan", "inf") for c in self.sample)

    @property
    def holds_measurements(self) -> bool:
        """Whether some cells are decimal fractions or dates, which rarely name nodes."""
        return any(map(_MEASUREMENT.fullmatch, self.sample))

    @property
    def counts_rows(self) -> bool:
        """Whether the cells run 0, 1, 2, ..., perhaps restarting as in concatenated tables."""
        numbers = [int(cell) if re.fullmatch("[0-9]{1,9}", cell) else -1 for cell in self.sample]
        return all(number in (0, before + 1) for before, number in pairwise([-1, *numbers]))

    def shared_with(self, other: "ColumnProfile") -> set[str]:
        """Return the values in both samples. The two columns of nodes usually share some."""
        return set(self.sample).intersection(other.sample) - {""}


def profile_columns(header: Sequence[str], body: Table) -> list[ColumnProfile]:
    """Return a profile of each column. `header` may be empty, or shorter than the rows."""
    top = body[:SAMPLE_ROWS]
    padded = [*header, *[""] * (body.width - len(header))]
    return [
        ColumnProfile(place, heading, partial(top.texts, place))
        for place, heading in enumerate(padded)
    ]
