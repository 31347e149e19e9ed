"""The paper's aggregate deviation, for any dynamics."""

from functools import lru_cache

from consensus_sim import Cut
from consensus_sim.modelling import Label, Objective, Process
from consensus_sim.reading import counted

_GUIDED = (
    "Cuts are planned for a discount that stands in for the horizon, and scored on the horizon, so "
    "none is claimed to be optimal."
)
_SKETCHED = "On this many nodes, J and the steps are estimated from a seeded sketch of all starts."
_SAME_DRAWS = "from the same seed for every cut, so none is claimed to be optimal."
_FRESH_DRAWS = "on draws that the adversary has not seen, so no cut is claimed to be optimal."
_REMEMBERED = 10_000
"""The number of runs that are cached, since a cut's value, cost, standard error and caveats all
come from one run."""


def consensus(process: Process) -> Objective:
    """J, the squared distance from agreement, summed over time."""
    label = _label(process)
    if process.form is None:
        return _by_runs(process, label)
    if worst := process.worst:
        return Objective(label, worst.value, process.form, worst.gradient, worst, size_power=0)
    if process.timing.horizon is None:
        return Objective(label, form=process.form, size_power=0)
    caveats = [_GUIDED, _SKETCHED] if process.is_sketched else [_GUIDED]
    total = lru_cache(_REMEMBERED)(process.total)
    return Objective(
        label,
        lambda cut: total(cut).value,
        process.form,
        size_power=0,
        standard_error=(lambda cut: total(cut).standard_error) if process.is_sketched else None,
        caveats=lambda cut: caveats,
    )


def _by_runs(process: Process, label: Label) -> Objective:
    total = lru_cache(_REMEMBERED)(process.total)

    @lru_cache(_REMEMBERED)
    def caveats(cut: Cut) -> list[str]:
        found = [_SKETCHED] if process.is_sketched else []
        if process.samples:
            how = _SAME_DRAWS if process.planning is process else _FRESH_DRAWS
            found.append(f"J is the mean of {counted(process.samples, 'random run')}, {how}")
        return found + total(cut).notes + process.caveats(cut, total(cut))

    guide = process.guide and consensus(process.guide)
    is_estimate = process.samples or process.is_sketched
    return Objective(
        label,
        value=lambda cut: total(cut).value,
        form=guide.form if guide else None,
        gradient=process.gradient if process.has_gradient else None,
        guide=guide if guide and not guide.form else None,
        size_power=0,
        cost=process.value_cost,
        cost_of=lambda cut: total(cut).work,
        standard_error=(lambda cut: total(cut).standard_error) if is_estimate else None,
        caveats=caveats,
        is_cut_short=lambda cut: not total(cut).is_whole,
    )


def _label(process: Process) -> Label:
    agreement = "their limit" if process.moves_limit else "their mean"
    if process.network.leaders:
        agreement = "the leaders' value"
    summed = "integrated" if process.is_continuous else "summed"
    meaning = f"J is the squared distance of the nodes' states from {agreement}, {summed} over time"
    if process.samples:
        meaning += f", as the mean of {counted(process.samples, 'random run')}"
    return Label("J", meaning=f"{meaning}.", is_deviation=True)
