"""Gathers the vertices and edges that a parser finds one at a time, and feeds them in chunks."""

from collections.abc import Sequence

import numpy as np

from traceless.errors import InputError
from traceless_server.formats import ids
from traceless_server.formats.base import IdChunk
from traceless_server.formats.feed import Feed, NotIntegersError

_CHUNK_RECORDS = 1 << 13
_CHUNK_CHARACTERS = 1 << 20


def _texts(strings: Sequence[str], what: str, lines: Sequence[int]) -> IdChunk:
    try:
        return ids.from_strings(strings)
    except UnicodeEncodeError as error:  # an escape may name half a surrogate pair
        raise InputError(
            f"line {lines[strings.index(error.object)]} has {what} that is not valid Unicode"
        ) from None


class Records:
    """In these formats an id is a name, so `1` and `1.0` are two vertices.

    Ids are still integers if all are plain ones or, with `floats`, if all end in `.0`.
    """

    def __init__(self, feed: Feed, floats: bool = False) -> None:
        self._feed = feed
        self._floats = floats
        self._suffix: str | None = None
        self._vertices: list[tuple[str, int]] = []
        self._edges: list[tuple[str, str, bool, int, str]] = []
        self._characters = 0

    def vertex(self, id: str, line: int) -> None:
        self._vertices.append((id, line))
        self._grow(len(self._vertices), len(id))

    def edge(self, source: str, target: str, undirected: bool, line: int, label: str = "") -> None:
        self._edges.append((source, target, undirected, line, label))
        self._grow(len(self._edges), len(source) + len(target) + len(label))

    def flush(self) -> None:
        """Send what has been gathered. Call it at the end."""
        if self._vertices:
            names, lines = zip(*self._vertices, strict=True)
            self._feed.add_vertices(self._ids(names, "node id", lines))
        if self._edges:
            sources, targets, undirected, lines, labels = zip(*self._edges, strict=True)
            ends = self._ids(sources, "source", lines), self._ids(targets, "target", lines)
            texts = _texts(labels, "a label", lines) if any(labels) else None
            self._feed.add_edges(*ends, np.array(undirected), texts)
        self._vertices, self._edges, self._characters = [], [], 0

    def _grow(self, records: int, characters: int) -> None:
        self._characters += characters
        if records >= _CHUNK_RECORDS or self._characters >= _CHUNK_CHARACTERS:
            self.flush()

    def _ids(self, names: Sequence[str], role: str, lines: Sequence[int]) -> IdChunk:
        text = _texts(names, "an id", lines)
        found = self._feed.ids_of(text, role, lambda at: f"line {lines[at]}")
        if not self._feed.strings:
            if self._suffix is None:
                self._suffix = ".0" if self._floats and names[0].endswith(".0") else ""
            if any(
                name != f"{id}{self._suffix}"
                for name, id in zip(names, found.tolist(), strict=True)
            ):
                raise NotIntegersError
        return found
