"""What a reader is told, where it sends its edges, and what it reports."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from traceless import LoadReport
from traceless.contract.loading import LoadOptions
from traceless.ingest.guessing.as_loaded import columns_as_loaded

MAX_ID_BYTES = 4096

IdChunk: TypeAlias = Any
"""A NumPy int64 array, or a pyarrow string array of valid UTF-8 with no nulls."""


@dataclass(frozen=True)
class KnownGraph:
    """What helps to read a change to a graph."""

    has_string_ids: bool
    has_labels: bool
    report: LoadReport
    has_any: Callable[[list[str]], bool]
    """Tells whether any of some ids is a vertex."""
    has_kind: Callable[[str], bool]
    """Tells whether any id starts with this and a colon."""
    kinds: tuple[str, ...]
    """An id that starts with one of these and a colon names its own side."""
    given_sides: tuple[str, ...] | None = None
    """What the caller gave for these edges, which may be nothing. None for a list of vertices."""


@dataclass(frozen=True)
class ReadOptions(LoadOptions):
    """The caller's choices, which leave to the reader whatever is None or empty.

    `filename` only hints at the format, and is never opened.
    """

    graph: KnownGraph | None = None
    """Set if the edges are a change to this graph. There need then be none."""

    def columns_among(self, names: Sequence[str]) -> tuple[int | str, ...] | None:
        """Return the ends' columns: as chosen, or else as the graph's own load had them."""
        return self.columns or (columns_as_loaded(names, self.graph.report) if self.graph else None)


@dataclass(frozen=True)
class Findings(LoadReport):
    """What a reader decided: the load report, but for the counts that the builder adds."""

    directed: bool = True


class Sink(Protocol):
    """Takes a graph in chunks of at most a few MiB. It keeps no reference to a chunk.

    All ids between two restarts are of one type, integers or strings. Any method may raise a
    `TracelessError`, at a limit or a cancel, which the reader lets through.
    """

    def add_edges(self, sources: IdChunk, targets: IdChunk, **columns: Any) -> None:
        """Add edges as the file lists them: an undirected edge need come only once.

        Each of `columns` is a pyarrow array with a value for each edge, and is left out if no edge
        of the chunk has one. `labels` holds strings, and an empty one for an edge that has none.
        """

    def add_vertices(self, ids: IdChunk) -> None:
        """Add vertices, which may have no edges and may repeat."""

    def add_vertex_range(self, first: int, count: int) -> None:
        """Add consecutive integer ids. Refuses at once if they would pass the memory limit."""

    def require_vertices(self, count: int) -> None:
        """Refuse at once if this many vertices would pass the memory limit."""

    def checkpoint(self) -> None:
        """Raise if the load was cancelled. It is cheap."""

    def restart(self) -> None:
        """Forget everything so far, as when the ids turn out to be strings."""

    def progress(self, unpacked_bytes: int) -> None:
        """Note how much has been read in this pass, after decompression. Call it every few MiB."""
