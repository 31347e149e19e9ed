"""The command `assess`."""

from pathlib import Path
from typing import Any

from consensus_sim.cli.flags import json_flag, network_command, out_flag, print_json
from consensus_sim.cli.job import Job
from consensus_sim.options import NOT_ASSESSED


@network_command(*NOT_ASSESSED)
@out_flag
@json_flag
def assess(network: str, out: Path | None, as_json: bool, **flags: Any) -> None:
    """Say how exposed a network is, and what to do about it.

    It needs no other option. The budget is 3 by default.
    """
    from consensus_sim.api.assessor import assessed_options, run_assessment
    from consensus_sim.batch.results.assessments import assessment_record
    from consensus_sim.report.terminal import console
    from consensus_sim.report.terminal.overview import assessment_view

    job = Job(network, flags, out)
    with console.progress_display() as progress:
        job.options = assessed_options(job.options)
        instance = job.load()
        found = run_assessment(instance, progress, network)
    record = assessment_record(found)
    if as_json:
        print_json(record.json)
    else:
        console.show(*assessment_view(record))
    console.say_notes(note for note in found.notes if note not in instance.network.notes)
    if out:
        with console.progress_display() as progress:
            progress("writing the report", None)
            report = found.save(out)
        console.say(f"Report: {report}")
    if found.interrupted:
        raise KeyboardInterrupt
