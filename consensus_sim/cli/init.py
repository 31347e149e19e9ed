"""The command `init`."""

from importlib.resources import files
from pathlib import Path

import click

from consensus_sim.errors import InputError

_STARTERS = ("scenario.toml", "my_adversary.py")


@click.command()
@click.argument("folder", type=click.Path(path_type=Path), default=".")
def init(folder: Path) -> None:
    """Write a starter scenario and plugin, into FOLDER or here."""
    for name in _STARTERS:
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists already. Move it, or give another folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in _STARTERS:
            starter = files(__package__) / "starter" / f"{name}.txt"
            (folder / name).write_bytes(starter.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot write in {folder}: {error.strerror}. Choose another.") from None
    click.echo(f"Wrote {' and '.join(str(folder / name) for name in _STARTERS)}. Next:")
    click.echo(f"    consensus-sim run {folder / _STARTERS[0]}")
