"""What the batches in this process and those on a cluster both go by, to bound their memory."""

from traceless import Engine
from traceless.contract.columns import Columns, row_count
from traceless_server.query.run import Batches, Run
from traceless_server.query.walks.engines import LARGEST_BATCH

FREE_ENTRIES = 1 << 15
"""A search may keep this many vertices, about 1 MiB, without a claim on the scratch budget."""


def only_walks(run: Run) -> bool:
    """Tell whether the query names an engine that has no use for a hash table."""
    return run.asked_engine in (Engine.IN_PLACE, Engine.PAPER)


def cut_up(rows: Columns) -> Batches:
    """Yield one batch or more. They are copies, so that none keeps all the rows in memory."""
    for first in range(0, max(row_count(rows), 1), LARGEST_BATCH):
        yield {name: column[first : first + LARGEST_BATCH].copy() for name, column in rows.items()}
