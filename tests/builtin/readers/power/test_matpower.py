import numpy as np
import pytest

from consensus_sim import InputError
from typed_files import load, noted, shown

BUSES = "mpc.bus = [1 3; 2 1; 3 1];\n"


def branch(one, other, x, rating=9, tap=0):
    return f"{one} {other} 0.01 {x} 0 {rating} 0 0 {tap} 0 1;\n"


def case(*branches, buses=BUSES, after=""):
    return f"{buses}mpc.branch = [\n{''.join(branches)}];\n{after}"


def test_an_isolated_bus_is_left_out_with_its_branches():
    buses = "mpc.bus = [9 3 5; 4 4 6; 2 1 7];\n"
    network = load(case(branch(9, 4, 0), branch(2, 9, 0.5), branch(4, 2, 1), buses=buses))
    assert (network.names, shown(network)) == (("9", "2"), "2-9:2")
    assert network.attributes["Pd"] == [5, 7]
    assert "1 isolated bus (type 4), with 2 branches" in noted(network)


def test_a_rating_of_zero_is_unlimited():
    content = case(branch(1, 2, 0.5), branch(2, 3, 0.25, rating=0))
    with pytest.raises(InputError, match=r"line 4.*unlimited"):
        load(content, weights="rateA")
    network = load(content)
    assert network.edge_attributes["rateA"] == [9, np.inf]
    assert network.edge_attributes["x"] == [0.5, 0.25]


def test_taps_are_noted_and_the_remedy_gives_the_dc_model():
    content = case(branch(1, 2, 0.1, tap=0.8), branch(2, 3, 0.1), branch(1, 3, 0.5, tap=1))
    assert shown(load(content)) == "1-2:10 1-3:2 2-3:10"
    assert "tap ratio of 1 transformer." in noted(load(content))
    assert shown(load(content, weights="dc")) == "1-2:12.5 1-3:2 2-3:10"


@pytest.mark.parametrize(
    ("after", "note"),
    [
        ("mpc.dcline = [\n% from to\n1 3 1 10];", "DC lines"),
        ("mpc.dcline = [\n];\n% mpc.dcline = [1 3];", None),
        ("mpc.branch = halved(mpc.branch);", "Line 5 changes the branches"),
        ("mpc.bus(3, BUS_TYPE) = 4;", "types of the buses"),
        ("mpc.bus(:, [PD, QD]) = 0;", None),
    ],
)
def test_what_is_left_out_is_noted(after, note):
    notes = noted(load(case(branch(1, 2, 1), after=after)))
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    "table",
    [
        "mpc.branch = [1, 2, 0, ... see [1]; 50% more\n0.5];",
        "mpc.branch = ... in p.u.\n[1 2 0 0.5];",
        "mpc.branch = [ % and so on ...\n1 2 0 5D-1 % ...\n];",
    ],
)
def test_matlabs_syntax(table):
    assert shown(load(BUSES + table)) == "1-2:2"


def test_a_table_in_a_formula_is_refused():
    with pytest.raises(InputError, match=r"line 2.*formula"):
        load(BUSES + "mpc.branch = [1 2 0 0.5] .* scale;")
