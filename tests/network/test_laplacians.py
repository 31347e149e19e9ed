import io
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from consensus_sim import InputError, load_network
from typed_files import load, noted


def saved(save, *arguments):
    save(file := io.BytesIO(), *arguments)
    return load(file.getvalue())


READINGS = {
    "array": load_network,
    "sparse": lambda matrix: load_network(sparse.csr_array(matrix)),
    "graph": lambda matrix: load_network(nx.Graph(matrix)),
    "frame": lambda matrix: load_network(pd.DataFrame(matrix)),
    "text": lambda matrix: saved(np.savetxt, matrix, "%g"),
    "labelled": lambda matrix: load(pd.DataFrame(matrix).to_csv()),
    "triangle": lambda matrix: saved(np.savetxt, np.tril(matrix)),
    "json": lambda matrix: load(json.dumps(matrix.tolist())),
    "npy": lambda matrix: saved(np.save, matrix),
    "mtx": lambda matrix: saved(scipy.io.mmwrite, sparse.coo_array(matrix)),
    "mat": lambda matrix: saved(scipy.io.savemat, {"L": matrix}),
}


@pytest.mark.parametrize("size", [2, 3, 6])
@pytest.mark.parametrize("read", READINGS.values(), ids=READINGS)
def test_a_laplacian_gives_its_weights_in_every_format(read, size):
    upper = np.triu(np.random.default_rng(size).integers(1, 5, (size, size)), 1)
    weights = (upper + upper.T).astype(float)
    network = read(np.diag(weights.sum(axis=1)) - weights)
    assert np.array_equal(network.adjacency(network.weights).toarray(), weights)
    assert "Laplacian" in noted(network)
    assert network.loops is None


@pytest.mark.parametrize(("axis", "lines"), [(1, "rows"), (0, "columns")])
def test_a_directed_laplacian_keeps_its_arcs(axis, lines):
    weights = np.array([[0, 2, 0], [0, 0, 3], [5, 0, 0]])
    network = load_network(np.diag(weights.sum(axis)) - weights)
    assert network.arcs.tolist() == [[2, 0], [0, 5], [3, 0]]
    assert f"its {lines} sum" in noted(network)


def test_rounding_is_allowed_but_other_negative_matrices_are_refused():
    laplacian = np.eye(4) - (1 - np.eye(4)) * 0.333
    assert load_network(laplacian).weights.tolist() == [0.333] * 6
    with pytest.raises(InputError, match="Laplacian's rows must sum to 0"):
        load_network(laplacian + np.diag([1, 0, 0, 0]))
