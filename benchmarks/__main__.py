"""python -m benchmarks [NAME ...] prints the tables of docs/performance.md."""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version

NAMES = (
    *("strength", "budgets", "starts", "proofs", "scale", "stalls"),
    *("solves", "stepping", "dynamics", "nodes", "defence", "links"),
    *("splits", "tuning", "assessment", "reading", "batches", "memory"),
)

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"No benchmark {unknown.pop()!r}. Choose from {', '.join(NAMES)}.")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "networkx"))
    machine = f"{platform.machine()}, {os.cpu_count()} cores"
    print(f"{machine}, Python {platform.python_version()}, {packages}")
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}\n", flush=True)
        import_module(f"benchmarks.{name}").main()
