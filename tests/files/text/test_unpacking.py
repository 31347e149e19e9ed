import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from consensus_sim import InputError
from consensus_sim.files.source import Source, read_text
from consensus_sim.files.text import unpacking

EDGES = b"1 2\n2 3\n"


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:bz2") as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "packed", "suffix"),
    [
        ("a.CSV.GZ", gzip.compress(EDGES), ".csv"),
        ("a.csv.bz2", bz2.compress(EDGES), ".csv"),
        ("a.csv", lzma.compress(EDGES), ".csv"),
        ("a.csv.gz", EDGES, ".gz"),
        ("a.zip", zipped({"a.mtx": EDGES, "readme.html": "", "__MACOSX/._a.mtx": ""}), ".mtx"),
        ("a.zip", zipped({"a.txt": "About", "a.gml": EDGES}), ".gml"),
        ("a.zip", zipped({"nodes.csv": "", "edges.csv": EDGES}), ".csv"),
        ("a.tar.bz2", tarred({"a/meta.a": b"", "a/out.a": EDGES}), ".a"),
        ("a.tar.bz2", tarred({"a/a_coord.mtx": b"", "a/a.mtx": EDGES}), ".mtx"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_packaging_is_undone(tmp_path, name, packed, suffix):
    (tmp_path / name).write_bytes(packed)
    source = Source.open(tmp_path / name)
    assert (source.data, source.suffix) == (EDGES, suffix)


@pytest.mark.parametrize(
    ("packed", "message"),
    [
        (gzip.compress(EDGES)[:-6], "cannot be unpacked"),
        (zipped({"a.csv": "", "b.csv": ""}), "a.csv, b.csv"),
        (gzip.compress(bytes(2**22)), "limit"),
        (zipped({"a.csv": bytes(2**22)}), "limit"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(EDGES)))), "times over"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_packaging_is_refused(tmp_path, monkeypatch, packed, message):
    monkeypatch.setattr(unpacking, "ALWAYS_UNPACKED", 2**20)
    (tmp_path / "a").write_bytes(packed)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "a")


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    (tmp_path / "grid.csv").touch()
    with pytest.raises(InputError, match=r"Did you mean 'grid\.csv'"):
        read_text(tmp_path / "gird.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)
