"""A graph in other processes: pickled, or inherited through a fork."""

import pickle
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import traceless
import traceless_server
from traceless import _client

PRELUDE = """
import asyncio, multiprocessing, os, pickle, signal, sys, threading, time, traceless

client = traceless.connect(sys.argv[1])
graph = client.graph(sys.argv[2])

def in_child(work):
    if not (pid := os.fork()):
        signal.alarm(20)
        try:
            print(work(), flush=True)
        except traceless.TracelessError as error:
            print(type(error).__name__, error, flush=True)
        os._exit(0)
    assert os.waitpid(pid, 0)[1] == 0, "the child hung or crashed"
"""


@pytest.fixture(scope="module")
def line(server):
    with server.connect() as client:
        return client.load("forked", (np.arange(10**6), np.arange(1, 10**6 + 1))).info.name


@pytest.fixture
def run(server, line):
    """Forks happen in a process of their own, away from the threads of other tests."""

    def run(code):
        command = [sys.executable, "-c", PRELUDE + textwrap.dedent(code), server.address, line]
        result = subprocess.run(command, capture_output=True, text=True, timeout=200)
        assert result.returncode == 0, result.stderr
        return result.stdout.splitlines()

    return run


def test_pickles(server, line):
    with server.connect(timeout=30) as client:
        graph, copy = client.graph(line), pickle.loads(pickle.dumps(client))
    with copy:
        assert pickle.loads(pickle.dumps(graph)).info == copy.graph(line).info
    assert pickle.loads(pickle.dumps(graph.degrees))([0]).tolist() == [1]
    with traceless_server.open([(1, 2)]) as local, pytest.raises(TypeError, match="a server"):
        pickle.dumps(local)


@pytest.mark.parametrize("method", ["fork", "forkserver", "spawn"])
@pytest.mark.slow
def test_a_pool(run, method):
    code = f"""
        with multiprocessing.get_context({method!r}).Pool(2) as pool:
            print(sum(map(sum, pool.map(graph.degrees, [[i, 10**6] for i in range(40)], 1))))"""
    assert run(code) == ["40"]


@pytest.mark.slow
def test_forks_while_other_threads_ask(run):
    code = """
        def keep_asking():
            while not stop.is_set():
                assert len(graph.bfs(0, max_depth=2).collect()) == 3 and client.graph(sys.argv[2])
            os.write(1, b"done")
        stop, threads = threading.Event(), [threading.Thread(target=keep_asking) for _ in "ab"]
        for thread in threads:
            thread.start()
        try:
            for _ in range(40):
                in_child(lambda: graph.distances(0, 5)[0])
        finally:
            stop.set()"""
    assert "".join(run(code)) == "5" * 40 + "donedone"


def test_a_fork_while_another_thread_waits_for_an_answer(run):
    code = """
        class Slow:
            def read(self, size):
                began.set()
                return b"" if may_end.wait(0.01) else b"1 2\\n"
        began, may_end = threading.Event(), threading.Event()
        load = lambda: print(client.load(f"slow-{os.getpid()}", Slow()).info.arcs)
        threading.Thread(target=load).start()
        began.wait()
        in_child(lambda: graph.distances(0, 5)[0])
        may_end.set()"""
    child, parent = run(code)
    assert "fork between calls" in child and parent == "1"


def test_a_child_cannot_harm_its_parents_stream(run):
    code = """
        batches = graph.dfs(0).batches()
        count = len(next(batches))
        time.sleep(1)  # until the server has filled the window, and sends no more
        def meddle():
            try:
                next(batches)
            finally:
                client.close()
        in_child(meddle)
        print(count + sum(map(len, batches)))"""
    child, parent = run(code)
    assert "before the process was forked" in child and parent == "1000001"


def test_asyncio_can_be_pickled_and_says_that_it_cannot_be_forked(run):
    code = """
        async def ask(data):
            return (await pickle.loads(data).distances(0, 5))[0]
        async def main():
            async with traceless.aio.connect(sys.argv[1]) as aio:
                data = pickle.dumps(await aio.graph(sys.argv[2]))
                print(await ask(data))
                await asyncio.to_thread(in_child, lambda: asyncio.run(ask(data)))
        asyncio.run(main())"""
    here, child = run(code)
    assert (
        here == "5" and child.startswith(traceless.UnsupportedError.__name__) and "spawn" in child
    )


def test_a_lost_message_is_an_error(server, line, monkeypatch):
    whole = _client._responses

    def lossy(stream):
        return (response for number, response in enumerate(whole(stream)) if number != 1)

    monkeypatch.setattr(_client, "_responses", lossy)
    with server.connect() as client, pytest.raises(traceless.UnavailableError, match="lost"):
        client.graph(line).dfs(0).collect()
