"""A damaged file gives a network or an InputError, and harmless damage is not refused."""

import gzip
import io
import random
import re
from contextlib import suppress

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from consensus_sim import InputError
from consensus_sim.files.cut_files import read_cut
from consensus_sim.files.detection import read_file
from consensus_sim.files.starts.start_files import read_start
from consensus_sim.hooks.registry import Registry
from consensus_sim.network.edge_list import assemble
from typed_files import load, shown

ROUNDS = 35
# About a quarter of the damaged files are read: most edge lists, but hardly any XML.
LEAST_SHARE_READ = 0.2


def saved(save, array):
    save(file := io.BytesIO(), array)
    return file.getvalue()


def matlab(variables, **how):
    savemat(file := io.BytesIO(), variables, **how)
    # The header's text holds the time, which would make the seeded damage differ between runs.
    return b"MATLAB".ljust(116) + file.getvalue()[116:]


SAMPLES = {
    "a.csv": b'Title\n\nsource,target,weight\n1,"2",0.5\n2,"x, y",4\nTotal,,4.5\n',
    "a.txt": b"% bip posweighted\n# u v w\n3 2\n1 2 0,5 # thin\n2 3 4\n",
    "a.tsv": b"node1\tnode2\n1\t2\n2\t3\n",
    "a.edges": b"1 2 {'weight': 2}\n2 3 {'weight': 1}\n",
    "a.adjlist": b"1 2 3\n2 3\n3\n",
    "matrix.csv": b",1,2,3\n1,0,2,0\n2,2,0,3\n3,0,3,0\n",
    "matrix.txt": b"0 1 1\n1 0 0\n1 0 0\n",
    "start.csv": b"node;value\n1;0,5\n2;1\n3;2\n",
    "cut.json": b'{"results": [{"cut": [["1", "2"]]}]}',
    "a.mtx": b"%%MatrixMarket matrix coordinate real general\n3 3 2\n2 1 2\n3 2 3\n",
    "array.mtx": b"%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n",
    "a.graph": b"3 2 11 1\n9 2 5\n9 1 5 3 6\n9 2 6\n",
    "a.net": b'*Vertices 2\n1 "a" 0 1\n2 "b"\n*Arcs\n1 2 3\n*Edgeslist\n1 2\n*Matrix\n0 1\n1 0\n',
    "a.m": b"mpc.bus = [1 3; 2 1];\nmpc.branch = [\n1 2 0 0.5 0 0 0 0 0 0 1;\n];\n",
    "a.gml": b'graph [ node [ id 1 label "a" graphics [ x 1 y 2 ] ] node [ id 2 ]\n'
    b"edge [ source 1 target 2 value 2 ] ]",
    "a.json": b'{"nodes": [{"id": 1, "pos": [0, 1]}, {"id": 2}], '
    b'"links": [{"source": 1, "target": 2, "weight": 2}]}',
    "a.graphml": b'<graphml><key id="w" attr.name="weight" attr.type="int"><default>1</default>'
    b'</key><graph><node id="1"/><node id="2"/><edge source="1" target="2"/></graph></graphml>',
    "a.gexf": b'<gexf><graph><node id="1"><attvalue for="0" value="1"/><position x="1" y="2"/>'
    b'</node><node id="2"/><edge source="1" target="2" weight="2"/></graph></gexf>',
    "a.paj": b"*Partition p\n*Vertices 2\n1\n2\n*Network n\n*Vertices 2\n*Arcs :1 x\n1 2 3\n",
    "a.cyjs": b'[{"data": {"id": "a"}}, {"data": {"id": "b"}}, '
    b'{"group": "edges", "data": {"source": "a", "target": "b"}}]',
    "a.dot": b'strict graph g {\nedge [weight=2]\n1:p -- {"2" 3} [color=<red>]; // x\n}\n',
    "a.sif": b"1\tpp\t2\t3\n2\tpd\t3\n4\n",
    "a.max": b"c flow\np max 3 2\nn 1 s\nn 3 t\na 1 2 4\na 2 3 5\n",
    "a.tntp": b"<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 2\n~ from to weight ;\n1 2 4 ;\n2 3 5 ;\n",
    "a.mat": matlab({"Problem": {"name": "x", "A": sparse.csc_array(1 - np.eye(3))}}),
    "case.mat": matlab({"bus": [[1], [2]], "branch": [[1, 2, 0, 0.5]]}, do_compression=True),
    "a.npy": saved(np.save, 1 - np.eye(3)),
    "a.npz": saved(sparse.save_npz, sparse.csr_array(1 - np.eye(3))),
    "a.gz": gzip.compress(b"1 2\n2 3\n"),
}
CONTENTS = {
    "a.csv": "1-2:0.5 2-x, y:4",
    "a.txt": "L1-R2:0.5 L2-R3:4",
    "a.tsv": "1-2 2-3",
    "a.edges": "1-2:2 2-3",
    "a.adjlist": "1-2 1-3 2-3",
    "matrix.csv": "1-2:2 2-3:3",
    "matrix.txt": "0-1 0-2",
    "start.csv": [[0.5], [1], [2]],
    "cut.json": [("1", "2")],
    "a.mtx": "1-2:2 2-3:3",
    "array.mtx": "1-2",
    "a.graph": "1-2:5 2-3:6",
    "a.net": "a-b:6",
    "a.m": "1-2:2",
    "a.gml": "1-2:2",
    "a.json": "1-2:2",
    "a.graphml": "1-2",
    "a.gexf": "1-2:2",
    "a.paj": "1-2:3",
    "a.cyjs": "a-b",
    "a.dot": "1-2:2 1-3:2",
    "a.sif": "1-2 1-3 2-3",
    "a.max": "1-2:4 2-3:5",
    "a.tntp": "1-2:4 2-3:5",
    "a.mat": "1-2 1-3 2-3",
    "case.mat": "1-2:2",
    "a.npy": "0-1 0-2 1-2",
    "a.npz": "0-1 0-2 1-2",
    "a.gz": "1-2 2-3",
}
TEXTS = [name for name in SAMPLES if not name.endswith((".npy", ".npz", ".gz", ".mat"))]
HARMLESS = {
    "Windows line ends": lambda content: content.replace(b"\n", b"\r\n"),
    "spaces at line ends": lambda content: content.replace(b"\n", b" \n"),
    "no last line end": lambda content: content.rstrip(b"\n"),
    "blank lines at the end": lambda content: content + b"\n\n",
    "byte-order mark": lambda content: b"\xef\xbb\xbf" + content,
    "padding": lambda content: content + bytes(9),
}
PIECES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;|\"'#%*[]{}()<>-.01\0\xff"),
    *(b"", b"", b"nan", b"inf", b"1e999", b"9" * 30, b"null", b"[]", b"{}", b'""', b"source"),
    *(text.encode() for text in ("²", "٣", "\xa0", "\u2028", "\\ud800")),
]


def damaged(content, rng):
    parts = re.findall(rb"(?s)[\w.]+|.", content)
    for _ in range(rng.choice([1, 1, 2, 4])):
        start = rng.randrange(len(parts) + 1)
        stop = start + rng.choice([0, 1, 1, 1, 3, 10, 1000])
        parts[start:stop] = [rng.choice(rng.choice([PIECES, parts or PIECES]))]
    return b"".join(parts)


@pytest.fixture(scope="module")
def network():
    """The network that start values and cuts are read for."""
    return load("1 2\n2 3\n", format="edgelist")


@pytest.fixture
def read(tmp_path, network):
    """Read content as start values, a cut or a network, according to the sample's name."""
    registry = Registry()

    def read(name, content):
        path = tmp_path / name
        path.write_bytes(content)
        if name == "start.csv":
            return read_start(path, network).tolist()
        if name == "cut.json":
            return read_cut(path, network, registry)
        listed, _ = read_file(path, registry)
        return shown(assemble(listed, name))

    return read


@pytest.mark.parametrize("name", SAMPLES)
def test_an_undamaged_sample_is_read(read, name):
    assert read(name, SAMPLES[name]) == CONTENTS[name]


@pytest.mark.parametrize("name", TEXTS)
def test_harmless_damage_changes_nothing(read, name):
    for kind, damage in HARMLESS.items():
        assert read(name, damage(SAMPLES[name])) == CONTENTS[name], kind


def test_a_sound_share_of_damaged_files_is_still_read(read):
    survivors = 0
    for name, sample in SAMPLES.items():
        rng = random.Random(name)
        for _ in range(ROUNDS):
            content = damaged(sample, rng)
            # Damage may put back just what it took out, and such a file proves nothing.
            while content == sample:
                content = damaged(sample, rng)
            with suppress(InputError):
                read(name, content)
                survivors += 1
    assert survivors >= LEAST_SHARE_READ * ROUNDS * len(SAMPLES)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_only_input_errors_come_out(tmp_path, network, name):
    rng = random.Random(name)
    registry = Registry()
    path = tmp_path / name
    formats = [entry.name for entry in registry.all("reader")]
    options = [{}] * 20 + [{"format": format} for format in formats]
    options += [{"weights": "unit"}, {"weights": "3"}, {"columns": ("2", "1")}] * 2
    for _ in range(ROUNDS):
        path.write_bytes(content := damaged(SAMPLES[name], rng))
        chosen = rng.choice(options)
        print(content, chosen)
        with suppress(InputError):
            listed, _ = read_file(path, registry, **chosen)
            assert all(isinstance(node, str) for node in assemble(listed, name).names)
        with suppress(InputError):
            assert np.isfinite(read_start(path, network)).all()
        with suppress(InputError):
            assert set(read_cut(path, network, registry)) <= {("1", "2"), ("2", "3")}
