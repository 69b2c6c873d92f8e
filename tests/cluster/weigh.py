"""A program that runs batches on the cluster's graph `g`, and weighs them against their claims."""

import contextlib
import sys
import tracemalloc
from pathlib import Path

import numpy as np

from traceless.contract.query import make_query
from traceless_server import operations
from traceless_server.cluster.link import Link
from traceless_server.query.placements import placement_of
from traceless_server.query.run import Cancellation, Resources, Run, new_team
from traceless_server.query.sharded.trees import warm_up
from traceless_server.store.archive import Archive
from traceless_server.store.catalog import Catalog
from traceless_server.store.linux.quota import Quota
from traceless_server.store.memory import Memory

MIB = 1 << 20
UNCLAIMED = 6 * MIB
"""What a cohort may take with no claim, and the batches that are on their way to the reader."""


class Weighed(Run):
    """`most_at_once` is the largest claim that it gets without waiting."""

    claimed = waits = most_at_once = 0

    def try_scratch(self, amount):
        self.claimed = amount
        return amount <= self.most_at_once and super().try_scratch(amount)

    def wait_for_scratch(self, amount, alternative):
        assert tracemalloc.get_traced_memory()[0] < UNCLAIMED, "it waits with its search in hand"
        self.claimed, self.waits = amount, self.waits + 1
        super().wait_for_scratch(amount, alternative)

    def free_scratch(self):
        if self._scratch:
            peak = tracemalloc.get_traced_memory()[1]
            assert peak <= max(self.claimed, UNCLAIMED), f"it took {peak} of {self.claimed}"
        tracemalloc.reset_peak()
        super().free_scratch()


def main(scheduler, data, folder):
    archive, ids = Archive(data), np.arange(800)
    catalog, link = (
        Catalog(archive, Memory(folder / "shm", MIB)),
        Link(scheduler, archive.path, print),
    )
    budgets = (Quota(folder / name, 256 * MIB) for name in ("scratch", "spool"))
    resources = Resources(*budgets, folder, new_team(1), link)

    def ask(query, most_at_once):
        """Return the sum of the vertices, each times the number of its question."""
        graph, lease = catalog.open("g", lambda: None)
        run = Weighed(graph, lease, placement_of(graph), resources, Cancellation(), 1)
        run.most_at_once = most_at_once
        with contextlib.closing(operations.start(run, query)) as parts:
            total = sum(int(np.dot(p.columns["query"], p.columns["vertex"])) for p in parts)
        assert bool(run.waits) == (most_at_once < 64 * MIB)
        return total

    warm_up()
    link.members(lambda: None)
    for query in (
        make_query("paths", sources=ids[:500], targets=ids[:500] + 2000),
        make_query("neighborhoods", sources=ids, max_depth=3),
        make_query("sample", sources=ids[:600], fanout=[-1, -1, -1], seed=1),
    ):
        expected = ask(query, 256 * MIB)
        tracemalloc.start()
        assert ask(query, 16 * MIB) == expected
        tracemalloc.stop()


if __name__ == "__main__":
    main(sys.argv[1], *map(Path, sys.argv[2:]))
