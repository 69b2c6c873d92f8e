"""A graph's labels: the distinct sets of them that its arcs have, each under a code."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from traceless.contract.columns import Array
from traceless.contract.wording import quote
from traceless.errors import InvalidArgumentError
from traceless_server.kernels.rows import NO_CODES
from traceless_server.store.graph.columns import ColumnFullError
from traceless_server.store.graph.shape import MAX_LABEL_SETS, Shape, code_type
from traceless_server.store.graph.suggest import did_you_mean

LabelSet = frozenset[str]
"""The empty string is a member where an edge was listed with no label."""

UNLABELLED: LabelSet = frozenset([""])
MAX_LABEL_TEXT = 2 << 20
"""A graph's description lists its labels, and must fit one message."""
MAX_MEMBERS = 1 << 20
NO_LABEL = -1

_MOST_ROWS, _MOST_LISTED = 1 << 16, 900


def _too_many(what: str) -> ColumnFullError:
    return ColumnFullError(
        f"the graph has {what}, which is more than it can hold: labels are for kinds of edge, so "
        "choose a column with fewer values, or leave them out with label=False (--no-label)"
    )


def check_sets(sets: int, members: int) -> None:
    if sets > MAX_LABEL_SETS:
        raise _too_many(f"over {MAX_LABEL_SETS:,} distinct sets of labels on its arcs")
    if members > MAX_MEMBERS:
        raise _too_many(f"over {MAX_MEMBERS:,} labels in its distinct sets together")


def check_names(count: int, text_bytes: int) -> None:
    if count > MAX_LABEL_SETS:
        raise _too_many(f"over {MAX_LABEL_SETS:,} labels")
    if text_bytes > MAX_LABEL_TEXT:
        raise _too_many(f"over {MAX_LABEL_TEXT >> 20} MiB of distinct labels")


class LabelSets(NamedTuple):
    """Labels and sets in ascending order, so that equal graphs are stored alike."""

    names: tuple[str, ...]
    codes: dict[LabelSet, int]
    sections: dict[str, Array]
    """`sets` and `members`. Where no arc has a label there are no sections, and no names."""

    @classmethod
    def of(cls, used: Iterable[LabelSet]) -> "LabelSets":
        sets = sorted(set(used), key=sorted)
        codes = {labels: code for code, labels in enumerate(sets)}
        if sets in ([], [UNLABELLED]):
            return cls((), codes, {})
        names = sorted(frozenset().union(*sets))
        check_sets(len(sets), sum(map(len, sets)))
        check_names(len(names), len("".join(names).encode()))
        number = {name: i for i, name in enumerate(names)}
        members = np.array([number[name] for labels in sets for name in sorted(labels)], "<u2")
        offsets = np.cumsum([0, *map(len, sets)], dtype="<u4")
        return cls(tuple(names), codes, {"sets": offsets, "members": members})


class Labels:
    """Reads the sections of a graph, which need have no labels."""

    def __init__(self, names: Sequence[str], shape: Shape, sections: dict[str, Array]) -> None:
        self._shape, self._sections, self.names = shape, sections, np.array(names, object)
        self.longest = max((len(name.encode()) for name in names), default=0)

    @functools.cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names.tolist()) if name}

    @functools.cached_property
    def _names_and_none(self) -> Array:
        return np.append(self.names, "")

    def texts(self, numbers: Array) -> Array:
        """Return the labels that have these numbers. NO_LABEL gives the empty string."""
        texts: Array = self._names_and_none[numbers]
        return texts

    def codes(self, *, turned: bool = False) -> Array:
        """Return the codes of the arcs or of the in-arcs, or none if there are no such."""
        section = "reverse_codes" if turned and self._shape.directed else "codes"
        return self._sections.get(section, NO_CODES)

    def sets(self) -> list[LabelSet]:
        """Return the set that each code stands for."""
        if not len(self.names):
            return [UNLABELLED]
        members = self.names[self._sections["members"]].tolist()
        spans = itertools.pairwise(self._sections["sets"].tolist())
        return [frozenset(members[start:end]) for start, end in spans]

    def require(self) -> None:
        if not len(self.names):
            raise InvalidArgumentError("the graph has no labels: load it with label= (--label)")

    def chosen(self, wanted: Sequence[str] | None) -> Array:
        """Tell for each label whether it is wanted. None wants all."""
        self.require()
        if unknown := [name for name in wanted or () if name not in self._numbers]:
            raise self._unknown(unknown[0])
        is_chosen = np.full(len(self.names), wanted is None)
        is_chosen[[self._numbers[name] for name in wanted or ()]] = True
        return is_chosen

    def allowed(self, wanted: Sequence[str]) -> Array:
        """Tell for each code whether its set has one of these labels, as a `Scope` holds it."""
        chosen = self.chosen(wanted)[self._sections["members"]]
        has_one = np.logical_or.reduceat(chosen, self._sections["sets"][:-1])
        if has_one.all():
            return NO_CODES
        allowed = np.zeros(np.iinfo(code_type(len(has_one))).max + 1, np.uint8)
        allowed[: len(has_one)] = has_one
        return allowed

    def spread(self, codes: Array, chosen: Array) -> Iterator[tuple[slice, Array, Array]]:
        """Yield, for one stretch of the rows after another, a row and a number for each label.

        `codes` has a column for each arc that a row stands for, with -1 where there is none.
        """
        offsets = self._sections["sets"].astype(np.int64)
        sizes = np.where(codes < 0, 0, offsets[codes + 1] - offsets[codes])
        cuts = np.flatnonzero(np.diff(sizes.sum(1).cumsum() // _MOST_ROWS)) + 1
        for some in itertools.starmap(slice, itertools.pairwise([0, *cuts, len(codes)])):
            size = sizes[some].ravel()
            rows = np.arange(len(size)).repeat(size) // codes.shape[1]
            shifts = (offsets[codes[some].ravel()] - size.cumsum() + size).repeat(size)
            numbers = self._sections["members"][np.arange(len(rows)) + shifts]
            pairs = (rows << 16 | numbers)[chosen[numbers]]
            pairs = np.unique(pairs) if codes.shape[1] > 1 else pairs
            yield some, pairs >> 16, pairs & 0xFFFF

    def is_valid(self) -> bool:
        if not len(self.names):
            return True
        offsets, members = self._sections["sets"], self._sections["members"]
        are_spans = offsets[0] == 0 and offsets[-1] == len(members)
        ascend = (offsets[:-1] < offsets[1:]).all()
        return bool(are_spans and ascend and members.max() < len(self.names))

    def _unknown(self, label: str) -> InvalidArgumentError:
        known = list(map(quote, self._numbers))
        fit = sum(size <= _MOST_LISTED for size in itertools.accumulate(len(k) + 2 for k in known))
        rest = f" and {len(known) - fit:,} more, which graph.info (`traceless info --json`) lists"
        hint = did_you_mean(label, list(self._numbers)[:1000]) or "."
        return InvalidArgumentError(
            f"the graph has no label {quote(label)}{hint} Its labels are {', '.join(known[:fit])}"
            f"{rest * (fit < len(known))}"
        )
