"""The sections of an assessment, in the order in which they are read."""

from consensus_sim.batch.results.assessments import AssessmentRecord
from consensus_sim.report.advice import findings, remedies
from consensus_sim.report.advice.phrases import Section
from consensus_sim.report.formatting import cut_short_legend


def sections(found: AssessmentRecord) -> list[Section]:
    parts = (remedies.best_remedy, findings.splits, findings.slowdown, remedies.all_remedies)
    return [section for part in parts if (section := part(found))]


def legend(found: AssessmentRecord) -> str:
    damages = [each for point in found.curve for each in (point.average, point.worst) if each]
    are_proven = [each.optimal for each in damages] + [each.optimal for each in found.splits]
    text = "These are the strongest attacks found. None is proven, so stronger ones may exist."
    if any(are_proven):
        text = "* marks a proven optimum. A row without one is the best that was found."
    if found.standard_error is not None:
        text += " ± se is the standard error of the attacked value, on the scale of the factors."
    return " ".join([text, *cut_short_legend(each.cut_short for each in damages)])
