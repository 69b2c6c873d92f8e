"""The `auto` engine and the scratch budget; the limits on the queue, the spool and memory."""

import contextlib

import pytest

from tests.operations.support import (
    LONG,
    METRICS,
    health,
    in_background,
    is_path,
    metric,
    narrow,
    path,
    stall,
    wait_until_idle,
)
from tests.servers import Server, wait_for
from tests.store.probes import Probe, graph_folders, tickets
from traceless.errors import ResourceExhaustedError


@pytest.fixture
def client(tight):
    with narrow(tight.address) as connected:
        yield connected


def test_auto_answers_a_small_query_beside_other_readers(tight, client):
    graph = client.load("g", path())
    with Probe(tight, "g").holding(exclusive=False):
        for options in ({"max_depth": 2}, {"targets": [2]}, {"limit": 3}):
            summary = graph.bfs(0, timeout=60, **options).count()
            assert (summary.engine, summary.visited) == ("read-only", 3)


def test_auto_walks_an_idle_graph_in_place(client):
    assert client.load("g", path()).dfs(0).count().engine == "in-place"


def test_auto_walks_a_busy_graph_read_only_from_the_budget(tight, client):
    graph = client.load("g", path())
    probe = Probe(tight, "g")
    with probe.holding(exclusive=False):
        stalled = stall(graph, "auto", timeout=60)
        assert 0 < metric(tight, "scratch_bytes") <= 4 << 20 and not probe.scrambled
        assert is_path(stalled.resume()) and stalled.walk.summary.engine == "read-only"
    assert metric(tight, "scratch_bytes") == 0


@pytest.fixture
def scarce():
    """A server with scratch memory for one read-only walk of `LONG`, and a client of it."""
    with (
        Server("--scratch-budget", LONG // 2, *METRICS) as server,
        narrow(server.address) as client,
    ):
        yield server, client


def test_auto_with_no_room_waits_its_turn_and_walks_in_place(scarce):
    server, client = scarce
    hog, graph = stall(client.load("hog", path()), "read-only"), client.load("g", path())
    probe, claimed = Probe(server, "g"), metric(server, "scratch_bytes")
    with probe.holding(exclusive=False):
        waiting = in_background(graph.dfs(0).count)
        wait_for(lambda: probe.queue == 2)
        assert metric(server, "scratch_bytes") == claimed > 0 and not waiting.done()
    assert waiting.result(60).engine == "in-place"
    assert is_path(hog.resume())


def test_read_only_walks_queue_for_the_budget(scarce):
    server, client = scarce
    first, second = client.load("first", path()), client.load("second", path())
    hog = stall(first, "read-only")
    assert second.dfs(0, engine="read-only", timeout=60).count().visited == LONG
    assert metric(server, "spool_bytes") > 0  # the stalled walk ran on, to give its scratch back
    assert is_path(hog.resume()) and tickets(server.shared_folder / "scratch") == 0


def test_a_read_only_walk_larger_than_the_budget_is_refused(scarce):
    with pytest.raises(ResourceExhaustedError, match="--scratch-budget"):
        scarce[1].load("g", path(2 * LONG)).dfs(0, engine="read-only").count()


def test_past_the_queue_limit_calls_are_refused_without_waiting(tight, client):
    graph = client.load("g", path(10))
    wait_until_idle(tight)
    probe = Probe(tight, "g")
    with probe.holding():
        queued = [in_background(graph.bfs(0, engine="in-place").count) for _ in range(8)]
        wait_for(lambda: probe.queue == 9)
        with pytest.raises(ResourceExhaustedError, match="--max-queries"):
            graph.bfs(0, timeout=60).count()
        assert health(tight.address) == "SERVING"
    assert [future.result(60).visited for future in queued] == [10] * 8
    wait_until_idle(tight)
    assert graph.bfs(0).count().visited == 10


def test_a_call_that_gives_up_leaves_the_queue(tight, client):
    client.load("g", path(10))
    probe = Probe(tight, "g")
    with probe.holding():
        with narrow(tight.address) as impatient:
            in_background(impatient.graph("g").bfs(0, engine="in-place").count)
            wait_for(lambda: probe.queue == 2)
        wait_for(lambda: probe.queue == 1)


def test_a_full_spool_ends_the_stalled_stream_and_no_other(tight, client):
    graph = client.load("g", path(4 * LONG))
    recoveries = metric(tight, "recoveries_total")
    probe, stalled = Probe(tight, "g"), stall(graph)
    assert graph.bfs(0, engine="in-place", timeout=60).count().visited == 4 * LONG
    wait_for(lambda: metric(tight, "spool_bytes") == 0)
    with pytest.raises(ResourceExhaustedError, match="--spool-limit"):
        stalled.resume()
    assert not probe.scrambled and metric(tight, "recoveries_total") == recoveries


def _mapped(server):
    return [folder.name.partition("@")[0] for folder in graph_folders(server)]


def test_the_longest_unused_graph_is_evicted_and_comes_back(tight, client):
    a, b = (client.load(name, path(2 * LONG)) for name in "ab")
    a.bfs(0, limit=1).count()
    client.load("c", path(2 * LONG))
    assert _mapped(tight) == ["a", "c"]
    assert is_path(b.dfs(0, engine="in-place").collect().vertex, 2 * LONG)
    assert _mapped(tight) == ["b", "c"]
    assert 12e6 < metric(tight, "graph_memory_bytes") <= metric(tight, "graph_memory_limit_bytes")


def test_a_graph_in_use_is_not_evicted(tight, client):
    with contextlib.ExitStack() as stack:
        for name in "ab":
            stack.enter_context(stall(client.load(name, path(2 * LONG))).walk)
        with pytest.raises(ResourceExhaustedError, match=r"--memory-limit, .* compact=True"):
            client.load("c", path(2 * LONG))
        with pytest.raises(ResourceExhaustedError, match="--memory-limit, or leave it on disk"):
            client.load("c", path(4 * LONG), compact=True)
        assert _mapped(tight) == ["a", "b"]


def test_a_graph_larger_than_the_memory_limit_leaves_the_old_one(tight, client):
    graph = client.load("g", path(10))
    with pytest.raises(ResourceExhaustedError, match=r"--memory-limit, .* compact=True"):
        client.load("g", path(6 * LONG), replace=True)
    with pytest.raises(ResourceExhaustedError, match="--memory-limit, or leave it on disk"):
        client.load("g", path(16 * LONG), replace=True, compact=True)
    assert is_path(graph.dfs(0).collect().vertex, 10) and _mapped(tight) == ["g"]


def test_no_question_about_structure_takes_more_than_eight_bytes_a_vertex(tight):
    """The scratch budget is 8 bytes for each of `n` vertices."""
    n = 1 << 19
    with tight.connect() as client:
        graph = client.load("line", path(n))
        assert graph.components(strong=True).count == graph.generations(True).count == n
        graph = client.load("line", path(n), reverse=True, replace=True)
        assert len(graph.bridges()[0]) == len(graph.cut_vertices()) + 1 == n - 1
        assert graph.bipartition().side.sum() == n // 2
        assert len(graph.subgraph(0, None).source) == n - 1
        graph = client.load("line", path(n + 1), replace=True)
        with pytest.raises(ResourceExhaustedError, match="reverse=True"):
            graph.components(strong=True)
        client.drop("line")
        assert client.load("line", path(n + 1), reverse=True).components(strong=True).count == n + 1


def test_strong_components_use_scratch_memory_if_the_spool_has_no_room():
    with Server("--spool-limit", "1MiB") as server, server.connect() as client:
        graph = client.load("line", path(300_000), reverse=True)
        assert graph.components(strong=True).count == 300_000
        with pytest.raises(ResourceExhaustedError, match="spool"):
            graph.components(strong=True, engine="in-place")
        assert graph.verify()


def test_a_deep_dfs_on_auto_goes_on_in_place_when_the_spool_is_full():
    with Server("--spool-limit", "128KiB") as server, server.connect() as client:
        graph = client.load("g", path(5 * LONG))
        walk = graph.dfs(0, fields="vertex")
        assert is_path(walk.collect().vertex, 5 * LONG) and walk.summary.engine == "in-place"
        with pytest.raises(ResourceExhaustedError, match="--spool-limit"):
            graph.dfs(0, engine="read-only").count()
