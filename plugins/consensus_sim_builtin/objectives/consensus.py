"""The paper's aggregate deviation, for any dynamics."""

from consensus_sim import Cut
from consensus_sim.modelling import Label, Objective, Process

_LABEL = Label(
    "J",
    meaning="J is the squared distance of the nodes' states from their mean, summed over time.",
    is_deviation=True,
)
_GUIDED = (
    "Cuts are planned for a discount of like length and scored on the horizon, so none is claimed "
    "to be optimal."
)
_SKETCHED = "On this many nodes, J up to a horizon is estimated from a seeded sketch."


def consensus(process: Process) -> Objective:
    """J, the squared distance from agreement, summed over time."""
    if process.form is None:
        return _by_stepping(process)
    if worst := process.worst:
        return Objective(_LABEL, worst.value, process.form, worst.gradient, worst)
    if process.timing.horizon is None:
        return Objective(_LABEL, form=process.form)
    caveats = [_GUIDED, _SKETCHED] if process.is_sketched else [_GUIDED]
    return Objective(
        _LABEL, lambda cut: process.total(cut).value, process.form, caveats=lambda cut: caveats
    )


def _by_stepping(process: Process) -> Objective:
    def caveats(cut: Cut) -> list[str]:
        if process.timing.horizon is not None or (total := process.total(cut)).is_whole:
            return []
        return [
            f"The nodes do not agree within {total.steps:,} steps, so J leaves out the rest. "
            "Raise --max-steps, or pass a --horizon."
        ]

    steps = process.timing.horizon or process.total(()).steps
    return Objective(
        _LABEL,
        value=lambda cut: process.total(cut).value,
        cost=(steps + 1) * process.step_cost,
        caveats=caveats,
    )
