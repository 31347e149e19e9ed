"""The toolkit for reader plugins.

A reader takes a `Source` and returns an `EdgeList`:

    def read_pairs(source):
        names, ends = source.table.columns([0, 1]).distinct()
        return EdgeList(names.texts(), ends, lines=source.table.lines)
"""

from consensus_sim.errors import counted, did_you_mean, first_few
from consensus_sim.files import headings
from consensus_sim.files.decoding import composed
from consensus_sim.files.labelled_matrix import LabelledMatrix
from consensus_sim.files.numbers import is_number, read_numbers
from consensus_sim.files.source import Source
from consensus_sim.files.table import Table
from consensus_sim.network.attributes import coordinates, weight_attribute
from consensus_sim.network.edge_attributes import LazyColumns
from consensus_sim.network.edge_list import check_size
from consensus_sim.network.listing import list_edges
from consensus_sim.network.spelling import spelling_notes

__all__ = [
    "LabelledMatrix",
    "LazyColumns",
    "Source",
    "Table",
    "check_size",
    "composed",
    "coordinates",
    "counted",
    "did_you_mean",
    "first_few",
    "headings",
    "is_number",
    "list_edges",
    "read_numbers",
    "spelling_notes",
    "weight_attribute",
]
