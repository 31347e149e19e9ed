"""Time and memory of whole commands at a budget of 20, reading a CSV file included."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import consensus_sim as cs
from benchmarks.measuring import heading, row, timed

FAMILIES = (("grid:316x316", "grid:1000x1000"), ("scale-free:100000", "scale-free:1000000"))
# A small parent, since a child's peak memory starts from that of the process that forked it.
MEASURED = """
import resource, subprocess, sys
command = [sys.executable, "-m", "consensus_sim", *sys.argv[1:]]
subprocess.run(command, check=True, capture_output=True)
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit)
"""


def command(*words: str) -> tuple[float, float]:
    """The seconds and the peak gigabytes."""
    output, seconds = timed(
        lambda: subprocess.check_output([sys.executable, "-c", MEASURED, *words])
    )
    return seconds, int(output) / 1e9


def write_csv(source: str, folder: str) -> str:
    network = cs.load_network(source)
    path = Path(folder, source.replace(":", "-") + ".csv")
    table = np.column_stack([network.edges, network.weights])
    np.savetxt(path, table, "%d", ",", header="source,target,weight", comments="")
    return str(path)


def main() -> None:
    heading("Network", "Adversary", "10⁵ nodes", "10⁶ nodes", "Growth in time", "In memory")
    with tempfile.TemporaryDirectory() as folder:
        for sources in FAMILIES:
            files = [write_csv(source, folder) for source in sources]
            for adversary in ("iterative", "bottleneck", "search"):
                flags = "--budget", "20", "--initial", "split", "--adversary", adversary
                runs = [command("attack", file, *flags) for file in files]
                cells = [f"{seconds:.1f} s, {peak:.2f} GB" for seconds, peak in runs]
                growth = [f"{large / small:.1f}×" for small, large in zip(*runs, strict=True)]
                row(sources[0].split(":")[0], adversary, *cells, *growth)
    words = [sys.executable, "-m", "consensus_sim", "--help"]
    print(f"\n`--help` takes {timed(lambda: subprocess.check_output(words), 5)[1]:.2f} s.")
