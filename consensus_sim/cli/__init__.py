"""The command. Its modules import the numerics only when run, so that `--help` is instant."""

import warnings
from collections.abc import Sequence
from typing import Any

import click

from consensus_sim import __version__
from consensus_sim.cli import (
    assess,
    attack,
    defend,
    init,
    inspect,
    plugins,
    report,
    run,
    schema,
    simulate,
)
from consensus_sim.cli.standard_streams import guarded_streams
from consensus_sim.errors import ConsensusSimError, InputError


class _Group(click.Group):
    """The main command, which ends an error with a message: code 2 for bad input, 1 otherwise."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        is_the_program = args is None and options.get("standalone_mode", True)
        with guarded_streams(until_exit=is_the_program):
            return super().main(args, *more, **options)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: _say(f"Note: {message}", "yellow")
                return super().invoke(ctx)
        except ConsensusSimError as error:
            message = str(error)
            code = 2 if isinstance(error, InputError) else 1
        except MemoryError:
            message = "Out of memory. Try a smaller network, budget or start."
            code = 1
        except KeyboardInterrupt:
            message = "Interrupted."
            code = 130
        _say(message, "red")
        raise click.exceptions.Exit(code)


def _say(message: str, style: str) -> None:
    from consensus_sim.report.terminal.console import say

    say(message, style)


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="consensus-sim %(version)s")
def main() -> None:
    """Simulate consensus under attack, find the cuts that hurt most, and choose links to harden.

    \b
    Try:  consensus-sim assess topohub:sndlib/germany50
    """


for _command in (
    assess.assess,
    attack.attack,
    simulate.simulate,
    defend.defend,
    run.run,
    report.report,
    inspect.inspect,
    plugins.plugins,
    init.init,
    schema.schema,
):
    main.add_command(_command)
