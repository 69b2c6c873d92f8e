"""Cancels, deadlines, drops, replaces and crowds. The `client` fixture checks what is left."""

import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import traceless_server
from benchmarks.graphs import uniform
from tests.cluster.support import processes, rows_held, wait_until_quiet
from tests.operations.support import (
    LONG,
    Stalled,
    client_of_each,
    in_background,
    is_path,
    narrow,
    path,
)
from tests.servers import Server, wait_for
from tests.store import snapshots
from traceless import DamagedSnapshotError, DeadlineExceededError, UnsupportedError


def _shards():
    """Run in a worker."""
    host = sys.modules["traceless_server.cluster.worker.host"]
    return [held.shard for holdings in host._holdings.values() for held in holdings.alive]


def _is_packed():
    return any(shard._packed for shard in _shards())


def _hold_up_steps(seconds):
    sys.modules["traceless_server.cluster.worker.host"]._STEPS.submit(time.sleep, seconds)


def _spoil():
    _shards()[0].sides[0].rows.words[-1] = 1


@pytest.fixture
def graph(client):
    return client.load("g", path(), placement="cluster")


def test_a_cancelled_walk_restores_the_shards(cluster, graph):
    stalled = Stalled(graph.bfs(0, engine="in-place"))
    assert all(cluster.run(_is_packed))
    assert graph.neighbors([5, LONG - 2]).collect().vertex.tolist() == [6, LONG - 1]
    assert graph.bfs(0).count().engine == "read-only"
    stalled.walk.close()
    wait_until_quiet(cluster)
    assert not any(cluster.run(_is_packed)) and graph.verify()


def test_a_stalled_walk_gives_way(graph):
    stalled = Stalled(graph.bfs(0, engine="in-place"))
    assert graph.bfs(0, engine="in-place").count().visited == LONG
    assert is_path(stalled.resume()) and graph.verify()


def test_a_deadline_ends_a_call_that_waits_for_a_frozen_worker(cluster, graph):
    assert graph.verify()
    frozen = processes(cluster)[1]
    frozen.suspend()
    try:
        for ask in (lambda **t: graph.bfs(0, **t).count(), graph.components, graph.degrees):
            with pytest.raises(DeadlineExceededError):
                ask(timeout=0.3)
    finally:
        frozen.resume()
    assert is_path(graph.bfs(0).collect().vertex) and graph.verify()


def test_deadlines_at_any_moment(client):
    sample = uniform(1 << 17)
    graph = client.load("g", (sample.sources, sample.targets), placement="cluster")
    source, ended = int(sample.sources[0]), 0
    for timeout in np.linspace(0.001, 0.08, 25):
        for ask in (
            lambda **t: graph.bfs(source, engine="in-place", **t).count(),
            graph.components,
        ):
            try:
                ask(timeout=float(timeout))
            except DeadlineExceededError:
                ended += 1
    assert ended and graph.verify()


@pytest.mark.parametrize("is_replaced", [False, True])
def test_a_walk_outlives_its_graph_and_then_the_shards_go(cluster, client, graph, is_replaced):
    stalled = Stalled(graph.bfs(0))
    if is_replaced:
        new = client.load("g", path(9), placement="cluster", replace=True)
        assert is_path(new.bfs(0).collect().vertex, 9)
    else:
        client.drop("g")
    time.sleep(1.2)  # the workers look at their files each second
    assert len(rows_held(cluster, "g")) == 3 + 3 * is_replaced
    assert is_path(stalled.resume())
    wait_for(lambda: len(rows_held(cluster, "g")) == 3 * is_replaced, what="the old shards to go")


def test_a_call_that_waits_for_its_turn_outlives_its_graph_too(cluster, client, graph):
    stalled = Stalled(graph.bfs(0, engine="in-place"))
    cluster.run(_hold_up_steps, 3)
    waiting = in_background(graph.bfs(0, engine="in-place").collect)
    wait_for(
        lambda: all(w["queries"] == 2 for w in cluster.census()), what="both to hold the shards"
    )
    client.drop("g")
    assert is_path(waiting.result(60).vertex) and is_path(stalled.resume())


def test_all_server_processes_share_one_copy(cluster, server, client):
    sample = uniform(1 << 15)
    edges, sources = (sample.sources, sample.targets), sample.sources[:24].tolist()
    client.load("g", edges, placement="cluster", reverse=True)

    def ask(graph, i):
        on = {"engine": ("auto", "in-place", "read-only")[i % 3], "direction": ("in", "out")[i % 2]}
        levels = graph.bfs(sources[i], **on).count().level_sizes
        return levels, graph.distances(sources[i], sources).tolist(), graph.components().count

    with (
        Server("--dask", cluster.address, data_dir=server.data_dir) as replica,
        replica.connect() as other,
        client_of_each(server) as clients,
        ThreadPoolExecutor(8) as pool,
        traceless_server.open(edges, reverse=True) as twin,
    ):
        graphs = [each.graph("g") for each in (other, *clients.values())]
        found = pool.map(lambda i: ask(graphs[i // 2 % 3], i), range(len(sources)))
        assert list(found) == [ask(twin, i) for i in range(len(sources))]
        assert len(rows_held(cluster, "g")) == 3 and graphs[0].verify()


def test_the_walk_of_a_server_that_is_killed_is_ended(cluster, server, graph):
    assert graph.verify()
    with (
        Server("--dask", cluster.address, data_dir=server.data_dir) as replica,
        narrow(replica.address) as other,
    ):
        stalled = Stalled(other.graph("g").bfs(0, engine="in-place"))
        assert all(cluster.run(_is_packed)) and graph.verify()
        assert is_path(graph.bfs(0, engine="in-place").collect().vertex)
        replica.kill()
        wait_until_quiet(cluster)
        stalled.walk.close()
    assert not any(cluster.run(_is_packed)) and graph.verify()


def test_an_update_keeps_the_placement_or_moves_the_graph(cluster, client):
    graph = client.load("g", [("a", "b")])
    checksum = graph.info.checksum
    for placement in ("cluster", "disk", "cluster", "memory", "cluster"):
        assert graph.update(placement=placement).info.placement == placement
        assert graph.info.checksum == checksum and graph.bfs("a").count().visited == 2
        held = 3 * (placement == "cluster")
        wait_for(lambda held=held: len(rows_held(cluster, "g")) == held, what="the shards")
    assert graph.update(add=[("b", "c")], reverse=True).info.placement == "cluster"
    assert [event.vertex for event in graph.bfs("c", direction="in")] == ["c", "b", "a"]
    notes = client.load("g", [(1, 2)], replace=True).info.report.notes
    assert "was on the cluster" in notes[-1] and "placement='cluster'" in notes[-1]


def test_a_server_without_dask_says_so_and_can_move_the_graph(server, graph):
    with Server(data_dir=server.data_dir) as plain, plain.connect() as other:
        stored = other.graph("g")
        for ask in (
            lambda: other.load("h", [(1, 2)], placement="cluster"),
            lambda: stored.update(placement="cluster"),
            lambda: stored.bfs(0).count(),
        ):
            with pytest.raises(UnsupportedError, match="started with --dask"):
                ask()
        stored.update(placement="disk")
        assert stored.dfs(0).count().visited == LONG


def test_a_changed_shard_fails_verify_and_is_read_again(cluster, graph):
    assert graph.verify()
    cluster.run(_spoil)
    assert not graph.verify()
    assert is_path(graph.bfs(0).collect().vertex) and graph.verify()


def test_a_compact_snapshot_that_miscounts_its_arcs_is_refused(server, client):
    client.load("g", path(1000), placement="cluster", compact=True, replace=True)
    file = server.data_dir / "g.snapshot"
    manifest, sections = snapshots.unpack(file.read_bytes())
    manifest["shape"]["arcs"] += 1
    manifest["generation"] = manifest["generation"][::-1]
    (draft := file.with_suffix(".draft")).write_bytes(snapshots.pack(manifest, sections, 4))
    draft.replace(file)
    with pytest.raises(DamagedSnapshotError, match="as many arcs as it says"):
        client.graph("g").bfs(0).count()
    client.drop("g")


@pytest.mark.parametrize("share", [0.01, 0.3, 0.6, 0.99])
def test_a_damaged_snapshot_is_refused_until_a_copy_is_put_back(server, client, graph, share):
    file = server.data_dir / "g.snapshot"
    whole = file.read_bytes()
    at = int(share * len(whole)) // 4 * 4
    file.write_bytes(whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :])
    with pytest.raises(DamagedSnapshotError, match="buffer section fails its checksum"):
        graph.bfs(0).count()
    assert "fails its checksum" in client.graphs()[0].damage
    file.write_bytes(whole)
    assert is_path(graph.bfs(0).collect().vertex)
