"""The shards' kernels and their rounds, in one process and with room for just a few rows.

So every round is cut short, and with the JIT off every access is checked. tests/cluster has Dask.
"""

import itertools
import random
import types

import numba
import numpy as np
import pytest

from tests import buffers, oracle
from traceless_server.cluster import bfs, components
from traceless_server.cluster.adjacency import Adjacency
from traceless_server.cluster.crew import Errand
from traceless_server.cluster.worker import bfs as worker_bfs
from traceless_server.cluster.worker import components as worker_components
from traceless_server.cluster.worker import work
from traceless_server.cluster.worker.shard import Shard, Side
from traceless_server.kernels import marks
from traceless_server.kernels.scope import Scope


class LocalCrew:
    """Stands in for Dask: it calls the works directly, and carries their mail."""

    most_rows = round_bytes = read_only_bytes = 0

    def __init__(self, arcs, cuts, form):
        n, self._works, self._mail = len(arcs) - 1, [], {}
        self.bounds, self.workers = np.array([1, *cuts, n + 1]), range(len(cuts) + 1)
        self.shards = [
            Shard(
                [
                    Side(buffers.to_rows([[], *side[first:end]], form, first - 1, n), {})
                    for side in (arcs, buffers.transposed(arcs))
                ],
                range(first, end),
                n,
            )
            for first, end in itertools.pairwise(self.bounds.tolist())
        ]

    def start(self, kind, scope, size, *arguments):
        self._works.append(
            [kind(work.Site(s, self.bounds, scope), *arguments) for s in self.shards]
        )
        return Errand(self, len(self._works) - 1)

    def end(self, number):
        for own in self._works[number]:
            own.close()

    def send(self, worker, verb, number, turn=None, method=None, arguments=()):
        own = self._works[number][worker]
        own.inbox, own.outbox = self._mail.pop((number, turn - 1, worker), []), {}
        result = getattr(own, method)(*arguments)
        for receiver, mail in own.outbox.items():
            assert receiver != worker
            self._mail.setdefault((number, turn, receiver), []).append(mail)
        return result, {receiver: len(mail[0]) for receiver, mail in own.outbox.items()}

    def wait(self, results):
        return results

    def is_restored(self):
        for shard in self.shards:
            shard.verify()
        return not any(shard.is_damaged or shard._packed for shard in self.shards)


@pytest.fixture(params=range(60))
def case(request, monkeypatch):
    """Some shards are empty, and a few graphs are large enough for bits to free and a long row."""
    rng = random.Random(request.param)
    n = 900 if request.param % 10 == 0 else rng.randint(1, 40)
    arcs, room = buffers.random_graph(rng, n), rng.choice([4, 7, 1000])
    if n > 300:
        arcs[rng.randint(1, n)] = sorted(rng.sample(range(1, n + 1), 300))
    for module in (work, components):
        monkeypatch.setattr(module, "room_for", lambda workers: room)
    for module in (worker_bfs, worker_components):
        monkeypatch.setattr(module, "WORK", rng.choice([1, 5, 10_000]))
    monkeypatch.setattr(worker_bfs, "QUEUE", 64)
    monkeypatch.setattr(marks, "MOST_NOTES", rng.choice([1, 2, 1024]))
    cuts = sorted(rng.randint(1, n + 1) for _ in range(rng.randint(0, 3)))
    forms = [buffers.PLAIN, buffers.WIDE, buffers.COMPACT, buffers.COMPACT]
    if numba.config.DISABLE_JIT:
        forms[-1] = buffers.WIDE_COMPACT
    crew = LocalCrew(arcs, cuts, forms[(request.param + request.param // 20) % 4])
    ways = {"out": arcs, "in": buffers.transposed(arcs), "both": buffers.symmetric(arcs)}
    return types.SimpleNamespace(rng=rng, n=n, crew=crew, ways=ways)


def _scope(direction, blocked):
    return Scope(direction == "in", direction == "both", blocked=blocked)


def _events(walk, plan):
    """Leave out what `sift` would."""
    rows = [row for batch in walk for row in zip(*(c.tolist() for c in batch), strict=True)]
    return [row for row in rows if plan.kinds >> row[0] & 1 and row[1] not in plan.scope.blocked]


def _without(arcs, blocked):
    return [
        [] if u in blocked else [v for v in heads if v not in blocked]
        for u, heads in enumerate(arcs)
    ]


@pytest.mark.one_case_in(7)
def test_a_bfs_is_one_that_a_single_machine_could_give(case):
    for direction, arcs in case.ways.items():
        plan = oracle.random_plan(case.rng, case.n)
        plan = plan._replace(scope=_scope(direction, plan.scope.blocked))
        events = _events(bfs.bfs(case.crew, plan, in_place=True), plan)
        oracle.check_bfs(_without(arcs, plan.scope.blocked), plan, events)
        assert events == _events(bfs.bfs(case.crew, plan, in_place=False), plan)
        assert case.crew.is_restored()


def test_other_work_goes_on_while_a_walk_has_the_freed_bits(case):
    crew, plan, arcs = case.crew, oracle.make_plan([1]), case.ways["out"]
    walk = bfs.bfs(crew, plan, in_place=True)
    first = next(walk)
    oracle.check_bfs(arcs, plan, _events(bfs.bfs(crew, plan, in_place=True), plan))
    names = np.arange(1, case.n + 1)
    assert Adjacency(crew, Scope()).count(names).tolist() == [len(heads) for heads in arcs[1:]]
    oracle.check_bfs(arcs, plan, _events([first, *walk], plan))
    assert crew.is_restored()


@pytest.mark.parametrize("form", [buffers.PLAIN, buffers.COMPACT], ids=str)
def test_the_colours_are_in_the_shard(form):
    arcs = [[], *([v % 2000 + 1] for v in range(1, 2001))]
    crew, plan = LocalCrew(arcs, [1000], form), oracle.make_plan([1])
    walk = bfs.bfs(crew, plan, in_place=True)
    next(walk)
    for own in crew._works[0]:
        assert np.shares_memory(own._level.colours.cells, own.shard.sides[0].rows.words)
    walk.close()
    assert crew.is_restored()


def test_any_stretch_of_the_neighbours(case):
    rng, blocked = case.rng, oracle.random_plan(case.rng, case.n).scope.blocked
    for direction, arcs in case.ways.items():
        adjacency, rows = (
            Adjacency(case.crew, _scope(direction, blocked)),
            _without(arcs, blocked),
        )
        names = [rng.randint(0, case.n) for _ in range(50)]
        skips = [rng.randint(0, len(rows[u])) for u in names]
        counts = [rng.randint(0, len(rows[u]) - s) for u, s in zip(names, skips, strict=True)]
        assert adjacency.count(np.array(names)).tolist() == [len(rows[u]) for u in names]
        expected = [
            v for u, s, c in zip(names, skips, counts, strict=True) for v in rows[u][s:][:c]
        ]
        assert adjacency.take(*map(np.array, (names, skips, counts))).tolist() == expected


def test_each_vertex_gets_the_smallest_of_its_component(case):
    blocked = oracle.random_plan(case.rng, case.n).scope.blocked
    names = np.setdiff1d(np.arange(1, case.n + 1), blocked)
    roots = components.ClusterForest(case.crew, Scope(blocked=blocked)).roots(names)
    expected = {}
    for v in names.tolist():
        if v not in expected:
            reached = oracle.bfs_depths(case.ways["both"], oracle.make_plan([v], blocked))
            expected |= dict.fromkeys(reached, v)
    assert dict(zip(names.tolist(), roots.tolist(), strict=True)) == expected
