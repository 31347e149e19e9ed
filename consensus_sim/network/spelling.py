"""Noticing names that are likely one name typed in two ways."""

import re
import unicodedata
from collections.abc import Hashable, Sequence

# Typing errors occur in small files, and the search would slow the reading of large ones.
_MOST_TYPED_NAMES = 20_000
# A period or a space between digits is kept, since it distinguishes 1.25 from 12.5.
_IGNORED = re.compile(r"(?<!\d)[.。\s]+|[.。\s]+(?!\d)")


def spelling_notes(names: Sequence[Hashable]) -> list[str]:
    """Return a note on the first two names that differ only in case, width, periods or spaces.

    >>> spelling_notes(["Bonn", "Ｂonn."])
    ["Kept 'Bonn' and 'Ｂonn.' as different nodes."]
    """
    if len(names) > _MOST_TYPED_NAMES:
        return []
    seen: dict[str, Hashable] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", str(name)).casefold()
        twin = seen.setdefault(_IGNORED.sub("", " ".join(plain.split())), name)
        if twin != name:
            return [f"Kept {twin!r} and {name!r} as different nodes."]
    return []
