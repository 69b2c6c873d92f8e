"""The kinds of option that a query can have: how each is checked, and how it crosses the wire."""

import itertools
import operator
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from traceless.contract.id_lists import (
    IdList,
    as_id_list,
    is_collection,
    is_id,
    read_ids,
    write_ids,
)
from traceless.contract.wording import both_ways, quote
from traceless.errors import InvalidArgumentError


class Option:
    """An option whose value goes into the request's field of the same name as it is."""

    def check(self, name: str, value: Any) -> Any:
        """Return a caller's value in the form that a `Query` holds."""
        return value

    def write(self, request: Any, name: str, value: Any) -> None:
        setattr(request, name, value)

    def read(self, name: str, field: Any) -> Any:
        """Return a request's field as a caller would have given it. It is checked afterwards."""
        return field


class Flag(Option):
    def check(self, name: str, value: Any) -> bool:
        return bool(value)


class Count(Option):
    def check(self, name: str, value: Any) -> int:
        if type(value) is int and 0 <= value <= 2**62:
            return value
        if isinstance(value, bool) or not hasattr(value, "__index__") or value < 0:
            raise InvalidArgumentError(
                f"{both_ways(name)} must be a whole number from 0, not {quote(value)}"
            )
        return min(operator.index(value), 2**62)


class Seed(Count):
    def check(self, name: str, value: Any) -> int:
        super().check(name, value)
        return int(operator.index(value) % 2**63)


class TextOption(Option):
    def check(self, name: str, value: Any) -> str:
        if not is_id(value):
            raise InvalidArgumentError(f"{both_ways(name)} must be a string, not {quote(value)}")
        return str(value)


class Fanout(Option):
    """A count for each hop. -1 stands for all, as it does in DGL and PyTorch Geometric."""

    _ALL, _MOST_HOPS = 2**32 - 1, 1 << 16

    def check(self, name: str, value: Any) -> tuple[int, ...]:
        if isinstance(value, Mapping) or (isinstance(value, set | frozenset) and len(value) > 1):
            raise InvalidArgumentError(
                f"{both_ways(name)} is a list with a count for each hop, and not a "
                f"{type(value).__name__}: to sample one kind of edge, pass {both_ways('labels')}"
            )
        value = value.tolist() if hasattr(value, "tolist") else value
        hops = list(
            itertools.islice(value if is_collection(value) else [value], self._MOST_HOPS + 1)
        )
        if not 1 <= len(hops) <= self._MOST_HOPS:
            raise InvalidArgumentError(f"{both_ways(name)} needs 1 to {self._MOST_HOPS:,} counts")
        counts = (self._ALL if hop == -1 else Count().check(name, hop) for hop in hops)
        return tuple(min(count, self._ALL) for count in counts)

    def write(self, request: Any, name: str, value: tuple[int, ...]) -> None:
        getattr(request, name).extend(value)

    def read(self, name: str, field: Any) -> Any:
        return field[: self._MOST_HOPS + 1]


class IdsOption(Option):
    def check(self, name: str, value: Any) -> IdList:
        return as_id_list(name, value)

    def write(self, request: Any, name: str, value: IdList) -> None:
        write_ids(getattr(request, name), value)

    def read(self, name: str, field: Any) -> Any:
        return read_ids(field)


class LabelsOption(Option):
    """One label or several. An empty list is not the default: it lets no arc count."""

    def check(self, name: str, value: Any) -> tuple[str, ...]:
        value = value.tolist() if hasattr(value, "tolist") else value
        listed = value if is_collection(value) else [value]
        return tuple(dict.fromkeys(TextOption().check(name, label) for label in listed))

    def write(self, request: Any, name: str, value: tuple[str, ...]) -> None:
        getattr(request, name).SetInParent()
        getattr(request, name).strings.extend(value)

    def read(self, name: str, field: Any) -> Any:
        return read_ids(field)


@dataclass(frozen=True)
class Choice(Option):
    values: Sequence[str]
    """The values of one of the proto's enums, in the order of their numbers from 1."""

    def check(self, name: str, value: Any) -> Any:
        return self.values[self.values.index(_chosen(name, value, self.values))]

    def write(self, request: Any, name: str, value: Any) -> None:
        setattr(request, name, self.values.index(value) + 1)

    def read(self, name: str, field: Any) -> Any:
        if not 1 <= field <= len(self.values):
            raise InvalidArgumentError(
                f"{name} cannot be {field}: choose from the values in the proto"
            )
        return self.values[field - 1]


@dataclass(frozen=True)
class Choices(Choice):
    """One value or several."""

    def check(self, name: str, value: Any) -> tuple[str, ...]:
        return _several(name, value, self.values)

    def write(self, request: Any, name: str, value: Any) -> None:
        getattr(request, name).extend(self.values.index(item) + 1 for item in value)

    def read(self, name: str, field: Any) -> Any:
        return [Choice.read(self, name, number) for number in dict.fromkeys(field)]


@dataclass(frozen=True)
class EventKinds(Choices):
    """Some of the kinds that one order of walk offers. `edges` stands for all that are of arcs."""

    offered: Sequence[str]

    def check(self, name: str, value: Any) -> tuple[str, ...]:
        asked = _several(name, value, (*self.offered, "edges"))
        return tuple(
            kind
            for kind in self.offered
            if kind in asked or ("edges" in asked and kind.endswith("_edge"))
        )


def _chosen(name: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        given = str(value) if isinstance(value, str) else value  # an enum shows as its text
        raise InvalidArgumentError(
            f"{both_ways(name)} cannot be {quote(given)}: choose from {', '.join(choices)}"
        )
    return value


def _several(name: str, values: Any, choices: Sequence[str]) -> tuple[str, ...]:
    listed = list(values) if is_collection(values) else [values]
    if not listed:
        raise InvalidArgumentError(f"{both_ways(name)} is empty: choose from {', '.join(choices)}")
    for value in listed:
        _chosen(name, value, choices)
    return tuple(dict.fromkeys(listed))
