"""The built-in file formats."""

from collections.abc import Callable
from functools import partial

from consensus_sim import hookimpl
from consensus_sim_builtin.readers.graphs.dimacs import is_dimacs, read_dimacs
from consensus_sim_builtin.readers.graphs.dot import is_dot, read_dot
from consensus_sim_builtin.readers.graphs.gexf import is_gexf, read_gexf
from consensus_sim_builtin.readers.graphs.gml import is_gml, read_gml
from consensus_sim_builtin.readers.graphs.graphml import is_graphml, read_graphml
from consensus_sim_builtin.readers.graphs.metis import is_metis, read_metis
from consensus_sim_builtin.readers.graphs.node_link import is_json, read_node_link
from consensus_sim_builtin.readers.graphs.pajek import is_pajek, read_pajek
from consensus_sim_builtin.readers.graphs.sif import is_sif, read_sif
from consensus_sim_builtin.readers.graphs.tntp import is_tntp, read_tntp
from consensus_sim_builtin.readers.matrices.matlab import is_matlab, read_matlab
from consensus_sim_builtin.readers.matrices.matrix import is_matrix, read_matrix, read_workbook
from consensus_sim_builtin.readers.matrices.mtx import is_mtx, read_mtx
from consensus_sim_builtin.readers.matrices.numpy_files import is_numpy, read_numpy
from consensus_sim_builtin.readers.power.matpower import is_matpower, read_matpower
from consensus_sim_builtin.readers.tables.adjacency_list import read_adjacency_list
from consensus_sim_builtin.readers.tables.edge_table import read_edge_list
from consensus_sim_builtin.readers.workbooks.sheets import is_workbook


@hookimpl
def register_readers(register: Callable[..., None]) -> None:
    register = partial(register, reads=())
    # Formats are detected in this order: binary ones, those with a signature, then plain tables. No
    # reader claims .csv, .txt, .xls, .net or .mat, since many formats use these extensions.
    register(
        "numpy", read_numpy, aliases=("npy", "npz"), extensions=(".npy", ".npz"), detect=is_numpy
    )
    register("matlab", read_matlab, aliases="mat", detect=is_matlab, reads="sheet")
    register(
        "xlsx",
        read_workbook,
        aliases=("xls", "ods"),
        detect=is_workbook,
        reads=("sheet", "columns"),
    )
    register("graphml", read_graphml, extensions=".graphml", detect=is_graphml)
    register("gexf", read_gexf, extensions=".gexf", detect=is_gexf)
    register("json", read_node_link, aliases="node-link", extensions=".json", detect=is_json)
    register("dot", read_dot, aliases=("gv", "graphviz"), extensions=(".dot", ".gv"), detect=is_dot)
    register("gml", read_gml, extensions=".gml", detect=is_gml)
    register("pajek", read_pajek, aliases="net", detect=is_pajek)
    register("matpower", read_matpower, extensions=".m", detect=is_matpower)
    register("mtx", read_mtx, aliases="matrix-market", extensions=".mtx", detect=is_mtx)
    register("tntp", read_tntp, extensions=".tntp", detect=is_tntp)
    register("dimacs", read_dimacs, extensions=".dimacs", detect=is_dimacs)
    register("sif", read_sif, extensions=".sif", detect=is_sif)
    register("metis", read_metis, extensions=(".graph", ".metis"), detect=is_metis)
    register("adjlist", read_adjacency_list, extensions=".adjlist")
    register("matrix", read_matrix, detect=is_matrix)
    register("edgelist", read_edge_list, aliases=("csv", "tsv"), reads="columns")
