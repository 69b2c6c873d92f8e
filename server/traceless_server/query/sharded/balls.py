"""A BFS for each question of a cohort, all in the same arrays."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from traceless.contract.columns import Array
from traceless_server.cluster.adjacency import Adjacency, ranks_within
from traceless_server.kernels.batch.keys import KeyTable
from traceless_server.kernels.events import UNLIMITED


class Entries(NamedTuple):
    """int64 columns. The entries of one question are in the order of their discovery."""

    query: Array
    vertex: Array
    parent: Array
    depth: Array

    def at(self, index: Array | slice) -> "Entries":
        return Entries._make(column[index] for column in self)

    def followed_by(self, *more: "Entries") -> "Entries":
        """Where only one part has entries, it is returned itself, to save a copy."""
        first, *rest = [part for part in (self, *more) if len(part.query)] or [self]
        return Entries._make(map(np.concatenate, zip(first, *rest, strict=True))) if rest else first

    def by_question(self) -> "Entries":
        return self.at(self.query.argsort(kind="stable"))


def _keys(query: Array, vertex: Array) -> Array:
    keys: Array = query << 32 | vertex
    return keys


def roots(query: Array, names: Array, adjacency: Adjacency) -> Entries:
    """Return an entry for each of the names that may be entered."""
    return Entries(query, names, names, np.zeros_like(names)).at(adjacency.is_open(names))


def totals(query: Array, amounts: Array | None, questions: int) -> Array:
    """Add up the amounts of each question, or count its entries."""
    return np.bincount(query, amounts, questions).astype(np.int64)


class Balls:
    """What each question has reached, as whole levels. `limit` may cut the last one short."""

    def __init__(
        self, adjacency: Adjacency, first: Entries, questions: int, limit: int = UNLIMITED
    ) -> None:
        self.adjacency, self._limit = adjacency, limit
        self.sizes, self.radii = totals(first.query, None, questions), np.zeros(questions, np.int64)
        self._frontier, self._degrees = first, np.full(len(first.query), -1)
        """The entries that are not yet expanded, and their degrees, or -1 if not yet asked."""
        self._levels: list[Entries]
        self._start_with(first)

    @property
    def entries(self) -> Entries:
        if len(self._levels) > 1:
            self._levels = [self._levels[0].followed_by(*self._levels[1:])]
        return self._levels[0]

    def weights(self, asked: Array) -> Array:
        """Return how many arcs leave each question's frontier, or 0 where `asked` is False."""
        frontier, degrees = self._frontier, self._degrees
        if (is_new := asked[frontier.query] & (degrees < 0)).any():
            # Fetch at most `limit` neighbours of a vertex. They are distinct, so its question then
            # has `limit` entries even if it had some of them before.
            degrees[is_new] = self.adjacency.count(frontier.vertex[is_new]).clip(0, self._limit)
        return totals(frontier.query, degrees * asked[frontier.query], len(asked))

    def grow(self, chosen: Array) -> Entries:
        """After `weights`, add a level to the chosen questions, and return its entries."""
        is_due = chosen[self._frontier.query]
        level = Entries.followed_by(*self._expand(np.flatnonzero(is_due)))
        if self._limit < UNLIMITED:
            level = level.by_question()
            ranks = ranks_within(totals(level.query, None, len(chosen)))
            level = level.at(ranks < self._limit - self.sizes[level.query])
        self.sizes += totals(level.query, None, len(chosen))
        self.radii += chosen
        self._frontier = self._frontier.at(~is_due).followed_by(level)
        self._degrees = np.append(self._degrees[~is_due], np.full(len(level.query), -1))
        self._levels.append(level)
        return level

    def keep(self, kept: Array) -> None:
        """Forget the other questions."""
        if (self.sizes * ~kept).any():
            self.sizes *= kept
            self._table = KeyTable()  # the old one goes before any copies are made
            stays = kept[self._frontier.query]
            self._frontier, self._degrees = self._frontier.at(stays), self._degrees[stays]
            self._levels = [level.at(kept[level.query]) for level in self._levels]
            self._start_with(self.entries)

    def find(self, query: Array, vertex: Array) -> Array:
        """Return the position of each vertex among the entries, or -1. There must be no limit."""
        return self._table.find(_keys(query, vertex))

    def _expand(self, due: Array) -> Iterator[Entries]:
        """Yield the new entries that these places of the frontier lead to, in one piece or more."""
        frontier = self._frontier
        for places, heads in self.adjacency.pieces(frontier.vertex[due], self._degrees[due]):
            new = self._table.add(_keys(frontier.query[due[places]], heads))
            query, parent, _, depth = frontier.at(due[places[new]])
            yield Entries(query, heads[new], parent, depth + 1)

    def _start_with(self, entries: Entries) -> None:
        self._levels, self._table = [entries], KeyTable()
        self._table.add(_keys(entries.query, entries.vertex))
