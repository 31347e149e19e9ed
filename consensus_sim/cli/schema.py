"""The command `schema`."""

import json

import click


@click.command()
def schema() -> None:
    """Print the JSON Schema of scenario files, for an editor."""
    from consensus_sim.batch.scenario.schema import scenario_schema

    click.echo(json.dumps(scenario_schema(), indent=2))
