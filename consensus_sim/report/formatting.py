"""Numbers, edges and settings as text, for the terminal, the page and the figures alike."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from consensus_sim.api.result_parts import Part, from_json
from consensus_sim.api.results import Limit
from consensus_sim.batch.scenario.keys import SOURCE
from consensus_sim.batch.scenario.runs import written_spec
from consensus_sim.errors import counted, first_few
from consensus_sim.network.graph import Pair

# Lists are cut short at what a few lines hold.
_MOST_ITEMS = 30
_MOST_VALUES = 8
_MOST_PARTS = 5
_MOST_NODES_OF_A_PART = 3
_MOST_LIMITS = 3

_MOST_DECIMALS = 6
_LONGEST_WORD = 36

_CUT_SHORT = "† cut short: J leaves out the later steps, and is too low"
_LEGENDS = {
    ">steps": "steps: until the nodes are within 1% of their first distance from agreement",
    ">settling": "settling: the time until the distance from agreement is 1% of the first",
    ">ρ": "ρ: the factor by which the distance from agreement shrinks in a unit of time",
    ">spent": "spent: what the attack costs",
    ">± se": "± se: the standard error",
    ">limit moved": "limit moved: how far the cut shifts the value that the nodes agree on",
}


@dataclass(frozen=True)
class ItemKind:
    """How a report names, lists and draws what an attack takes: edges, or nodes."""

    noun: str
    plain_noun: str
    """The word that the advice of an assessment uses in place of `noun`."""
    removed: str
    """The participle for items that an attack has taken, as in "edges cut"."""
    removal: str
    """What a budget counts, as in "an attack of 3 cuts"."""
    budget_heading: str
    splitter: tuple[str, str]
    """The singular and the plural for an item whose loss alone splits the network."""
    are_pairs: bool
    """Whether an item is written as a pair of node names, and not as one name."""

    @property
    def taken_heading(self) -> str:
        return f"{self.noun}s {self.removed}"

    def listed(self, items: Sequence[Any], labels: Mapping[str, str] | None = None) -> str:
        """List as many of the `items` as a few lines hold. Any `labels` follow the names.

        >>> EDGES.listed([(0, 7), (1, 2)], {"0": "Bonn", "7": "Ulm"})
        '0–7 (Bonn–Ulm), 1–2'
        """
        described = []
        for item in map(from_json, items[:_MOST_ITEMS]):
            names = list(map(str, item)) if self.are_pairs else [str(item)]
            words = [(labels or {}).get(name, name) for name in names]
            described.append(_joined(names) + (f" ({_joined(words)})" if words != names else ""))
        shown = ", ".join(described) or "nothing"
        more = len(items) - _MOST_ITEMS
        return f"{shown} and {more:,} more" if more > 0 else shown

    def edges_and_nodes(self, items: list[Any]) -> tuple[list[Any], list[Any]]:
        """Return the `items` as the edges and the nodes to mark in a drawing. One list is empty."""
        return (items, []) if self.are_pairs else ([], items)


EDGES = ItemKind(
    noun="edge",
    plain_noun="link",
    removed="cut",
    removal="cut",
    budget_heading=">cuts",
    splitter=("bridge", "bridges"),
    are_pairs=True,
)
NODES = ItemKind(
    noun="node",
    plain_noun="node",
    removed="lost",
    removal="lost node",
    budget_heading=">lost",
    splitter=("cut vertex", "cut vertices"),
    are_pairs=False,
)
_KINDS = {kind.noun: kind for kind in (EDGES, NODES)}


def kind_of(target: str) -> ItemKind:
    """Return the kind for a result's `target`, such as "edges", or for a record's `noun`."""
    return _KINDS[target.removesuffix("s")]


def legends(headings: Iterable[str]) -> list[str]:
    """Return the explanations of the column `headings` that need one."""
    return [_LEGENDS[heading] for heading in headings if heading in _LEGENDS]


def number(value: float, unit: str = "") -> str:
    return "diverges" if math.isinf(value) else f"{value:,.6g} {unit}".rstrip()


def marked(text: str, is_cut_short: bool) -> str:
    """Return a figure, with a dagger if it comes from a sum that was cut short."""
    return f"{text}†" if is_cut_short else text


def cut_short_legend(are_cut_short: Iterable[bool]) -> list[str]:
    return [_CUT_SHORT] if any(are_cut_short) else []


def times(ratio: float, decimals: int = 2) -> str:
    """Format a ratio, with enough decimals to tell a small effect from none.

    >>> times(4.4893), times(1.00012), times(3e7)
    ('4.49×', '1.00012×', '3.00e+07×')
    """
    if math.isinf(ratio):
        return "∞"
    if ratio >= 1e6:
        return f"{ratio:.2e}×"
    if not math.isclose(ratio, 1):
        first_decimal = -math.floor(math.log10(abs(ratio - 1)))
        decimals = min(max(decimals, first_decimal + 1), _MOST_DECIMALS)
    return f"{ratio:,.{decimals}f}×"


def duration(time: float | None) -> str:
    """Format a number of steps, or a time to four digits.

    >>> duration(1200), duration(0.123456), duration(1234.5)
    ('1,200', '0.1235', '1,234')
    """
    if time is None:
        return ""
    return f"{time:,.0f}" if time >= 1000 else f"{time:.4g}"


def lasting(time: float, continuous: bool) -> str:
    """Return "12 steps" or "a time of 1.5", to follow words such as "agreement in"."""
    return f"a time of {duration(time)}" if continuous else counted(int(time), "step")


def settling_heading(continuous: bool) -> str:
    return ">settling" if continuous else ">steps"


def error_text(error: float | None) -> str:
    return "" if error is None else f"{error:.2g}"


def limit_text(limit: Limit, sign: str = "") -> str:
    """Format the value agreed on, or the first few if there are several start vectors."""
    if limit is None:
        return ""
    values = limit if isinstance(limit, list) else [limit]
    digits = 3 if sign else 6
    return first_few([f"{value:{sign}.{digits}g}" for value in values], _MOST_LIMITS)


def rate_text(rate: float | None) -> str:
    """Format ρ with enough decimals to show three digits of 1 − ρ.

    >>> rate_text(0.77431), rate_text(0.99998152), rate_text(1), rate_text(1.0421)
    ('0.774', '0.9999815', '1', '1.042')
    """
    if rate is None:
        return ""
    if rate >= 1:
        return f"{rate:.4g}"
    first_decimal = -math.floor(math.log10(1 - rate))
    decimals = max(3, first_decimal + 2)
    return f"{rate:.{decimals}f}"


def starred(label: str, optimal: bool) -> str:
    return f"{label} *" if optimal else label


def _joined(names: list[str]) -> str:
    """Join the ends of an edge. Between long names, spaces give a line somewhere to break."""
    return (" – " if sum(map(len, names)) > _LONGEST_WORD else "–").join(names)


def taken(cut: Sequence[Pair], lost: Sequence[Any], labels: Mapping[str, str] | None = None) -> str:
    """List what an attack takes: its nodes, or else its edges."""
    return NODES.listed(lost, labels) if lost else EDGES.listed(cut, labels)


def spent_text(spent: float | None) -> str:
    return "" if spent is None else number(spent)


def describe_parts(parts: Sequence[Part]) -> str:
    described = []
    for part in parts[:_MOST_PARTS]:
        nodes = first_few(part.nodes, _MOST_NODES_OF_A_PART)
        mean = "" if part.mean is None else f" of mean {part.mean:.4g}"
        described.append(f"{counted(part.size, 'node')} ({nodes}){mean}")
    ending = "; ..." if len(parts) > _MOST_PARTS else "."
    return f"leaves {'; '.join(described)}{ending}"


def short_key(key: str) -> str:
    return "network" if key == SOURCE else key.rpartition(".")[2]


def as_text(value: Any) -> str:
    """Format the value of a setting."""
    if isinstance(value, list):
        items = ["–".join(map(str, each)) if isinstance(each, list) else each for each in value]
        return first_few(items, _MOST_VALUES) or "none"
    if isinstance(value, dict) and "name" in value:
        return written_spec(value["name"], {k: v for k, v in value.items() if k != "name"})
    if value is None:
        return "not set"
    return str(value).lower() if isinstance(value, bool) else str(value)
