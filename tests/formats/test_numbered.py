"""Matrix Market, METIS, DIMACS and adjacency lists."""

import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse

from tests.formats.collect import load, refusal
from traceless_server.formats.text import fields

BANNER = "%%MatrixMarket matrix coordinate pattern general\n"
PATH = {(1, 2), (2, 1), (2, 3), (3, 2)}


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
@pytest.mark.parametrize("dense", [False, True])
def test_matrix_market_as_scipy_writes_it(symmetry, dense, tiny_chunks):
    lower = np.tril(np.random.default_rng(0).integers(0, 2, (5, 5)), -1) * (1 + 1j)
    upper = {"general": 0, "symmetric": lower.T, "skew-symmetric": -lower.T}
    matrix = lower + upper.get(symmetry, lower.conj().T)
    file = io.BytesIO()
    scipy.io.mmwrite(file, matrix if dense else scipy.sparse.coo_array(matrix), symmetry=symmetry)
    stored = matrix
    if dense:
        stored = np.ones((5, 5)) - np.eye(5) * (symmetry == "skew-symmetric")
    loaded = load(file.getvalue())
    assert loaded.arcs == {(i + 1, j + 1) for i, j in np.argwhere(stored).tolist()}
    assert loaded.vertices == {1, 2, 3, 4, 5}
    assert loaded.findings.directed == (symmetry == "general")


@pytest.mark.parametrize(
    ("text", "name", "format"),
    [
        ("%MatrixMarket matrix coordinate pattern symmetric \n4 4 2\n2 1\n3 2\n", "", "mtx"),
        ("%%matrixmarket MATRIX Coordinate Real Symmetric\n\n 4 4 2\n2 1 0\n%\n03\t2 0", "", "mtx"),
        ("4 4 4\n1 2\n2 1\n2 3\n3 2\n", "g.mtx.gz", "mtx"),
        ("% c\n4 2\n2\n1 3\n% c\n2\n\n", "", "metis"),
        ("4 2\n2\n1 3\n2", "g.graph", "metis"),
        ("4 2 1\n2 9\n1 9 3 9\n2 9\n\n", "", "metis"),
        ("4 2 10\n7 2\n7 1 3\n0 2\n7\n", "", "metis"),
        ("4 2 011\n7 2 9\n7 1 9 3 9\n7 2 9\n7\n", "", "metis"),
        ("4 2 100\n7 2\n7 1 3\n7 2\n7\n", "", "metis"),
        ("4 2 111 2\n5 7 7 2 9\n5 7 7 1 9 3 9\n5 7 7 2 9\n5 7 7\n", "", "metis"),
        ("c\nc a, b\np edge 4 2\ne 1 2\nc more\nn 1 5\ne 2 3\n", "g.txt", "dimacs"),
        ("p col 4 2 8\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", "g.graph", "dimacs"),
        ("p sp 4 4\na 1 2 5\na 2 1 5\na 2 3 5\na 3 2 5\n", "", "dimacs"),
        ("p tw 4 2\n1 2\nc x\n2 3\n", "", "dimacs"),
        ("# nx\n1 2\n2 1 3\n3 2\n4\n", "g.adjlist", "adjlist"),
        ("1: 2\n2: 1 3\n3: 2\n4:\n", "g.adj", "adjlist"),
        ("node,friends\n1,2,\n2,1,3\n3,,2\n4,,\n", "g.adj", "adjlist"),
        ("1\t2\n2\t1 3\n3\t2\n4\t\n", "g.adj", "adjlist"),
    ],
)
def test_a_path_and_an_isolated_vertex(text, name, format, tiny_chunks):
    loaded = load(text.replace("\n", "\r\n"), filename=name)
    assert (loaded.findings.format, loaded.arcs, loaded.vertices) == (format, PATH, {1, 2, 3, 4})


@pytest.mark.parametrize(
    "text",
    [
        "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n",
        "3 2\n2\n1 3\n2\n",
        "p edge 3 2\ne 1 2\ne 2 3\n",
    ],
)
def test_an_undirected_file_read_as_directed_keeps_both_arcs(text):
    assert not load(text).findings.directed
    loaded = load(text, directed=True)
    assert loaded.findings.directed
    assert sorted(loaded.edges) == sorted(PATH)


@pytest.mark.parametrize(
    ("text", "format", "parts"),
    [
        (BANNER + "2 2 1\n0 0\n", None, ["line 3", "from 1 to 2"]),
        (BANNER + "2 2 1\n1 3\n", None, ["line 3", "vertex 3"]),
        (BANNER + "2 2 1\n1 x\n", None, ["line 3", "'x'"]),
        (BANNER + "2 2 1\n0x1 1\n", None, ["line 3", "'0x1'"]),
        (BANNER + "2 2 2\n1 2\n", None, ["truncated"]),
        (BANNER + "2 2 2\n1 2\n2", None, ["line 4", "truncated"]),
        (BANNER, None, ["truncated"]),
        (BANNER + "2 2 1\n1 2\n2 1\n", None, ["too many"]),
        (BANNER + "2 3 1\n1 3\n", None, ["line 2", "square", "--format edgelist"]),
        (BANNER + "1 2\n2 3\n", None, ["line 2", "--no-header"]),
        (BANNER.replace("general", "upper") + "1 1 0", None, ["banner"]),
        ("%%MatrixMarket matrix array real general\n2 2\n1\n1\n1\n", None, ["truncated"]),
        ("3 2\n2\n1 3\n", "metis", ["truncated"]),
        ("3 2\n2\n1 4\n2\n", "metis", ["line 3", "vertex 4"]),
        ("2 1\n2\n1\n1\n", "metis", ["line 4", "beyond"]),
        ("2 1 1\n2 5\n1\n", "metis", ["line 3", "weight"]),
        ("3 1\n2\n3\n\n", "metis", ["both its ends", "--directed"]),
        ("3 3\n2\n3\n1\n", "metis", ["--directed"]),
        ("a b\n", "metis", ["line 1", "--format edgelist"]),
        ("3 3\n2 3\n1 3\n1 2\n", None, ["--format edgelist", "--format metis"]),
        ("p edge 3 2\ne 1 2\n", None, ["truncated"]),
        ("p sp 3 1\na 1 2 1\na 2 3 1\n", None, ["too many"]),
        ("p edge 3 1\ne 0 2\n", None, ["line 2", "vertex 0"]),
        ("p edge 3 1\ne 1\n", None, ["line 2", "no target"]),
        ("p edge 3 1\nq 1 2\n", None, ["line 2", "'q'"]),
        ("p cnf 3 1\n1 2 0\n", None, ["graph problem"]),
        ("e 1 2\ne 2 3\n", None, ["graph problem", "--format edgelist"]),
        ("1 2\n2 {'weight': 1}\n", "adjlist", ["line 2", "no weights"]),
        ("1\t5,3\n2\t3\n", "adjlist", ["line 1", "--delimiter"]),
    ],
)
def test_broken_files(text, format, parts):
    message = refusal(text, format=format)
    assert all(part in message for part in parts), message


def test_the_options_that_the_errors_name_work():
    assert load(BANNER + "2 3 1\n1 3\n", format="edgelist").edges == [(1, 3)]
    assert load(BANNER + "0 1\n", format="edgelist", header=False).edges == [(0, 1)]
    assert load("3 3\n2\n3\n1\n", format="metis", directed=True).arcs == {(1, 2), (2, 3), (3, 1)}


def test_content_outranks_the_name():
    assert load("0 1\n1 2\n", filename="g.graph").edges == [(0, 1), (1, 2)]
    assert load("1 2\n2 3\n", filename="g.mtx").edges == [(1, 2), (2, 3)]


def test_a_long_cycle_in_metis_needs_no_name():
    lines = [f"{(v - 1) % 999 + 1} {(v + 1) % 999 + 1}\n" for v in range(999)]
    assert load("999 999\n" + "".join(lines)).findings.format == "metis"


def test_dimacs_after_more_comments_than_the_sample():
    assert load("c note\n" * 2000 + "p sp 2 1\na 1 2 1\n").edges == [(1, 2)]


def test_an_option_that_does_not_apply_is_noted():
    assert "header=" in load(BANNER + "1 1 0\n", header=True).notes


@pytest.mark.parametrize("piece", [16, 23, 50])
def test_very_long_lines_are_read_in_pieces(piece, tiny_chunks, monkeypatch):
    monkeypatch.setattr(fields, "_PIECE_BYTES", piece)
    leaves = range(2, 60)
    hub = " ".join(f"{leaf} 99" for leaf in leaves)
    metis = load(f"59 58 11\n% {hub}\n7 {hub}\n" + "7 1 99\n" * 58, format="metis")
    assert metis.edges == [(1, leaf) for leaf in leaves]
    names = [f"#n {leaf}" for leaf in leaves]
    listed = " ".join(f'"{name}"' for name in names)
    adjacency = load(f"x y\n# {hub}\nhub {listed}\nz\n", format="adjlist")
    assert adjacency.edges == [("x", "y"), *(("hub", name) for name in names)]
    assert adjacency.vertices == {"x", "y", "z", "hub", *names}
