"""How an answer is read, where it is not handed over as a stream."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from traceless._types import StopReason
from traceless.contract.columns import Part, join
from traceless.contract.query import Query

T = TypeVar("T")


class Question(NamedTuple, Generic[T]):
    """A query whose whole answer is read into one value."""

    query: Query
    read: Callable[[Sequence[Part]], T]


class Series(NamedTuple, Generic[T]):
    """A query whose answer is read into items, part by part."""

    query: Query
    read: Callable[[Part], Iterable[T]]


def list_or_none(parts: Sequence[Part]) -> list[Any] | None:
    return join(parts)["vertex"].tolist() or None


def found_target(parts: Sequence[Part]) -> bool:
    return any(part.summary and part.summary.stop_reason == StopReason.TARGET for part in parts)
