"""Changes without a reload."""

import functools
import io
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import traceless
import traceless_server
from tests.api.test_labels import rows_of
from tests.model import Model
from traceless_server.store.builder import Tuning
from traceless_server.store.changes import merging, vertices


def edges_of(graph):
    return [
        edge for ends in graph.edges() for edge in zip(*(e.tolist() for e in ends), strict=True)
    ]


@pytest.mark.parametrize("in_small_steps", [False, True])
def test_an_updated_graph_is_stored_as_a_fresh_one_is(in_small_steps, monkeypatch):
    if in_small_steps:
        monkeypatch.setattr(merging, "Tuning", functools.partial(Tuning, block=3, block_bytes=4))
        monkeypatch.setattr(vertices, "_STRINGS_AT_ONCE", 2)
    for seed in range(20):
        model = Model(random.Random(2 * seed + in_small_steps))
        with model.load(traceless_server.open) as graph:
            for _ in range(6):
                model.update(graph)
                model.check_stored(graph._transport.graph.manifest)
            model.check_queries(graph)


def test_each_client(load):
    model = Model(random.Random(3))
    graph = model.load(load)
    for _ in range(5):
        model.update(graph)
        model.check_queries(graph)
        assert graph.info.checksum == model.fresh_manifest().checksums["buffer"]


def test_files_are_read_as_changes_to_this_graph(load):
    graph = load(io.BytesIO(b"package,needs,kind\napp,007,hard\napp,db,soft\n"), label="kind")
    report = graph.update(
        add=io.BytesIO(b"package,needs,kind\n1.0,007,hard\n"), remove=io.BytesIO(b"app db\n")
    )
    assert rows_of(graph) == [("1.0", "007", "hard"), ("app", "007", "hard")]
    assert (report.edges_added, report.edges_removed, report.vertices_added) == (1, 1, 1)
    lone_first_row = io.BytesIO(b"app cache\nweb log\nlog http\nweb http\nhttp log\n")
    assert graph.update(add=lone_first_row).edges_added == 5
    for nothing in ([], io.BytesIO(b""), io.BytesIO(b"source,target\n")):
        assert graph.update(add=nothing).info.checksum == graph.info.checksum


def test_the_columns_of_the_graphs_own_file_count_in_any_order(load):
    graph = load(io.BytesIO(b"child,parent\na,b\n"), columns=["child", "parent"])
    frame = pd.DataFrame({"parent": ["c"], "child": ["b"]})
    graph.update(add=frame)
    graph.update(add=io.BytesIO(b"parent,child\nd,c\n"), remove=io.BytesIO(frame.to_parquet()))
    assert edges_of(graph) == [("a", "b"), ("c", "d")]
    graph = load(io.BytesIO(b"1 2\n"), columns=[2, 1])
    assert "had them in 2 and 1" in graph.update(add=io.BytesIO(b"3 4\n")).notes[0]
    assert edges_of(graph) == [(2, 1), (4, 3)]
    graph = load(io.BytesIO(b"1 2 3\n"), columns=[3, 1])
    assert (
        "though the graph's own file had them in 3 and 1"
        in graph.update(add=io.BytesIO(b"3 4\n")).notes[0]
    )


KINDS = b"package,dependency,kind\na,b,D\na,b,R\nb,c,D\n"
OURS = pd.DataFrame({"source": ["a"], "target": ["b"], "label": ["R"]})


@pytest.mark.parametrize(
    ("change", "options"),
    [
        (OURS, {}),
        (OURS.to_csv(index=False).encode(), {}),
        (b"Kind,Dependency,Package\nR,b,a\n", {}),
        (b"a,b,R\n", {"label": 3}),
        ([("a", "b", "R")], {"label": 3}),
    ],
)
def test_a_removal_finds_its_labels(change, options):
    with traceless_server.open(io.BytesIO(KINDS), label="kind") as graph:
        graph.update(remove=io.BytesIO(change) if isinstance(change, bytes) else change, **options)
        assert rows_of(graph) == [("a", "b", "D"), ("b", "c", "D")]


@pytest.mark.parametrize("role", ["add", "remove"])
@pytest.mark.parametrize(
    ("change", "options"),
    [(b"a,b,R\n", {}), (b"source,target,weight\na,b,0.5\n", {}), (KINDS, {"label": "knd"})],
)
def test_a_third_column_is_never_ignored_in_a_labelled_graph(role, change, options):
    with traceless_server.open(io.BytesIO(KINDS), label="kind") as graph:
        with pytest.raises(traceless.InputError, match=r"label=False|no column 'knd'"):
            graph.update(**{role: io.BytesIO(change)}, **options)
        assert len(rows_of(graph)) == 3
        assert "no label for 1 edge" in graph.update(**{role: [("a", "b")]}).notes[0]


def test_a_position_is_remembered_only_for_tables_without_names():
    with traceless_server.open(io.BytesIO(b"a r b\nb r c\n"), label=2) as graph:
        graph.update(add=OURS, remove=io.BytesIO(b"b r c\n"))
        assert rows_of(graph) == [("a", "b", "R"), ("a", "b", "r")]


def test_the_graphs_own_header_is_no_edge_and_its_sides_apply(load):
    graph = load(io.BytesIO(b"who,what\n1,1\n"), sides=["user", "item"], header=True)
    for change in (b"who,what\n", b"who,what\n2,1\n", b"user:3,item:1\n"):
        graph.update(add=io.BytesIO(change))
    assert edges_of(graph) == [(f"user:{v}", "item:1") for v in (1, 2, 3)]


def test_an_old_handle_reads_a_change_for_the_graph_as_it_now_is(client, name):
    old = client.load(name, [("a", "b")])
    client.load(name, io.BytesIO(KINDS), label="kind", replace=True)
    assert old.update(remove=io.BytesIO(KINDS)).edges_removed == 3
    assert old.update(add=io.BytesIO(KINDS)).info.labels == ("D", "R")


def test_whatever_a_load_takes(load):
    graph = load([(0, 1)])
    graph.update(add=nx.Graph([(1, 2)]), remove=scipy.sparse.eye_array(9, k=1))
    graph.update(add=io.BytesIO(b"%%MatrixMarket matrix coordinate pattern general\n4 4 1\n4 1\n"))
    assert edges_of(graph) == [(1, 2), (2, 1), (4, 1)] and graph.info.vertices == 5


def test_ids_keep_their_type(load):
    graph = load([(1, 2), (2, 3)])
    report = graph.update([("3", "4")], io.BytesIO(b"1 2\n2 x\n"), ["y", "2", 2**70], header=False)
    assert (report.edges_not_there, report.vertices_not_there, edges_of(graph)) == (1, 2, [(3, 4)])
    with pytest.raises(traceless.InputError, match="integers, and 'x' is not"):
        graph.update(add=[(1, "x")], remove_vertices=3)
    assert edges_of(graph) == [(3, 4)]
    graph.update(remove_vertices=[1, 3, 4])
    graph.update(add=[("x", 5)])
    graph.update(add=[(5, 6)])
    assert edges_of(graph) == [("5", "6"), ("x", "5")]


def test_a_bad_part_changes_nothing(load):
    graph = load([(1, 2)])
    with pytest.raises(traceless.InputError, match="in remove, line 2 has no target"):
        graph.update(add=[(2, 3)], remove=io.BytesIO(b"1 2\n3\n"))
    with pytest.raises(traceless.InvalidArgumentError, match="no option 'directed'"):
        graph.update(add=[(2, 3)], directed=False)
    assert edges_of(graph) == [(1, 2)]


def test_a_walk_that_has_begun_ends_on_the_old_graph(load):
    ids = np.arange(400_000)
    graph = load((ids[:-1], ids[1:]))
    with graph.dfs(0, engine="in-place", fields="vertex") as walk:
        batches = walk.batches()
        first = next(batches)
        graph.update(remove_vertices=1000, reverse=True)
        assert np.array_equal(np.concatenate([b.vertex for b in (first, *batches)]), ids)
    assert graph.bfs(ids[-1], direction="in").count().visited == len(ids) - 1001 and graph.verify()
