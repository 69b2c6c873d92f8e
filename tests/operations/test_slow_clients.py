"""One reader's pace sets nobody else's, and costs the server no memory."""

import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import grpc
import pytest

from benchmarks.serving import Peak, resident_bytes
from tests.operations.support import (
    LONG,
    METRICS,
    files_in,
    health,
    is_path,
    logged,
    metric,
    narrow,
    path,
    stall,
    wait_until_idle,
    worker_of,
)
from tests.servers import Server, wait_for
from tests.store.probes import Probe
from traceless.errors import CancelledError
from traceless.v1 import traceless_pb2 as pb
from traceless.v1.traceless_pb2_grpc import TracelessServiceStub

HUGE = 10_000_000


@pytest.mark.parametrize("engine", ["in-place", "paper", "read-only"])
def test_others_go_on_and_the_stalled_reader_gets_every_event(pair, clients, name, engine):
    slow, other = clients
    stalled = stall(slow.load(name, path()), engine)
    assert metric(pair, "spool_bytes") == 0
    assert other.graph(name).bfs(0, engine="in-place", timeout=60).count().visited == LONG
    assert metric(pair, "spool_bytes") > 0
    assert all(file.endswith(".snapshot") for file in files_in(pair.data_dir))
    assert is_path(stalled.resume()) and stalled.walk.summary.visited == LONG
    wait_until_idle(pair)


def _wakeups_in_a_second(worker):
    """200 threads that each polled would make 8,000."""

    def count():
        statuses = (task.read_text() for task in Path(f"/proc/{worker.pid}/task").glob("*/status"))
        return sum(
            int(status.split("\nvoluntary_ctxt_switches:")[1].split()[0]) for status in statuses
        )

    before = count()
    time.sleep(1)
    return count() - before


def test_200_stalled_streams_leave_health_checks_and_new_queries_answering(pair, name):
    n = LONG // 2
    with narrow(pair.address) as slow:  # one connection, so one worker has them all
        graph = slow.load(name, path(n))
        stalled = [stall(graph, "read-only", fields=["vertex"]) for _ in range(200)]
        wait_for(lambda: metric(pair, "active_requests") == 200)
        assert {health(pair.address) for _ in range(8)} == {"SERVING"}
        wait_for(lambda: _wakeups_in_a_second(worker_of(pair, slow)) < 200, what="an idle worker")
        for engine in ("auto", "in-place", "read-only"):
            assert is_path(graph.bfs(0, engine=engine, timeout=60).collect().vertex, n)
        assert all(is_path(stream.resume(), n) for stream in stalled[::20])
    wait_until_idle(pair)


@pytest.fixture(scope="module")
def huge():
    """A path of 10 million vertices, in a worker with no freed heap from the load to reuse."""
    with Server(*METRICS) as server:
        with server.connect() as client:
            client.load("path", path(HUGE))
        server.stop()
        yield server.start()


def _growth(server):
    (worker,) = server.workers()
    return Peak(lambda: resident_bytes(worker.pid))


def test_streaming_ten_million_vertices_takes_at_most_24_mib(huge):
    with huge.connect() as client, _growth(huge) as peak:
        graph = client.graph("path")
        for walk in (graph.dfs(0), graph.bfs(0)):
            assert sum(map(len, walk.batches())) == HUGE and walk.summary.engine == "in-place"
            print(f"peak growth so far: {peak.growth / 2**20:.1f} MiB")
    assert peak.growth <= 24 << 20


def test_a_stalled_reader_does_not_grow_the_worker(huge):
    with huge.connect() as slow, huge.connect() as other, _growth(huge) as peak:
        stalled = stall(slow.graph("path"))
        assert other.graph("path").bfs(0, limit=1, engine="in-place").count().visited == 1
        assert metric(huge, "spool_bytes") > 64 << 20
        assert is_path(stalled.resume(), HUGE)
    print(f"peak growth: {peak.growth / 2**20:.1f} MiB")
    assert peak.growth <= 24 << 20


def test_keepalive_drops_a_vanished_client_and_keeps_a_stalled_one():
    with Server("--keepalive", 3) as server, server.connect() as alive:
        alive.load("vanished", path())
        probe, stalled = Probe(server, "vanished"), stall(alive.load("alive", path(5 * LONG)))
        command = [sys.executable, "-m", "tests.operations.staller", server.address, "vanished"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, cwd=Path(__file__).parents[2], **pipes) as vanished:
            try:
                assert vanished.stdout.readline() and probe.scrambled
                vanished.send_signal(signal.SIGSTOP)
                wait_for(lambda: probe.queue == 0, 60, "the keepalive to free the lease")
            finally:
                vanished.kill()
        assert not probe.scrambled and not probe.dirty
        # This one has stalled for longer than the one that was dropped.
        assert is_path(stalled.resume(), 5 * LONG)


def test_the_stall_limit_ends_readers_and_uploads_that_stop():
    with Server("--stall-timeout", 3) as server, narrow(server.address) as client:
        graph, finish = client.load("g", path()), threading.Event()

        def upload():
            yield pb.LoadGraphRequest(options={"graph": "upload"})
            finish.wait(120)

        with grpc.insecure_channel(server.address) as channel:
            loading = TracelessServiceStub(channel).LoadGraph.future(upload())
            probe, stalled = Probe(server, "g"), stall(graph)
            for method, name in [("Traverse", "g"), ("LoadGraph", "upload")]:
                assert "stalled for over 3 s" in logged(server, method, name)[0]["error"]
            assert loading.code() == grpc.StatusCode.CANCELLED
            finish.set()
        wait_for(lambda: probe.queue == 0)
        assert not probe.scrambled
        with pytest.raises(CancelledError, match="unread for too long"):
            stalled.resume()
