"""Joins the parts of an answer as they come, so that the whole is never held twice."""

from collections.abc import AsyncIterable, Iterable

import numpy as np

from traceless.contract.columns import Array, Part

_STEP = 16
_FEW = 1 << 12
"""A first part of more rows than this gets room for others at once, to save a second copy."""
_NOTHING = Part({})


class _Column:
    """Grows in steps that end at the expected length. Unused room for numbers takes no memory."""

    def __init__(self, first: Array, expected: int) -> None:
        self._rows, self._count, self._expected = first[:_FEW].copy(), len(first[:_FEW]), expected
        if len(first) > _FEW:
            self.extend(first[_FEW:])

    def extend(self, more: Array) -> None:
        end = self._count + len(more)
        if end > len(self._rows):
            room = self._expected
            while room < end:
                room *= 2
            while room // _STEP >= end:
                room //= _STEP
            before, self._rows = self._rows, np.empty(room, more.dtype)
            self._rows[: self._count] = before[: self._count]
        self._rows[self._count : end], self._count = more, end

    def whole(self) -> Array:
        if self._count == len(self._rows):
            return self._rows
        if self._rows.dtype.hasobject:
            return self._rows[: self._count].copy()
        self._rows.resize(self._count, refcheck=False)
        return self._rows


class _Gatherer:
    def __init__(self, expected: int) -> None:
        self._expected, self._last = max(expected, 1), _NOTHING
        self._columns: dict[str, _Column] = {}

    def add(self, part: Part) -> None:
        self._last = part
        for name, rows in part.columns.items():
            if name in self._columns:
                self._columns[name].extend(rows)
            else:
                self._columns[name] = _Column(rows, self._expected)

    def whole(self) -> Part:
        _, summary, generation = self._last
        return Part({name: c.whole() for name, c in self._columns.items()}, summary, generation)


def gather(parts: Iterable[Part], expected: int) -> Part:
    """Return one part with all rows, in arrays of its own. `expected` is a guess at the most."""
    gatherer = _Gatherer(expected)
    for part in parts:
        gatherer.add(part)
    return gatherer.whole()


async def gather_awaited(parts: AsyncIterable[Part], expected: int) -> Part:
    gatherer = _Gatherer(expected)
    async for part in parts:
        gatherer.add(part)
    return gatherer.whole()
