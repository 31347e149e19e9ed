"""Workbooks (.xlsx, .xls, .ods) with an edge list or a matrix on one of their sheets."""

from consensus_sim import EdgeList
from consensus_sim.reading import Source, Table
from consensus_sim_builtin.readers.matrices.matrix import holds_matrix, matrix_in
from consensus_sim_builtin.readers.tables.edge_table import edges_in
from consensus_sim_builtin.readers.workbooks.sheets import read_sheet


def read_workbook(source: Source) -> EdgeList:
    """An Excel or OpenDocument workbook; --sheet chooses the sheet."""
    return read_sheet(source, _network_in)


def _network_in(source: Source, table: Table) -> EdgeList:
    return matrix_in(source, table) if holds_matrix(source, table) else edges_in(source, table)
