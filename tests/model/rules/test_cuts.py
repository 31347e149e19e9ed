import numpy as np
import pytest

import literal


@pytest.mark.parametrize(
    "options",
    [{}, {"allow_disconnect": True}, {"objective": "resistance", "terminals": (0, 5)}],
    ids=["connected", "split", "terminals"],
)
def test_the_extensions_are_the_edges_that_keep_a_cut_legal(options):
    network = literal.random_network(2, 8, 3)
    problem = literal.problem_of(network, 2, protect=network.pairs([4]), **options)
    for cut in filter(problem.is_feasible, literal.cuts(range(10), 2)):
        expected = [edge for edge in range(10) if problem.is_feasible([*cut, edge])]
        assert np.flatnonzero(problem.extensions(cut)).tolist() == expected
