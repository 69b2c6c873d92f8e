"""All that an operation may ask of a graph's arcs, and how each placement answers it.

An operation that uses only these runs wherever its graph is. One that reads the buffers itself is
refused where `abilities` says that there are none.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

from traceless_server.kernels.events import Events
from traceless_server.query.run import Run
from traceless_server.query.sharded.walk import walk_shards
from traceless_server.query.walks.engines import Traversal, walk_buffers
from traceless_server.store.resident import Resident


@dataclass(frozen=True)
class Placement:
    name: str
    """Its row in the table of `abilities`."""
    walk: Callable[[Run, Traversal], Generator[Events, None, None]]
    """Called by `engines.walk`, which says what it yields."""


_MEMORY = Placement("memory", walk=walk_buffers)
_DISK = replace(_MEMORY, name="disk")
_CLUSTER = Placement("cluster", walk=walk_shards)
_PLACEMENTS = {placement.name: placement for placement in (_MEMORY, _DISK, _CLUSTER)}


def placement_of(graph: Resident) -> Placement:
    return _PLACEMENTS[graph.manifest.placement]
