"""Drives a batch kernel: a step at a time, with the lease let go in between.

A question that outgrows its hash table is handed to an ordinary walk, which costs less for each
vertex. While a writer has the buffer that walk would have to wait, so on `auto` the hash table
grows instead, for as long as the scratch budget allows.

A batch has no bound on its length, so it does not keep scratch memory that others wait for. Once
it has finished a question or delivered some rows, it gives up its hash table, and later starts
the question in hand again. While it has no claim on the budget, it keeps nothing large in memory.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from traceless import Engine
from traceless.errors import ResourceExhaustedError
from traceless_server.kernels.batch import steps
from traceless_server.kernels.batch.search import rehash
from traceless_server.kernels.batch.steps import Answers, new_answers, new_table
from traceless_server.kernels.events import UNLIMITED
from traceless_server.kernels.scope import Scope, View
from traceless_server.query.batch.budget import FREE_ENTRIES, cut_up
from traceless_server.query.run import Run
from traceless_server.query.spool import set_aside
from traceless_server.query.walks.engines import LARGEST_BATCH, WORK

T = TypeVar("T")
Kernel = Callable[..., tuple[int, int]]

_FIRST_ENTRIES, _GROWTH, _FIRST_ROWS = 1 << 9, 4, 1 << 11
_BYTES_PER_ENTRY = 48
"""The entry, its two slots and its row of the answer."""
_MOST_ENTRIES = 1 << 27
"""A slot has 28 bits for the number of an entry."""


class Stepper:
    """One kernel's way through the questions of a query."""

    def __init__(
        self, run: Run, scope: Scope, max_depth: int = UNLIMITED, *, hashed: bool = True
    ) -> None:
        self._run, self._scope, self._hashed = run, scope, hashed
        self._rows, self._is_auto = _FIRST_ROWS, run.asked_engine == Engine.AUTO
        self._has_got_on = False
        """Whether it has given rows or finished a question since it last claimed memory."""
        self.table = new_table(_FIRST_ENTRIES, hashed=hashed, max_depth=max_depth)
        self.status = steps.PAUSED

    @property
    def position(self) -> int:
        """The question in hand."""
        return int(self.table.state[steps.NEXT])

    @property
    def room(self) -> int:
        return len(self.table.entries.kind)

    @property
    def avoids_walks(self) -> bool:
        """Whether a walk would have to wait. A named engine ignores that, to give the same rows."""
        return self._is_auto and self._run.read_snapshot

    def expect(self, rows: int) -> None:
        """Make room for so many rows in the next step, where it would otherwise begin with few."""
        self._rows = min(max(rows, self._rows), LARGEST_BATCH)

    def read(self, step: Callable[[View], T]) -> T:
        return self._run.read(lambda buffers: step(buffers.view(self._scope)))

    def step(self, kernel: Kernel, *arguments: Any) -> Answers:
        """Run the kernel once, and return its rows. `status` says why it stopped."""
        table, before = self.table, self.table.state[: steps.OWN].tolist()
        out = new_answers(max(self._rows, before[steps.NEEDED]))
        count, self.status = self.read(lambda view: kernel(view, table, out, WORK, *arguments))
        if count:
            self._rows = min(8 * self._rows, LARGEST_BATCH)
        after = table.state[: steps.OWN].tolist()
        self._has_got_on |= count > 0 or after[steps.NEXT] > before[steps.NEXT]
        self._run.count(after[steps.VISITED] - before[steps.VISITED], after[steps.DEEPEST])
        return Answers._make([column[:count] for column in out])

    def rows_of_step(self, kernel: Kernel, *arguments: Any) -> Iterator[Answers]:
        """Yield a step's rows in batches. Only the last step yields an empty one."""
        rows = self.step(kernel, *arguments)
        if len(rows.query) > LARGEST_BATCH:
            yield from (Answers(**some) for some in cut_up(rows._asdict()))
        elif len(rows.query) or self.status == steps.DONE:
            yield rows

    def is_in_the_way(self) -> bool:
        return self._has_got_on and self.room > FREE_ENTRIES and self._run.scratch_is_wanted()

    def give_way(self) -> Answers:
        """Return an empty batch to yield, at which a stalled stream pauses with no memory held."""
        self._start_question_afresh()
        return new_answers(0)

    def take_turn(self, kernel: Kernel, *arguments: Any) -> Iterable[Answers]:
        """Give way, or else take a step."""
        return [self.give_way()] if self.is_in_the_way() else self.rows_of_step(kernel, *arguments)

    def to_the_end(self, kernel: Kernel, *arguments: Any) -> Iterator[Answers]:
        """Yield the rows of a kernel that no walk can stand in for: one batch or more."""
        self.status, self.table.state[steps.NEXT] = steps.PAUSED, 0
        while self.status != steps.DONE:
            if self.status == steps.FULL:
                self.grow()
            yield from self.take_turn(kernel, *arguments)

    def make_room(self, worthwhile: int = 0, least: int = 0) -> bool:
        """Grow a hash table that is full or has at most `least` entries, unless a walk wins.

        `worthwhile` is how many entries cost less than a walk. Return whether the kernel can go on.
        """
        if self.status != steps.FULL and least < self.room:
            return True
        room = self._next_room(least)
        fits = room <= min(_MOST_ENTRIES, self._run.resources.scratch.size // _BYTES_PER_ENTRY)
        if grows := room <= FREE_ENTRIES or (fits and (room <= worthwhile or self.avoids_walks)):
            self.grow(least)
        return grows

    def grow(self, least: int = 0) -> None:
        """Make room for more entries than `least`. Beyond FREE_ENTRIES, wait for scratch memory."""
        if (room := self._next_room(least)) > _MOST_ENTRIES:
            raise ResourceExhaustedError(f"one question may reach {self.room:,} vertices at most")
        self.resize(room)

    def resize(self, room: int, spare_bytes: int = 0) -> None:
        """Move the entries to a new hash table, and claim `spare_bytes` with it for the caller."""
        run, state, entries = self._run, self.table.state, self.table.entries._asdict()
        self._has_got_on = False
        if room > FREE_ENTRIES:
            self.table = new_table(0, hashed=False)._replace(state=state)
            # Let go of the old claim first, or two growing queries could wait for each other.
            run.free_scratch()
            if not run.try_scratch(size := room * _BYTES_PER_ENTRY + spare_bytes):
                with set_aside(run.resources, entries):
                    run.wait_for_scratch(size, "ask for less")
        self.table = new_table(room, hashed=self._hashed)._replace(state=state)
        for column, before in zip(self.table.entries, entries.values(), strict=True):
            column[: len(before)] = before
        if self._hashed:
            rehash(self.table)

    def skip_to(self, position: int) -> None:
        """Leave the questions before this one to a walk, and give up the memory for it."""
        self._start_question_afresh()
        self.table.state[steps.NEXT] = position

    def _start_question_afresh(self) -> None:
        state, self.status = self.table.state, steps.PAUSED
        state[steps.COUNT] = state[steps.NEEDED] = state[steps.OWN :] = 0
        self.table = new_table(_FIRST_ENTRIES, hashed=self._hashed)._replace(state=state)
        self._run.free_scratch()

    def _next_room(self, least: int) -> int:
        return max(_GROWTH * self.room, 1 << least.bit_length())
