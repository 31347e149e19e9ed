"""The flags that come from `Options`, and the output that the commands share."""

import json
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import wraps
from pathlib import Path
from typing import Any

import click

from consensus_sim.cli.standard_streams import reserved_stdout
from consensus_sim.options import Options

_SECTIONS = ("options", "attack", "defence", "model", "stepping", "network")
_GROUPS = {each.name: each.metadata["group"] for each in fields(Options)}
_NETWORK_HELP = """NETWORK is a file, a family (complete:25, ring:25, erdos-renyi:70,p=0.5,
grid:100x100, ...) or a named network (networkx:karate_club, topohub:sndlib/germany50).
`consensus-sim plugins` lists the families, formats and adversaries."""

_NO_DIRECTED = (
    "There is no option --directed, as the dynamics decides whether directions count. "
    "Pass --dynamics degroot to follow the directions of the links."
)
_ONE_NETWORK = """Got unexpected extra arguments ({}): this command takes one NETWORK.
To compare several networks, give `consensus-sim run` a scenario file with a sweep, such as:

    budget = 0  # Or the number of links to cut.
    [sweep]
    network = ["ring:25", "grid:5x5"]"""

_JSON_STREAM = "consensus_sim.json_stream"

ADVERSARY_SPEC = "NAME[:KEY=VALUE,...]"
PATH = click.Path(path_type=Path, readable=False)

marked_flag = click.option(
    "--write-network",
    "marked",
    type=PATH,
    metavar="FILE",
    help="Save the network with the result marked on it: .graphml, .gexf or .csv.",
)
out_flag = click.option("--out", type=PATH, metavar="DIR", help="Save the results and a report.")


class _NetworkCommand(click.Command):
    """A command on one network. Its help has sections, and its usage errors give a remedy."""

    allow_extra_args = True  # `parse_args` refuses them in its own words.

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            extra = super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            if error.option_name == "--directed":
                ctx.fail(_NO_DIRECTED)
            raise
        if extra and not ctx.resilient_parsing:
            ctx.fail(_ONE_NETWORK.format(" ".join(extra)))
        return extra

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections[_GROUPS.get(parameter.name or "", "options")].append(record)
        for group in _SECTIONS:
            if sections[group]:
                with formatter.section(group.title()):
                    formatter.write_dl(sections[group], col_max=24)


def network_command(*without: str) -> Callable[[Callable[..., None]], click.Command]:
    """Make a command that takes a NETWORK and all options but the names or groups in `without`."""
    names = [name for name, group in _GROUPS.items() if not {name, group} & set(without)]
    parameters = [click.Argument(["network"]), *map(option_flag, names)]
    return click.command(cls=_NetworkCommand, params=parameters, epilog=_NETWORK_HELP)


def option_flag(name: str) -> click.Option:
    """Return the flag for a field of `Options`. Its value stays text until `Options.check`."""
    field = Options.__dataclass_fields__[name]
    flag = f"--{name.replace('_', '-')}"
    metavar = field.metadata["metavar"]
    help = field.metadata["help"]
    if not metavar:
        return click.Option([flag], is_flag=True, help=help)
    if field.default not in (None, ()):
        help += f" [default: {field.default}]"
    count = len(metavar.split())
    repeated = field.default == ()
    return click.Option([flag], metavar=metavar, nargs=count, multiple=repeated, help=help)


def json_flag(command: Callable[..., None]) -> Callable[..., None]:
    """Add --json, under which only `print_json` reaches standard output."""

    @click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
    @wraps(command)
    def reserving(**parameters: Any) -> None:
        if parameters["as_json"]:
            context = click.get_current_context()
            context.meta[_JSON_STREAM] = context.with_resource(reserved_stdout())
        command(**parameters)

    return reserving


def print_json(content: Mapping[str, Any]) -> None:
    stream = click.get_current_context().meta[_JSON_STREAM]
    click.echo(json.dumps({"format": 1, **content}, allow_nan=False), stream)
