import networkx as nx
import pandas as pd

from consensus_sim import load_network
from consensus_sim.network.rounds import split_rounds


def test_a_link_out_of_service_is_left_out_of_its_round_in_a_list():
    first = nx.path_graph(3)
    first.add_edge(0, 2, in_service=False)
    network = load_network([first, nx.path_graph(3)])
    assert network.pairs(range(network.edge_count)) == [(0, 1), (1, 2)]
    assert [part.edge_count for part, _ in split_rounds(network)] == [2, 2]


def test_the_notes_on_reading_each_round_are_kept():
    frame = pd.DataFrame({"source": [0, 1], "target": [1, 2], "km": [2.5, 4]})
    notes = load_network([nx.path_graph(3), frame]).notes
    assert any(note.startswith("Round 1: Read no weights") for note in notes)
