"""What a change says is to happen, as two columns of the graph that it is built into.

`orders` lies beside the arcs, and says which labels each gains and loses. `roles` lies beside the
vertices, and says which are listed to be added or removed.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from traceless.contract.columns import Array
from traceless_server.formats import ids
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.columns import Legend, Placed
from traceless_server.store.builder.labels import LabelRule
from traceless_server.store.builder.sets import ArcSets
from traceless_server.store.graph.columns import Column
from traceless_server.store.graph.labels import LabelSet
from traceless_server.store.graph.shape import Shape, code_type


class Orders(NamedTuple):
    """For one arc. The empty string stands for an edge that was listed with no label."""

    added: LabelSet
    removed: LabelSet


def listed_orders(removes: bool, labels: Any, count: int) -> Any:
    """Return the values of `orders` for so many edges, whose `labels` may be None."""
    flags = {"removes": ids.to_arrow(np.full(count, removes))}
    return pa.record_batch(flags if labels is None else flags | {"labels": labels})


class OrderRule:
    """An arc has all that its repeats order. The legend has the `Orders` of each code."""

    def __init__(self) -> None:
        self._labels = LabelRule()

    def number(self, values: Any, count: int) -> Array:
        labels = values["labels"] if "labels" in values.column_names else None
        return self._labels.number(labels, count) << 1 | ids.to_numpy(values["removes"])

    def write(self, build: Build, shape: Shape, placed: Placed) -> tuple[Shape, Legend]:
        names = list(self._labels.numbers)
        by_arc = ArcSets(build, placed, 2 * len(names))
        column = Column("orders", "orders", code_type(len(by_arc.found)))
        shape = replace(shape, unstored=(*shape.unstored, column))
        by_arc.write(build.allocate(shape, column.section), range(len(by_arc.found)))

        def labels(numbers: list[int], removes: bool) -> LabelSet:
            return frozenset(names[number >> 1] for number in numbers if number & 1 == removes)

        return shape, tuple(Orders(labels(n, False), labels(n, True)) for n in by_arc.found)


class RoleRule:
    """A vertex has the bit of each role, ADDED or REMOVED, that it is listed in."""

    def number(self, values: Any, count: int) -> Array:
        return ids.to_numpy(values)

    def write(self, build: Build, shape: Shape, placed: Placed) -> tuple[Shape, Legend]:
        column = Column("roles", "roles", "u1", is_beside_arcs=False)
        shape = replace(shape, unstored=(*shape.unstored, column))
        roles = build.allocate(shape, column.section)
        for vertices, bits in placed:  # a block has one role, so a repeat within it loses nothing
            roles[vertices] |= bits.astype(np.uint8)
        return shape, ()
