"""A run carried on by its slow modes, against dense powers and exponentials."""

import numpy as np
import pytest
from scipy.linalg import expm

from consensus_sim.api.networks import load_instance
from consensus_sim.hooks.registry import Registry
from consensus_sim.model.process.continuation import continuation
from consensus_sim.options import Options

CUT = (3, 40, 41)


def process_of(network, **options):
    return load_instance(network, Options.check(options), Registry()).process


def laplacian(process, cut):
    network = process.network
    adjacency = network.adjacency(process.dynamics.conductances * network.without(cut)).toarray()
    return np.diag(adjacency.sum(axis=1)) - adjacency


@pytest.mark.parametrize(
    ("network", "options", "tolerance"),
    [
        ("grid:12x20", {"initial": "random"}, 1e-6),
        ("grid:12x20", {"initial": "random", "discount": 0.999}, 1e-6),
        ("grid:12x20", {"initial": "random", "leader": [7]}, 1e-6),
        ("grid:12x20", {"initial": "average"}, 2e-3),
        ("bipartite:60", {"initial": "random", "weights": "unit"}, 1e-6),
    ],
)
def test_it_goes_on_as_stepping_would(network, options, tolerance):
    process = process_of(network, **options)
    step = np.eye(process.network.node_count) - laplacian(process, CUT)
    step[list(process.network.leaders)] = 0
    z = np.linalg.matrix_power(step, 20) @ process.start
    rest = continuation(process, CUT, 20, z)
    first = np.sum(z**2)
    gained = 0
    for t in range(21, 122):
        z = step @ z
        gained += options.get("discount", 1) ** t * np.sum(z**2)
    assert rest.deviation(20) == pytest.approx(first)
    assert rest.deviation(121) == pytest.approx(np.sum(z**2), rel=tolerance)
    assert rest.gained(121) == pytest.approx(gained, rel=tolerance)
    if z.shape[1] == 1:
        assert rest.state(121) == pytest.approx(z[:, 0], abs=1e-4 * np.abs(z).max())


def test_it_follows_a_flow():
    process = process_of("grid:12x20", initial="random", dynamics="continuous")
    flow = -laplacian(process, CUT)
    rest = continuation(process, CUT, 2.5, expm(2.5 * flow) @ process.start)
    assert rest.state(40.25) == pytest.approx(expm(40.25 * flow) @ process.start[:, 0], abs=1e-6)


def test_it_declines_past_its_work_and_without_modes():
    process = process_of("grid:12x20", initial="random")
    assert continuation(process, CUT, 0, process.start, work=1e3) is None
    lossy = process_of("ring:9", initial="random", loss=0.1)
    assert continuation(lossy, (), 0, lossy.start) is None
