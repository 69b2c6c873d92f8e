"""A graph on a real cluster answers as one in memory does, and as the textbook says."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import csgraph

import traceless_server
from benchmarks.graphs import kronecker, uniform
from tests import buffers, oracle
from tests.cluster.support import rows_held
from tests.store.snapshots import LABELLED, fixture, pack, unpack
from traceless import EventKind, InvalidArgumentError, UnsupportedError, VertexNotFoundError
from traceless.contract.operations import QUESTIONS
from traceless_server.kernels.scope import Scope

KINDS = {kind: number for number, kind in enumerate(EventKind, 1)}
NEED_A_DFS = {
    "dfs": ("dfs", lambda graph: graph.dfs(1).count()),
    "cycle": ("find_cycle", lambda graph: graph.find_cycle()),
    "strong_components": ("strong=True", lambda graph: graph.components(strong=True)),
    "topological_order": ("topological_order", lambda graph: graph.topological_order()),
    "generations": ("generations", lambda graph: graph.generations()),
    "bridges": ("bridges", lambda graph: graph.bridges()),
    "cut_vertices": ("cut_vertices", lambda graph: graph.cut_vertices()),
}


def table(stream):
    return stream.to_arrow().to_pydict()


def depths(walk):
    found = walk.collect()
    return sorted(zip(found.vertex.tolist(), found.depth.tolist(), strict=True))


def levels(stream):
    found = table(stream)
    assert found["query"] == sorted(found["query"])
    return sorted(zip(found["query"], found["depth"], found["vertex"], strict=True))


def answers(graph, ids, **scope):
    """Each question's answer, in a form that does not depend on the engine."""
    few, ends, whole = ids[:40], (ids[:30], ids[-30:]), {**scope}
    del whole["direction"]
    labels, sides = {"labels": scope.get("labels")}, None
    if graph.info.vertices < 100:  # a tree that crosses workers takes rounds of its own
        sides = graph.bipartition(**whole)
    around = graph.subgraph(few[:3], 2, **scope)
    return {
        "bfs": [
            depths(graph.bfs(few[:2], **scope)),
            depths(graph.bfs(few, min_depth=1, max_depth=2, **scope)),
            graph.bfs(few[0], **scope).count().level_sizes,
            [graph.bfs(few, limit=n, **scope).count().stop_reason for n in (0, 3, 10**6)],
        ],
        "path": [
            len(graph.shortest_path(few[:2], ids[-2:], **scope) or ()),
            [graph.reachable(few[1], ids[-1], max_depth=d, **scope) for d in (1, 3, None)],
        ],
        "components": sorted(zip(*table(graph.components(**whole)).values(), strict=True)),
        "bipartition": sides and table(sides),
        "subgraph": [sorted(around.vertex), sorted(zip(around.source, around.target, strict=True))],
        "degrees": [graph.degrees(**scope).tolist(), graph.degrees(few * 2, **scope).tolist()],
        "neighbors": table(graph.neighbors(few * 2, with_labels=True, **scope)),
        "neighborhoods": [
            table(graph.neighborhoods(few, **scope)),
            table(graph.neighborhoods(few, None, limit=9, **scope)),
        ],
        "sample": table(graph.sample(few, [3, -1, 2], seed=5, **scope)),
        "distances": [graph.distances(*ends, max_depth=d, **scope).tolist() for d in (3, None)],
        "paths": [len(path or ()) for path in graph.shortest_paths(*ends, **scope)],
        "all_paths": [list(graph.all_shortest_paths(few[:2], t, **scope)) for t in ids[-3:]],
        "edges": [
            np.concatenate(part).tolist()
            for part in zip(*graph.edges(with_labels=True, **labels), strict=True)
        ],
        "vertices": np.concatenate(list(graph.vertices())).tolist(),
        "prefix": [list(part) for part in graph.vertices(prefix=str(ids[-1])[:-1])],
        "contains": graph.contains(few).tolist(),
    }


@pytest.mark.parametrize(
    ("n", "options"),
    [
        (2, {"reverse": True}),
        (40, {"reverse": True}),
        (40, {"directed": False}),
        (5000, {}),
        (5000, {"reverse": True}),
        (2, {"reverse": True, "compact": True}),
        (40, {"reverse": True, "compact": True}),
        (40, {"directed": False, "compact": True}),
        (5000, {"compact": True}),
    ],
)
@pytest.mark.one_case_in(3)
def test_every_question_has_the_same_answer_or_needs_a_dfs(client, n, options):
    rng, plain = np.random.default_rng(n), {k: v for k, v in options.items() if k != "compact"}
    ids = np.array([f"é{i:05}" for i in range(n)], object) if plain else 3 * np.arange(n)
    edges = *ids[rng.integers(n, size=(2, 3 * n))], rng.choice(["a", "b", "c"], 3 * n)
    graph = client.load("g", edges, placement="cluster", vertices=ids, **options)
    assert (graph.info.placement, graph.info.memory_bytes) == ("cluster", 0)
    assert graph.info.compact == ("compact" in options)
    narrowed = {"labels": graph.info.labels[:2], "blocked": ids[1::7].tolist()}
    with traceless_server.open(edges, vertices=ids, **plain) as twin:
        ways = [("in", narrowed), ("both", {}), ("both", narrowed)] if "reverse" in options else []
        for direction, scope in [("out", {}), ("out", narrowed), *ways[: 3 if n < 100 else 1]]:
            found, expected = (
                answers(g, ids.tolist(), direction=direction, **scope) for g in (graph, twin)
            )
            for name in expected:
                assert found[name] == expected[name], (name, direction, scope.keys())
    assert {*expected, *NEED_A_DFS} >= set(QUESTIONS) and graph.verify()


@pytest.mark.parametrize(("name", "ask"), NEED_A_DFS.values(), ids=NEED_A_DFS)
def test_what_needs_a_dfs_refuses_by_name(client, name, ask):
    graph = client.load("g", [(1, 2)], placement="cluster", reverse=True)
    with pytest.raises(UnsupportedError, match=f"cannot answer .*{name}, .*placement='disk'$"):
        ask(graph)


def test_networkx_gets_a_bfs_but_no_promise_of_its_order(client):
    edges = [(0, 4), (0, 5), (1, 5), (1, 6), (3, 4), (3, 6), (4, 5)]
    graph, theirs = client.load("g", edges, placement="cluster", directed=False), nx.Graph(edges)
    assert nx.shortest_path_length(nx.bfs_tree(graph, 0), 0) == nx.shortest_path_length(theirs, 0)
    with pytest.raises(NotImplementedError):
        list(nx.bfs_edges(graph, 0, sort_neighbors=sorted))


def test_mistakes_get_the_usual_errors(client):
    graph = client.load("g", [(1, 2)], placement="cluster")
    with pytest.raises(UnsupportedError, match="the paper engine"):
        graph.bfs(1, engine="paper").count()
    for ask in (graph.degrees, lambda *a, **k: graph.bfs(*a, **k).count()):
        with pytest.raises(UnsupportedError, match="needs the in-arcs"):
            ask(1, direction="in")
        with pytest.raises(VertexNotFoundError):
            ask(3)
        with pytest.raises(InvalidArgumentError, match="has no labels"):
            ask(1, labels="a")


def test_unknown_ids_no_ids_and_no_vertices(client):
    graph, skip = client.load("g", [(1, 2)], placement="cluster"), {"missing": "skip"}
    assert graph.degrees([3, 1], **skip).tolist() == [0, 1]
    assert graph.distances([3, 1, 1], [2, 2, 3], **skip).tolist() == [-1, 1, -1]
    assert graph.shortest_path(3, 1, **skip) is None
    for ask in (graph.neighbors, graph.neighborhoods, graph.sample):
        assert set(table(ask([3, 1], **skip))["query"]) == {1}
        assert not table(ask([]))["query"]
    graph.update(remove_vertices=[1, 2])
    assert graph.bfs().count().visited == len(graph.components().vertex) == 0
    assert not len(graph.degrees()) and graph.verify()


@pytest.mark.parametrize("seed", range(6))
def test_the_events_are_those_of_a_bfs(client, seed):
    rng, n = random.Random(seed), 60
    arcs = buffers.random_graph(rng, n)
    graph = client.load("g", buffers.edges_of(arcs), vertices=range(1, n + 1), placement="cluster")
    for engine in ("auto", "in-place", "read-only"):
        plan = oracle.random_plan(rng, n)._replace(scope=Scope())
        plan = plan._replace(kinds=plan.kinds & ~0b110000)
        kinds = [kind for kind, number in KINDS.items() if plan.kinds >> number & 1]
        sources = plan.sources.tolist() or None
        found = graph.bfs(sources, max_depth=plan.max_depth, events=kinds, engine=engine).collect()
        numbers = np.array([KINDS[kind] for kind in found.kind.tolist()])
        columns = numbers, found.vertex, found.parent, found.depth
        oracle.check_bfs(arcs, plan, list(zip(*(c.tolist() for c in columns), strict=True)))


def test_an_event_has_the_label_of_its_arc(client):
    edges = [(1, 2, "a"), (2, 3, "b"), (4, 3, "c"), (1, 3, "d")]
    graph = client.load("g", edges, label=3, placement="cluster", reverse=True)
    walk = graph.bfs(1, labels=["a", "b", "c"], direction="both", fields=["vertex", "label"])
    assert table(walk) == {"vertex": [1, 2, 3, 4], "label": ["", "a", "b", "c"]}


@pytest.mark.parametrize("compact", [False, True])
def test_a_graph_of_many_rounds_and_large_rows(client, cluster, compact):
    sample = kronecker(1 << 17)
    edges, matrix = (sample.sources, sample.targets), sample.matrix()
    options = {"vertices": np.arange(sample.n), "directed": sample.directed}
    graph = client.load("g", edges, placement="cluster", compact=compact, **options)
    hub = int(np.diff(matrix.indptr).argmax())
    expected = csgraph.shortest_path(matrix, indices=hub, unweighted=True)
    walks = [graph.bfs(hub, engine=engine) for engine in ("in-place", "read-only")]
    found, again = (walk.collect() for walk in walks)
    assert [walk.summary.engine for walk in walks] == ["in-place", "read-only"]
    assert np.array_equal(np.sort(found.vertex), np.flatnonzero(np.isfinite(expected)))
    assert np.array_equal(found.depth, expected[found.vertex]) and (np.diff(found.depth) >= 0).all()
    assert matrix[found.parent[1:], found.vertex[1:]].all()
    assert np.array_equal(expected[found.parent[1:]] + 1, found.depth[1:])
    assert np.array_equal(found.vertex, again.vertex) and np.array_equal(found.parent, again.parent)

    spans = rows_held(cluster, "g")
    assert [first for first, _ in spans] + [sample.n + 1] == [1] + [end for _, end in spans]
    words = [
        matrix.indptr[end - 1] - matrix.indptr[first - 1] + end - first for first, end in spans
    ]
    assert len(words) == 3 and (compact or max(words) - min(words) <= 2 * matrix[[hub]].nnz)

    count, expected = csgraph.connected_components(matrix, connection="weak")
    found = graph.components()
    assert found.count == count and np.array_equal(
        expected[found.component], expected[found.vertex]
    )

    ids = [*range(200), hub, *range(200, 300)]
    with traceless_server.open(edges, **options) as twin:
        assert table(graph.neighbors([hub] * 30 + ids)) == table(twin.neighbors([hub] * 30 + ids))
        assert levels(graph.neighborhoods(ids[190:210])) == levels(twin.neighborhoods(ids[190:210]))
        assert table(graph.sample(ids, [200, 20])) == table(twin.sample(ids, [200, 20]))
    assert graph.verify()


@pytest.mark.parametrize("reverse", [False, True])
def test_paths_by_search_and_by_walk(client, reverse):
    """Without in-arcs a search outgrows its cohort, and many pairs of one id share a walk."""
    sample, rng = uniform(1 << 16), np.random.default_rng(0)
    edges, matrix = (sample.sources, sample.targets), sample.matrix()
    graph = client.load("g", edges, placement="cluster", reverse=reverse)
    ids = rng.choice(sample.sources, 1500 if reverse else 8)
    many = rng.choice(sample.sources, 300)
    with traceless_server.open(edges, reverse=True) as twin:
        pairs = [
            (ids, ids[::-1]),
            (np.append(np.full(300, ids[0]), ids), np.append(many, ids[::-1])),
        ]
        for sources, targets in [*pairs, pairs[1][::-1]][: 2 + reverse]:
            expected = twin.distances(sources, targets)
            assert np.array_equal(graph.distances(sources, targets), expected)
            paths = graph.shortest_paths(sources, targets)
            assert [len(path or ()) - 1 for path in paths] == expected.tolist()
            for source, target, path in zip(sources, targets, paths, strict=True):
                assert not path or (path[0], path[-1]) == (source, target)
            steps = [step for path in paths for step in itertools.pairwise(path or ())]
            assert matrix[tuple(np.transpose(steps))].all()
        for engine in ("auto", "in-place", "read-only"):
            path = graph.shortest_path(ids[0], ids[1], engine=engine)
            assert len(path) == len(twin.shortest_path(ids[0], ids[1]))
        on = {"engine": "in-place"}
        assert levels(graph.neighborhoods(ids[:3], **on)) == levels(twin.neighborhoods(ids[:3]))


def test_wide_words_and_a_released_snapshot(client, server):
    manifest, sections = unpack(fixture("v3-cluster").read_bytes())
    (server.data_dir / "stored.snapshot").write_bytes(fixture("v3-cluster").read_bytes())
    del manifest["stretches"]
    manifest["placement"], manifest["shape"]["word_bytes"] = "disk", 8
    sections |= {name: sections[name].astype("<u8") for name in ("buffer", "reverse")}
    (server.data_dir / "wide.snapshot").write_bytes(pack(manifest, sections, version=3))
    client.graph("wide").update(placement="cluster")
    for graph in map(client.graph, ("stored", "wide")):
        rows = [row for part in graph.edges(with_labels=True) for row in zip(*part, strict=True)]
        assert graph.info.placement == "cluster" and rows == LABELLED["v2-strings"]
        assert depths(graph.bfs("cat", direction="in")) == [("ant", 2), ("bee", 1), ("cat", 0)]
        assert graph.components().count == 1 and graph.verify()
