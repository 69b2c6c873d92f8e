"""SIGKILL at the worst moments, and an orderly stop."""

import contextlib
import subprocess
import threading

import grpc
import numpy as np
import psutil
import pytest

from tests.operations.support import (
    METRICS,
    client_of_each,
    files_in,
    freeze,
    in_background,
    is_path,
    kill,
    leftovers,
    listeners,
    metric,
    mounting,
    narrow,
    path,
    stall,
    wait_until_idle,
)
from tests.servers import COMMAND, Server, is_gone, wait_for
from tests.store.probes import Probe, graph_folders
from traceless.errors import CancelledError, TracelessError, UnavailableError
from traceless.v1 import traceless_pb2 as pb
from traceless.v1.traceless_pb2_grpc import TracelessServiceStub
from traceless_server.store.linux.system import folder_lock

DEEP = 2_000_000


@pytest.fixture(scope="module")
def _doomed():
    with Server("--grace", 200, *METRICS) as server:
        yield server


@pytest.fixture
def doomed(_doomed):
    """A server with one worker and one graph, which a test may kill or stop."""
    if _doomed.process.poll() is not None:
        _doomed.start()
    with _doomed.connect() as client:
        client.load("g", path(DEEP), replace=True)
    return _doomed


@contextlib.contextmanager
def mid_walk(server, client, worker):
    probe = Probe(server, "g")
    with stall(client.graph("g")).walk:
        assert probe.scrambled
        yield


@contextlib.contextmanager
def mid_restore(server, client, worker):
    """Freeze the worker when it has put back some of what a walk changed, and not all."""
    probe = Probe(server, "g")

    def marks():
        return np.count_nonzero(probe.words[::1024] != probe.clean[::1024])

    for _ in range(200):  # on a busy machine a whole restore can fit between two looks
        # The first vertex finishes at the bottom of the path, when every word has been changed.
        with client.graph("g").dfs(0, engine="in-place", events=["finish"]) as walk:
            next(walk)
            freeze(server, worker)
            most = marks()
        while marks() > 0.9 * most:  # the walk itself stalls before it has undone a tenth
            worker.resume()
            freeze(server, worker)
        if marks():
            break
        worker.resume()
    assert probe.scrambled and probe.dirty
    yield


@contextlib.contextmanager
def mid_load(server, client, worker):
    """One load is still receiving its edges, and a replacement of `g` is writing its snapshot."""
    finish = threading.Event()

    def upload():
        yield pb.LoadGraphRequest(options={"graph": "new"})
        yield pb.LoadGraphRequest(edges={"source": {"integers": [1]}, "target": {"integers": [2]}})
        finish.wait(120)

    def unfinished():
        return list(server.data_dir.glob(".unfinished-*"))

    with grpc.insecure_channel(server.address) as channel, contextlib.ExitStack() as stack:
        stack.callback(finish.set)
        stack.callback(TracelessServiceStub(channel).LoadGraph.future(upload()).cancel)
        wait_for(lambda: graph_folders(server, "new"))
        for _ in range(50):
            loading = in_background(client.load, "g", path(DEEP + 1), replace=True)
            while not (unfinished() or loading.done()):
                pass
            with folder_lock(server.data_dir):  # the snapshot cannot be published meanwhile
                if unfinished():
                    freeze(server, worker)
                    break
            loading.result(60)
            client.load("g", path(DEEP), replace=True)
        assert unfinished() and len(graph_folders(server)) == 3
        yield


def kill_the_worker(server, worker):
    restarts = metric(server, "worker_restarts_total")
    kill(worker)
    wait_for(lambda: listeners(server), 120, "a new worker")
    assert metric(server, "worker_restarts_total") == restarts + 1


def kill_the_supervisor(server, worker):
    """A worker that runs follows its supervisor at once. It may get a little further first."""
    with folder_lock(server.data_dir):
        server.process.kill()
        server.process.wait()
        with contextlib.suppress(psutil.NoSuchProcess):
            worker.resume()
        wait_for(lambda: is_gone(worker), what="the orphan to exit")
    server.start()


def kill_both(server, worker):
    server.kill()
    server.start()


@pytest.mark.parametrize(
    ("moment", "crash"),
    [
        (mid_walk, kill_the_worker),
        (mid_walk, kill_the_supervisor),
        (mid_restore, kill_the_worker),
        (mid_load, kill_the_worker),
        (mid_load, kill_both),
        # A server that starts again keeps no buffer, so these repeat the above.
        pytest.param(mid_walk, kill_both, marks=pytest.mark.sweep),
        pytest.param(mid_restore, kill_the_supervisor, marks=pytest.mark.sweep),
        pytest.param(mid_restore, kill_both, marks=pytest.mark.sweep),
        pytest.param(mid_load, kill_the_supervisor, marks=pytest.mark.sweep),
    ],
)
def test_after_sigkill_answers_are_right_and_nothing_is_leaked(doomed, moment, crash):
    (worker,), recoveries = doomed.workers(), metric(doomed, "recoveries_total")
    with narrow(doomed.address) as client, moment(doomed, client, worker):
        crash(doomed, worker)
    with doomed.connect() as client:
        graph = client.graph("g")
        assert graph.bfs(0, limit=3).collect().vertex.tolist() == [0, 1, 2]
        assert is_path(graph.dfs(0, engine="in-place").collect().vertex, DEEP) and graph.verify()
        assert [info.name for info in client.graphs()] == ["g"]
    if crash is kill_the_worker:
        assert metric(doomed, "recoveries_total") == recoveries + (moment is not mid_load)
    wait_until_idle(doomed)
    assert files_in(doomed.data_dir) == ["g.snapshot"]
    assert files_in(doomed.shared_folder) == [Probe(doomed, "g").folder.name]
    assert not leftovers(doomed, ".trash-") and len(doomed.workers()) == 1


def test_a_survivor_inherits_the_lease_the_scratch_and_the_spool():
    with Server("--workers", 2, *METRICS) as server, client_of_each(server) as clients:
        (victim, lost), (_, safe) = clients.items()
        graph, held = lost.load("g", path()), [stall(lost.load("other", path()), "read-only")]
        probe = Probe(server, "g")
        held += [stall(graph), stall(graph)]
        assert metric(server, "scratch_bytes") and metric(server, "spool_bytes")
        freeze(server, victim)
        waiting = in_background(safe.graph("g").bfs(0, engine="read-only").collect)
        wait_for(lambda: probe.queue == 2)
        assert probe.scrambled
        kill(victim)
        assert is_path(waiting.result(60).vertex) and not probe.scrambled
        wait_until_idle(server)
        assert metric(server, "recoveries_total") == 1
        wait_for(lambda: len(listeners(server)) == 2, 120, "a new worker")


def test_sigterm_drains_and_cleans_up(doomed):
    workers = doomed.workers()
    with narrow(doomed.address) as client:
        stalled = stall(client.graph("g"))
        doomed.process.terminate()
        wait_for(lambda: not listeners(doomed), what="new connections to be refused")
        with doomed.connect(timeout=0.5) as late, pytest.raises(TracelessError):
            late.graphs()
        assert is_path(stalled.resume(), DEEP)
        assert doomed.process.wait(60) == 0
    assert all(map(is_gone, workers)) and doomed.logs()[-1]["message"] == "stopped"
    assert files_in(doomed.shm_dir) == [] and files_in(doomed.data_dir) == ["g.snapshot"]


def test_sigterm_ends_with_an_error_what_outlasts_the_grace_period():
    with Server("--grace", 0.2) as server, narrow(server.address) as client:
        stalled = stall(client.load("g", path()))
        assert server.stop() == 0 and files_in(server.shm_dir) == []
        with pytest.raises((UnavailableError, CancelledError)):
            stalled.resume()


def with_devices(folder, names):
    """Return a launcher whose /dev has only these entries."""
    script = f"""
        cd "$0" && mkdir dev dev/shm && mount --rbind /dev/shm dev/shm &&
        for name in {names}; do touch dev/$name && mount --bind /dev/$name dev/$name; done &&
        mount --rbind dev /dev && exec "$@"
    """
    return mounting(script, folder)


def test_a_server_needs_no_dev_fd(tmp_path):
    launcher = with_devices(tmp_path, "null urandom")
    with Server(launcher=launcher) as server, server.connect() as client:
        assert client.load("g", path(3)).bfs(0).count().visited == 3


def test_a_fork_that_fails_says_why(tmp_path):
    places = ["--listen", "127.0.0.1:0", "--data-dir", "data", "--shm-dir", "shm"]
    command = [*with_devices(tmp_path, "urandom"), COMMAND, "serve", *places]
    result = subprocess.run(command, capture_output=True, text=True, timeout=280)
    assert result.returncode and "a forked process failed" in result.stderr
    assert "No such file or directory: '/dev/null'" in result.stderr
