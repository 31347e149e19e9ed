"""Escaping names and values for a file format, with notes on what had to change."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial

from consensus_sim.errors import counted
from consensus_sim.files.text.formulas import spreadsheet_safe

_MOST_SHOWN = 3
_RENAMED = "as the format gives such a name to another attribute"
_NUMBERED = "to tell apart names that would be the same text"


Escape = tuple[Callable[[str], str], str]
"""A function that changes text as a format requires, and the reason to give in a note."""

XML_CHARACTERS: Escape = (
    partial(re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]").sub, "�"),
    "as XML cannot hold such characters",
)
VALID_UNICODE: Escape = (
    partial(re.compile("[\ud800-\udfff]").sub, "�"),
    "as UTF-8 cannot hold such characters",
)
NO_FORMULAS: Escape = (
    spreadsheet_safe,
    "so that a spreadsheet runs no formula; consensus-sim takes the apostrophe off on reading",
)


class Escaper:
    """Applies a format's escape rules to the text of one file, and records each change."""

    def __init__(self, *rules: Escape) -> None:
        self._rules = rules
        self._changes: dict[str, dict[Hashable, str]] = defaultdict(dict)

    def text(self, value: object) -> str:
        text = str(value)
        for change, reason in self._rules:
            if (changed := change(text)) != text:
                self._changes[reason][text] = changed
                text = changed
        return text

    def distinct(self, names: Sequence[Hashable]) -> list[str]:
        """Return a unique text for each name, by numbering the duplicates.

        A name that needed no escaping keeps its text in preference to one that did.
        """
        texts = list(map(self.text, names))
        taken = set(texts)
        if len(taken) == len(texts):
            return texts
        uses: dict[str, int] = defaultdict(int)
        own_first = sorted(range(len(names)), key=lambda place: names[place] != texts[place])
        for place in own_first:
            text = texts[place]
            uses[text] += 1
            if uses[text] > 1:
                while (numbered := f"{text} ({uses[text]})") in taken:
                    uses[text] += 1
                texts[place] = numbered
                self._changes[_NUMBERED][names[place]] = numbered
        return texts

    def note_renamed(self, attributes: Mapping[str, str]) -> None:
        for old, new in attributes.items():
            self._changes[_RENAMED][old] = new

    def notes(self) -> list[str]:
        return [f"Wrote {_listed(each)}, {reason}." for reason, each in self._changes.items()]


def _listed(changes: Mapping[Hashable, str]) -> str:
    shown = ", ".join(f"{old!r} as {new!r}" for old, new in list(changes.items())[:_MOST_SHOWN])
    more = len(changes) - _MOST_SHOWN
    return f"{shown} and {counted(more, 'other')} likewise" if more > 0 else shown
