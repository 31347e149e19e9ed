import io
import struct

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from consensus_sim import InputError
from consensus_sim.files.text import unpacking
from typed_files import load, noted, shown

A = np.array([[0, 2, 0], [2, 0, 0.5], [0, 0.5, 0]])
EDGES = "1-2:2 2-3:0.5"
CASE = {
    "bus": [[1, 3], [2, 1], [3, 1], [4, 4]],
    "branch": [[1, 2, 0, 0.5], [2, 3, 0, 2], [3, 4, 0, 1]],
    "gen": np.ones((4, 4)),
}


def saved(variables, **how):
    savemat(file := io.BytesIO(), variables, **how)
    return file.getvalue()


@pytest.mark.parametrize("how", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize("kind", [np.array, sparse.csc_array])
def test_an_entry_is_an_arc_from_its_row_to_its_column(kind, how):
    matrix = np.array([[0, 2, 0], [0, 0, 3], [4.0, 0, 0]])
    network = load(saved({"W": kind(matrix)}, **how), "a.mat")
    assert (network.format, network.directed) == ("matlab", True)
    assert (shown(network), network.arcs.tolist()) == (
        "1-2:2 1-3:4 2-3:3",
        [[2, 0], [0, 4], [3, 0]],
    )


@pytest.mark.parametrize(
    ("variables", "name"),
    [
        ({"A": A, "n": 3, "xy": np.ones((3, 2)), "title": "x", "c": np.array([A, 1], object)}, "A"),
        ({"Problem": {"name": "x", "A": sparse.csc_array(A), "Zeros": np.eye(3)}}, "Problem.A"),
        ({"mpc": CASE, "version": 2}, "mpc"),
        (CASE, "bus and branch"),
        ({"links": np.array([[1, 2, 2], [2, 3, 0.5]]), "n": 3}, "links"),
    ],
)
def test_the_network_is_found_among_the_variables(variables, name):
    network = load(saved(variables))
    assert shown(network) == EDGES
    assert f"Read {name}," in noted(network)


def test_the_remedies_work():
    several = saved({"B": np.ones((3, 3)), "s": {"A": A}})
    with pytest.raises(InputError, match=r"B, s\.A.*--sheet"):
        load(several)
    assert shown(load(several, sheet="s.A")) == EDGES
    with pytest.raises(InputError, match=r"complex.*--weights unit"):
        load(saved({"Y": A * 1j}))
    assert shown(load(saved({"Y": sparse.csc_array(A * 1j)}), weights="unit")) == "1-2 2-3"


def test_text_named_mat_is_still_read():
    assert shown(load("a b\nb c\n", "a.mat")) == "a-b b-c"


def altered(variables, old, new):
    return saved(variables).replace(struct.pack("2i", *old), struct.pack("2i", *new))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400), "7.3.*-v7"),
        (b"# Created by Octave\n# name: A\n0 1\n1 0\n# name: B\n0 1\n1 0\n", "-v7"),
        (saved({"n": 3}), "no matrix"),
        (saved({"Problem": {"A": sparse.eye_array(4, 5), "B": A}}), "4 × 5"),
        (saved({"mpc": CASE | {"branch": [[1, 7, 0, 1]]}}), "branch, row 1: .*there is no bus 7"),
        (saved({"A": A})[:-9], "shorter than it claims"),
        (altered({"c": np.zeros((1, 7), object)}, (1, 7), (10**9, 7)), "too short"),
        (altered({"A": A}, (9, 72), (14, 72)), "lacks some of its parts"),
        (altered({"A": sparse.csc_array(A)}, (0, 2), (0, 99)), "not a sound"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_a_packed_variable_keeps_the_limit(monkeypatch):
    monkeypatch.setattr(unpacking, "ALWAYS_UNPACKED", 1000)
    with pytest.raises(InputError, match=r"limit.*-v6"):
        load(saved({"A": np.zeros((300, 300))}, do_compression=True))
