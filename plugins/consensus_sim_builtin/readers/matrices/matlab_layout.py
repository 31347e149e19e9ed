"""Checking the layout of a .mat file, since SciPy allocates any declared size, or crashes.

After its header, a file of version 5 is a sequence of elements, each a type, a length and content.
An array is an element that holds others: its flags, shape and name, and then its values.
"""

import math
import struct
from collections.abc import Iterator
from itertools import islice

from consensus_sim_builtin.readers.limits import MAX_DEPTH

MAX_ARRAYS = 1_000_000

_HEADER = 128
_VERSIONS = {b"\0\1IM": "5", b"\1\0MI": "5", b"\0\2IM": "7.3", b"\2\0MI": "7.3"}
# Version 4 starts with five integers. The first codes the kind of matrix in four decimal digits.
_VERSION_4_HEADER = "5I"
_VERSION_4_KINDS = 2000
_LONGEST_NAME = 64

_TAG = 8
_ARRAY = 14
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}

_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE = range(1, 6)
_NUMERIC = range(6, 16)
_FUNCTION, _OPAQUE = 16, 17
_COMPLEX_FLAG = 0x800
_PLAIN_PARTS = {
    _CELL: 3,
    _STRUCT: 5,
    _OBJECT: 6,
    _TEXT: 4,
    _SPARSE: 6,
    _FUNCTION: 3,
    _OPAQUE: 4,
    **dict.fromkeys(_NUMERIC, 4),
}
"""For each class of array, the number of its elements that are not arrays, if it is not complex."""

_Element = tuple[int, memoryview]


def version_of(data: bytes) -> str | None:
    """Return the layout's version: "4", "5" (which MATLAB 6 and 7 write too) or "7.3"."""
    if version := _VERSIONS.get(data[_HEADER - 4 : _HEADER]):
        return version
    if len(data) >= struct.calcsize(_VERSION_4_HEADER):
        for order in "<>":
            kind, _, _, imaginary, name = struct.unpack_from(order + _VERSION_4_HEADER, data)
            if kind < _VERSION_4_KINDS and imaginary <= 1 and 0 < name <= _LONGEST_NAME:
                return "4"
    return None


def check_layout(data: bytes) -> None:
    """Raise a ValueError unless each array of a decompressed file holds what it declares."""
    order = "<" if data[:_HEADER].endswith(b"IM") else ">"
    arrays = list(islice(_elements(memoryview(data)[_HEADER:], order), MAX_ARRAYS + 1))
    count = len(arrays)
    for _ in range(MAX_DEPTH):
        inner: list[_Element] = []
        for kind, content in arrays:
            if kind != _ARRAY:
                raise ValueError("an array is missing")
            inner += _arrays_within(content, order)
            if count + len(inner) > MAX_ARRAYS:
                raise ValueError(f"it has more than {MAX_ARRAYS:,} arrays, the limit")
        if not inner:
            return
        arrays = inner
        count += len(inner)
    raise ValueError(f"its arrays are nested more than {MAX_DEPTH} deep")


def _elements(content: memoryview, order: str) -> Iterator[_Element]:
    start = 0
    while start < len(content):
        kind, length = struct.unpack_from(f"{order}II", content, start)
        # A small element has its content, up to four bytes, in the tag, and its length in the upper
        # half of the type.
        if short_length := kind >> 16:
            yield kind & 0xFFFF, content[start + _TAG // 2 : start + _TAG][:short_length]
            start += _TAG
            continue
        start += _TAG
        if start + length > len(content):
            raise ValueError("it is shorter than it claims")
        yield kind, content[start : start + length]
        # Other elements are padded to a multiple of eight bytes.
        padding = 0 if kind == _ARRAY else -length % _TAG
        start += length + padding


def _arrays_within(array: memoryview, order: str) -> list[_Element]:
    if not array:
        return []
    parts = list(islice(_elements(array, order), MAX_ARRAYS))
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    its_class = flags & 0xFF
    if its_class not in _PLAIN_PARTS:
        raise ValueError("an array is of no known class")
    has_imaginary_part = bool(flags & _COMPLEX_FLAG) and its_class in (_SPARSE, *_NUMERIC)
    plain = _PLAIN_PARTS[its_class] + has_imaginary_part
    if len(parts) < plain or any(kind not in _PLAIN_TYPES for kind, _ in parts[:plain]):
        raise ValueError("an array lacks some of its parts")

    size = 1
    if its_class not in (_OPAQUE, _SPARSE):
        shape = [length for (length,) in struct.iter_unpack(f"{order}I", parts[1][1])]
        size = math.prod(shape)
        if size > len(array):
            raise ValueError(f"an array is too short for its shape, {' × '.join(map(str, shape))}")
    if its_class in (_STRUCT, _OBJECT):
        (_, name_length), (_, names) = parts[plain - 2 : plain]
        expected = size * (len(names) // struct.unpack(f"{order}I", name_length)[0])
    else:
        expected = {_CELL: size, _FUNCTION: 1, _OPAQUE: 1}.get(its_class, 0)
    if len(parts) != plain + expected:
        raise ValueError("an array has more or fewer parts than it claims")
    return parts[plain:]
