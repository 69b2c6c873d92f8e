"""A small scratch budget, and graphs whose shape makes a search costly."""

import contextlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import traceless_server
from benchmarks.graphs import uniform
from benchmarks.serving import Peak, resident_bytes
from tests.operations.support import METRICS, Stalled, in_background, metric, path
from tests.servers import Server, wait_for
from traceless import ResourceExhaustedError
from traceless_server.store.linux.quota import Quota


@pytest.fixture(scope="module")
def server(cluster):
    """Its cohorts hold 65,536 entries."""
    with Server("--dask", cluster.address, "--scratch-budget", "8MiB", *METRICS) as running:
        yield running


@pytest.fixture(scope="module")
def edges():
    sample = uniform(60_000)
    return sample.sources, sample.targets


@pytest.mark.sweep
def test_cohorts_shrink_and_the_rows_stay_the_same(client, edges):
    """There are also too many ids for one request."""
    graph, ids = client.load("g", edges, placement="cluster"), edges[0][:3000]
    many = np.resize(ids, 1_100_000)
    with traceless_server.open(edges) as twin:
        for ask in (
            lambda g: g.neighborhoods(ids, 3),
            lambda g: g.sample(ids, [8, 8, 2]),
            lambda g: g.sample(many, [1]),
        ):
            assert ask(graph).to_arrow() == ask(twin).to_arrow()
        assert np.array_equal(graph.distances(ids[:5], ids[-5:]), twin.distances(ids[:5], ids[-5:]))
        paths = list(graph.all_shortest_paths(ids[0], ids[1]))
        assert paths and paths == list(twin.all_shortest_paths(ids[0], ids[1]))


def test_what_cannot_fit_is_refused_with_the_remedy(client, edges):
    graph = client.load("g", edges, placement="cluster")
    with pytest.raises(ResourceExhaustedError, match="one sample may have 65,536 rows"):
        graph.sample(edges[0][0], [-1] * 7).collect()
    with pytest.raises(ResourceExhaustedError, match="--scratch-budget, or use the in-place"):
        graph.bfs(edges[0][0], engine="read-only").count()
    assert graph.bfs(edges[0][0], max_depth=9).count().engine == "in-place"
    star = client.load("star", (np.zeros(70_000, int), np.arange(70_000)), placement="cluster")
    with pytest.raises(ResourceExhaustedError, match="may reach 65,536 vertices"):
        list(star.all_shortest_paths(0, 1))


def test_components_are_walked_if_their_forest_cannot_fit(client, edges):
    graph = client.load("g", edges, placement="cluster", reverse=True)
    with traceless_server.open(edges) as twin:
        assert graph.components().count == twin.components().count
    with pytest.raises(ResourceExhaustedError, match="--scratch-budget, or add workers"):
        graph.components(engine="read-only")


def test_a_stalled_batch_counts_its_rows_and_gives_way(server, client, edges):
    graph, ids = client.load("g", edges, placement="cluster"), edges[0][:20_000]
    expected = graph.neighborhoods(ids).collect().vertex
    stalled = Stalled(graph.neighborhoods(ids))
    assert np.array_equal(graph.neighborhoods(ids, timeout=60).collect().vertex, expected)
    wait_for(lambda: not metric(server, "scratch_bytes"), what="the stalled stream to pause")
    assert metric(server, "spool_bytes") <= 8 << 20  # of over 40 MiB in all
    assert np.array_equal(stalled.resume(), expected)


def test_a_batch_that_finds_no_path_gives_way(server, client):
    """Each pair faces away from the other end, so its search goes on to the last level."""
    graph = client.load("g", path(9000), placement="cluster", reverse=True)
    budget, ids = Quota(server.shared_folder / "scratch", 8 << 20), np.arange(100, 1636)
    batch = in_background(graph.distances, ids + 5000, ids, max_depth=64, timeout=60)
    wait_for(lambda: budget.used() or batch.done(), what="the batch to claim")
    with contextlib.closing(budget.claim(budget.size, lambda: None)):
        assert (batch.result() == -1).all()


def test_cohorts_stay_within_their_claims(cluster, server, client, edges, tmp_path):
    """In a new process, since a link to Dask lasts as long as its process."""
    client.load("g", edges, placement="cluster", reverse=True)
    command = [sys.executable, "-m", "tests.cluster.weigh", cluster.address, server.data_dir]
    subprocess.run([*command, tmp_path], cwd=Path(__file__).parents[2], check=True)


def test_searches_that_take_turns_do_not_add_up(cluster, edges):
    """Each runs on a thread of its own, and glibc keeps freed memory for each of four arenas."""
    options = "--dask", cluster.address, "--scratch-budget", "64MiB", "--workers", 1
    with Server(*options) as server, server.connect() as client:
        graph = client.load("g", edges, placement="cluster", reverse=True)
        ids, (worker,) = np.arange(500), server.workers()
        assert graph.verify()
        with Peak(lambda: resident_bytes(worker.pid), 0.01) as memory:
            calls = [in_background(graph.distances, ids, ids + 2000) for _ in range(8)]
            assert len({call.result(60).tobytes() for call in calls}) == 1
        assert memory.growth < (64 + 8 * 4) << 20  # the budget, and what needs no claim


def test_the_arcs_of_all_paths_are_not_kept(server, client):
    width, layers = 200, 50
    tails = np.arange(width * (layers - 1)).repeat(width)
    heads = (tails // width + 1) * width + np.resize(np.arange(width), len(tails))
    graph, (worker,) = client.load("g", (tails, heads), placement="cluster"), server.workers()
    with Peak(lambda: resident_bytes(worker.pid), 0.01) as memory:
        first, second = graph.all_shortest_paths(0, heads[-1], limit=2)
    assert first == [*range(0, width * (layers - 1), width), heads[-1]]
    assert second == [*first[:-2], first[-2] + 1, heads[-1]]
    assert memory.growth < 16 << 20  # two million arcs would take that as bare pairs


def test_stalled_listings_of_paths_claim_their_layers_and_give_way(server, client):
    """Each needs the whole budget. The paths part at three places, so one goes on in mid-branch."""
    first, second = np.arange(2, 15_002), np.arange(15_002, 45_002)
    sources, middles = [50_000, 50_001, 50_002], np.stack([first.repeat(2), second], 1).tolist()
    tails = np.concatenate([sources, np.zeros_like(first), first.repeat(2), second])
    heads = np.concatenate([[0, 0, 0], first, second, np.ones_like(second)])
    graph = client.load("g", (tails, heads), placement="cluster")
    expected = [[source, 0, *middle, 1] for source in sources for middle in middles]
    listings = []
    for _ in range(2):
        listings.append(iter(graph.all_shortest_paths(sources, 1, None, timeout=60)))
        assert next(listings[-1]) == expected[0]
    assert metric(server, "scratch_bytes") == 8 << 20
    assert all(list(listing) == expected[1:] for listing in listings)


def test_a_deep_search_becomes_a_walk(client):
    graph = client.load("g", path(3000), placement="cluster")
    assert graph.distances([0, 5, 9], [2999, 7, 0]).tolist() == [2999, 2, -1]
    stream = graph.neighborhoods([2990, 0], None)
    assert stream.collect().vertex.tolist() == [*range(2990, 3000), *range(3000)]
    assert stream.summary.engine == "in-place"
