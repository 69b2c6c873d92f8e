"""A graph's vertex ids: a range, or a sorted table in shared memory. Name v is the v-th id."""

from dataclasses import replace

import numpy as np

from traceless.contract.columns import Array
from traceless_server.kernels.lookup import packed_integers, packed_strings
from traceless_server.store.graph.integer_ids import IntegerIds as IntegerIds
from traceless_server.store.graph.integer_ids import PackedIntegerIds, pack_integers
from traceless_server.store.graph.shape import Shape
from traceless_server.store.graph.string_ids import (
    PackedStringIds,
    PlainStringIds,
    pack_strings,
    trailer,
)
from traceless_server.store.graph.string_ids import StringIds as StringIds

NO_NAMES: Array = np.empty(0, np.int64)
_ONE_VERTEX = Shape(1, 0, 0, directed=True, reverse=False, word_bytes=4, ids="range")


def vertex_ids(shape: Shape, sections: dict[str, Array]) -> IntegerIds | StringIds:
    if shape.id_bytes:
        packed = PackedStringIds if shape.ids == "string" else PackedIntegerIds
        return packed(shape, sections["ids"])
    if shape.ids == "string":
        return PlainStringIds(sections["ids"], sections["text"])
    return IntegerIds(shape, sections.get("ids", NO_NAMES))


def _use(*tables: IntegerIds | StringIds) -> None:
    for table in tables:
        table.find(["1"])
        table.for_the_wire(np.ones(1, np.uint32))
        table.is_valid()


def warm_up_ids() -> None:
    """Run each kernel that a range or a plain id table uses."""
    strings = PlainStringIds(np.arange(2), np.full(1, ord("a"), np.uint8))
    _use(strings, IntegerIds(_ONE_VERTEX, NO_NAMES))


def warm_up_packed_ids() -> None:
    """Run each kernel that writes or reads a packed id table."""
    part = pack_strings(np.full(1 + packed_strings.SLACK, ord("a"), np.uint8), np.arange(2), 0)
    strings = np.concatenate([part.blocks, part.entries, trailer(1)])
    part = pack_integers(np.ones(1, np.int64), 0)
    integers = np.concatenate([part.blocks, part.entries])
    shape = replace(_ONE_VERTEX, text_bytes=1)
    _use(PackedStringIds(shape, strings), PackedIntegerIds(shape, integers))
    packed_integers.name_by_search(NO_NAMES, NO_NAMES, np.empty(0, np.uint32), integers, 1)
