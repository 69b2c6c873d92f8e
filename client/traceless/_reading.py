"""What the graphs and streams of both clients share: their state, their reprs, and visitors."""

import functools
from collections.abc import Callable
from typing import Any

from traceless._batch import Batch, optional_module
from traceless._types import EventKind, GraphInfo, Summary
from traceless.contract.columns import Part
from traceless.contract.operations import FIELDS, QUESTIONS
from traceless.contract.query import Query, make_query
from traceless.contract.wording import quote
from traceless.errors import CancelledError, InvalidArgumentError

_HOOKS = {
    "preprocess": ("discover",),
    "postprocess": ("finish",),
    "preexplore": ("tree_edge", "back_edge", "forward_or_cross_edge", "non_tree_edge"),
    "postexplore": ("finish_edge",),
}
_OF_A_VERTEX = (EventKind.DISCOVER, EventKind.FINISH)


@functools.cache
def _row_fields(operation: str, has_label: bool) -> tuple[str, ...]:
    return tuple(name for name in QUESTIONS[operation].columns if name != "label" or has_label)


class Progress:
    """How far a stream has got. Kept apart from the stream, so that dropping the stream ends it.

    Until the stream starts, the way in which it is read may still change its query.
    """

    def __init__(self, graph: GraphInfo, query: Query) -> None:
        self._graph, self.vertices, self.query = graph.name, graph.vertices, query
        self.summary: Summary | None = None
        self._state = "not started"

    @property
    def noun(self) -> str:
        return "walk" if self.query.operation in ("bfs", "dfs") else "stream"

    def start(self) -> None:
        if self._state != "not started":
            raise InvalidArgumentError(
                f"this {self.noun} has already been read or closed: ask for another"
            )
        self._state = "started"

    def note(self, part: Part) -> Part:
        self.summary = part.summary
        return part

    def close(self) -> None:
        self._state = "closed"

    def finished(self) -> Summary:
        if self.summary is None:
            raise CancelledError(f"the {self.noun} was ended before it was complete")
        return self.summary

    def batch(self, part: Part) -> Batch:
        return Batch(part.columns, _row_fields(self.query.operation, "label" in part.columns))

    def ask_for_count(self) -> None:
        self._change(count_only=True)

    def ask_for_tree(self) -> None:
        optional_module("networkx")
        self._change(fields=self.query.fields or FIELDS)

    def ask_for_visits(self, visitor: object) -> Callable[[Batch], None]:
        """Ask for the events that a visitor has functions for. Return what hands them to it."""
        hooks: dict[str, Callable[..., object]] = {
            kind: getattr(visitor, name)
            for name, kinds in _HOOKS.items()
            if hasattr(visitor, name)
            for kind in kinds
        }
        if not hooks:
            raise InvalidArgumentError(f"a visitor needs one or more of {', '.join(_HOOKS)}")
        every_kind = make_query(self.query.operation, events=["edges", *_OF_A_VERTEX]).events
        offered = self.query.events or every_kind
        events = tuple(kind for kind in offered if kind in hooks) or offered
        needs_tail = any(kind not in _OF_A_VERTEX for kind in events)
        self._change(events=events, fields=FIELDS[: 3 if needs_tail else 2])

        def deliver(batch: Batch) -> None:
            for kind, vertex, parent, _ in batch:
                if hook := hooks.get(kind):
                    hook(*((vertex,) if kind in _OF_A_VERTEX else (parent, vertex)))

        return deliver

    def describe(self) -> str:
        """Return what a `repr` says, such as `bfs of 'web' from 30, max_depth=2: not started`."""
        query, sources = self.query, self.query.sources
        words = [f"{query.operation} of {self._graph!r}"]
        if len(sources) == 1:
            words[0] += (
                f" from {quote(sources[0] if isinstance(sources, list) else int(sources[0]))}"
            )
        elif len(sources):
            words[0] += f" from {len(sources):,} ids"
        for name in ("max_depth", "min_depth", "limit", "direction", "engine"):
            if (value := getattr(query, name)) != Query._field_defaults[name]:
                words.append(f"{name}={value}")
        state = f"{self.summary.visited:,} visited" if self.summary else self._state
        return f"{', '.join(words)}: {state}"

    def _change(self, **options: Any) -> None:
        if self._state == "not started":
            self.query = self.query._replace(**options)


class BaseStream:
    _progress: Progress

    @property
    def summary(self) -> Summary | None:
        """How it went, once it has been read to its end."""
        return self._progress.summary

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._progress.describe()}>"


class BaseGraph:
    __networkx_backend__ = "traceless"
    info: GraphInfo
    """The graph as it was when this object was made, or last updated it."""

    def is_directed(self) -> bool:
        """Return `info.directed`, for NetworkX."""
        return self.info.directed

    def is_multigraph(self) -> bool:
        """Return False, for NetworkX: repeated edges are merged."""
        return False

    def __repr__(self) -> str:
        return f"<Graph {self.info.name!r}: {self.info.vertices} vertices, {self.info.arcs} arcs>"
