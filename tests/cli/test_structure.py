"""The commands that ask about structure."""

import io
import shutil
import subprocess

import networkx as nx
import pytest

import traceless_server

CYCLIC = "source,target\na,b\nb,c\nc,b\nc,d\n"


@pytest.fixture
def cyclic(client, name):
    return client.load(name, io.BytesIO(CYCLIC.encode()), reverse=True).info.name


def test_answers(run, cyclic):
    for arguments, lines in {
        "components --strong": "vertex,component a,a b,b c,b d,d",
        "components --blocked b": "vertex,component a,a c,c d,c",
        "generations --condense --direction in": "vertex,generation a,2 b,1 c,1 d,0",
        "toposort --blocked b --blocked a --direction in": "vertex d c",
        "cycle --from a": "vertex b c",
        "bridges": "source,target a,b b,c c,d",
        "cut-vertices": "vertex b c",
        "bipartition": "vertex,side a,0 b,1 c,0 d,1",
        "subgraph --from b --max-depth 1": "source,target b,c c,b",
    }.items():
        command, *options = arguments.split()
        header, *rows = run(command, cyclic, *options, "-o", "csv").text.split()
        assert [header, *sorted(rows)] == [lines.split()[0], *sorted(lines.split()[1:])], arguments


def test_no_is_exit_code_one(run, cyclic, deps):
    for arguments, words in (
        (["generations", cyclic], "--condense counts"),
        (["cycle", cyclic, "--from", "d"], "no cycle"),
        (["bipartition", deps], "odd length"),
    ):
        result = run(*arguments)
        assert (result.code, result.data) == (1, b"") and words in result.notes


def test_dot_has_every_vertex_and_edge(run, client, name):
    peer = nx.Graph([('say "a"', "b -- c"), ("b -- c", "<d>"), ("<d>", 'say "a"'), ("e", "f")])
    client.load(name, peer)
    ids = [f"--from={v}" for v in peer if v != "f"]
    dot = run("subgraph", name, *ids, "-o", "dot").data
    with traceless_server.open(io.BytesIO(dot), format="dot") as loaded:
        found = loaded.subgraph(next(loaded.vertices())).to_networkx()
    assert nx.utils.graphs_equal(found, peer.subgraph(set(peer) - {"f"}))
    if shutil.which("dot"):
        drawn = subprocess.run(["dot", "-Tsvg"], input=dot, capture_output=True, check=True).stdout
        assert drawn.count(b'class="edge"') == 3


def test_a_page_is_thinned_and_kept_off_the_terminal(run, long_path):
    ask = "subgraph", long_path, "--from", 0, "--max-depth", 10**6
    assert "only the nearest 500" in run(*ask, "--output-file", "near.html").notes
    assert '"499"]' in (run.folder / "near.html").read_text()
    assert "HTML is not for a terminal" in run.terminal(*ask, "-o", "html").read()
    assert "cannot be 'html' here" in run("bfs", long_path, "-o", "html").error()
