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
from consensus_sim.files.numbers import attribute_numbers, is_number, plain_label, read_numbers
from consensus_sim.files.source import Source
from consensus_sim.files.table import MAX_ATTRIBUTES, SAMPLE_ROWS, Table
from consensus_sim.files.tables import matrices, roles
from consensus_sim.network.attributes import coordinates, weight_attribute
from consensus_sim.network.edge_attributes import LazyColumns
from consensus_sim.network.edge_list import check_size
from consensus_sim.network.listing import list_edges
from consensus_sim.network.spelling import spelling_notes

__all__ = [
    "MAX_ATTRIBUTES",
    "SAMPLE_ROWS",
    "LabelledMatrix",
    "LazyColumns",
    "Source",
    "Table",
    "attribute_numbers",
    "check_size",
    "composed",
    "coordinates",
    "counted",
    "did_you_mean",
    "first_few",
    "headings",
    "is_number",
    "list_edges",
    "matrices",
    "plain_label",
    "read_numbers",
    "roles",
    "spelling_notes",
    "weight_attribute",
]
