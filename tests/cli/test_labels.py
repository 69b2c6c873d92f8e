"""Labels and updates from the shell."""

import json

import pytest

from tests.api.test_labels import columns, rows_of

HOSTILE = ["=1+1", "a,b", 'say "x"', "#tag", "two\nlines", "007", "label"]


def test_load_filter_and_update(run, name):
    table = "package,needs,kind\napp,db,hard\napp,docs,soft\ndb,log,hard\n"
    assert "labels     hard, soft" in run("load", name, "-", "--label", "kind", input=table).text
    assert run("bfs", name, "--from", "app", "--labels", "hard").column() == ["app", "db", "log"]
    assert run("neighbors", name, "--from=app", "--with-labels").column(3) == ["hard", "soft"]
    assert "'hard', 'soft'" in run("components", name, "--labels", "hard,firm").error()
    assert "--labels chooses" in run("bfs", name, "--label", "hard").error()
    (run.folder / "old.txt").write_text("app docs\napp cache\n")
    (run.folder / "gone.txt").write_text("log\n")
    changes = "--add", "-", "--remove", "old.txt", "--remove-vertices", "gone.txt", "--reverse"
    lines = run("update", name, *changes, input="package,needs,kind\ndb,app,soft\n").text
    assert (
        "removed        1 edge, 1 vertex\nnot there      1 edge\nadded          1 edge\n" in lines
    )
    dot = run("subgraph", name, "--from=db", "--max-depth=1", "--with-labels", "-o", "dot").text
    assert '"db" -> "app" [label="soft"];' in dot
    assert not json.loads(run("update", name, "--no-reverse", "--json").text)["info"]["reverse"]
    assert "name a change" in run("update", name).error()


def test_a_graph_is_placed_and_moved(run, name):
    assert "memory     on disk" in run("load", name, "-", "--placement=disk", input="1 2\n").text
    assert "with --placement memory" in run("bfs", name, "--engine=in-place").error()
    assert "--placement must be" in run("update", name, "--placement=tape").error()
    assert "placement" not in run("update", name, "--placement=memory").text
    assert run("bfs", name, "--engine=in-place").column() == ["1", "2"]
    assert run("bfs", "-", "--placement=disk", input="1 2\n").column() == ["1", "2"]


@pytest.mark.parametrize(
    ("suffix", "directed", "ids"),
    [
        ("csv", True, [1, 2, 3]),
        ("tsv", False, ["source", "target", "x y"]),
        ("parquet", False, "abc"),
    ],
)
def test_an_export_loads_back_with_its_labels(run, client, name, suffix, directed, ids):
    rows = [(ids[0], ids[1], label) for label in ["", *HOSTILE]] + [(ids[1], ids[2], "")]
    graph = client.load(name, columns(rows), directed=directed)
    assert run("export", name, "--output-file", f"g.{suffix}").notes == ""
    copy = client.load(name, run.folder / f"g.{suffix}", replace=True)
    assert rows_of(copy) == sorted(rows) and copy.info.checksum == graph.info.checksum
    assert copy.info.directed == directed
    assert run("export", name, "--labels", '"a,b",007').text.count("\n") == 3 + (not directed)
