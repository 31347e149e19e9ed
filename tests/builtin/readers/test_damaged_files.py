"""Whatever is done to a file, it gives a network or the product's own input error."""

import gzip
import io
import random
import re
from contextlib import suppress

import numpy as np
import pytest
from scipy import sparse

from consensus_sim import InputError, load_network
from consensus_sim.files.cut_files import read_cut
from consensus_sim.files.detection import read_file
from consensus_sim.files.start_files import read_start
from consensus_sim.hooks.registry import Registry
from consensus_sim.network.edge_list import assemble

ROUNDS = 35


def saved(save, array):
    save(file := io.BytesIO(), array)
    return file.getvalue()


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
    "a.npy": saved(np.save, 1 - np.eye(3)),
    "a.npz": saved(sparse.save_npz, sparse.csr_array(1 - np.eye(3))),
    "a.gz": gzip.compress(b"1 2\n2 3\n"),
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


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_only_input_errors_come_out(tmp_path, name):
    rng, registry, path = random.Random(name), Registry(), tmp_path / name
    path.write_text("1 2\n2 3\n")
    network = load_network(path, format="edgelist")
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
