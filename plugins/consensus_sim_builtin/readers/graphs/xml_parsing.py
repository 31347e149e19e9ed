"""Streaming through XML, with line numbers and without expanding entities."""

import re
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from consensus_sim.reading import Source
from consensus_sim_builtin.readers.graphs.elements import GraphElements
from consensus_sim_builtin.readers.limits import HEAD, MAX_DEPTH

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_TYPES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("int", "integer", "long", "short", "byte", "biginteger"), int),
    **dict.fromkeys(("float", "double", "bigdecimal"), float),
    "boolean": lambda text: _TRUTHS[text.strip().lower()],
}


def has_root(source: Source, tag: str) -> bool:
    """Return whether the file is XML with this element near its start."""
    head = source.text[:HEAD].lstrip()
    return head.startswith("<") and bool(re.search(rf"<(\w+:)?{tag}[\s>]", head))


def parse_xml(
    elements: GraphElements,
    start: Callable[[str, dict[str, str], int], None],
    end: Callable[[str, str], None],
) -> None:
    """Call `start(tag, attributes, line)` and `end(tag, text)` for each element.

    Tags come without their prefix: files disagree too much about namespaces to rely on them.
    """
    text = elements.source.text.lstrip()
    skipped = elements.source.text.count("\n", 0, len(elements.source.text) - len(text))
    parser = expat.ParserCreate()
    parser.buffer_text = True
    tags: list[str] = []
    texts: list[list[str]] = []

    def opened(tag: str, attributes: dict[str, str]) -> None:
        line = parser.CurrentLineNumber + skipped
        if len(tags) >= MAX_DEPTH:
            elements.refuse(line, f"elements are nested more than {MAX_DEPTH} deep. Flatten them.")
        tag = tag.rpartition(":")[2]
        tags.append(tag)
        texts.append([])
        parser.CharacterDataHandler = texts[-1].append
        start(tag, attributes, line)

    def closed(_: str) -> None:
        # Only the text before an element's first child is kept; the rest is indentation.
        parser.CharacterDataHandler = None
        end(tags.pop(), "".join(texts.pop()))

    def refuse_entity(name: str, *_: object) -> None:
        elements.refuse(
            parser.CurrentLineNumber + skipped,
            f"the XML entity {name!r} is declared, and entities are not expanded. "
            "Write its text in place.",
        )

    parser.StartElementHandler = opened
    parser.EndElementHandler = closed
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        elements.refuse(
            error.lineno + skipped,
            f"the XML is broken ({expat.ErrorString(error.code)}). Correct it, or export it again.",
        )


def typed(text: str, kind: str) -> Any:
    """Convert an attribute's value to its declared type, or leave it as text if that fails."""
    try:
        return _TYPES[kind](text)
    except (KeyError, ValueError):
        return text
