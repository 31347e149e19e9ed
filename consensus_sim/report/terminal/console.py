"""The terminal's two streams: results on standard output, everything else on standard error."""

import io
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stdout

from rich.console import Console, RenderableType
from rich.file_proxy import FileProxy
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
# A quick command logs nothing, and a slow one at doubling intervals, up to the longest.
_FIRST_LOG_SECONDS = 3.0
_LONGEST_LOG_INTERVAL = 30
# A total just above 1, since the bar's clock stops once the total is reached.
_BAR_TOTAL = 1.001
_USUAL_WIDTH = 80


def plain(text: object, style: str = "") -> Text:
    """Return text that is read neither as markup nor as escape codes, whatever it contains."""
    return Text(_CONTROL.sub(lambda found: repr(found[0])[1:-1], str(text)), style)


def show(*parts: RenderableType) -> None:
    """Print results, with a blank line between the parts."""
    _print_apart(Console(highlight=False), parts)


def as_plain_text(*parts: RenderableType) -> str:
    """Return what `show` prints on a terminal of the usual width, without its styles."""
    text = io.StringIO()
    console = Console(file=text, width=_USUAL_WIDTH, color_system=None, force_jupyter=False)
    _print_apart(console, parts)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def _print_apart(console: Console, parts: Iterable[RenderableType]) -> None:
    for place, part in enumerate(parts):
        if place:
            console.line()
        console.print(part)


def say(message: str, style: str = "") -> None:
    """Print `message` to standard error, and wrap its lines only on a terminal."""
    if isinstance(sys.stderr, FileProxy):  # A progress bar is up, and this prints above it.
        print(plain(message).plain, file=sys.stderr)
        return
    console = Console(stderr=True, highlight=False)
    console.print(plain(message, style), soft_wrap=not console.is_terminal)


def say_notes(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        say(f"Note: {note}", "dim")


@contextmanager
def progress_display() -> Iterator[Callable[[str, float | None], None]]:
    """Yield a progress callback: a bar on a terminal, and elsewhere a line at growing intervals.

    Meanwhile whatever a plugin prints goes to standard error, clear of the results.
    """
    console = Console(stderr=True)
    if not console.is_terminal or console.is_dumb_terminal:
        with redirect_stdout(sys.stderr):
            yield _log_lines()
        return
    text = TextColumn("{task.description}", markup=False)
    columns = SpinnerColumn(), BarColumn(16), TimeElapsedColumn(), text
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("reading", total=None)

        def update(message: str, done: float | None) -> None:
            bar.tasks[0].total = None if done is None else _BAR_TOTAL
            bar.update(task, description=plain(message).plain, completed=done or 0)

        yield update


def _log_lines() -> Callable[[str, float | None], None]:
    start = time.monotonic()
    due = _FIRST_LOG_SECONDS

    def update(message: str, done: float | None) -> None:
        nonlocal due
        if (elapsed := time.monotonic() - start) >= due:
            due = elapsed + min(elapsed, _LONGEST_LOG_INTERVAL)
            say(f"[{elapsed:.0f} s] {message}" + ("" if done is None else f" ({done:.0%})"))

    return update
