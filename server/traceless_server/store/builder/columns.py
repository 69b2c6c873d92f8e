"""The values that come with listed edges or vertices, on their way to becoming a column."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Protocol, TypeAlias

from traceless_server.kernels.machine import Array
from traceless_server.store.builder.build import Build
from traceless_server.store.builder.log import BlockLog
from traceless_server.store.graph.shape import Shape

Placed: TypeAlias = Iterable[tuple[Array, Array]]
"""Blocks of what was listed, in no order: each one's index in the column, and its number."""
Legend: TypeAlias = tuple[Any, ...]
"""What a column's values stand for, as far as no section holds it, such as the labels' texts."""


class Rule(Protocol):
    """Gathers one column during one build, and decides what repeats of an edge add up to."""

    def number(self, values: Any, count: int) -> Array:
        """Return an int64 for each of so many values. They are None where a chunk had none."""

    def write(self, build: Build, shape: Shape, placed: Placed) -> tuple[Shape, Legend]:
        """Merge the numbers of each index, write the column, and return a shape that has it."""


ColumnRules: TypeAlias = Mapping[str, Callable[[], Rule]]
"""By the name of the column."""


class ColumnLog:
    """A block of numbers for each block of edges, from the first that had values on."""

    def __init__(self, build: Build, rule: Rule) -> None:
        self.rule, self._log = rule, BlockLog(build)

    def append(self, values: Any, count: int) -> None:
        self._log.append(self.rule.number(values, count))

    def beside(self, edges: Iterable[Array]) -> Iterator[tuple[Array, Array]]:
        """Pair each block of the edges' log with its numbers. Both logs are read backwards."""
        for block, numbers in itertools.zip_longest(edges, self._log.blocks(consume=True)):
            yield block, self.rule.number(None, len(block) // 2) if numbers is None else numbers
