"""The objective: what a cut is worth."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from consensus_sim.arrays import Floats
from consensus_sim.errors import counted
from consensus_sim.model.starts.worst import WorstCase
from consensus_sim.network.graph import Cut
from consensus_sim.numerics.forms.form import Form

_SHOWN_ERROR = 3e-6


@dataclass(frozen=True)
class Label:
    """The name, symbol and unit of an objective. Results keep it, so a report needs no plugin."""

    name: str
    """The name as it stands in a sentence, such as "the forest index"."""
    symbol: str = ""
    """The name as it heads a column; by default `name` without its article."""
    unit: str = ""
    meaning: str = ""
    """A sentence that explains it to the reader of a report."""
    is_deviation: bool = False
    """Whether the value is J, and so equals the summed deviation of a simulation of the cut."""

    def __post_init__(self) -> None:
        if not self.symbol:
            object.__setattr__(self, "symbol", self.name.removeprefix("the "))

    @property
    def heading(self) -> str:
        return f"{self.symbol} ({self.unit})" if self.unit else self.symbol


UNLABELLED = Label("the objective")


@dataclass(frozen=True, eq=False)
class Objective:
    """What an adversary wants to raise. It needs a `label`, and a `value` or a `form`.

    The other fields are optional. The more of them it has, the more adversaries can do.
    """

    label: Label
    value: Callable[[Cut], float] | None = None
    """The value of a cut, which the adversary wants high. By default that of the `form`."""
    form: Form | None = None
    """The value as a quadratic form or a trace, which gives gradients, exact gains and proofs. If
    there is a `value` too, adversaries only plan on the form."""
    gradient: Callable[[Cut], Floats] | None = None
    """The value's derivative in the fraction of each edge that is cut. By default the form's."""
    worst: WorstCase | None = None
    """Set if the value is J from the worst start. Gains and proofs then come from eigenvalues."""
    joined: tuple[int, int] | None = None
    """Two nodes that must stay connected, if the others need not."""
    if_split: str | None = None
    """Why a disconnected network is refused, as in "its index is infinite"."""
    size_power: int | None = None
    """The power of the number of nodes to which the form's coefficients are proportional.

    Setting it gives exact gains for lost nodes. It promises that the survivors' value is the same
    form on their own network, measured from their own mean.
    """
    cost: float | None = None
    """About how many nanoseconds one value takes. A search without gradients budgets by it."""
    cost_of: Callable[[Cut], float] | None = None
    """Gives the `cost` that a cut's value had, for objectives whose cost varies with the cut."""
    guide: "Objective | None" = None
    """A quicker objective for adversaries to plan on, if the value is slow and there is no form."""
    standard_error: Callable[[Cut], float | None] | None = None
    """The standard error of a `value` that is an estimate."""
    caveats: Callable[[Cut], Sequence[str]] | None = None
    """Gives notes on why a cut's value is inexact or not the planned one. Each voids a proof."""
    is_cut_short: Callable[[Cut], bool] = lambda cut: False
    """Whether a cut's `value` is a sum that stopped before its end, and so is too low."""
    needs_splits: bool = False
    """Whether only a split can raise the value, so that `allow_disconnect` is implied."""
    specialist: Callable[..., Any] | None = None
    """An adversary for this objective alone, on edges and on nodes, which `search` and `exact` ask.

    `specialist(problem, rng, effort, until_proven)` returns an `Attack`.
    """

    def __post_init__(self) -> None:
        if self.value is None and self.form is None:
            raise TypeError("an Objective needs a value or a form")

    @property
    def is_guided(self) -> bool:
        """Whether adversaries plan on a form or a guide that only approximates the value."""
        return self.value is not None and (self.form or self.guide) is not None

    def value_of(self, cut: Cut) -> float:
        if self.value:
            return self.value(cut)
        assert self.form
        return self.form.value(cut)

    def caveats_on(self, cut: Cut) -> list[str]:
        caveats = list(self.caveats(cut)) if self.caveats else []
        if self.is_guided and not (caveats or self.worst):
            return ["Cuts are planned on a guide to the value, so none is claimed to be optimal."]
        if owner := self.worst or (None if self.value else self.form):
            caveats += rounding_notes(owner.relative_error)
        return caveats


def rounding_notes(relative_error: float) -> list[str]:
    """Return a note if `relative_error` may show in the six digits that tables give."""
    if relative_error < _SHOWN_ERROR:
        return []
    digits = max(0, int(-math.log10(relative_error)))
    return [
        f"Only about {counted(digits, 'digit')} of the values can be trusted, as the weights are "
        "very far apart, or make the states oscillate almost for ever. Drop the faintest links, "
        "or for an oscillation pass --weighting lazy-metropolis."
    ]


def standard_error_of(objective: Objective, cut: Cut) -> float | None:
    """Return the standard error of the value of `cut`, or None if the value is exact."""
    if objective.standard_error:
        return objective.standard_error(cut)
    if objective.value or not objective.form:
        return None
    return objective.form.standard_error(cut)
