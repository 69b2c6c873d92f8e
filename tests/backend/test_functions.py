"""Each function of the NetworkX backend, against NetworkX itself."""

import asyncio
import copy
import inspect
import itertools
import pickle
import random
import subprocess
import sys
from collections.abc import Iterator

import networkx as nx
import psutil
import pytest

import traceless
import traceless_server
from traceless.backend import paths, structure, traversal
from traceless.backend.info import describe
from traceless.backend.interface import FUNCTIONS, original

CHOICES = {
    "depth_limit": [None, 0, 1, 2],
    "cutoff": [None, 0, 1.5, 2],
    "radius": [0, 2],
    "reverse": [False, True],
    "distance": [0, 2],
    "return_seen": [None, True],
    "undirected": [False, True],
    "center": [True, False],
}


def calls(name, peer, rng):
    """Yield keyword arguments for a function. Now and then a node is not in the graph."""
    parameters = inspect.signature(original(name)).parameters
    for _ in range(4 if len(parameters) > 3 else 1):
        nodes, options = [*peer, *peer, *peer, "absent"], {}
        for option, parameter in parameters.items():
            is_optional = parameter.default is None and name != "edge_bfs"
            if option in ("source", "sources", "target", "n", "root"):
                options[option] = None if is_optional and rng.random() < 0.4 else rng.choice(nodes)
            elif option in CHOICES and (name, option) != ("ego_graph", "distance"):
                options[option] = rng.choice(CHOICES[option])
        if name == "find_cycle":
            options["orientation"] = rng.choice([None, "original", "reverse"])
        if name.startswith("kosaraju"):
            options["source"] = None
        yield options


def outcome(function, graph, options):
    try:
        result = function(graph, **options)
        return "iterator" if isinstance(result, Iterator) else type(result), plain(result)
    except (nx.NetworkXException, KeyError) as error:
        return type(error), None


def plain(result):
    return list(result) if isinstance(result, Iterator) else result


def as_sets(groups):
    return [len(groups), set(map(frozenset, groups))]


def lengths(paths, peer):
    """Put each path's ends and length in its place, once it is seen to be a path."""
    if isinstance(paths, dict):
        return {key: lengths(path, peer) for key, path in paths.items()}
    if paths and isinstance(paths[0], tuple) and isinstance(paths[0][1], dict):
        return [(node, lengths(others, peer)) for node, others in paths]
    assert not paths or nx.is_path(peer, paths)
    return paths[:1], paths[-1:], len(paths)


def is_cycle(edges, peer):
    steps = [edge[1::-1] if edge[2:] == ("reverse",) else edge[:2] for edge in edges]
    is_closed = all(a[1] == b[0] for a, b in itertools.pairwise([*steps, steps[0]]))
    return is_closed and all(peer.has_edge(*edge[:2]) for edge in edges), edges[0][2:]


def is_sorted(order, peer):
    place = {v: i for i, v in enumerate(order)}
    return len(order) == len(place) == len(peer) and all(place[u] < place[v] for u, v in peer.edges)


def essence(name, result, peer):
    """Leave out what NetworkX's documentation leaves open."""
    if name == "condensation":
        group = {c: frozenset(members) for c, members in result.nodes("members")}
        assert all(v in group[c] for v, c in result.graph["mapping"].items())
        assert all(u > v for u, v in result.edges)
        return set(group.values()), {(group[u], group[v]) for u, v in result.edges}
    if isinstance(result, nx.Graph):
        return nx.to_dict_of_dicts(result)
    if (name.endswith("_components") and not name.startswith("number")) or name == "bridges":
        return as_sets(result)
    if name in ("articulation_points", "all_shortest_paths"):
        return sorted(result, key=repr)
    if name == "topological_generations":
        return list(map(set, result))
    if name.endswith("shortest_path"):
        return lengths(result, peer)
    checks = {"find_cycle": is_cycle, "topological_sort": is_sorted}
    return checks[name](result, peer) if name in checks else result


def peers(names):
    """Random graphs whose edges were inserted in the order of their nodes."""
    rng = random.Random(7)
    for directed, (n, m) in itertools.product(
        [True, False], [(0, 0), (1, 0), (4, 3), (5, 12), (7, 6), (9, 9), (12, 30)]
    ):
        edges = list(nx.gnm_random_graph(n, m, rng, directed).edges) + [(2, 2)] * (n == 9)
        if n == 7:
            edges = [(u, v) for u, v in map(sorted, edges) if (u + v) % 2]
        peer = nx.empty_graph([names(v) for v in range(n)], nx.DiGraph if directed else nx.Graph)
        peer.add_edges_from((names(u), names(v)) for u, v in sorted(edges))
        yield rng, peer


def compare(name, peer, graph, rng, **extra):
    for options in calls(name, peer, rng):
        kind, expected = outcome(original(name), peer, options)
        found_kind, found = outcome(original(name), graph, options | extra)
        assert found_kind == kind, (name, options, list(peer.edges))
        if expected is not None:
            context = name, options, list(peer.edges)
            assert essence(name, found, peer) == essence(name, expected, peer), context


@pytest.mark.parametrize("step", [3, pytest.param(1, marks=pytest.mark.sweep)])
def test_every_function_on_a_server(client, name, step):
    for rng, peer in itertools.islice(peers(lambda v: f"v{v:02}"), 0, None, step):
        graph = client.load(name, peer, reverse=True, replace=True)
        for function in FUNCTIONS:
            compare(function, peer, graph, rng)
    client.drop(name)


def test_every_function_in_this_process():
    for rng, peer in peers(lambda v: 10 * v - 20):
        with traceless_server.open(peer, reverse=True) as graph:
            for function in FUNCTIONS:
                compare(function, peer, graph, rng)


@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_every_function_on_a_converted_graph():
    for rng, peer in peers(lambda v: [frozenset([v]), -v, 0.5 + v, f"{-v - 2}"][v % 4]):
        for function in FUNCTIONS:
            compare(function, peer, peer, rng, backend="traceless")


def test_no_function_makes_calls_by_the_vertex(monkeypatch):
    counts = []
    for n in (8, 80):
        counts.append(count := dict.fromkeys(FUNCTIONS, 0))
        for peer in (
            nx.cycle_graph(n),
            nx.cycle_graph(n, nx.DiGraph),
            nx.path_graph(n, nx.DiGraph),
        ):
            graph = traceless_server.open(peer, reverse=True)
            asked, run = [], graph._transport.run
            monkeypatch.setattr(
                graph._transport, "run", lambda q, a=asked, r=run: a.append(q) or r(q)
            )
            for name in FUNCTIONS:
                parameters = inspect.signature(original(name)).parameters
                needed = {k: 1 for k, p in list(parameters.items())[1:-2] if p.default is p.empty}
                outcome(
                    original(name), graph, needed | ({"source": 1} if name == "edge_bfs" else {})
                )
                count[name] += len(asked)
                asked.clear()
    assert counts[0] == counts[1] and min(counts[0].values()) > 0


WEIGHTED = nx.DiGraph([(0, 1, {"weight": 5}), (1, 2, {"weight": 1})])
OUT_OF_ORDER = nx.Graph([(0, 1), (2, 3), (0, 3), (0, 2)])


@pytest.mark.parametrize(
    ("name", "graph", "options"),
    [
        ("shortest_path", WEIGHTED, {"weight": "weight"}),
        ("dag_longest_path_length", WEIGHTED, {}),
        ("ego_graph", WEIGHTED, {"n": 0}),
        ("bridges", nx.MultiGraph([(0, 1), (0, 1)]), {}),
        ("is_tree", nx.MultiGraph([(0, 1), (0, 1)]), {}),
        ("find_cycle", nx.MultiDiGraph([(0, 1), (1, 0)]), {}),
        ("dfs_edges", OUT_OF_ORDER, {}),
        ("bfs_tree", OUT_OF_ORDER, {"source": 0}),
        ("bfs_edges", nx.path_graph(3), {"source": 0, "sort_neighbors": reversed}),
        ("bfs_edges", nx.path_graph(9000), {"source": 0}),
    ],
)
def test_what_would_differ_is_declined(name, graph, options):
    with pytest.raises(NotImplementedError, match="for the given arguments"):
        original(name)(graph, backend="traceless", **options)


def test_sorting_the_neighbours_makes_the_order_the_same():
    found = nx.dfs_edges(OUT_OF_ORDER, sort_neighbors=sorted, backend="traceless")
    assert list(found) == [(0, 1), (0, 2), (2, 3)]


def test_a_converted_graph_can_still_be_copied():
    peer = nx.grid_2d_graph(2, 2)
    assert nx.descendants(peer, (0, 0), backend="traceless") == set(peer) - {(0, 0)}
    for twin in (copy.deepcopy(peer), pickle.loads(pickle.dumps(peer))):
        with pytest.warns(match="cached graph"):
            assert nx.is_bipartite(twin, backend="traceless")


@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_a_view_follows_its_base():
    base = nx.path_graph(3)
    view = base.subgraph([0, 1, 2])
    assert nx.is_connected(view, backend="traceless")
    base.remove_edge(0, 1)
    assert not nx.is_connected(view, backend="traceless")


@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_many_converted_graphs_hold_few_descriptors():
    graphs, before = [nx.path_graph(3) for _ in range(60)], psutil.Process().num_fds()
    assert all(nx.is_connected(graph, backend="traceless") for graph in [*graphs, graphs[0]])
    assert psutil.Process().num_fds() < before + 60


def test_an_asyncio_graph_is_refused_by_name(server, client, name):
    async def ask():
        async with traceless.aio.connect(server.address) as other:
            nx.descendants(await other.graph(name), 1)

    client.load(name, [(1, 2)])
    with pytest.raises(TypeError, match="cannot await"):
        asyncio.run(ask())


def test_a_number_is_not_its_text():
    with traceless_server.open([(7, 8)]) as graph:
        assert nx.descendants(graph, 7.0) == {8}
        with pytest.raises(nx.NetworkXError, match="not in the digraph"):
            nx.descendants(graph, "7")
        with pytest.raises(traceless.UnsupportedError, match="reverse=True"):
            nx.ancestors(graph, 8)


def test_other_functions_run_in_networkx_if_that_is_allowed():
    with traceless_server.open([("a", "b"), ("a", "c")], directed=False) as graph:
        with pytest.raises(NotImplementedError):
            nx.degree_centrality(graph)
        with nx.config(fallback_to_nx=True):
            assert nx.degree_centrality(graph) == {"a": 1, "b": 0.5, "c": 0.5}


def test_networkx_is_told_of_every_function_and_pays_nothing_for_it():
    written = {name for module in (paths, structure, traversal) for name in vars(module)}
    theirs = {name for name in written if name in nx.utils.backends._registered_algorithms}
    assert set(describe()["functions"]) == theirs and len(FUNCTIONS) >= 50
    assert "traceless :" in nx.descendants.__doc__
    script = "import networkx, sys; assert not {'grpc', 'numba', 'numpy'} & set(sys.modules)"
    subprocess.run([sys.executable, "-W", "error", "-c", script], check=True)
