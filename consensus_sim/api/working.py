"""The context in which every command computes: progress, notes and the number of threads."""

from collections.abc import Iterator
from contextlib import contextmanager

from consensus_sim.model.instance import Instance
from consensus_sim.runtime.progress import Progress, reporting_to
from consensus_sim.runtime.remarks import collecting_remarks, remark
from consensus_sim.runtime.threads import threads_for


@contextmanager
def working_on(instance: Instance, progress: Progress | None) -> Iterator[None]:
    """Report progress, collect the remarks for the result, and keep small solves on one thread."""
    with reporting_to(progress), collecting_remarks(), threads_for(instance.network.node_count):
        for note in instance.model.registry.replaced:
            remark(note)
        yield
