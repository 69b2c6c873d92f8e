"""Notice vertices that no edge names, in fixed memory."""

from collections.abc import Iterator

import numpy as np

from traceless.contract.columns import Array, Columns
from traceless.contract.id_lists import VertexId

_BITS = (1 << 28) - 57
"""A prime, so that ids with a common stride spread over the table."""


def _places(ids: Array) -> tuple[Array, Array]:
    keys = np.fromiter(map(hash, ids), np.int64, len(ids)) if ids.dtype == object else ids
    bits = keys % _BITS
    return bits >> 3, (1 << (bits & 7)).astype(np.uint8)


class Endpoints:
    """One bit for each id, by its hash.

    There are no false alarms. A vertex is missed only if it shares its bit with an endpoint, which
    integers less than `_BITS` apart never do.
    """

    def __init__(self) -> None:
        self._table = np.zeros(_BITS // 8 + 1, np.uint8)

    def mark(self, edges: Columns) -> Columns:
        for ids in (edges["source"], edges["target"]):
            np.bitwise_or.at(self._table, *_places(ids))
        return edges

    def first_unmarked(self, batches: Iterator[Columns]) -> VertexId | None:
        for batch in batches:
            places, masks = _places(batch["vertex"])
            unmarked: list[VertexId] = batch["vertex"][self._table[places] & masks == 0].tolist()
            if unmarked:
                return unmarked[0]
        return None
