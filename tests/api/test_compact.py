"""A compact graph answers as a plain one does."""

import functools
import io

import numpy as np
import pytest

import traceless_server
from tests.servers import Server
from tests.store.snapshots import fixture
from traceless import InvalidArgumentError, ResourceExhaustedError, UnsupportedError
from traceless.contract.operations import QUESTIONS
from traceless_server.store import loading

N = 40_000
"""Too many for a small walk."""
DEGREES = (1, 0, 14, 15, 16, 127, 128, 129, 256, 257, 3000, 9000)
SPECIAL = np.linspace(0, N - 1, len(DEGREES)).astype(int)
"""The vertices that have those degrees, both in and out."""
ENGINES = ("auto", "in-place", "read-only")


@functools.cache
def example(kind, directed):
    """Return ascending ids, and edges. Those labelled c are a path through all but `SPECIAL`."""
    rng, ids = np.random.default_rng(25), np.arange(N) - 7
    if kind == "scattered":
        ids = np.cumsum(1 + (rng.integers(2**50, size=N) >> rng.integers(51, size=N))) - 2**62
        ids[[0, -1]] = -(2**63), 2**63 - 1
    elif kind == "strings":
        stems = rng.choice(["", "é", "http://example.org/a/", "http://example.org/a/" * 15], N)
        ids = np.array(sorted(f"{stem}{i}x" for i, stem in enumerate(stems)), object)
    others = np.setdiff1d(np.arange(N), SPECIAL)
    path, near = rng.permutation(others), rng.integers(len(others) - 3, size=N // 2)
    parts = [
        (path[:-1], path[1:], "c"),
        (*rng.choice(others, (2, N // 2)), "b"),
        (others[near], others[near + rng.integers(4, size=len(near))], "a"),
        (path[:500], path[1:501], "a"),
    ]
    for vertex, degree in zip(SPECIAL, DEGREES, strict=True):
        run = others[rng.integers(N // 2) :][: degree // 2]
        rest = rng.choice(np.setdiff1d(others, run), degree - len(run), replace=False)
        for ends, label in ((run, "a"), (rest, "b")):
            same = np.full(len(ends), vertex)
            parts += [(same, ends, label), (ends, same, label)][: 1 + directed]
    tails, heads = (np.concatenate([part[end] for part in parts]) for end in (0, 1))
    labels = np.concatenate([np.full(len(ends), label) for ends, _, label in parts])
    return ids, (ids[tails], ids[heads], labels)


def load_example(load, kind, directed, **options):
    ids, edges = example(kind, directed)
    return load(edges, vertices=ids, directed=directed, reverse=directed, **options)


def table(answer):
    return answer.to_arrow()


def unordered(answer, *columns):
    return answer.to_arrow().select(columns).sort_by([(name, "ascending") for name in columns])


def joined(chunks):
    return [np.concatenate(column).tolist() for column in zip(*chunks, strict=True)]


def on_an_engine(graph, ids, engine):
    """Each question that takes an engine. The order within a level of a BFS is not promised."""
    hub, few, on = ids[SPECIAL[-1]], ids[SPECIAL], {"engine": engine}
    ends, blocked = (few, ids[5:17]), ids[3::11].tolist()
    ways = ("out", "in", "both") if graph.info.directed else ("out",)
    scopes = [{"direction": way, **on} for way in ways]
    scopes += [{"direction": ways[-1], "labels": ["a", "c"], "blocked": blocked, **on}]
    acyclic = {"labels": "c", **on}

    def subgraph(**scope):
        found = graph.subgraph(few[:8], 2, with_labels=True, **scope)
        return sorted(found.vertex), sorted(
            zip(found.source, found.target, found.label, strict=True)
        )

    def order(**scope):
        return graph.topological_order(**scope).tolist() if graph.info.directed else None

    def generations(**scope):
        return table(graph.generations(condense=True, **scope)) if graph.info.directed else None

    each_scope = {
        "bfs": lambda **s: [
            unordered(graph.bfs(hub, **s), "depth", "vertex"),
            unordered(graph.bfs(few[:8], max_depth=2, **s), "depth", "vertex"),
        ],
        "dfs": lambda **s: [
            table(graph.dfs(events=["discover", "finish"], **s)),
            table(graph.dfs(few, max_depth=2, limit=2000, fields=["vertex", "label"], **s)),
        ],
        "path": lambda **s: len(graph.shortest_path(few[0], ids[5], **s) or ()),
        "cycle": lambda **s: graph.find_cycle(**s),
        "subgraph": subgraph,
        "neighborhoods": lambda **s: unordered(
            graph.neighborhoods(few[:-1], **s), "query", "depth", "vertex"
        ),
        "distances": lambda **s: graph.distances(*ends, **s).tolist(),
        "paths": lambda **s: [len(path or ()) for path in graph.shortest_paths(*ends, **s)],
    }
    once = {
        "edge events": lambda: table(graph.dfs(hub, events="edges", **on)),
        "components": lambda: unordered(graph.components(labels="b", **on), "vertex", "component"),
        "strong_components": lambda: unordered(
            graph.components(strong=True, blocked=blocked, **on), "vertex", "component"
        ),
        "topological_order": lambda: order(**acyclic),
        "generations": lambda: generations(labels=["a", "b"], **on),
        "bridges": lambda: joined([graph.bridges(labels=["a", "b"], **on)]),
        "cut_vertices": lambda: graph.cut_vertices(blocked=blocked, **on).tolist(),
        "bipartition": lambda: [table(graph.bipartition(**acyclic)), graph.bipartition(**on)],
    }

    def in_each_scope(ask):
        return lambda: [ask(**scope) for scope in scopes]

    return once | {name: in_each_scope(ask) for name, ask in each_scope.items()}


def on_no_engine(graph, ids):
    few, text = ids[SPECIAL], str(ids[N // 2])
    scopes = [{}, {"direction": "in"}, {"direction": "both", "labels": "a", "blocked": ids[3::11]}]
    absent = [v + "!" if isinstance(v, str) else v ^ 1 for v in ids[::7].tolist()]
    return {
        "degrees": lambda: [graph.degrees(**s).tolist() for s in scopes],
        "neighbors": lambda: [table(graph.neighbors(few, with_labels=True, **s)) for s in scopes],
        "sample": lambda: [table(graph.sample(few, [200, 3], 5, **s)) for s in scopes],
        "all_paths": lambda: [list(graph.all_shortest_paths(few[5], ids[5], **s)) for s in scopes],
        "edges": lambda: [joined(graph.edges(with_labels=True)), joined(graph.edges(labels="b"))],
        "vertices": lambda: np.concatenate(list(graph.vertices())).tolist(),
        "prefix": lambda: [joined(zip(graph.vertices(prefix=text[:n]))) for n in (1, -2)],
        "contains": lambda: graph.contains([*ids.tolist(), *absent]).tolist(),
    }


def questions(graph, ids, engine):
    return on_an_engine(graph, ids, engine) | on_no_engine(graph, ids)


@functools.cache
def plain_answers(kind, directed):
    with load_example(traceless_server.open, kind, directed) as graph:
        ids = example(kind, directed)[0]
        assert graph.degrees(ids[SPECIAL]).tolist() == list(DEGREES)
        assert graph.dfs().count().max_depth > 5000
        return {name: ask() for name, ask in questions(graph, ids, "auto").items()}


@pytest.mark.parametrize(
    ("load", "kind", "directed", "placement", "engines"),
    [
        ("local", "range", True, "memory", ENGINES),
        ("local", "range", True, "disk", ["auto"]),
        ("local", "scattered", False, "memory", ENGINES),
        ("local", "strings", False, "disk", ["read-only"]),
        ("blocking", "scattered", False, "disk", ["auto"]),
        ("blocking", "strings", True, "memory", ["in-place"]),
    ],
    indirect=["load"],
)
def test_every_question_has_the_same_answer(load, kind, directed, placement, engines):
    ids, expected = example(kind, directed)[0], plain_answers(kind, directed)
    assert set(expected) >= set(QUESTIONS)
    graph = load_example(load, kind, directed, placement=placement, compact=True)
    assert graph.info.compact and graph.info.placement == placement
    for engine in engines:
        asked = questions if engine == engines[0] else on_an_engine
        for name, ask in asked(graph, ids, engine).items():
            is_same = ask() == expected[name]  # pytest would take minutes to show the difference
            assert is_same and graph.verify(), (name, engine)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_parents_of_a_bfs_are_tails_of_arcs_one_level_up(engine):
    ids, (tails, heads, _) = example("range", True)
    with load_example(traceless_server.open, "range", True, compact=True) as graph:
        found = graph.bfs(ids[0], engine=engine).collect()
    depths = dict(zip(found.vertex.tolist(), found.depth.tolist(), strict=True))
    tree = set(zip(found.parent[1:].tolist(), found.vertex[1:].tolist(), strict=True))
    assert len(tree) > 0.99 * N and tree <= set(zip(tails.tolist(), heads.tolist(), strict=True))
    assert all(depths[parent] + 1 == depths[vertex] for parent, vertex in tree)


@pytest.mark.parametrize("order", ["bfs", "dfs"])
def test_a_walk_in_place_that_ends_midway_restores_the_buffer(load, order):
    graph = load_example(load, "range", True, compact=True)
    walk = functools.partial(getattr(graph, order), engine="in-place")
    for direction in ("out", "in", "both"):
        for limit in (1, 2, 15, 129, 6000, N // 2):
            summary = walk(limit=limit, direction=direction).count()
            assert (summary.visited, summary.engine) == (limit, "in-place") and graph.verify()
        for batches in (1, 4):
            with walk(events="edges", direction=direction) as cancelled:
                assert len(list(zip(range(batches), cancelled.batches(), strict=False))) == batches
            assert cancelled.summary is None and graph.verify()
    assert walk().count().visited == N


@pytest.mark.parametrize("placement", ["memory", "disk"])
def test_only_the_paper_engine_refuses(placement):
    ids = example("range", True)[0]
    with load_example(traceless_server.open, "range", True, compact=True, placement=placement) as g:
        asked = on_an_engine(g, ids, "paper")
        assert set(asked) >= {name for name, q in QUESTIONS.items() if "engine" in q.options}
        for ask in asked.values():
            with pytest.raises(UnsupportedError, match=r"paper engine .*compact=False$"):
                ask()
        g.update(compact=False, placement="memory")
        assert g.bfs(ids[0], limit=3, engine="paper").count().engine == "paper"


def stored(graph):
    info = graph.info
    sizes = info.buffer_bytes, info.id_bytes, info.memory_bytes
    return info.compact, info.checksum, sizes, joined(graph.edges(with_labels=True))


@pytest.mark.parametrize("after", [False, True])
@pytest.mark.parametrize("before", [False, True])
@pytest.mark.parametrize(
    ("load", "kind"), [("local", "scattered"), ("blocking", "strings")], indirect=["load"]
)
def test_an_update_stores_what_a_fresh_load_does(load, kind, before, after):
    ids, edges = example(kind, True)
    is_late, gone = np.arange(len(edges[0])) % 5 == 0, ids[[SPECIAL[-2], 9]]
    is_kept = ~np.logical_or.reduce([end == v for end in edges[:2] for v in gone])
    extra = ids[:300], ids[300:600], np.full(300, "z")
    first = tuple(
        np.append(column[~is_late], more) for column, more in zip(edges, extra, strict=True)
    )
    graph = load(first, vertices=ids[::2], reverse=True, compact=before)
    graph.update(
        add=tuple(column[is_late & is_kept] for column in edges),
        remove=extra,
        remove_vertices=gone,
        add_vertices=(left := np.delete(ids, [SPECIAL[-2], 9])),
        compact=None if before == after else after,
    )
    kept = tuple(column[is_kept] for column in edges)
    with traceless_server.open(kept, vertices=left, reverse=True, compact=after) as fresh:
        is_same = stored(graph) == stored(fresh)
        assert is_same and graph.info.compact == after and graph.verify()
        assert table(graph.dfs(direction="in")) == table(fresh.dfs(direction="in"))


def test_an_update_may_do_nothing_but_switch(load):
    edges = [("a", "b", "x"), ("b", "c", "y")]
    graph = load(edges, label=3)
    for compact in (True, True, False, np.True_):
        assert graph.update(compact=compact).info.compact == graph.info.compact == compact
        with traceless_server.open(edges, label=3, compact=bool(compact)) as fresh:
            assert stored(graph) == stored(fresh)
    assert graph.update(reverse=True, placement="disk").info.compact
    assert graph.update(remove_vertices=["a", "b", "c"]).info.compact
    assert graph.dfs().count().visited == 0 and graph.verify()


def test_info_tells_what_the_ids_take(load):
    for edge, id_bytes in [((1, 2), 0), ((1, 9), 16), (("a", "bc"), 27)]:
        info = load([edge]).info
        assert (info.compact, info.buffer_bytes, info.id_bytes) == (False, 20, id_bytes)
        info = load([edge], compact=True).info
        assert info.compact and info.memory_bytes == info.buffer_bytes + info.id_bytes


@pytest.mark.parametrize("kind", ["scattered", "strings"])
def test_the_buffer_and_the_ids_shrink(kind):
    with load_example(traceless_server.open, kind, True) as graph:
        plain, compact = graph.info, graph.update(compact=True).info
    assert compact.buffer_bytes < plain.buffer_bytes and 0 < compact.id_bytes < plain.id_bytes


@pytest.mark.parametrize("value", ["yes", 2, [True]])
def test_compact_is_true_or_false(load, value):
    with pytest.raises(InvalidArgumentError, match="compact must be True or False"):
        load([(1, 2)], compact=value)
    with pytest.raises(InvalidArgumentError, match="compact must be True or False"):
        load([(1, 2)]).update(compact=value)


def test_a_replacing_load_notes_that_the_graph_is_no_longer_compact(client, name):
    client.load(name, [(1, 2)], compact=True)
    assert not client.load(name, [(1, 2)], compact=True, replace=True).info.report.notes
    assert "was compact" in client.load(name, [(1, 2)], replace=True).info.report.notes[0]


def test_a_plain_graph_that_needs_wide_words_gets_a_note(monkeypatch):
    monkeypatch.setattr(loading, "word_bytes_for", lambda _, arcs: 8 if arcs > 1 else 4)
    for text, compact, count in [
        (b"1 2", False, 0),
        (b"1 2\n2 3", False, 1),
        (b"1 2\n2 3", True, 0),
    ]:
        with traceless_server.open(io.BytesIO(text), compact=compact) as graph:
            notes = graph.info.report.notes
            assert sum("64-bit words" in n and "compact=True" in n for n in notes) == count


def test_it_outlives_a_restart_and_its_snapshot_opens_in_process():
    ids, expected = example("strings", True)[0], plain_answers("strings", True)
    with Server() as server:
        with server.connect() as client:
            info = load_example(
                functools.partial(client.load, "g"), "strings", True, compact=True
            ).info
        assert server.stop() == 0
        snapshot = server.data_dir / "g.snapshot"
        with server.start().connect() as client, traceless_server.open(snapshot) as opened:
            assert client.graphs() == [info]
            for graph in (client.graph("g"), opened):
                asked = questions(graph, ids, "in-place")
                assert not [
                    n for n in ("edge events", "edges", "sample") if asked[n]() != expected[n]
                ]
                assert graph.info.compact and graph.verify()
        with traceless_server.open(snapshot, compact=True) as opened:
            assert opened.info.checksum == info.checksum
    with pytest.raises(InvalidArgumentError, match="as it was stored: leave out compact"):
        traceless_server.open(fixture("v1-range"), compact=True)


def test_an_update_takes_the_string_ids_that_a_load_does():
    iris = np.array([f"http://example.org/a/long/shared/prefix/{i:06}" for i in range(40_000)])
    with Server("--memory-limit", "1MiB") as server, server.connect() as client:
        edges = iris[:-1].astype(object), iris[1:].astype(object)
        for placement in ("memory", "disk"):
            with pytest.raises(ResourceExhaustedError, match=r"--memory-limit.*compact=True"):
                client.load("plain", edges, placement=placement)
        graph = client.load("grown", (edges[0][:1], edges[1][:1]), compact=True)
        graph.update(add=edges)
        loaded = client.load("loaded", edges, compact=True).info
        assert (graph.info.checksum, graph.info.id_bytes) == (loaded.checksum, loaded.id_bytes)


def test_strong_components_need_no_scratch_where_the_in_arcs_are_small():
    ids = np.arange(N)
    with Server("--scratch-budget", "64KiB") as server, server.connect() as client:
        ring = client.load("ring", (ids, np.roll(ids, 1)), reverse=True, compact=True)
        assert ring.info.buffer_bytes < 12 * N
        assert ring.components(strong=True).groups() == [ids.tolist()] and ring.verify()
