"""The error hierarchy, and the phrases that error messages share."""

from collections.abc import Iterable
from difflib import get_close_matches
from itertools import islice


class ConsensusSimError(Exception):
    """The base of every error that consensus-sim raises on purpose."""


class InputError(ConsensusSimError, ValueError):
    """A network, file or option cannot be used. The message gives the cause and the remedy."""


class PluginError(InputError):
    """A plugin cannot be loaded or registered."""


class NotOfferedError(InputError):
    """An adversary asked for something, such as a gradient, that the objective does not offer."""


class UnstableError(InputError):
    """The states of a dynamics grow for ever on a network, even without a cut."""


class RunError(ConsensusSimError):
    """A run failed: a plugin raised or broke the rules, or a solve did not converge."""


class PrecisionError(RunError):
    """Floating point cannot give a value, as when some links are far weaker than the others."""


def did_you_mean(word: object, known: Iterable[object]) -> str:
    """Return a sentence that offers the nearest of the known words, or else lists a few.

    >>> did_you_mean("exakt", ["exact", "greedy"])
    "Did you mean 'exact'?"
    """
    words = {str(each).casefold(): str(each) for each in islice(known, 20_000)}
    if close := get_close_matches(str(word).casefold(), words, n=1):
        return f"Did you mean {words[close[0]]!r}?"
    if not words:
        return "There are none to choose from."
    more = ", ..." if len(words) > 15 else "."
    return f"Choose from {', '.join(islice(words.values(), 15))}{more}"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return a count with its noun.

    >>> counted(1, "edge"), counted(1200, "entry", "entries")
    ('1 edge', '1,200 entries')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def first_few(items: Iterable[object], count: int) -> str:
    """Return the first `count` items as text, with "..." if there are more.

    >>> first_few("abc", 2), first_few("abc", 3)
    ('a, b, ...', 'a, b, c')
    """
    taken = list(map(str, islice(items, count + 1)))
    return ", ".join(taken if len(taken) <= count else [*taken[:count], "..."])
