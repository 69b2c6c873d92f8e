"""Every shortest path, in ascending order.

The server keeps the vertices that are on any, layer by layer. The arcs between them can be far
more, so it fetches those a block at a time, as the listing comes to them. Many vertices
need a claim on the scratch budget. When others wait for that, the vertices go to the spool, and the
listing later goes on from its last path.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from traceless.contract.columns import Array
from traceless.errors import ResourceExhaustedError
from traceless_server.cluster.adjacency import Adjacency
from traceless_server.kernels import sift
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import Search
from traceless_server.query.sharded.meetings import search_sets
from traceless_server.query.spool import set_aside
from traceless_server.query.walks.engines import LARGEST_BATCH
from traceless_server.store.graph.ids import NO_NAMES

_LEAST_BLOCK = 1 << 10
_NO_PATHS = {"path": NO_NAMES, "vertex": NO_NAMES}


class _Step:
    """The arcs from one layer to the next. A block has about as many as they have vertices."""

    def __init__(self, adjacency: Adjacency, tails: Array, heads: Array) -> None:
        self._adjacency, self._tails, self._heads = adjacency, tails, heads
        self._degrees = adjacency.count(tails)
        size = max(len(tails) + len(heads), _LEAST_BLOCK)
        self._blocks, self._block = (self._degrees.cumsum() - self._degrees) // size, -1
        self._arcs = np.empty((2, 0), np.int64)

    def successors(self, v: int) -> list[int]:
        if (block := self._blocks[self._tails.searchsorted(v)]) != self._block:
            some, arcs = slice(*self._blocks.searchsorted([block, block + 1])), []
            for places, heads in self._adjacency.pieces(self._tails[some], self._degrees[some]):
                is_wanted = np.isin(heads, self._heads)
                arcs.append(np.stack([self._tails[some][places], heads])[:, is_wanted])
            self._block, self._arcs = block, np.concatenate(arcs, axis=1)
        found: list[int] = self._arcs[1, slice(*self._arcs[0].searchsorted([v, v + 1]))].tolist()
        return found


def all_paths(run: Run, search: Search) -> Batches:
    limit = search.limit
    cohort, meetings, length = search_sets(run, search, may_walk=False)
    if len(cohort.outgrown):
        raise ResourceExhaustedError(
            f"the search for all paths may reach {cohort.most:,} vertices at most: raise "
            "--scratch-budget"
        )
    layers = meetings.layers() if length >= 0 else [NO_NAMES]
    meetings.forget()
    kept, ends = {"vertex": np.concatenate(layers)}, np.cumsum([len(layer) for layer in layers])
    del layers
    cohort.release()
    if not cohort.try_claim(size := int(ends[-1])):
        with set_aside(run.resources, kept):
            cohort.wait_for(size)
    found, paths = 0, _listed(meetings.forwards, np.split(kept["vertex"], ends[:-1]), [])
    while some := list(itertools.islice(paths, min(LARGEST_BATCH // len(ends) + 1, limit - found))):
        yield {"path": found + np.arange(len(some)).repeat(len(ends)), "vertex": np.ravel(some)}
        found, last = found + len(some), some[-1]
        if found < limit and run.scratch_is_wanted():
            del paths, some
            with set_aside(run.resources, kept):
                cohort.release()
                yield _NO_PATHS  # so that a stream that nobody reads stops here, with no claim
                cohort.wait_for(size)
            paths = _listed(meetings.forwards, np.split(kept["vertex"], ends[:-1]), last)
    run.tally[sift.STOP] = sift.AT_LIMIT if found == limit else sift.AT_TARGET if found else 0
    del paths, kept
    cohort.release()
    yield _NO_PATHS


def _listed(adjacency: Adjacency, layers: list[Array], after: list[int]) -> Iterator[list[int]]:
    """Yield the paths that follow the path `after`, or all if that is empty."""
    steps = [_Step(adjacency, *pair) for pair in itertools.pairwise(layers)]
    path = after[:-1]
    stack = [iter(layers[0].tolist()), *(iter(steps[i].successors(v)) for i, v in enumerate(path))]
    for choices, taken in zip(stack, after, strict=False):
        while next(choices) != taken:
            pass
    while stack:
        if (v := next(stack[-1], None)) is None:
            del stack[-1], path[-1:]
        elif len(path) == len(steps):
            yield [*path, v]
        else:
            stack.append(iter(steps[len(path)].successors(v)))
            path.append(v)
