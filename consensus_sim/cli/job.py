"""What the commands that work on one network do before and after their work."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from os.path import exists, expanduser
from pathlib import Path
from typing import TYPE_CHECKING, Any

from consensus_sim.errors import InputError
from consensus_sim.options import Options

if TYPE_CHECKING:
    from consensus_sim.api.results import AttackResult, CutResult, Defence
    from consensus_sim.model.instance import Instance


class Job:
    """One command's options, plugins and output paths, all checked before any work is done."""

    def __init__(
        self, source: str, flags: dict[str, Any], out: Path | None, marked: Path | None = None
    ) -> None:
        from consensus_sim.hooks.registry import Registry
        from consensus_sim.report.terminal.console import say_notes

        self.source = source
        self.out = out
        self.marked = marked
        self.options = Options.check(flags)
        with redirect_stdout(sys.stderr):
            self.registry = Registry(self.options.plugin)
        say_notes(self.registry.broken)
        if self.out:
            from consensus_sim.saving import check_folder

            check_folder(self.out)
        if marked:
            from consensus_sim.files.export.writing import check_network_path

            check_network_path(marked)
            _refuse_to_overwrite(marked, [source, self.options.initial, self.options.candidates])

    def load(self) -> "Instance":
        from consensus_sim.api.networks import load_instance
        from consensus_sim.report.terminal.console import say_notes

        instance = load_instance(self.source, self.options, self.registry)
        say_notes(instance.network.notes)
        return instance

    def write_network(self, result: "CutResult", content: str) -> None:
        from consensus_sim.files.export.writing import write_network
        from consensus_sim.report.terminal.console import say, say_notes

        assert self.marked
        notes = write_network(
            self.marked, result.marked_network(), result.network.indices(result.cut)
        )
        say(f"Wrote {self.marked}, with {content}.")
        say_notes(notes)

    def finish(
        self,
        instance: "Instance",
        shown: Sequence["CutResult"],
        saved: Sequence["AttackResult | Defence"],
    ) -> None:
        from consensus_sim.report.terminal.console import say, say_notes

        said = instance.network.notes
        say_notes(note for result in shown for note in result.notes if note not in said)
        if self.out:
            from consensus_sim.saving import save_results

            say(f"Report: {save_results(self.out, self.source, instance, self.options, saved)}")
        if any(result.interrupted for result in saved):
            raise KeyboardInterrupt


def _refuse_to_overwrite(path: Path, inputs: Sequence[str | None]) -> None:
    # Path.exists raises for a name that is too long, as a start's list of values may be.
    expanded = [expanduser(name) for name in inputs if name]  # noqa: PTH111
    if exists(path) and any(map(path.samefile, filter(exists, expanded))):  # noqa: PTH110
        raise InputError(f"{path} is an input of this command. Write to another file.")
