"""The rules for results, on every engine, through a server and in-process."""

import random

import networkx as nx
import numpy as np
import pytest

import traceless
from tests.buffers import edges_of, random_graph, symmetric, transposed
from tests.oracle import bfs_depths, check_bfs, dfs_events, make_plan
from traceless import EventKind
from traceless_server.kernels.events import DISCOVER, UNLIMITED

ALL = ["discover", "finish", "edges"]
COLUMNS = ["kind", "vertex", "parent", "depth"]
PATH = ([0, 1, 2, 3], [1, 2, 3, 4])
ID_STYLES = {
    "range": lambda v: v - 7,
    "sparse": lambda v: (v - 40) * 2**50,
    "string": lambda v: f"é{v:05}",
}


def numbered(batch, name_of):
    kinds = list(EventKind)
    return [(kinds.index(e.kind) + 1, name_of[e.vertex], name_of[e.parent], e.depth) for e in batch]


def sifted(events, blocked, targets, limit, min_depth):
    """The rules, said again in plain Python."""
    kept, visited = [], 0
    for event in events if limit != 0 else ():
        if event[1] not in blocked and event[3] >= min_depth:
            kept.append(event)
        if event[0] == DISCOVER:
            visited += 1
            if event[1] in targets:
                return kept, visited, "target"
            if visited == limit:
                break
    return kept, visited, "limit" if visited == limit else "completed"


def check_random_queries(load, engine, style, seed):
    rng, id_of = random.Random(seed), ID_STYLES[style]
    for n in (9, 60, 600):
        arcs = random_graph(rng, n, (0, 1, 1, 2, 3, 4))
        name_of = {id_of(v): v for v in range(1, n + 1)}
        edges = [(id_of(u), id_of(v)) for u, v in edges_of(arcs)]
        graph = load(edges, vertices=list(name_of), reverse=True)
        for _ in range(12):
            sources, targets, blocked = (
                rng.sample(range(1, n + 1), rng.randint(0, 2)) for _ in "stb"
            )
            direction = rng.choice(["out", "in"] if engine == "paper" else ["out", "in", "both"])
            walked = {"out": arcs, "in": transposed(arcs), "both": symmetric(arcs)}[direction]
            max_depth, limit = (
                rng.choice([None, None, 0, 3]),
                rng.choice([None, None, 0, 1, n // 2]),
            )
            min_depth, every_kind = rng.choice([0, 0, 2]), rng.random() < 0.5
            depth_limit = UNLIMITED if max_depth is None else max_depth
            plan = make_plan(sources, blocked, depth_limit, 0b11111110 * every_kind)
            starts = list(map(id_of, sources))
            where = {"blocked": list(map(id_of, blocked)), "max_depth": max_depth}
            where |= {"direction": direction, "engine": engine, "fields": COLUMNS}
            when = {"targets": list(map(id_of, targets)), "limit": limit, "min_depth": min_depth}

            walk = graph.dfs(starts, events=ALL if every_kind else None, **where, **when)
            events = numbered(walk.collect(), name_of)
            expected = sifted(dfs_events(walked, plan), blocked, targets, limit, min_depth)
            assert (events, walk.summary.visited, walk.summary.stop_reason) == expected

            whole = graph.bfs(starts, events=ALL if every_kind else None, **where)
            without_blocked = [[v for v in heads if v not in blocked] for heads in walked]
            check_bfs(without_blocked, plan, numbered(whole.collect(), name_of))
            depths = bfs_depths(walked, plan)
            walk = graph.bfs(starts, **where, **when)
            found = numbered(walk.collect(), name_of)
            assert all(depths[v] == depth >= min_depth for _, v, _, depth in found)
            if walk.summary.stop_reason == "completed":
                assert len(found) == sum(depth >= min_depth for depth in depths.values())
                assert not depths.keys() & set(targets)
        assert graph.verify()


@pytest.mark.filterwarnings("ignore:.*empty list of sources")
@pytest.mark.parametrize("style", ID_STYLES)
def test_random_queries(load, engine, style):
    check_random_queries(load, engine, style, seed=f"{engine} {style}")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*empty list of sources")
def test_random_queries_on_64_bit_words(load_wide, engine):
    info = load_wide(PATH).info
    assert info.buffer_bytes == 8 * (5 + 4 + 2)
    check_random_queries(load_wide, engine, "sparse", seed=engine)


def test_a_vertex_at_the_depth_limit_is_finished(load, engine):
    walk = load(PATH).dfs(0, max_depth=2, events="finish", engine=engine)
    assert [event.vertex for event in walk] == [2, 1, 0]


@pytest.mark.slow
def test_a_long_walk_matches_networkx_and_repeats(load, engine):
    peer = nx.gnm_random_graph(40_000, 120_000, seed=1)
    graph = load(peer)
    assert not graph.info.directed
    walk = graph.bfs(0, engine=engine)
    batches = list(walk.batches())
    assert len(batches[0]) <= 256 < len(batches[-2])
    found = {e.vertex: e.depth for batch in batches for e in batch}
    assert found == nx.single_source_shortest_path_length(peer, 0)
    again = graph.bfs(0, engine=walk.summary.engine).collect()
    assert again.vertex.tolist() == list(found)
    counted = graph.bfs(0, engine=engine).count()
    assert counted.level_sizes == tuple(np.bincount(list(found.values())))
    assert (counted.visited, counted.max_depth) == (len(found), max(found.values()))
    assert counted.kernel_seconds > 0
    order = list(nx.dfs_preorder_nodes(peer, 0, sort_neighbors=sorted))
    assert graph.dfs(0, engine=engine).collect().vertex.tolist() == order
    assert graph.verify()


def test_auto_reads_small_queries_and_walks_large_ones_in_place(load):
    graph = load((np.arange(100_000), np.arange(1, 100_001)))
    for small in ({"max_depth": 3000}, {"limit": 10}, {"targets": 500}):
        assert graph.bfs(0, **small).count().engine == "read-only"
        assert graph.dfs(0, **small).count().engine == "read-only"
    assert graph.dfs(99_990).count().engine == "read-only"
    assert graph.bfs(0).count().engine == graph.dfs(0).count().engine == "in-place"


def test_fields_choose_the_columns(load):
    graph = load(PATH)
    batch = graph.bfs(0, fields=["depth"]).collect()
    assert (batch.kind, batch.vertex, batch.parent) == (None, None, None)
    assert batch.depth.tolist() == [0, 1, 2, 3, 4]
    assert graph.dfs(0, engine="paper").collect().parent is None
    assert graph.dfs(0, engine="paper", fields="parent").collect().parent.tolist() == [
        0,
        0,
        1,
        2,
        3,
    ]
    assert (graph.dfs(0).collect().kind == "discover").all()


@pytest.mark.parametrize("ids", [[1, 2], ["a", "b"]])
def test_an_empty_result_has_typed_columns(load, ids):
    graph = load([ids])
    empty, full = graph.bfs(ids[0], limit=0).collect(), graph.bfs(ids[0]).collect()
    assert len(empty) == 0
    assert empty.to_arrow().schema == full.to_arrow().schema


def test_ids_at_the_ends_of_int64(load):
    low, high = -(2**63), 2**63 - 1
    for edge in [(low, low + 1), (high - 1, high), (high, low)]:
        assert load([edge]).bfs(edge[0]).collect().vertex.tolist() == list(edge)


def test_an_integer_and_its_text_name_the_same_vertex(load):
    assert [event.vertex for event in load(PATH).bfs("3")] == [3, 4]
    assert [event.vertex for event in load([("7", "007")]).bfs(7)] == ["7", "007"]


def test_the_longest_ids_fit_the_default_message_cap(load):
    ids = [f"{i:04}" + "x" * 4092 for i in range(3000)]
    graph = load((ids[:-1], ids[1:]))
    assert graph.dfs(ids[0]).collect().vertex.tolist() == ids
    assert graph.bfs(ids[0], max_depth=2500).collect().parent.tolist() == [ids[0], *ids[:2500]]


def test_a_visitor_gets_the_papers_four_calls(load, engine):
    calls = []

    class Visitor:
        def preprocess(self, v):
            calls.append(f"+{v}")

        def postprocess(self, v):
            calls.append(f"-{v}")

        def preexplore(self, u, v):
            calls.append(f"{u}>{v}")

        def postexplore(self, u, v):
            calls.append(f"{u}<{v}")

    graph = load([("a", "b"), ("b", "a"), ("a", "c")])
    assert graph.dfs("a", engine=engine).visit(Visitor()).visited == 3
    assert " ".join(calls) == "+a a>b +b b>a -b a<b a>c +c -c a<c -a"
    with pytest.raises(traceless.InvalidArgumentError, match="preprocess"):
        graph.bfs("a").visit(object())


def test_conversions(load):
    graph = load([("a", "b"), ("b", "a"), ("a", "c")])
    assert graph.bfs("a").to_arrow().to_pydict() == {
        "kind": ["discover"] * 3,
        "vertex": ["a", "b", "c"],
        "parent": ["a", "a", "a"],
        "depth": [0, 1, 1],
    }
    tree = graph.bfs("a").collect().to_networkx()
    assert sorted(tree.edges) == [("a", "b"), ("a", "c")]
    assert dict(tree.nodes(data="depth")) == {"a": 0, "b": 1, "c": 1}
    assert graph.dfs("a", events=ALL).to_networkx().edges["b", "a"] == {"kind": "back_edge"}


def test_walks_that_are_left_open_block_nobody(load):
    graph = load((np.arange(1_000_000), np.arange(1, 1_000_001)))
    kept = graph.dfs(0, engine="in-place")
    assert next(kept).vertex == 0
    for event in graph.bfs(0, engine="in-place"):
        if event.depth == 5:
            break
    with graph.dfs(0, engine="paper") as closed:
        batches = closed.batches()
        next(batches)
    assert graph.verify()
    assert sum(1 for _ in kept) == 1_000_000
    with pytest.raises(traceless.CancelledError):
        next(batches)
    with pytest.raises(traceless.InvalidArgumentError, match="already"):
        kept.collect()
