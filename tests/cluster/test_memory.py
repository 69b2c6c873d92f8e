"""Workers with little memory: calls wait their turn, and only what could never fit is refused."""

import contextlib
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.cluster.support import dask_cluster, processes, rows_held
from tests.operations.support import LONG, Stalled, in_background, is_path, narrow, path
from tests.servers import Server, wait_for
from traceless import DeadlineExceededError, ResourceExhaustedError
from traceless.contract.query import make_query

MIB = 1 << 20


@pytest.fixture(scope="module")
def cluster():
    """A worker starts at about 140 MiB and may use 224, so there is room for four walks or so."""
    with dask_cluster(2, "--memory-limit", "280MiB") as running:
        yield running
        assert "Traceback" not in running.log_path.read_text()


@pytest.fixture(scope="module")
def replica(cluster, server):
    """It shares the workers with `server`, but not the leases or the scratch budget."""
    with Server("--dask", cluster.address, data_dir=server.data_dir) as running:
        yield running


def load_rows(client, name, mib):
    """Load a graph that takes so much of each worker. Only 0 to LONG - 1 have arcs."""
    vertices = np.arange(2 * mib * MIB // 4 - LONG)
    return client.load(name, path(), vertices=vertices, placement="cluster")


@pytest.fixture
def rivals(server, client):
    """The graphs `a` and `b`. The workers have room for either, but not for both."""
    first = load_rows(client, "a", 24)
    shutil.copy(server.data_dir / "a.snapshot", server.data_dir / "b.snapshot")
    return first, client.graph("b")


def test_a_crowd_on_two_servers_takes_turns(server, replica, client):
    client.load("g", path(), placement="cluster")
    asks = [
        lambda g: is_path(g.bfs(0).collect().vertex),
        lambda g: is_path(g.bfs(0, engine="read-only").collect().vertex),
        lambda g: is_path(g.bfs(0, engine="in-place").collect().vertex),
        lambda g: g.components().count == 1,
        lambda g: g.distances([0], [LONG - 1]).tolist() == [LONG - 1],
    ]

    def ask_twice(i):
        with (server, replica)[i % 2].connect() as own:
            return all(ask(own.graph("g")) for ask in (asks[i % 5], asks[0]))

    with ThreadPoolExecutor(12) as pool:
        assert all(pool.map(ask_twice, range(12)))


def test_stalled_walks_give_way_to_another_server(replica, client):
    graph = client.load("g", path(), placement="cluster")
    stalled = [Stalled(graph.bfs(0, engine="read-only", timeout=60)) for _ in range(7)]
    with replica.connect() as other:
        assert other.graph("g").components(timeout=60).count == 1
    assert all(is_path(walk.resume()) for walk in stalled)


def test_a_stalled_stream_gives_up_a_shard_that_is_in_the_way(cluster, client, rivals):
    first, second = rivals
    stalled = Stalled(first.neighbors(np.arange(LONG)))
    assert second.bfs(0, timeout=60).count().visited == LONG
    assert not rows_held(cluster, "a")
    assert np.array_equal(stalled.resume(), np.arange(1, LONG))

    def ask(i):
        return rivals[i % 2].bfs(0, max_depth=2, timeout=60).count().visited

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(ask, range(8))) == {3}


def test_a_call_that_waits_for_a_shard_blocks_nobody_in_its_process(client, rivals):
    """The subgraph first asks for neighbours after its walk, while the other call is waiting."""
    first, second = rivals
    query = make_query("subgraph", sources=[0], max_depth=LONG)
    with contextlib.closing(first._transport.run(query)) as parts:
        next(parts)
        assert second.degrees([0], timeout=20).tolist() == [1]


def test_a_call_that_stops_waiting_holds_nobody_up(replica, client, rivals):
    """The replica is frozen, so its stream cannot give way."""
    first, second = rivals
    with narrow(replica.address) as other, Stalled(other.graph("a").bfs(0)).walk:
        (frozen,) = replica.workers()
        frozen.suspend()
        try:
            with pytest.raises(DeadlineExceededError):
                second.degrees([0], timeout=0.5)
            assert first.degrees([0], timeout=30).tolist() == [1]
            waiting = in_background(second.degrees, [0])
        finally:
            frozen.resume()
        assert waiting.result(60).tolist() == [1]


def test_what_could_never_fit_is_refused_and_disturbs_nobody(cluster, client):
    stalled = Stalled(client.load("g", path(), placement="cluster").bfs(0, engine="in-place"))
    with pytest.raises(ResourceExhaustedError, match=r"a shard of 'large'.* has room for"):
        load_rows(client, "large", 50).degrees([0])
    assert len(rows_held(cluster, "g")) == 2 and is_path(stalled.resume())


def test_components_are_walked_if_a_busy_worker_could_never_hold_their_forest():
    """Walks claim more than they use at first, which makes a worker's room look larger."""
    with (
        dask_cluster(1, "--memory-limit", "400MiB") as cluster,
        Server("--dask", cluster.address, "--workers", 1) as server,
        narrow(server.address) as client,
    ):
        client.load("small", path(10), placement="cluster").bfs(0).count()
        room = 320 * MIB - processes(cluster)[0].memory_info().rss
        ids = np.arange(room // 12)  # 8 bytes each in the shard, 4 in the forest, none for rounds
        graph = client.load("g", path(), vertices=ids, reverse=True, placement="cluster")
        stalled = [Stalled(graph.bfs(0, engine="read-only")) for _ in range(2)]
        assert graph.components(timeout=60).count == len(ids) - LONG + 1
        assert all(is_path(walk.resume()) for walk in stalled)


def test_freed_memory_goes_back_to_the_system(cluster, server, client, rivals):
    """Once it has freed a large array, glibc by itself would keep the smaller ones that follow."""
    workers = processes(cluster)
    before = [worker.memory_info().rss for worker in workers]
    assert rivals[0].verify()
    load_rows(client, "small", 7)
    for i in range(4):
        shutil.copy(server.data_dir / "small.snapshot", server.data_dir / f"small-{i}.snapshot")
        assert client.graph(f"small-{i}").bfs(0).count().visited == LONG
    assert rivals[0].verify()
    for info in client.graphs():
        client.drop(info.name)

    def have_shrunk():
        return all(w.memory_info().rss < b + 8 * MIB for w, b in zip(workers, before, strict=True))

    wait_for(have_shrunk, 10, "the workers to shrink")
