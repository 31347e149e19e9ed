"""The command `plugins`."""

import click

from consensus_sim.cli.flags import json_flag, option_flag, print_json


@click.command(params=[option_flag("plugin")])
@json_flag
def plugins(plugin: tuple[str, ...], as_json: bool) -> None:
    """List the adversaries, objectives, dynamics, backends, readers and families."""
    from consensus_sim.api.plugins import offers
    from consensus_sim.api.results import to_json
    from consensus_sim.hooks.registry import Registry
    from consensus_sim.report.terminal import console, views

    registry = Registry(plugin)
    if as_json:
        listed = [to_json(offer) for offer in offers(registry)]
        print_json({"plugins": listed, "broken": registry.broken})
    else:
        console.show(views.plugins_view(offers(registry)))
    console.say_notes([*registry.broken, *registry.replaced])
