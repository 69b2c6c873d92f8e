"""A mistake gives one line and a typed error."""

import signal
import socket
import subprocess
import sys

import numpy as np
import pytest

import traceless
import traceless_server
from traceless import InvalidArgumentError, UnsupportedError, VertexNotFoundError
from traceless_server import operations
from traceless_server.kernels import shifted


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        (lambda g: g.bfs(9), VertexNotFoundError, "no vertex 9"),
        (lambda g: g.bfs(2**70), VertexNotFoundError, "no vertex"),
        (lambda g: g.bfs("a\n\x1b"), VertexNotFoundError, "ids are integers"),
        (lambda g: g.dfs(1, targets=[0]), VertexNotFoundError, "no vertex 0"),
        (lambda g: g.dfs(1, blocked=-5), VertexNotFoundError, "no vertex -5"),
        (lambda g: g.bfs(1.5), InvalidArgumentError, "integer or a string"),
        (lambda g: g.bfs(True), InvalidArgumentError, "integer or a string"),
        (lambda g: g.bfs(1, max_depth=-1), InvalidArgumentError, "max_depth"),
        (lambda g: g.bfs(1, limit="3"), InvalidArgumentError, "limit"),
        (lambda g: g.bfs(1, engine="turbo"), InvalidArgumentError, "in-place"),
        (lambda g: g.bfs(1, events=["back_edge"]), InvalidArgumentError, "non_tree_edge"),
        (lambda g: g.bfs(1, fields=[]), InvalidArgumentError, "empty"),
        (lambda g: g.bfs(1, depth=2), InvalidArgumentError, "max_depth"),
        (lambda g: g.bfs(1, timeout=-1), InvalidArgumentError, "timeout"),
        (lambda g: g.bfs(np.ones(1_000_001, int)), InvalidArgumentError, "1,000,000"),
        (lambda g: g.bfs(1, direction="in"), UnsupportedError, "reverse=True"),
        (lambda g: g.bfs(1, timeout=0), traceless.DeadlineExceededError, "timeout"),
    ],
)
def test_bad_queries(load, ask, error, words):
    graph = load([(1, 2), (2, 3)])
    with pytest.raises(error, match=words) as caught:
        ask(graph).collect()
    assert str(caught.value).isprintable()
    assert graph.bfs(1).count().visited == 3


@pytest.mark.parametrize("ids", [(10, 20, 15), ("a", "c", "b")])
def test_an_id_between_two_others_is_not_found(load, ids):
    with pytest.raises(VertexNotFoundError, match=repr(ids[2])):
        load([ids[:2]]).bfs(ids).count()


def test_a_million_ids_are_allowed(load):
    ids = np.arange(1_000_000) * 3
    assert load((ids, ids)).bfs(ids).count().level_sizes == (1_000_000,)


def test_the_paper_engine_refuses_both_directions_by_name(load):
    with pytest.raises(UnsupportedError, match=r"paper.*direction='both'"):
        load([(1, 2)], reverse=True).bfs(1, direction="both", engine="paper").count()


@pytest.mark.parametrize("bad", ["", "../x", "a b", ".hidden", "é", "x" * 129, None])
def test_bad_graph_names(client, bad):
    with pytest.raises(InvalidArgumentError, match="graph name"):
        client.graph(bad)


def test_no_server():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with traceless.connect(address) as client:
            with pytest.raises(traceless.UnavailableError, match=address):
                client.graphs()
            with pytest.raises(traceless.UnavailableError, match=address):
                client.load("g", [(1, 2)])


def test_use_after_closing(server, name):
    with server.connect() as client:
        remote = client.load(name, [(1, 2)])
    with traceless_server.open([(1, 2)]) as local:
        pass
    for graph in (remote, local):
        with pytest.raises(traceless.CancelledError, match="closed"):
            graph.bfs(1).count()


def test_the_client_imports_nothing_of_the_server():
    code = "from traceless import *; import sys; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "grpc" in modules
    assert not {"traceless_server", "numba", "pyarrow"} & set(modules)


def test_a_program_may_end_in_the_middle_of_a_walk(tmp_path):
    code = """if True:
        import numpy as np, traceless_server
        walk = traceless_server.open((np.arange(10**6), np.arange(1, 10**6 + 1))).dfs(0)
        print(next(walk).vertex)"""
    command = ["env", f"TMPDIR={tmp_path}", sys.executable, "-c", code]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (result.stdout, result.stderr, list(tmp_path.iterdir())) == ("0\n", "", [])


def test_ctrl_c_while_the_table_is_being_packed(monkeypatch):
    pack = shifted.pack

    def interrupted(words, team):
        packed = pack(words, team)
        signal.raise_signal(signal.SIGINT)
        return packed

    with traceless_server.open([(v, v + 1) for v in range(999)]) as graph:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(shifted, "pack", interrupted)
            previous = signal.signal(signal.SIGINT, signal.default_int_handler)
            try:
                graph.bfs(0, engine="in-place").count()
            finally:
                signal.signal(signal.SIGINT, previous)
        assert graph.verify()


def test_a_step_that_fails_leaves_the_buffer_flagged(monkeypatch):
    def failing(rows, team):
        rows.words[1] = 0
        raise MemoryError

    with traceless_server.open([(1, 2)]) as graph:
        monkeypatch.setattr(shifted, "pack", failing)
        with pytest.raises(traceless.ResourceExhaustedError):
            graph.bfs(1, engine="in-place").count()
        with pytest.raises(traceless.TracelessError, match="open the graph again"):
            graph.dfs(1).count()


def test_a_failed_walk_does_not_look_complete_when_read_again(load):
    walk = load([(1, 2)]).bfs(9)
    for error in (VertexNotFoundError, traceless.CancelledError):
        with pytest.raises(error):
            list(walk)


def test_ctrl_c_between_the_parts_of_a_collect_lets_go_of_everything(monkeypatch):
    def interrupted(parts, _):
        next(parts)
        raise KeyboardInterrupt

    usual = signal.getsignal(signal.SIGINT)
    with traceless_server.open((range(100_000), range(1, 100_001))) as graph:
        walk = graph.dfs(0, engine="in-place")
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr("traceless._walk.gather", interrupted)
            walk.collect()
        assert signal.getsignal(signal.SIGINT) is usual
        assert graph.bfs(0, engine="in-place", timeout=20).count().visited == 100_001


def test_a_handler_of_ctrl_c_may_replace_itself_during_a_walk(monkeypatch):
    def pack(*arguments, real=shifted.pack):
        signal.raise_signal(signal.SIGINT)
        return real(*arguments)

    previous = signal.signal(signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.SIG_DFL))
    try:
        monkeypatch.setattr(shifted, "pack", pack)
        with traceless_server.open([(1, 2)]) as graph:
            assert graph.bfs(1, engine="in-place").count().visited == 2
        assert signal.getsignal(signal.SIGINT) == signal.SIG_DFL
    finally:
        signal.signal(signal.SIGINT, previous)


def test_an_answer_that_is_closed_before_it_is_drained_is_not_complete(monkeypatch):
    def start(*arguments, real=operations.start):
        (answer := real(*arguments)).close()
        return answer

    monkeypatch.setattr(operations, "start", start)
    with traceless_server.open([(1, 2)]) as graph, pytest.raises(traceless.CancelledError):
        graph.bfs(1).count()
