"""Weak components of a graph on a cluster. The workers hold the forest, and need no in-arcs."""

import numpy as np

from traceless.contract.columns import Array
from traceless.errors import ResourceExhaustedError
from traceless_server.cluster.crew import Crew
from traceless_server.cluster.wire import room_for
from traceless_server.cluster.worker.components import ComponentWork
from traceless_server.kernels.scope import Scope


def forest_bytes(crew: Crew) -> int:
    """Return what a `ClusterForest` takes on the worker that has the most rows."""
    return 4 * crew.most_rows + crew.round_bytes


class ClusterForest:
    """Making one joins the ends of all arcs. If memory is short, the workers keep nothing."""

    def __init__(self, crew: Crew, scope: Scope) -> None:
        self._errand = crew.start(ComponentWork, scope, forest_bytes(crew))
        try:
            self._join(crew)
        except ResourceExhaustedError:
            self._errand.end()
            raise

    def _join(self, crew: Crew) -> None:
        errand = self._errand
        with_arcs, room = set(crew.workers), len(crew.workers) * room_for(len(crew.workers))
        while with_arcs or errand.mail:
            # A pair that arrives leads to one other at most, so only new arcs add to the mail.
            reading = with_arcs if sum(errand.mail.values()) <= room // 2 else set()
            orders = {worker: (worker in reading,) for worker in reading | set(errand.mail)}
            with_arcs -= {w for w, is_done in errand.ask("join", orders).items() if is_done}
        errand.ask("flatten", dict.fromkeys(crew.workers, ()))

    def roots(self, names: Array) -> Array:
        """Return the smallest vertex in the component of each name."""
        first = self._errand.ask_owners("leaders", names)
        distinct, places = np.unique(first, return_inverse=True)
        rising = np.arange(len(distinct))
        while len(rising):  # each turn leads to an earlier shard
            above = self._errand.ask_owners("leaders", distinct[rising])
            has_risen, distinct[rising] = above != distinct[rising], above
            rising = rising[has_risen]
        return distinct[places]
