"""Matrices saved by numpy.save, numpy.savez and scipy.sparse.save_npz. Nothing is unpickled."""

import io
import math
from tokenize import TokenError
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from scipy import sparse

from consensus_sim import EdgeList, InputError
from consensus_sim.reading import Source, check_size
from consensus_sim_builtin.readers.matrices.ndarrays import array_entries, check_indices

# What NumPy and SciPy raise for a damaged file. RuntimeError covers an unknown sparse format.
_DAMAGE = (ValueError, TypeError, LookupError, SyntaxError, RuntimeError, TokenError, BadZipFile)


def is_numpy(source: Source) -> bool:
    if source.data.startswith(b"PK\3\4"):
        return all(n.endswith(".npy") for n in ZipFile(io.BytesIO(source.data)).namelist())
    return source.data.startswith(npy.MAGIC_PREFIX)


def read_numpy(source: Source) -> EdgeList:
    """An adjacency matrix, dense or sparse, or an array of edges, in .npy or .npz."""
    try:
        matrix = _load(source)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{source.label} is not a sound NumPy file ({error}). Save it again."
        ) from None
    return array_entries(source, matrix, first=0)


def _load(source: Source) -> Any:
    if not source.data.startswith(b"PK"):
        return _array(source, source.data)
    archive = ZipFile(io.BytesIO(source.data))
    arrays = {
        name[: -len(".npy")]: _array(source, archive.read(name)) for name in archive.namelist()
    }
    if {"format", "shape", "data"} <= arrays.keys():
        check_size(source.label, int(arrays["shape"].max()))
        matrix = sparse.load_npz(io.BytesIO(source.data))
        check_indices(matrix)
        return matrix
    matrices = [array for array in arrays.values() if array.ndim == 2]
    matrices = [each for each in matrices if each.shape[0] == each.shape[1]] or matrices
    if len(matrices) != 1:
        raise InputError(f"{source.label} holds {', '.join(arrays)}. Save one matrix by itself.")
    return matrices[0]


def _array(source: Source, data: bytes) -> NDArray[Any]:
    """Return an array that views `data`, so that a huge declared shape allocates nothing."""
    file = io.BytesIO(data)
    version = npy.read_magic(file)
    read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(file)
    if dtype.hasobject:
        raise InputError(
            f"{source.label} holds pickled objects, which could run code and are not loaded. "
            "Save numbers with numpy.save, or a sparse matrix with scipy.sparse.save_npz."
        )
    if math.prod(shape) * dtype.itemsize > len(data) - file.tell():
        raise ValueError(f"it is too short for its shape, {shape}")
    values = np.frombuffer(data, dtype, math.prod(shape), file.tell())
    return values.reshape(shape, order="F" if fortran else "C")
