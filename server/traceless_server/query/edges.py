"""The edges of some vertices, as the columns `source` and `target`."""

from collections.abc import Callable, Iterable

from traceless.contract.columns import Array
from traceless_server.kernels.scope import Scope
from traceless_server.query.labels import with_labels
from traceless_server.query.run import Batches, Run


def edges_from(
    run: Run,
    scope: Scope,
    listed: Array | None,
    pieces: Iterable[Array],
    are_wanted: Callable[[Array], Array] | None = None,
) -> Batches:
    """Yield the edges from these names, to the heads that `are_wanted` or else to any.

    An undirected edge comes once, from its smaller end. The summary does not count them.
    `listed` is as in `with_labels`.
    """
    tally = run.tally.copy()
    for names, positions, heads in run.placement.neighbors(run, scope, pieces):
        tails = names.take(positions)
        if not run.graph.shape.directed:
            keep = tails <= heads
            tails, heads = tails[keep], heads[keep]
        if are_wanted:
            keep = are_wanted(heads)
            tails, heads = tails[keep], heads[keep]
        edges = {"source": tails, "target": heads}
        yield from with_labels(run, scope, listed, edges, tails, heads)
    run.tally = tally
