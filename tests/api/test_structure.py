"""The structure calls, against NetworkX."""

import contextlib
import itertools
import random

import networkx as nx
import numpy as np
import pytest

import traceless
import traceless_server
from tests.buffers import edges_of, every_graph
from traceless_server.kernels.bfs import component
from traceless_server.query.run import Cancellation
from traceless_server.query.structure import strong
from traceless_server.query.walks import engines


def pairs(firsts, seconds):
    return list(zip(firsts.tolist(), seconds.tolist(), strict=True))


def check_strong(graph, peer, **options):
    find = nx.strongly_connected_components if peer.is_directed() else nx.connected_components
    groups, found = sorted(map(sorted, find(peer))), graph.components(strong=True, **options)
    expected = sorted((v, group[0]) for group in groups for v in group)
    assert sorted(pairs(found.vertex, found.component)) == expected
    assert (found.count, found.groups()) == (len(groups), groups)


def check_generations(graph, peer, **options):
    condensed = nx.condensation(peer)
    for direction, dag in (("out", condensed), ("in", condensed.reverse())):
        waves = [
            sorted(v for c in wave for v in condensed.nodes[c]["members"])
            for wave in nx.topological_generations(dag)
        ]
        found = graph.generations(condense=True, direction=direction, **options)
        assert (found.groups(), found.count) == (waves, len(waves))
        assert found.vertex.tolist() == sorted(peer)
        if nx.is_directed_acyclic_graph(peer):
            assert graph.generations(direction=direction, **options).groups() == waves
            order = graph.topological_order(direction=direction, **options).tolist()
            place = {v: i for i, v in enumerate(order if direction == "out" else order[::-1])}
            assert sorted(order) == sorted(peer) and all(place[u] < place[v] for u, v in peer.edges)
        else:
            with pytest.raises(traceless.CycleError, match="condense=True"):
                graph.generations(direction=direction, **options)


def check_cuts(graph, peer, **options):
    plain = nx.Graph(peer)
    assert pairs(*graph.bridges(**options)) == sorted(map(tuple, map(sorted, nx.bridges(plain))))
    assert graph.cut_vertices(**options).tolist() == sorted(nx.articulation_points(plain))
    sides = graph.bipartition(**options)
    assert (sides is not None) == nx.is_bipartite(plain)
    if sides is not None:
        side = dict(pairs(sides.vertex, sides.side))
        assert list(side) == sorted(plain) and all(side[u] + side[v] == 1 for u, v in plain.edges)
        assert not any(side[min(group)] for group in nx.connected_components(plain))


def check_cycle(graph, peer, sources, **options):
    reached = peer.subgraph(v for layer in nx.bfs_layers(peer, sources) for v in layer)
    cycle = graph.find_cycle(sources, **options)
    if cycle is None:
        is_dag = peer.is_directed() and nx.is_directed_acyclic_graph(reached)
        assert is_dag or not reached or (not peer.is_directed() and nx.is_forest(reached))
    else:
        assert nx.is_path(reached, [*cycle, cycle[0]]) and len(set(cycle)) == len(cycle)
        assert peer.is_directed() or len(cycle) != 2


def check_subgraph(found, peer, depths):
    assert dict(pairs(found.vertex, found.depth)) == depths and len(found.vertex) == len(depths)
    assert nx.utils.graphs_equal(found.to_networkx(), peer.subgraph(depths))
    assert len(found.source) == peer.subgraph(depths).number_of_edges()
    assert found.directed == peer.is_directed()


def check_all(graph, peer, **options):
    if peer.is_directed() and options.get("engine") == "paper":
        with pytest.raises(traceless.UnsupportedError, match="paper"):
            graph.components(strong=True, **options)
        return
    check_strong(graph, peer, **options)
    if peer.is_directed():
        check_generations(graph, peer, **options)
    if not peer.is_directed() or graph.info.reverse:
        check_cuts(graph, peer, **options)


def random_peers(seed, directed):
    rng = random.Random(seed)
    for n in (0, 1, 2, 6, 9, 30, 30, 700):
        peer = nx.gnm_random_graph(n, rng.randint(n // 2, 3 * n // 2), rng, directed)
        if n == 9:
            peer.add_edge(3, 3)
        yield rng, nx.relabel_nodes(peer, str) if n == 30 else peer


def look_for_giants(monkeypatch):
    monkeypatch.setattr(strong, "MANY", 0)
    monkeypatch.setattr(strong, "FAR", -1)


KINDS = [(False, False), (True, True), (True, False)]


@pytest.mark.parametrize(("directed", "reverse"), KINDS)
def test_random_graphs(load, directed, reverse):
    for rng, peer in random_peers(1, directed):
        graph = load(peer, reverse=reverse)
        check_all(graph, peer)
        check_cycle(graph, peer, rng.sample(list(peer), min(len(peer), 2)))
        assert graph.verify()


@pytest.mark.parametrize(("directed", "reverse"), KINDS)
@pytest.mark.parametrize("giant_first", [False, True])
def test_every_engine_with_vertices_blocked(engine, directed, reverse, giant_first, monkeypatch):
    if giant_first:
        look_for_giants(monkeypatch)
    monkeypatch.setattr(strong, "WORK", 5)
    monkeypatch.setattr(engines, "LARGEST_BATCH", 64)
    monkeypatch.setattr(strong, "LARGEST_BATCH", 7)
    for rng, peer in random_peers(2, directed):
        peer.add_edges_from(rng.choices(list(peer), k=2) for _ in range(len(peer) // 2))
        with traceless_server.open(peer, reverse=reverse) as graph:
            check_all(graph, peer, engine=engine)
            blocked = rng.sample(list(peer), (len(peer) + 4) // 5)
            rest = nx.restricted_view(peer, blocked, []).copy()
            check_all(graph, rest, engine=engine, blocked=blocked)
            check_cycle(graph, rest, list(rest)[:3], engine=engine, blocked=blocked)
            weak = sorted(map(sorted, nx.connected_components(nx.Graph(rest))))
            assert graph.components(blocked=blocked).groups() == weak
            assert graph.verify()


@pytest.mark.parametrize("reverse", [False, True])
def test_a_search_for_the_giant_that_gives_up(reverse, monkeypatch):
    """Each sweep gains a vertex or two on a shuffled ring."""
    written, write = [], component.PivotComponent._write
    look_for_giants(monkeypatch)
    monkeypatch.setattr(
        component.PivotComponent, "_write", lambda *a: written.append(write(*a)) or written[-1]
    )
    ids = np.random.default_rng(3).permutation(3000)
    with traceless_server.open((ids, np.roll(ids, 1)), reverse=reverse) as ring:
        assert ring.components(strong=True).groups() == [list(range(3000))]
        assert not any(written) and ring.verify()
    with traceless_server.open((ids.repeat(2), [*ids, *[0] * 3000][::-1])) as other:
        check_strong(other, nx.DiGraph(pairs(*next(other.edges()))))
        assert any(written)


@pytest.mark.parametrize(
    "ask",
    [
        lambda graph: graph.components(strong=True),
        lambda graph: graph.generations(condense=True),
        lambda graph: graph.bridges(),
        lambda graph: graph.bipartition(engine="in-place"),
    ],
)
def test_a_cancel_at_any_step_leaves_the_buffers_as_they_were(ask, monkeypatch):
    def check(_):
        if next(countdown) <= 0:
            raise traceless.CancelledError

    look_for_giants(monkeypatch)
    monkeypatch.setattr(strong, "WORK", 300)
    monkeypatch.setattr(engines, "WORK", 300)
    monkeypatch.setattr(Cancellation, "check", check)
    with traceless_server.open(nx.gnm_random_graph(700, 1400, 1, True), reverse=True) as graph:
        resident = graph._transport.graph
        before = [words.tobytes() for words in resident.buffers]
        for steps in itertools.count():
            countdown = itertools.count(steps, -1)
            with contextlib.suppress(traceless.CancelledError):
                ask(graph)
                break
            assert [words.tobytes() for words in resident.buffers] == before
            assert not resident.control.dirty
    assert steps > 15


def small_peers(n, directed):
    for arcs in every_graph(n):
        edges = edges_of(arcs)
        if directed or all(u <= v for u, v in edges):
            peer = nx.empty_graph(range(1, n + 1), nx.DiGraph if directed else nx.Graph)
            peer.add_edges_from(edges)
            yield peer


@pytest.mark.sweep
@pytest.mark.parametrize(("directed", "most"), [(True, 3), (False, 4)])
def test_each_small_graph(directed, most):
    for peer in (p for n in range(1, most + 1) for p in small_peers(n, directed)):
        with traceless_server.open(peer, reverse=True) as graph:
            check_all(graph, peer)
            check_cycle(graph, peer, [1])
            check_subgraph(graph.subgraph([1, len(peer)]), peer, {1: 0, len(peer): 0})


@pytest.mark.slow
@pytest.mark.parametrize("step", [13, pytest.param(1, marks=pytest.mark.sweep)])
def test_all_directed_graphs_of_four_vertices_side_by_side(step):
    graphs = list(every_graph(4))[::step]
    peer = nx.empty_graph(range(1, 4 * len(graphs) + 1), nx.DiGraph)
    peer.add_edges_from(
        (4 * i + u, 4 * i + v) for i, arcs in enumerate(graphs) for u, v in edges_of(arcs)
    )
    with traceless_server.open(peer) as graph:
        check_strong(graph, peer)
    with traceless_server.open(peer, reverse=True) as graph:
        check_all(graph, peer)


def test_a_path_of_a_million_vertices(client, name):
    ids = np.random.default_rng(4).permutation(1_000_000)
    places = ids.argsort()
    for reverse in (False, True):
        line = client.load(name, (ids[:-1], ids[1:]), reverse=reverse, replace=True)
        found = line.components(strong=True)
        assert found.count == len(found.vertex) == len(ids)
    assert np.array_equal(line.generations(condense=True).generation, places)
    assert np.array_equal(line.generations(direction="in").generation, len(ids) - 1 - places)
    assert np.array_equal(line.topological_order(direction="in"), ids[::-1])
    sources, targets = line.bridges()
    assert len(sources) == len(ids) - 1 and (abs(places[sources] - places[targets]) == 1).all()
    assert np.array_equal(line.cut_vertices(), np.sort(ids[1:-1]))
    assert np.array_equal(line.bipartition().side, (places - places[0]) % 2)
    assert line.find_cycle(ids[0]) is None
    whole = line.subgraph(ids[0], max_depth=None)
    assert np.array_equal(whole.vertex, ids) and np.array_equal(whole.target, ids[1:])
    ring = client.load(name, (ids, np.roll(ids, 1)), reverse=True, replace=True)
    assert not ring.components(strong=True).component.any() and ring.verify()
    client.drop(name)


@pytest.mark.parametrize("directed", [True, False])
def test_subgraphs(load, directed):
    for rng, peer in random_peers(5, directed):
        graph, ids = load(peer, reverse=True), rng.sample(list(peer), len(peer) // 3)
        check_subgraph(graph.subgraph(ids * 2), peer, dict.fromkeys(ids, 0))
        ways = {"out": peer, "both": nx.Graph(peer)}
        for (direction, way), hops in itertools.product(ways.items(), (1, None)):
            depths = {v: d for d, layer in enumerate(nx.bfs_layers(way, ids[:2])) for v in layer}
            near = {v: depth for v, depth in depths.items() if hops is None or depth <= hops}
            check_subgraph(graph.subgraph(ids[:2], hops, direction=direction), peer, near)


def test_options(load):
    graph = load([("a", "b"), ("b", "c"), ("c", "b"), ("d", "a"), ("a", "c")], reverse=True)
    assert graph.find_cycle([]) is graph.find_cycle("x", missing="skip") is None
    assert graph.find_cycle("d") == ["b", "c"] and graph.find_cycle("a", direction="in") is None
    assert sorted(graph.find_cycle(direction="both")) == ["a", "b", "c"]
    assert graph.find_cycle(direction="both", blocked="a") is None
    assert graph.subgraph(["c", "x", "a"], missing="skip").vertex.tolist() == ["a", "c"]
    assert graph.subgraph("d", None, limit=3).vertex.tolist() == ["d", "a", "b"]
    assert graph.subgraph(["a", "b", "c"], limit=1, blocked="a").vertex.tolist() == ["b"]
    assert graph.subgraph(["a", "b"]).to_pandas().values.tolist() == [["a", "b"]]
    assert repr(graph.subgraph([])) == "<Subgraph: 0 vertices, 0 edges>"
    assert graph.generations(True).to_arrow().column_names == ["vertex", "generation"]
    with pytest.raises(traceless.VertexNotFoundError):
        graph.bridges(blocked="x")
    with pytest.raises(traceless.InvalidArgumentError, match="choose out or in"):
        graph.topological_order(direction="both")
    with pytest.raises(traceless.UnsupportedError, match="paper"):
        graph.cut_vertices(engine="paper")


@pytest.mark.parametrize("call", ["bridges", "cut_vertices", "bipartition"])
def test_what_ignores_direction_needs_the_in_arcs(load, call):
    with pytest.raises(traceless.UnsupportedError, match=r"ignore direction.*reverse=True"):
        getattr(load([(1, 2)]), call)()


def test_an_undirected_graph_has_no_generations(load):
    with pytest.raises(traceless.UnsupportedError, match="undirected"):
        load([(1, 2)], directed=False).generations()


@pytest.mark.slow
@pytest.mark.parametrize(("directed", "reverse"), KINDS)
def test_wide_words(load_wide, directed, reverse, monkeypatch):
    look_for_giants(monkeypatch)
    for _, peer in random_peers(6, directed):
        check_all(load_wide(peer, reverse=reverse), peer)
