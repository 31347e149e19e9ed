"""Whole commands on the inputs that are hardest for a solver and for a time limit."""

import tempfile
from pathlib import Path

from benchmarks.measuring import heading, row
from benchmarks.scale import command

LEAVES = 200_000


def main() -> None:
    heading("Case", "Time (s)")
    with tempfile.TemporaryDirectory() as folder:
        star = Path(folder, "star.txt")
        star.write_text("1 2\n" + "".join(f"0 {leaf}\n" for leaf in range(1, LEAVES + 1)))
        seconds, _ = command("attack", str(star), "--budget", "1")
    row(f"A star of {LEAVES:,} leaves, two of them joined, at a budget of 1", f"{seconds:.1f}")
    words = "ring:2000 --budget 3 --horizon 10000000 --time-limit 5"
    row(f"`attack {words}`", f"{command('attack', *words.split())[0]:.1f}")
