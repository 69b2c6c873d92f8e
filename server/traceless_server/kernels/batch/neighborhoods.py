"""A BFS from each source. Its rows are written when it is over, so it can still be abandoned."""

from traceless_server.kernels.batch.search import (
    IDLE,
    PHASE,
    SEARCHING,
    advance,
    begin,
    why_unfinished,
)
from traceless_server.kernels.batch.steps import (
    COUNT,
    DONE,
    NEXT,
    PAUSED,
    Answers,
    SearchTable,
    copy_entries,
    has_room,
)
from traceless_server.kernels.jit import kernel
from traceless_server.kernels.machine import Array, get, put
from traceless_server.kernels.rows import prefetch_rows
from traceless_server.kernels.scope import View


@kernel
def neighborhoods(
    view: View, table: SearchTable, out: Answers, work: int, sources: Array, limit: int
) -> tuple[int, int]:
    """`limit`, at least 1, is the most vertices for each source."""
    state, count = table.state, 0
    while get(state, NEXT) < len(sources) and work > 0:
        i = get(state, NEXT)
        if get(state, PHASE) == IDLE:
            prefetch_rows(view.ahead, sources, i, len(sources))
            begin(view, table, sources[i : i + 1], sources[:0])
        work = advance(view, table, limit, work) - 1
        if get(state, PHASE) == SEARCHING:
            return count, why_unfinished(table)
        if not has_room(state, out, count, get(state, COUNT)):
            break
        count = copy_entries(table, out, count)
        put(state, PHASE, IDLE)
        put(state, NEXT, i + 1)
    return count, DONE if get(state, NEXT) == len(sources) else PAUSED
