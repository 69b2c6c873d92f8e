"""Small queries and batches read the snapshot while a walk has the buffer."""

import itertools
import os
import random

import networkx as nx
import numpy as np
import pytest

from tests.operations.support import LONG, is_path, metric, path, stall, wait_until_idle
from tests.peer_checks import check_everything
from tests.store.probes import Probe
from traceless.errors import DamagedSnapshotError, ResourceExhaustedError


@pytest.mark.parametrize("engine", ["in-place", "paper"])
@pytest.mark.parametrize("order", ["bfs", "dfs"])
def test_answers_are_right_while_the_buffer_is_scrambled(pair, clients, name, order, engine):
    """The walk is stalled, and would have to spill if anyone waited for it."""
    peer = nx.relabel_nodes(nx.gnm_random_graph(300, 900, 1, directed=True), lambda v: v + LONG)
    edges = np.concatenate([np.column_stack(path()), peer.edges])
    walker = clients[0].load(name, edges, vertices=list(peer), reverse=True)
    probe, graph, rng = Probe(pair, name), clients[1].graph(name), random.Random(order + engine)
    with getattr(walker, order)(0, engine=engine) as walk:
        batches = walk.batches()
        first = next(batches)
        for _ in range(10):
            check_everything(rng, graph, peer)
        assert graph.dfs(5, limit=20_000).count().max_depth == 19_999
        assert graph.bfs(0, max_depth=1, blocked=np.arange(9, 50_000)).count().visited == 2
        assert graph.bfs(LONG - 30_000).count().visited == 30_000
        assert graph.distances([0, 7], [LONG - 1, 0]).tolist() == [LONG - 1, -1]
        assert is_path(graph.neighborhoods(0, None).collect().vertex)
        assert probe.scrambled and metric(pair, "spool_bytes") == 0
        assert is_path(np.concatenate([batch.vertex for batch in (first, *batches)]))


def test_a_writer_gets_in_between_the_pieces_of_a_batch(pair, clients, name):
    ids = np.arange(200_000)
    batches = clients[0].load(name, path()).neighborhoods(ids, 20).batches()
    rows = len(next(batches))
    assert clients[1].graph(name).dfs(0, engine="in-place", timeout=60).count().visited == LONG
    assert metric(pair, "active_requests") >= 1 and metric(pair, "spool_bytes") == 0
    assert rows + sum(map(len, batches)) == 21 * len(ids)


def test_a_batch_that_is_left_ends_on_the_server(pair, clients, name):
    graph = clients[0].load(name, path())
    with graph.neighborhoods(np.zeros(200_000, int), None) as stream:  # 80 billion rows
        next(stream)
    wait_until_idle(pair)
    assert Probe(pair, name).queue == 0


def test_a_question_too_large_for_the_scratch_budget_is_refused_or_walked(tight):
    with tight.connect() as client:
        graph = client.load("line", path(), reverse=True)
        with pytest.raises(ResourceExhaustedError, match="--scratch-budget"):
            list(graph.all_shortest_paths(0, LONG - 1))
        assert graph.distances(0, [LONG - 1, 9]).tolist() == [LONG - 1, 9]
        assert list(map(len, graph.shortest_paths([0, 0, 1], [LONG - 1, 9, 2]))) == [LONG, 10, 2]
    wait_until_idle(tight)


def test_stalled_batches_give_their_scratch_back_without_filling_the_spool(pair, clients, name):
    """Each needs a table of 96 MiB, and the budget holds two."""
    side = 800
    cells = np.arange(side * side).reshape(side, side)
    tails = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    heads = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    graph, corner = clients[0].load(name, (tails, heads), directed=False), side * side - 1
    endless = [graph.all_shortest_paths(0, corner, None, timeout=120) for _ in range(4)]
    first = [next(paths) for paths in endless]
    assert metric(pair, "spool_bytes") <= 16 << 20
    expected = list(clients[1].graph(name).all_shortest_paths(0, corner, 300, timeout=60))
    assert [first[0], *itertools.islice(endless[0], 299)] == expected
    for paths in endless:
        paths.close()
    wait_until_idle(pair)


def overwrite_an_arc(server, name, value, *, keep_time):
    """Change the arc from the last vertex but one, which is the snapshot's last word."""
    file = server.data_dir / f"{name}.snapshot"
    before = file.stat()
    with file.open("r+b") as opened:
        opened.seek(-4, os.SEEK_END)
        opened.write(value.to_bytes(4, "little"))
    later = 0 if keep_time else 10**9
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns + later))


def test_a_snapshot_that_was_written_to_is_not_believed(pair, clients, name):
    stalled = stall(clients[0].load(name, path()))
    overwrite_an_arc(pair, name, 1, keep_time=False)
    assert list(clients[1].graph(name).neighbors(LONG - 2)) == [(0, LONG - 1)]
    assert is_path(stalled.resume())


def test_a_snapshot_that_was_only_touched_is_checked_and_used(pair, clients, name):
    graph = clients[0].load(name, path())
    probe = Probe(pair, name)
    stalled = stall(graph)
    overwrite_an_arc(pair, name, LONG, keep_time=False)  # what it was
    assert list(clients[1].graph(name).neighbors(LONG - 2)) == [(0, LONG - 1)]
    assert probe.scrambled and is_path(stalled.resume())


def test_rot_that_points_outside_is_an_error_once(pair, clients, name):
    stalled, graph = stall(clients[0].load(name, path())), clients[1].graph(name)
    overwrite_an_arc(pair, name, 2**32 - 1, keep_time=True)
    with pytest.raises(DamagedSnapshotError, match="points outside"):
        graph.bfs(LONG - 2).count()
    assert graph.bfs(LONG - 2).count().visited == 2
    assert is_path(stalled.resume())
