"""What the page's one script needs: its own text, its hash, and the data that it shows."""

from base64 import b64encode
from dataclasses import asdict, dataclass
from hashlib import sha256
from importlib.resources import files
from typing import Any

from jinja2.utils import htmlsafe_json_dumps

from consensus_sim.model.objective import Label
from consensus_sim.report.figures.example import Example

_NAME_BYTES = 1_000_000
"""The most bytes that the names of all nodes may add to the page."""


@dataclass(frozen=True)
class Explorer:
    script: str
    content: dict[str, Any]

    @property
    def hash(self) -> str:
        """The SHA-256 by which the page's security policy allows this script and no other."""
        return b64encode(sha256(self.script.encode()).digest()).decode()


def explorer_of(example: Example, label: Label) -> Explorer:
    script = files(__package__).joinpath("templates", "explorer.js").read_text("utf-8")
    content = {
        **vars(example.drawing),
        "start": None,
        "names": _within_room(example.drawing.captions),
        "labels": None,
        "film": example.film and asdict(example.film),
        "has_exact_damages": example.has_exact_damages,
        "symbol": label.symbol,
    }
    return Explorer(script, content)


def _within_room(names: list[str]) -> list[str]:
    """Shorten the longest names until all of them fit in _NAME_BYTES."""
    most = max(map(len, names))
    while sum(_size(name[:most]) for name in names) > _NAME_BYTES:
        most = most * 3 // 4
    return [name if len(name) <= most else f"{name[:most]}…" for name in names]


def _size(name: str) -> int:
    return len(name) if name.isascii() and name.isalnum() else len(htmlsafe_json_dumps(name))
