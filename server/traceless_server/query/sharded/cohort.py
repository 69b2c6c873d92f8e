"""A cohort: the questions that are in hand together, and the memory that they take.

A cohort never waits for scratch memory with its search in hand, since that would be memory that it
has no claim for. It drops the search, waits, and begins again.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from traceless.contract.columns import Array
from traceless_server.query.batch.budget import FREE_ENTRIES
from traceless_server.query.run import Run
from traceless_server.query.walks.engines import SHARE
from traceless_server.store.linux.allocator import trim_malloc

T = TypeVar("T")

_ENTRIES = 7 << 16
"""For all questions of a cohort, unless its first needs more by itself. Claims are rounded up to a
power of two, which leaves an eighth for the messages of a round."""
_BYTES_PER_ENTRY = 128
"""The entry, its place in the hash table, and the copies that are made of a level."""
_FIRST_SIZE = 1 << 10
_LEVELS_FOR_EACH = 16
"""A walk takes fewer rounds a level, or none, so a few questions that go on and on are walked."""
_LEVELS_OF_A_TURN = 16
"""After so many, a cohort shrinks to what needs no claim, rather than keep others waiting."""


class _NoRoomError(Exception):
    def __init__(self, entries: int) -> None:
        self.entries = entries


class Cohort:
    """Questions `start` to `start + size` of the input. It shrinks when they outgrow the memory.

    One question may have as many entries as the scratch budget holds. If `may_walk`, it is given
    up sooner, where a walk would cost less.
    """

    def __init__(self, run: Run, questions: int, *, may_walk: bool) -> None:
        self.run, self._questions, self._next_size = run, questions, _FIRST_SIZE
        self._room = max(run.resources.scratch.size // _BYTES_PER_ENTRY, FREE_ENTRIES)
        worthwhile = max(run.graph.shape.vertices // SHARE, _ENTRIES // 2)
        self.most = min(self._room, worthwhile) if may_walk else self._room
        self.may_walk, self._levels = may_walk, 0
        self.start = self.size = self._claimed = 0
        self.kept = np.empty(0, bool)
        """Which of the questions that it began with are still in hand."""

    def advance(self) -> bool:
        """Go on to the next questions, if there are any."""
        self.start, self._levels = self.start + self.size, 0
        self.size = min(self._next_size, self._questions - self.start)
        self._next_size, self.kept = min(2 * self.size, FREE_ENTRIES), np.ones(self.size, bool)
        return self.size > 0

    @property
    def span(self) -> slice:
        return slice(self.start, self.start + self.size)

    @property
    def outgrown(self) -> Array:
        """The numbers, within the cohort, of the questions that were given up."""
        return np.flatnonzero(~self.kept[: self.size])

    def search(self, attempt: Callable[[], T]) -> T:
        """Run a search that calls `fit`. It may be run again, for a `span` that has shrunk."""
        while True:
            try:
                return attempt()
            except _NoRoomError as error:
                entries = max(error.entries, _ENTRIES)
            self.wait_for(entries)
            self._levels, self.kept = 0, np.ones(self.size, bool)

    def end_after(self, number: int) -> None:
        """Leave the questions after this one to the next cohort."""
        self.size = number + 1

    def fit(self, entries: Array, is_growing: Array) -> None:
        """Before a level, make room for so many entries of each question, or let go of it."""
        self._levels += 1
        if self.may_walk and self._levels > _LEVELS_FOR_EACH * (1 + int(is_growing.sum())):
            self.kept &= ~is_growing
        self.kept &= entries <= self.most
        totals = np.where(self.kept, entries, 0).cumsum()
        needed = self._shrink(totals, min(_ENTRIES, self._room))
        has_had_its_turn = self._levels > _LEVELS_OF_A_TURN and self.size > 1
        if has_had_its_turn and (self.run.scratch_is_wanted() or not self.try_claim(needed)):
            needed = self._shrink(totals, FREE_ENTRIES)
            self.release()
        if not self.try_claim(needed):
            raise _NoRoomError(needed)

    def try_claim(self, entries: int) -> bool:
        """Have room for so many entries. If there is none, give up what was claimed before."""
        if entries > max(self._claimed, FREE_ENTRIES):
            self.release()
            if not self.run.try_scratch(self._rounded(entries) * _BYTES_PER_ENTRY):
                return False
            self._claimed = self._rounded(entries)
        return True

    def wait_for(self, entries: int) -> None:
        """Claim room for so many entries. It must have no claim, and nothing large in memory."""
        self.run.wait_for_scratch(self._rounded(entries) * _BYTES_PER_ENTRY, "ask for less")
        self._claimed = self._rounded(entries)

    def release(self) -> None:
        """Give back the memory. That comes before a walk, which claims its own."""
        if self._claimed:  # glibc would keep the freed search in this thread's arena
            trim_malloc()
        self.run.free_scratch()
        self._claimed = 0

    def _shrink(self, totals: Array, most: int) -> int:
        """Keep the questions that fit in `most` entries, or the first. Return their entries."""
        if (fitting := max(int(totals.searchsorted(most, "right")), 1)) < self.size:
            self.size = self._next_size = fitting
            self.kept[fitting:] = False
        return int(totals[self.size - 1])

    def _rounded(self, entries: int) -> int:
        return min(1 << (entries - 1).bit_length(), self._room)
