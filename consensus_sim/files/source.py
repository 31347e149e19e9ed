"""`Source`, the form in which a reader receives a file."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any

from consensus_sim.files.decoding import decode
from consensus_sim.files.table import Table
from consensus_sim.files.text.splitting import split_table
from consensus_sim.files.text.typed_cells import typed_cell
from consensus_sim.files.text.unpacking import unpack
from consensus_sim.network.attributes import weight_attribute


@dataclass(frozen=True, eq=False)
class Source:
    """An unpacked file as bytes, text and a table, with the user's options for reading it."""

    data: bytes = field(repr=False)
    label: str
    """What to call the file in a message."""
    suffix: str = ""
    """The extension in lower case, with its dot: ".csv" for Grid.CSV.gz."""
    weights: str | None = None
    """The column or attribute that the user asked for, or "unit" or "random" for none."""
    columns: tuple[str, str] | None = None
    encoding: str | None = None
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    """What was guessed or left out so far. Append to it; the user sees every note."""
    fills_gaps: bool = False
    """Whether the user gave the option `missing`, which replaces missing and zero weights."""
    given_table: Table | None = field(default=None, repr=False)
    """The table of a source that has no text, such as a DataFrame."""

    @classmethod
    def open(cls, path: Path, **options: Any) -> "Source":
        data, name, notes = unpack(path)
        return cls(data, path.name, PurePath(name).suffix.lower(), notes=notes, **options)

    @property
    def weighted(self) -> bool:
        """Whether the file's weights are wanted."""
        return self.weights not in ("unit", "random")

    def wants_weights(self) -> bool:
        """Return whether to read a format's only, unnamed weight. Refuse --weights NAME for it."""
        return weight_attribute(["weight"], self.weights, self.label) is not None

    @cached_property
    def text(self) -> str:
        """The decoded content, with a line feed at each line's end."""
        return decode(self.data, self.label, self.encoding, self.notes)

    @cached_property
    def table(self) -> Table:
        """The text as rows of cells, whatever separates them."""
        return self.split(self.text) if self.given_table is None else self.given_table

    def split(self, text: str, separator: str | None = None, *, hashtags: bool = False) -> Table:
        """Split `text` into a table. The separator " " stands for any run of spaces and tabs.

        With `hashtags`, a word that starts with # or % is always a name, and never a comment.
        """
        return split_table(text, self.label, self.notes, separator, hashtags)

    def tabulate(self, rows: Iterable[Iterable[object]]) -> Table:
        """Build a table from rows of Python values. Numbers keep their exact values."""
        text = "\n".join(",".join(map(typed_cell, row)) for row in rows)
        return replace(self.split(text, ","), is_typed=True)


def read_text(path: Path) -> str:
    """Return a file's text, whatever its encoding, byte-order mark, line ends and compression."""
    return Source.open(path).text
