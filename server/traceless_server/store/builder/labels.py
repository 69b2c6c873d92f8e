"""The rule of the labels' column in a load: an arc has the set of all its repeats' labels."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from traceless_server.formats import ids
from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.columns import Legend, Placed
from traceless_server.store.builder.sets import ArcSets
from traceless_server.store.graph.labels import LabelSets, check_names
from traceless_server.store.graph.shape import Shape


class LabelRule:
    """Numbers the labels as they appear. 0 is for an edge that has none."""

    def __init__(self) -> None:
        self.numbers, self._text_bytes = {"": 0}, 0

    def number(self, values: Any, count: int) -> Array:
        if values is None:
            return np.zeros(count, np.int64)
        coded = values.dictionary_encode()
        numbers = np.fromiter(map(self._number, coded.dictionary.to_pylist()), np.int64)
        return numbers[ids.to_numpy(coded.indices.cast(pa.int64()))]

    def write(self, build: Build, shape: Shape, placed: Placed) -> tuple[Shape, Legend]:
        names = list(self.numbers)
        by_arc = ArcSets(build, placed, len(names))
        found = [frozenset(names[number] for number in members) for members in by_arc.found]
        sets = LabelSets.of(found)
        shape = write_sets(build, shape, sets)
        if shape.label_sets:
            by_arc.write(build.allocate(shape, "codes"), (sets.codes[each] for each in found))
        return shape, sets.names

    def _number(self, label: str) -> int:
        if label not in self.numbers:
            self._text_bytes += len(label.encode())
            check_names(len(self.numbers), self._text_bytes)
            self.numbers[label] = len(self.numbers)
        return self.numbers[label]


def write_sets(build: Build, shape: Shape, sets: LabelSets) -> Shape:
    """Write what the codes stand for, and return the shape that has those sections."""
    members = len(sets.sections.get("members", ()))
    shape = replace(shape, label_sets=len(sets.codes) if members else 0, label_members=members)
    for name, array in sets.sections.items():
        build.allocate(shape, name)[:] = array
    return shape
