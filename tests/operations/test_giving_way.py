"""Batches keep to the memory that they claim, and give it up when others wait for it."""

import numpy as np
import pytest

from benchmarks.serving import Peak, resident_bytes
from tests.operations.support import LONG, METRICS, in_background, metric, narrow, path
from tests.servers import Server, wait_for
from traceless import CancelledError, ResourceExhaustedError
from traceless.contract.query import make_query
from traceless_server.query.run import Cancellation
from traceless_server.store.linux.quota import Quota


def test_a_batch_that_finds_nothing_gives_way():
    """Each pair takes a table of 6 MiB, and all of them together would take many minutes."""
    ids = np.arange(3_000_000)
    tails = ids[(ids % 40_000 < 39_999) & (ids < len(ids) - 1)]
    with Server("--scratch-budget", "8MiB", *METRICS) as server, server.connect() as other:
        with server.connect() as client:
            graph = client.load("lines", (tails, tails + 1), reverse=True)
            sources = ids[:350_000] % 5000 + ids[:350_000] // 5000 * 40_000
            batch = in_background(graph.distances, sources, sources + 40_000)
            wait_for(lambda: metric(server, "scratch_bytes") > 4 << 20)
            walk = other.load("path", path()).dfs(0, engine="read-only", timeout=60)
            assert walk.count().visited == LONG and not batch.done()
        assert isinstance(batch.exception(60), CancelledError)


def test_long_paths_keep_to_the_budget():
    def count(client):
        query = make_query("paths", sources=[0, 0], targets=[n - 1, n - 2])
        return sum(len(part.columns["vertex"]) for part in client.graph("g")._transport.run(query))

    n = 10 * LONG
    with Server("--scratch-budget", "32MiB") as server:
        with server.connect() as client:
            client.load("g", path(n))
        server.stop()  # a new worker has no freed heap from the load to reuse
        with server.start().connect() as client:
            graph = client.graph("g")
            assert graph.verify()
            with Peak(lambda: resident_bytes(server.workers()[0].pid)) as peak:
                calls = [in_background(count, client) for _ in range(4)]
                assert [call.result(120) for call in calls] == [2 * n - 1] * 4
            assert peak.growth < 96 << 20
            # The stack that lists a long path is claimed too, beside the table of 24 MiB.
            assert list(graph.all_shortest_paths(0, 200_000)) == [list(range(200_001))]
            with pytest.raises(ResourceExhaustedError, match="--scratch-budget"):
                list(graph.all_shortest_paths(0, 500_000))


def test_a_stalled_stream_with_labels_waits_in_the_spool(tight):
    tails, heads = path()
    with narrow(tight.address) as slow:
        graph = slow.load("g", (tails, heads, np.where(tails % 2, "odd", "even")))
        parts = graph._transport.run(
            make_query("subgraph", sources=0, max_depth=LONG, with_labels=True)
        )
        labels = next(p.columns["label"] for p in parts if len(p.columns.get("label", ()))).tolist()
        Quota(tight.shared_folder / "scratch", 4 << 20).claim(
            4 << 20, Cancellation(60).check
        ).close()
        assert metric(tight, "spool_bytes") > 0
        labels += [label for part in parts for label in part.columns.get("label", ())]
    assert labels == ["even", "odd"] * (LONG // 2 - 1) + ["even"]
