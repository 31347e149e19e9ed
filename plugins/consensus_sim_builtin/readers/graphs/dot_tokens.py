"""The tokens of Graphviz's DOT language: keywords, signs, and IDs in their four forms."""

import re
from typing import NoReturn

from consensus_sim_builtin.readers.graphs.elements import GraphElements

GAP = r"(?:[\t-\r ]++|//.*+|\#.*+|/\*(?s:.*?)(?:\*/|\Z))*+"
"""White space and comments."""
QUOTED = r'"(?:[^"\\]++|\\(?s:.))*+"'

_LETTER = r"A-Za-z_\x80-\U0010ffff"
_TOKEN = re.compile(
    rf"""{GAP} (?P<token>
        (?P<word> [{_LETTER}] [{_LETTER}0-9]*+ )
      | (?P<numeral> -? (?: [0-9]++ (?:\.[0-9]*+)?+ | \.[0-9]++ ) ) (?P<run_on> [.{_LETTER}]\w*+ )?
      | (?P<quoted> {QUOTED} )
      | -- | -> | . | \Z
    )""",
    re.VERBOSE,
)
_KEYWORDS = ("strict", "graph", "digraph", "subgraph", "node", "edge")
# Graphviz keeps a backslash, except before a quote or a line break.
_ESCAPE = re.compile(r'(\\\\)|\\(")|\\\n')
# A word processor puts these characters in, and Graphviz would take them for letters.
_TYPESET = re.compile("[\\xa0\\u202f\\u3000“”„–—→]")
_ANGLE = re.compile("[<>]")
_SYNTAX = "Use -- in a graph and -> in a digraph, and quote all but plain words and decimals."


class DotTokens:
    """A cursor on the tokens of a file.

    `kind` is the current keyword or sign, "ID" for a word or numeral, "string" for an ID in quotes
    or angle brackets, or "end". `text` is the token without its quotes, and `line` is its line.
    """

    def __init__(self, elements: GraphElements) -> None:
        self._elements = elements
        self._content = elements.source.text
        self._start = 0
        self._end = 0
        self.line = 1
        self.kind = ""
        self.text = ""
        self._advance()

    @property
    def at_id(self) -> bool:
        return self.kind in ("ID", "string")

    def skip(self, *kinds: str) -> bool:
        """Consume the current token if it is of one of these kinds, and return whether it was."""
        matches = self.kind in kinds
        if matches:
            self._advance()
        return matches

    def take(self, *kinds: str) -> str:
        """Consume a token that must be of one of these kinds, and return its text."""
        text = self.text
        if self.kind == '"':
            self.refuse("a quoted string is never closed. Close it.")
        if not self.skip(*kinds):
            found = "the end of the file" if self.kind == "end" else repr(text[:40])
            self.refuse(f"there is a syntax error at {found}. {_SYNTAX}")
        return text

    def take_id(self) -> str:
        """Consume an ID, which may be several strings joined by +, and return its text."""
        is_string = self.kind == "string"
        parts = [self.take("ID", "string")]
        while is_string and self.skip("+"):
            parts.append(self.take("string"))
        return "".join(parts)

    def refuse(self, fault: str) -> NoReturn:
        self._elements.refuse(self.line, fault)

    def _advance(self) -> None:
        found = _TOKEN.match(self._content, self._end)
        assert found  # The pattern ends in "any character, or the end".
        self.line += self._content.count("\n", self._start, found.start("token"))
        self._start, self._end = found.span("token")
        self.text = text = found["token"]
        if found["word"]:
            self.kind = text.lower() if text.lower() in _KEYWORDS else "ID"
            if sign := _TYPESET.search(text):
                self.refuse(f"{sign[0]!r} is outside quotes. Type a plain space, quote, -- or ->.")
        elif found["numeral"]:
            self.kind = "ID"
            if found["run_on"]:
                self.refuse(f"Graphviz would split {text[:40]} in two. Put it in double quotes.")
        elif found["quoted"]:
            self.kind = "string"
            self.text = _ESCAPE.sub(r"\1\2", text[1:-1]) if "\\" in text else text[1:-1]
        elif text == "<":
            self.kind = "string"
            self.text = self._html_string()
        else:
            self.kind = text or "end"

    def _html_string(self) -> str:
        """Consume and return the text up to the matching ">". Angle brackets nest."""
        depth = 1
        start = self._end
        while depth:
            angle = _ANGLE.search(self._content, self._end)
            if not angle:
                self.refuse("an HTML string is never closed. Give each < its >.")
            depth += 1 if angle[0] == "<" else -1
            self._end = angle.end()
        return self._content[start : self._end - 1]
