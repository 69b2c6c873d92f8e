"""Seeded fuzzing: any bytes give a graph or a clear error."""

import csv
import io
import os
import random

import pytest
import scipy.sparse

from tests.formats.collect import Collector, load
from tests.formats.test_archives import tarred, zipped
from tests.formats.test_binary import parquet, saved
from tests.formats.test_graphml import document
from tests.formats.test_more_formats import GOOD, workbook
from tests.formats.test_text import COMPRESSORS
from traceless.contract.loading import LabelChoice
from traceless.errors import InputError, ResourceExhaustedError
from traceless_server.formats import FORMATS
from traceless_server.formats.text import unpack

ROUNDS = int(os.environ.get("TRACELESS_FUZZ_ROUNDS", "100"))
SEEDS = {
    "snap": b"# Undirected graph\n# FromNodeId\tToNodeId\n1\t2\n2\t3\r\n-3\t1.0\n",
    "csv": b'Title\n,Source,Target,Type\n1,"a ""x""",b,Directed\n2,b,"c\nd",Undirected\n',
    "words": b"a b {}\nb c {'w': 1}\n\"c d\" e\n",
    "utf-16": "x;y\r\né;2\r\n".encode("utf-16"),
    "adjlist": b"1: 2 3\n2: 3\n3:\n",
    "mtx": b"%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 .5\n3 2 1\n",
    "array": b"%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n",
    "metis": b"% c\n4 2 11\n7 2 9\n7 1 9 3 9\n7 2 9\n7\n",
    "dimacs": b"c x\np edge 3 2\ne 1 2\nn 1 1\ne 2 3\n",
    "graphml": document('<node id="1"/><edge source="1" target="b" directed="0"/>').encode(),
    **{
        name: max((case[0] for case in GOOD[name] if len(case[0]) < 999), key=len).encode()
        for name in ("gexf", "ntriples")
    },
    "gml": b'V 1\ngraph [ directed 1 node [ id 1 g [ ] ] edge [ source 1 target "&#233;" ] ]',
    "pajek": b'*Vertices 3 1\n1 "a"\n*Arcs\n1 2\n*Edgeslist\n2 3 1\n*Matrix\n0 1\n',
    "dot": b'digraph g { k=v; a:p -> {b "c"+"d"} -> subgraph s { e } [l=<<i>x</i>>] /* c */ }',
    "node-link": b'{"directed":1,"nodes":[{"id":"a"},2],"links":[{"source":0,"target":1}]}',
    "records": b'[{"from": 1, "to": 2.0, "w": null}]\n[1, "b"]\n',
    "sif": b"a pp b c\nd\n",
    "tags": b"```\nid,who,whom,n\n,,,kg\n1,#a,b,2\n2,b,#a,3\nTotal,,,5\n```\n",
    "counts": b"4 3\n1 2 9\n2 3 9\n3 4 9\n",
    "xlsx": workbook(s=[("from", "to"), (1, "b")]),
    "zip": zipped({"part-0": "from,to\n1,2", "part-1": "from,to\n2,3", "nodes.txt": "7"}),
    "tar": tarred({"part-0": "1 2", "part-1": "2 3"})[:3072],
    "parquet": parquet({"source": ["a", "b"], "target": [1, 2]}, compression="none"),
    "npz": saved(scipy.sparse.eye_array(3, format="csr"), compressed=False),
    **{name: pack(b"1 2\n2 3\n" * 9) for name, pack in COMPRESSORS.items()},
}
SPLICES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;|"#%-.:0e{}[]*/\\<>&\0\xff\xc3'),
    *(b"9" * 19, b"9" * 5000, b"1e18", b'""', b"\xef\xbb\xbf", b"sep=,\n", b"source", b"\n\n"),
]
OPTIONS = {
    "format": tuple(FORMATS),
    "directed": (True, False),
    "columns": ((2, 1), (1, 3), ("Source", 3)),
    "label": tuple(map(LabelChoice, (1, 3, "Type", "label", "kind", "relation", "weight"))),
    "header": (True, False),
    "sides": (("a", "b"),),
    "delimiter": (",", " ", "\t", ":", "#", "1"),
    "encoding": ("utf-8", "utf-16", "latin-1", "shift_jis", "iso2022_jp"),
    "filename": ("g.graph", "g.mtx", "g.adj"),
}


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        match rng.randrange(6):
            case 0:
                del data[at : at + rng.choice([1, 3, 10, len(data)])]
            case 1:
                data[at:at] = data[rng.randrange(len(data) + 1) :][:12]
            case 2 | 3:
                data[at:at] = rng.choice(SPLICES)
            case _:
                data[at : at + 1] = rng.randbytes(1)
    return bytes(data)


@pytest.mark.parametrize("name", SEEDS)
@pytest.mark.slow
def test_damaged_files_give_a_graph_or_a_clear_error(name):
    rng = random.Random(name)
    for _ in range(ROUNDS):
        data = mutated(SEEDS[name], rng)
        options = {key: rng.choice(values) for key, values in OPTIONS.items() if rng.random() < 0.1}
        if name in ("adjlist", "sif"):
            options["format"] = name
        if rng.random() < 0.1:
            data, options["vertices"] = b"1,2\n", data
        try:
            assert load(data, sink=Collector(10**4, 10**7), **options).vertices
        except (InputError, ResourceExhaustedError) as error:
            assert str(error).isprintable() and len(str(error)) < 1000, (data, options)


def test_quotes_and_comments_agree_with_the_csv_module(monkeypatch):
    rng = random.Random(0)
    cells = ["a", "b c", 'd"', 'e""f', '"g,h"', '"i\n#j"', '"""k"', '"\n%,""\nl"', '"m"""', "n#"]
    comments = ["#", '# "', '%,"x', '#,"a,"b', "", '#",""",']
    for _ in range(ROUNDS):
        monkeypatch.setattr(unpack, "CHUNK_BYTES", rng.choice([5, 30, 1000]))
        rows = [",".join(rng.choices(cells, k=rng.randint(2, 4))) for _ in range(6)]
        text = "".join(f"{row}\n{rng.choice(comments)}\n" for row in rows)
        expected = [tuple(row[:2]) for row in csv.reader(io.StringIO("\n".join(rows)))]
        assert load(text, format="csv", delimiter=",", header=False).edges == expected, text


def test_random_edge_lists_are_never_taken_for_something_else():
    rng = random.Random(0)
    for _ in range(2 * ROUNDS):
        ids = rng.choice([range(5), range(-3, 50), "abcepuv"])
        edges = [tuple(rng.choices(ids, k=2)) for _ in range(rng.randint(1, 6))]
        delimiter, extra = rng.choice(" \t,;|"), rng.choice([[], [0.5]])
        text = "\n".join(delimiter.join(map(str, [*edge, *extra])) for edge in edges)
        assert load(text).edges == edges, text
