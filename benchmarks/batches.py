"""What a second worker gains, and what a batch adds to a run."""

import tempfile
import time
from typing import Any

from threadpoolctl import threadpool_limits

from consensus_sim import run_scenario
from consensus_sim.api.adversary import choose_adversary
from consensus_sim.api.attacks import run_attack
from consensus_sim.api.networks import load_instance
from consensus_sim.hooks.registry import Registry
from consensus_sim.options import Options

MINUTE = {"budget": 5, "network": "erdos-renyi:40", "adversaries": ["search", "iterative"]}
TINY_RUNS = 10_000


def seconds_for(scenario: dict[str, Any], jobs: int) -> float:
    """The whole batch, from checking the scenario to writing the report."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        study = run_scenario(scenario, folder, jobs=jobs)
        if study.failed:
            raise RuntimeError(study.failed[0]["error"])
        return time.perf_counter() - start


def seconds_in_a_loop(runs: int) -> float:
    """The work of the tiny runs, with no workers, records or report."""
    registry = Registry()
    start = time.perf_counter()
    adversary = choose_adversary("none", registry)
    with threadpool_limits(1):
        for seed in range(runs):
            options = Options(budget=1, seed=seed)
            run_attack(load_instance("ring:8", options, registry), options, adversary, states=0)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        trial = run_scenario(MINUTE | {"repeats": 6}, folder, jobs=1)
    repeats = max(2, round(60 / sum(each.seconds or 0 for each in trial.summary)))
    one, two = (seconds_for(MINUTE | {"repeats": repeats}, jobs) for jobs in (1, 2))
    tiny = {"budget": 1, "network": "ring:8", "adversaries": ["none"], "repeats": TINY_RUNS}
    batch = seconds_for(tiny, 1)
    loop = seconds_in_a_loop(TINY_RUNS)

    print("| Batch | Against | Result |")
    print("|---|---|--:|")
    print(
        f"| {2 * repeats:,} runs on two workers: {two:.1f} s | on one: {one:.1f} s "
        f"| {one / two:.2f} times as fast |"
    )
    print(
        f"| {TINY_RUNS:,} tiny runs on one worker: {batch:.1f} s | in a plain loop: {loop:.1f} s "
        f"| {(batch - loop) / TINY_RUNS * 1000:.2f} ms more a run |"
    )
