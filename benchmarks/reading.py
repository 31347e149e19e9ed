"""Time to load a weighted edge list from CSV, against its size."""

import tempfile
import time
from pathlib import Path

import numpy as np

from consensus_sim import load_network

SIZES = (20_000, 200_000, 2_000_000)
NAMES = {"integer": "{}", "text": "station-{}"}


def write_csv(path: Path, edges: int, name: str) -> None:
    """Random edges in no order, three for each node, with weights of full precision."""
    rng = np.random.default_rng(0)
    ones, others = rng.integers(edges // 3, size=(2, edges)).tolist()
    rows = map(f"{name},{name},{{}}\n".format, ones, others, rng.uniform(1, 10, edges).tolist())
    with path.open("w") as file:
        file.write("source,target,weight\n")
        file.writelines(rows)


def seconds_to_load(path: Path) -> float:
    """The best of three."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        load_network(path)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    print("| Edges | Names | File (MB) | Load (s) | Per edge (µs) |")
    print("|--:|---|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.csv")
        for edges in SIZES:
            for kind, name in NAMES.items():
                write_csv(path, edges, name)
                seconds = seconds_to_load(path)
                megabytes = path.stat().st_size / 1e6
                figures = f"{megabytes:.1f} | {seconds:.2f} | {seconds / edges * 1e6:.2f}"
                print(f"| {edges:,} | {kind} | {figures} |")
