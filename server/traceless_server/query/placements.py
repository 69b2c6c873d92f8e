"""All that an operation may ask about a graph's arcs, and how each placement answers it.

An operation that asks only these runs wherever its graph is. One that reads the buffers itself,
through `Run.read` or `Run.buffers`, is refused by name where `abilities` says that there are none.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, replace

from traceless.contract.columns import Array
from traceless_server.kernels.batch.sample import Sampling
from traceless_server.kernels.events import Events
from traceless_server.kernels.scope import Scope
from traceless_server.query.batch import all_paths, arcs, pairs, trees
from traceless_server.query.run import Batches, Run
from traceless_server.query.search import Search
from traceless_server.query.sharded import all_paths as sharded_all_paths
from traceless_server.query.sharded import arcs as sharded_arcs
from traceless_server.query.sharded import pairs as sharded_pairs
from traceless_server.query.sharded import trees as sharded_trees
from traceless_server.query.sharded import walks as sharded_walks
from traceless_server.query.structure import weak
from traceless_server.query.walks.engines import Traversal, walk_buffers
from traceless_server.store.resident import Resident


@dataclass(frozen=True)
class Placement:
    """Vertices are names. A function that yields does so at least once, and keeps the tally."""

    name: str
    """Its row in the table of `abilities`."""
    hold: Callable[[Run], None]
    """Make sure now that the arcs can be read later, even if the graph is replaced meanwhile."""
    verify: Callable[[Run], bool]
    """Tell whether all that is held of the graph still has its checksums."""
    walk: Callable[[Run, Traversal], Generator[Events, None, None]]
    """Call it through `engines.walk`, which says what it yields."""
    degrees: Callable[[Run, Scope, Iterable[Array]], Iterator[tuple[Array, Array]]]
    """Given int64 names in pieces, yield some of them at a time, with their degrees."""
    neighbors: Callable[[Run, Scope, Iterable[Array]], Iterator[tuple[Array, Array, Array]]]
    """Given names in pieces, yield a piece, positions in it, and a neighbour for each position."""
    codes: Callable[[Run, Array, Array], Array]
    """Return the code of the labels of each arc from a tail to a head, or -1 if there is none."""
    joins_one_side: Callable[[Run, Scope, Array], bool]
    """Given the side of each vertex, tell whether an arc has both its ends on one."""
    neighborhoods: Callable[[Run, Search], Batches]
    sample: Callable[[Run, Scope, Sampling], Batches]
    path: Callable[[Run, Search], Array | None]
    """Return a shortest path, which is empty if there is none, or None if a walk must find it."""
    pairs: Callable[[Run, Search, bool], Batches]
    """Yield `query` with each pair's `distance`, or if told to, with each `vertex` of its path."""
    all_paths: Callable[[Run, Search], Batches]
    weak_components: Callable[[Run, Search], Batches]


_MEMORY = Placement(
    "memory",
    hold=lambda run: None,
    verify=lambda run: run.graph.verify(run.lease, run.check),
    walk=walk_buffers,
    degrees=arcs.degrees,
    neighbors=arcs.neighbors,
    codes=arcs.codes,
    joins_one_side=arcs.joins_one_side,
    neighborhoods=trees.neighborhoods,
    sample=trees.sample,
    path=pairs.search_path,
    pairs=pairs.answer_pairs,
    all_paths=all_paths.all_paths,
    weak_components=weak.in_buffers,
)
# Its buffers are a mapping of the snapshot, so it differs only in what it refuses.
_DISK = replace(_MEMORY, name="disk")
_CLUSTER = Placement(
    "cluster",
    hold=lambda run: run.crew.open(),
    verify=sharded_arcs.verify,
    walk=sharded_walks.walk,
    degrees=sharded_arcs.degrees,
    neighbors=sharded_arcs.neighbors,
    codes=lambda run, tails, heads: run.crew.codes(tails, heads),
    joins_one_side=sharded_arcs.joins_one_side,
    neighborhoods=sharded_trees.neighborhoods,
    sample=sharded_trees.sample,
    path=sharded_pairs.search_path,
    pairs=sharded_pairs.answer_pairs,
    all_paths=sharded_all_paths.all_paths,
    weak_components=sharded_walks.weak_components,
)
_PLACEMENTS = {placement.name: placement for placement in (_MEMORY, _DISK, _CLUSTER)}


def placement_of(graph: Resident) -> Placement:
    return _PLACEMENTS[graph.manifest.placement]
