"""Reading a file's bytes, and undoing compression and archives within a limit on the size."""

import bz2
import gzip
import io
import lzma
import re
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from consensus_sim.errors import InputError, did_you_mean, first_few

MAX_BYTES = 2**30
# Past ALWAYS_UNPACKED bytes, content over MAX_RATIO times its packed size is taken for a zip bomb.
ALWAYS_UNPACKED = 2**28
MAX_RATIO = 200
MAX_LAYERS = 4

# Streams are read in pieces, so that the limit is noticed before memory runs out.
_CHUNK = 2**22
_MOST_SHOWN = 8

_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DAMAGE = (
    *(OSError, EOFError, ValueError, RuntimeError, OverflowError),
    *(struct.error, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)
_NOT_DATA = re.compile(r"(^|/)(__MACOSX/|\.[^./]|readme|licen[cs]e)|\.(html?|md|pdf)$", re.I)
# The archive members most likely to hold the network, best first. KONECT names its edges out.*, and
# a file in a graph format often has a .txt beside it.
_LIKELY = (
    r"(^|/)out\.[^/]*$",
    r"\.(gml|graphml|gexf|net|mtx|edges|graph)$",
    r"edge|link",
    r"\.(paj|dot|gv|sif|gr|dimacs|mat)$|_net\.tntp$",
)

# A MATLAB file's header ends with its version and byte order. Variables are compressed singly.
_MATLAB_HEADER = 128
_MATLAB_TAGS = {b"\0\1IM": struct.Struct("<II"), b"\1\0MI": struct.Struct(">II")}
_MATLAB_PACKED = 15


def unpack(path: Path) -> tuple[bytes, str, list[str]]:
    """Return a file's unpacked content, its name without extensions such as .gz, and notes."""
    data = _read(path)
    name = path.name
    notes: list[str] = []
    limit = min(MAX_BYTES, max(ALWAYS_UNPACKED, MAX_RATIO * len(data)))
    try:
        for _ in range(MAX_LAYERS):
            packed = io.BytesIO(data)
            if magic := next((each for each in _STREAMS if re.match(each, data)), None):
                data = _read_limited(_STREAMS[magic](packed), limit, path.name)
                name = re.sub(r"(?i)\.(gz|gzip|bz2|xz)$", "", name)
            elif _is_tar(data):
                with tarfile.open(fileobj=packed, mode="r:") as tar:
                    name = _choose([m.name for m in tar if m.isfile()], path.name, notes)
                    data = _read_limited(tar.extractfile(name), limit, path.name)
            elif data.startswith((b"PK\3\4", b"PK\5\6")):
                archive = zipfile.ZipFile(packed)
                _check_size(sum(each.file_size for each in archive.filelist), limit, path.name)
                members = [each for each in archive.namelist() if not each.endswith("/")]
                if _is_document(members):
                    # Another library will unpack this file, so check that its declared sizes are
                    # true.
                    if damaged := archive.testzip():
                        raise zipfile.BadZipFile(f"{damaged} is damaged")
                    return data, name, notes
                name = _choose(members, path.name, notes)
                data = _read_limited(archive.open(name), limit, path.name)
            else:
                if tag := _MATLAB_TAGS.get(data[_MATLAB_HEADER - 4 : _MATLAB_HEADER]):
                    data = _unpacked_variables(data, tag, limit, path.name)
                return data, PurePosixPath(name).name, notes
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{path.name} cannot be unpacked ({error}). Fetch it again, or unpack it yourself."
        ) from None
    raise InputError(f"{path.name} is packed {MAX_LAYERS} or more times over. Unpack it first.")


def _read(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        size = path.stat().st_size
        _check_size(size, MAX_BYTES, path.name)
        with path.open("rb") as file:
            # A pipe has no size, and may never end.
            return file.read() if size else _read_limited(file, MAX_BYTES, path.name)
    except FileNotFoundError:
        beside = [each.name for each in path.parent.glob("*")]
        hint = did_you_mean(path.name, beside)
        remedy = hint if hint.startswith("Did") else "Check the path."
        raise InputError(f"There is no file {path}. {remedy}") from None
    except OSError as error:
        raise InputError(
            f"{path} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def _read_limited(stream: Any, limit: int, label: str) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        _check_size(content.tell() + len(chunk), limit, label)
        content.write(chunk)
    return content.getvalue()


def _unpacked_variables(data: bytes, tag: struct.Struct, limit: int, label: str) -> bytes:
    """Return the bytes of a MATLAB file with each variable decompressed."""
    file = io.BytesIO(data)
    content = io.BytesIO()
    content.write(file.read(_MATLAB_HEADER))
    while head := file.read(tag.size):
        kind, length = tag.unpack(head)
        if kind != _MATLAB_PACKED:
            content.write(head + file.read(length))
            continue
        stream = zlib.decompressobj()
        packed = file.read(length)
        while chunk := stream.decompress(packed, _CHUNK):
            _check_size(content.tell() + len(chunk), limit, label, "save it with '-v6'")
            content.write(chunk)
            packed = stream.unconsumed_tail
    return content.getvalue()


def _check_size(size: int, limit: int, label: str, otherwise: str = "unpack it first") -> None:
    if size > limit:
        remedy = "Use a part of it." if limit == MAX_BYTES else f"If you trust it, {otherwise}."
        raise InputError(f"{label} holds more than the limit of {limit >> 20:,} MiB. {remedy}")


def _is_tar(data: bytes) -> bool:
    """Look for tar's signature at byte 257, after header fields that are padded with zeros."""
    return data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]


def _is_document(members: list[str]) -> bool:
    """Return whether a zip file is a workbook or NumPy's .npz, which must stay zipped."""
    arrays = bool(members) and all(name.endswith(".npy") for name in members)
    return arrays or not {"[Content_Types].xml", "mimetype"}.isdisjoint(members)


def _choose(members: list[str], label: str, notes: list[str]) -> str:
    """Return the member of an archive that holds the network, or refuse if that is unclear."""
    files = [name for name in members if not _NOT_DATA.search(name)]
    matches = ([name for name in files if re.search(each, name, re.I)] for each in _LIKELY)
    likely = next(filter(None, matches), files)
    # SuiteSparse puts name_coord.mtx and the like beside name.mtx.
    stem = min((name.rpartition(".")[0] for name in likely), key=len, default="")
    likely = [name for name in likely if not re.match(rf"{re.escape(stem)}_\D+\.mtx", name)]
    if len(likely) != 1:
        held = first_few(members, _MOST_SHOWN)
        raise InputError(f"{label} holds {held or 'no files'}. Unpack it, and name one network.")
    if len(files) > 1:
        notes.append(f"Read {likely[0]}, of the {len(files)} files in the archive.")
    return likely[0]
