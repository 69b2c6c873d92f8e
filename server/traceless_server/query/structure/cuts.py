"""The search that finds both the bridges and the cut vertices."""

import numpy as np

from traceless import EventKind
from traceless.contract.columns import Array
from traceless.contract.query import Query
from traceless_server.kernels.structure import NOTHING
from traceless_server.kernels.structure.cuts import CUT, find_cuts
from traceless_server.query.abilities import Need
from traceless_server.query.run import Batches, Run
from traceless_server.query.scope import need_in_arcs
from traceless_server.query.search import search_of
from traceless_server.query.walks.replay import (
    claim_bytes,
    in_place_on_auto,
    numbers,
    recorded,
    replayed,
)
from traceless_server.query.walks.traversal import plan_traversal


class Cuts:
    """`what` names the answer in an error."""

    def __init__(self, run: Run, query: Query, what: str) -> None:
        run.require(Need.DFS)
        need_in_arcs(run, what)
        self._run, self._search = run, search_of(run, query, "both")
        self._pieces: Array = np.empty(0, np.uint8)

    def bridges(self) -> Batches:
        """Search the graph, and yield the bridges in one batch or more."""
        run, kinds = self._run, [EventKind.DISCOVER, EventKind.FINISH]
        traversal = plan_traversal(self._search, in_place_on_auto(run), "dfs", kinds, parents=True)
        view = run.buffers.view(traversal.plan.scope)
        with recorded(run, traversal, ["kind", "vertex", "parent"]) as spool:
            claim_bytes(run, 5)
            low, self._pieces = numbers(run, NOTHING), numbers(run, 0, np.uint8)
            with run.holding(exclusive=False):
                for batch in replayed(run, spool):
                    events = batch["kind"], batch["vertex"], batch["parent"]
                    with run.computing():
                        count = find_cuts(view, events, low, self._pieces)
                    if count or not spool:
                        yield {"source": batch["vertex"][:count], "target": batch["parent"][:count]}

    def among(self, names: Array) -> Array:
        """After the search, return those of the names that are cut vertices."""
        found: Array = names[self._pieces[names] == CUT]
        return found
