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


def consensus(process: Process) -> Objective:
    """J, the squared distance from agreement, summed over time."""
    if process.form is None:
        return _by_stepping(process)
    if process.timing.horizon is None:
        return Objective(_LABEL, form=process.form)
    return Objective(
        _LABEL,
        value=lambda cut: process.total(cut).value,
        form=process.form,
        caveats=lambda cut: [_GUIDED],
    )


def _by_stepping(process: Process) -> Objective:
    def caveats(cut: Cut) -> list[str]:
        total = process.total(cut)
        if total.is_whole:
            return []
        return [
            f"The nodes do not agree within {total.steps:,} steps, so J leaves out the rest. "
            "Raise --max-steps, or pass a --horizon."
        ]

    steps = process.total(()).steps + 1
    return Objective(
        _LABEL,
        value=lambda cut: process.total(cut).value,
        cost=steps * process.dynamics.step_cost * process.start.shape[1],
        caveats=caveats,
    )
