"""From the ids of a query to names. Kernels check no name, so nothing unchecked gets past here."""

import numpy as np

from traceless.contract.columns import Array
from traceless.contract.id_lists import IdList, VertexId
from traceless.contract.query import Query
from traceless.contract.wording import quote
from traceless.errors import VertexNotFoundError
from traceless_server.store.graph.ids import NO_NAMES, IntegerIds, StringIds

_NAMED = 3
"""How many unknown ids an error names."""


def as_set(names: Array) -> Array:
    """Return the names ascending, distinct, and without those of unknown ids."""
    if not len(names):
        return names
    distinct = np.unique(names) if len(names) > 1 else names
    return distinct if distinct[0] else distinct[1:]


def find_names(ids: IntegerIds | StringIds, query: Query) -> tuple[Array, Array, Array]:
    """Return the int64 names of the sources, the targets and the set of blocked ids.

    Among the first two, 0 stands for an unknown id that is to be skipped.
    """
    lists = query.sources, query.targets, query.blocked
    (sources, a), (targets, b), (blocked, c) = [
        ids.find(given) if len(given) else (NO_NAMES, 0) for given in lists
    ]
    if (a or b or c) and query.missing != "skip":
        raise _not_found(ids, lists, (sources, targets, blocked))
    return sources, targets, as_set(blocked)


def _not_found(
    ids: IntegerIds | StringIds, lists: tuple[IdList, ...], names: tuple[Array, ...]
) -> VertexNotFoundError:
    unknown: list[VertexId] = []
    for given, found in zip(lists, names, strict=True):
        unknown += np.array(given, object)[found == 0].tolist()
    distinct = list(dict.fromkeys(map(str, unknown)))
    first = [quote(ids.as_typed(vertex)) for vertex in distinct[:_NAMED]]
    message = f"the graph has no vertex {first[0]}{ids.hint(distinct[0])}"
    if len(distinct) > 1:
        rest = ", ..." if len(distinct) > _NAMED else ""
        message += (
            f"{'' if message.endswith('?') else '.'} In all, {len(distinct):,} ids are unknown: "
            f'{", ".join(first)}{rest}; missing="skip" (--missing skip) leaves them out'
        )
    return VertexNotFoundError(message)
