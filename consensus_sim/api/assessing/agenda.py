"""Running an assessment's stages, which share its time limit. A failed stage stops no other."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from consensus_sim.errors import RunError
from consensus_sim.options import Options
from consensus_sim.runtime.progress import Progress

T = TypeVar("T")

_LEAST_TIME = 0.05
"""The seconds that an attack gets once time is up, so that every budget still has a result."""


class Agenda:
    """The schedule that divides an assessment's time limit among its stages.

    The time is counted in `shares`, of which an attack takes one and a defence several.
    """

    def __init__(self, time_limit: float | None, shares: int, progress: Progress | None) -> None:
        self.notes: list[str] = []
        self.interrupted = False
        self.is_complete = True
        self._deadline = time.monotonic() + (time_limit or math.inf)
        self._shares = shares
        self._used = 0
        self._progress = progress

    @property
    def seconds_left(self) -> float:
        return self._deadline - time.monotonic()

    def begin(self, name: str, options: Options, shares: int) -> tuple[Options, Progress | None]:
        """Return the options for the next stage, with its part of the time that is left."""
        done = min(1, self._used / self._shares)
        part = shares / max(1, shares, self._shares - self._used)
        self._used += shares
        options = self.limited(options, part)
        progress = self._progress
        if progress is None:
            return options, None
        progress(name, done)
        return options, lambda message, _: progress(name, done)

    def limited(self, options: Options, part: float) -> Options:
        """Return the options with a time limit of this `part` of the time that is left."""
        if self.interrupted:
            return replace(options, time_limit=_LEAST_TIME)
        if math.isinf(self._deadline):
            return options
        return replace(options, time_limit=max(_LEAST_TIME, part * self.seconds_left))

    def if_there_is_time(self, name: str, stage: Callable[[], T]) -> T | None:
        if self.interrupted or self.seconds_left < 0:
            self.skip(name)
            return None
        return self.attempt(name, stage)

    def attempt(self, name: str, stage: Callable[[], T]) -> T | None:
        """Return the stage's result, or None, with a note, if it fails or is interrupted."""
        try:
            return stage()
        except KeyboardInterrupt:
            self.interrupted = True
            self.skip(name)
        except (RunError, MemoryError) as error:
            is_memory = isinstance(error, MemoryError)
            cause = "The memory ran out." if is_memory else " ".join(str(error).split())
            self.is_complete = False
            self.notes.append(f"The assessment leaves out {name}. {cause}")
        return None

    def skip(self, name: str) -> None:
        self.is_complete = False
        self.notes.append(f"The assessment was stopped before it came to {name}.")
