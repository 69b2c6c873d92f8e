"""Which graph a NetworkX call sees, and when the backend leaves it to NetworkX or refuses it."""

import io

import networkx as nx
import pytest

import traceless
import traceless_server
from traceless.backend import interface

pytestmark = pytest.mark.filterwarnings("ignore:Note. conversions")

PATH = [(1, 2), (2, 3)]


@pytest.fixture(params=["served", "local"])
def handles(request, name):
    """A graph, and what changes it without that object's knowledge."""
    if request.param == "local":
        graph = traceless_server.open(PATH, reverse=True)
        return graph, traceless.Graph(graph._transport, graph.info).update
    client = request.getfixturevalue("client")
    return client.load(name, PATH, reverse=True), client.graph(name).update


def test_a_call_sees_anothers_update(handles):
    graph, update = handles
    layers = nx.bfs_layers(graph, iter([3]))
    assert nx.is_tree(graph)
    update(add=[(3, 1)])
    assert not nx.is_tree(graph) and list(layers) == [[3], [1], [2]]
    update(add=[(3, 4), (4, 1)])
    assert nx.average_shortest_path_length(graph) == 21 / 12


def before_each_query(monkeypatch, graph, act):
    kind = type(graph._transport)
    run = kind.run
    monkeypatch.setattr(kind, "run", lambda self, query: act(query) or run(self, query))


@pytest.mark.parametrize(
    "call",
    [
        nx.bipartite.color,
        lambda g: dict(nx.all_pairs_shortest_path_length(g)),
        nx.out_degree_centrality,
    ],
)
def test_an_update_between_two_questions_starts_the_call_again(handles, monkeypatch, call):
    (graph, update), asked = handles, []

    def update_once(query):
        asked.append(query)
        if len(asked) == 2:
            update(add=[(0, 1)])

    before_each_query(monkeypatch, graph, update_once)
    with nx.config(fallback_to_nx=True):
        assert call(graph) == call(nx.DiGraph([(0, 1), *PATH]))
    assert len(asked) > 2


def test_a_graph_that_never_holds_still_is_an_error(handles, monkeypatch):
    (graph, update), ids = handles, iter(range(10, 100))
    before_each_query(monkeypatch, graph, lambda _: update(add_vertices=next(ids)) and None)
    with pytest.raises(traceless.CancelledError, match="updated in the middle of a call"):
        nx.is_tree(graph)


def test_a_replaced_graph_is_read_as_it_now_is(client, name):
    graph = client.load(name, PATH)
    client.load(name, [("a", "b")], replace=True)
    assert nx.descendants(graph, "a") == {"b"} and nx.descendants(graph, "b") == set()
    client.load(name, PATH, directed=False, replace=True)
    with pytest.raises(traceless.CancelledError, match="other direction"):
        nx.is_tree(graph)


def test_an_old_networkx_is_declined_with_the_reason(monkeypatch):
    monkeypatch.setattr(nx, "__version__", "3.4.2")
    with traceless_server.open(PATH) as graph:
        with pytest.warns(match="needs NetworkX 3.5"), pytest.raises(NotImplementedError):
            nx.shortest_path(graph, 1)
        with pytest.raises(NotImplementedError, match=r"needs NetworkX 3\.5"):
            interface.shortest_path(graph, 1)


ROADS = b"p sp 3 3\na 1 2 5\na 2 3 7\na 1 3 20\n"


@pytest.mark.parametrize(
    "call",
    [
        lambda g: nx.dijkstra_path_length(g, 1, 3),
        lambda g: nx.dijkstra_path_length(g, 1, 3, backend="networkx"),
        lambda g: nx.shortest_path(g, 1, 3, weight="minutes"),
        lambda g: nx.bellman_ford_path(g, 1, 3, weight=lambda u, v, data: data["cost"]),
        nx.dag_longest_path_length,
        nx.pagerank,
        lambda g: nx.dijkstra_path_length(nx.ego_graph(g, 1, 5), 1, 3),
        lambda g: nx.minimum_spanning_tree(nx.reverse(g).to_undirected()),
    ],
)
def test_weights_that_were_left_out_are_never_taken_for_ones(call):
    with traceless_server.open(io.BytesIO(ROADS)) as graph, nx.config(fallback_to_nx=True):
        with pytest.raises(traceless.UnsupportedError, match="weights were left out"):
            call(graph)
        assert nx.dijkstra_path_length(graph, 1, 3, weight=None) == 1
        assert nx.dag_longest_path_length(graph, weight=None) == 2
        assert nx.reverse(graph).edges[2, 1].get("colour") is None
        assert nx.dijkstra_path_length(nx.complement(graph), 3, 1) == 1


def test_a_function_that_ignores_weights_still_runs():
    peer = nx.Graph([(1, 2, {"weight": 5}), (2, 3, {"weight": 7})])
    with traceless_server.open(peer) as graph, nx.config(fallback_to_nx=True):
        assert nx.estrada_index(graph) == nx.estrada_index(peer)
        assert nx.communicability(graph) == nx.communicability(peer)


def test_a_graph_that_had_no_weights_counts_hops():
    with traceless_server.open(PATH) as graph, nx.config(fallback_to_nx=True):
        assert nx.dijkstra_path_length(graph, 1, 3) == nx.dag_longest_path_length(graph) == 2
        with pytest.raises(traceless.UnsupportedError, match="'minutes'"):
            nx.dijkstra_path_length(graph, 1, 3, weight="minutes")
        assert type(nx.reverse(graph)) is type(nx.ego_graph(graph, 1)) is nx.DiGraph


@pytest.fixture
def work(monkeypatch):
    """Give the backend priority, and list its conversions and its scans of a graph."""
    done = []
    for step in ("convert_from_nx", "_why_not"):
        real = getattr(interface, step)
        monkeypatch.setattr(
            interface, step, lambda *a, s=step, r=real, **k: done.append(s) or r(*a, **k)
        )
    with nx.config(backend_priority=["traceless"]):
        yield done


def test_priority_leaves_small_searches_and_changing_graphs_alone(work):
    graph = nx.path_graph(5000, nx.DiGraph)
    for v in range(4):
        assert list(nx.dfs_edges(graph, v, 1)) == [(v, v + 1)] and nx.has_path(graph, v, v + 2)
    for v in range(4):
        graph.add_edge(v, v + 2)
        assert nx.is_directed_acyclic_graph(graph)
    assert all(nx.number_weakly_connected_components(graph.subgraph(graph)) for _ in range(4))
    line = graph.to_undirected()
    assert all(nx.is_connected(line) for _ in range(4)) and nx.has_bridges(line, root=0)
    assert work == []


def test_priority_converts_where_that_pays(work):
    graph = nx.path_graph(5000)
    for conversions in (0, 0, 1, 1):
        assert nx.number_connected_components(graph) == 1
        assert work.count("convert_from_nx") == conversions
    assert not nx.has_bridges(nx.cycle_graph(5000)) and work.count("convert_from_nx") == 2


def test_priority_does_not_lift_a_limit(work):
    doubled = nx.MultiGraph([*nx.path_graph(5000).edges] * 2)
    assert not nx.has_bridges(doubled)
    with pytest.raises(NotImplementedError):
        nx.has_bridges(doubled, backend="traceless")
