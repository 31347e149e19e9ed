"""The whole command `assess`, without and with its report."""

from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import heading, row
from benchmarks.scale import command

NETWORKS = ("topohub:sndlib/germany50", "topohub:backbone/europe", "topohub:backbone/world")


def main() -> None:
    heading("Network", "`assess` (s)", "With `--out` (s)", "report.html (MB)")
    for source in NETWORKS:
        with TemporaryDirectory() as folder:
            times = [command("assess", source, *out)[0] for out in ((), ("--out", folder))]
            size = Path(folder, "report.html").stat().st_size / 1e6
        row(source.removeprefix("topohub:"), *(f"{each:.1f}" for each in (*times, size)))
