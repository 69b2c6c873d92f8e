"""Which columns of a table hold the two ends of an edge, in a file of any format or in memory.

The names propose a pair, or else the first two columns do. The first rows then check it: the ends
of a graph's edges usually share ids, and dates, flags and row numbers are no ends. A pair that
loses to one clear rival is replaced, with a note. Where two readings fit, the table is refused.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import TypeAlias

from traceless.contract.column_names import (
    THINGS,
    first_data_column,
    named_pairs,
    plain,
    stated_kinds,
)
from traceless.contract.id_text import NO_VALUE, is_date, is_number, reads_as_integer
from traceless.contract.wording import quote
from traceless.errors import InputError

Cells: TypeAlias = list[list[str]]

SAMPLE_ROWS = 400
SAMPLE_COLUMNS = 64
SIDES = "sides= (--sides)"

_ENOUGH_ROWS = 20
_EPOCH = re.compile(r"1\d{9}(\d{3})?")
_MEASURE = re.compile(
    r"w|ts|depth|level|value|cost|year|.*(weight|count|score|rating|distance|date|time|timestamp)"
)
_RELATION = re.compile(r"|r|p|rel.*|pred.*|.*type|label|interaction")
_ROW_NUMBER = re.compile(r"id|idx|index|row|rowid|no|nr|key")


@dataclass(frozen=True)
class Ends:
    """Columns are numbered from 0."""

    source: int
    target: int
    sides: tuple[str, str] | None = None
    """The two kinds of vertex, if the caller or the header says that there are two."""
    notes: tuple[str, ...] = ()


class _Column:
    def __init__(self, at: int, name: str, cells: list[str]) -> None:
        self.at, self.name, self.word, self.cells = at, name, plain(name), cells
        filled = [cell for cell in cells if cell.lower() not in NO_VALUE]
        self.ids = {cell.removesuffix(".0") for cell in filled}
        self.is_numeric = bool(filled) and all(map(is_number, self.ids))
        self.repeats = len(self.ids) < len(filled)
        self.is_few = len(filled) >= _ENOUGH_ROWS and 4 * len(self.ids) <= len(filled)
        self.is_epoch = self.is_numeric and all(map(_EPOCH.fullmatch, self.ids))
        self.is_serial = len(cells) > 1 and all(
            a.isdecimal() and len(a) < 20 and b == str(int(a) + 1) for a, b in pairwise(cells)
        )
        self.instead = self._instead_of_ids() if cells else ""

    def __str__(self) -> str:
        return quote(self.name[:40]) if self.name else str(self.at + 1)

    def _instead_of_ids(self) -> str:
        """Say what the column holds, if that is not ids."""
        if not any(self.cells):
            return "nothing"
        if self.ids and all(map(is_date, self.ids)):
            return "dates"
        if self.ids and {id.lower() for id in self.ids} <= {"true", "false"}:
            return "flags"
        if self.is_numeric and _MEASURE.fullmatch(self.word):
            return "measures"
        fractions = (
            [id for id in self.ids if "." in id and "+" not in id] if self.is_numeric else []
        )
        return (
            "fractions"
            if 3 * sum(not reads_as_integer(f) for f in fractions) > len(self.ids)
            else ""
        )


_Pair: TypeAlias = tuple[_Column, _Column]


def choose_endpoints(
    names: Sequence[str],
    rows: Cells,
    columns: Sequence[int | str] | None = None,
    sides: tuple[str, str] | None = None,
) -> Ends:
    """Return the ends that `columns` picks, or else those that the names and the first rows do.

    `names` has an entry for each column, which is empty if the column has no name.
    """
    if columns is not None:
        source, target = (_position(names, column) for column in columns)
        if source == target:
            raise InputError(f"the source and the target are both column {source + 1}")
        notes: list[str] = []
    elif len(names) < 2:
        raise InputError(f"an edge needs two columns, and the table has {len(names)}")
    else:
        (one, other), notes = _guess(names, rows)
        source, target = one.at, other.at
        if not sides and _may_be_two_kinds(one, other):
            notes.append(
                f"equal numbers under {one} and {other} became one vertex; if those are two kinds "
                f"of vertex, pass {SIDES}"
            )
    if not sides and (sides := stated_kinds(names[source], names[target])):
        notes.append(
            f"the header names two kinds of vertex, so ids start with {quote(sides[0] + ':')} or "
            f"{quote(sides[1] + ':')}"
        )
    return Ends(source, target, sides, tuple(notes))


def _guess(names: Sequence[str], rows: Cells) -> tuple[_Pair, list[str]]:
    named = named_pairs(names)
    sampled = {*range(min(len(names), SAMPLE_COLUMNS)), *(at for pair in named for at in pair)}
    table = {
        at: _Column(at, names[at], [row[at] for row in rows if at < len(row)])
        for at in sorted(sampled)
    }
    columns = list(table.values())[min(first_data_column(names), SAMPLE_COLUMNS - 2) :]
    while len(columns) > 2 and columns[0].instead == "nothing":
        del columns[0]
    if named:
        pair = _among_named([(table[source], table[target]) for source, target in named])
    else:
        pair = columns[0], columns[1]
    rival, why = _rival(pair, columns, bool(named))
    if rival:
        pair = rival
    elif len(named) > 1:
        why = "other columns are named like ends too"
    elif not named and len(columns) > 2 and columns[0].is_serial and len(rows) >= _ENOUGH_ROWS:
        why = f"column {columns[0]} may only number the rows"
    elif not named and pair[0].at > first_data_column(names):
        why = "the columns before them are empty"
    note = (
        f"took columns {pair[0]} and {pair[1]} for the ends ({why}); columns= (--columns) chooses "
        "others"
    )
    return pair, [note] if why else []


def _shared(one: _Column, other: _Column) -> int:
    return len(one.ids & other.ids)


def _among_named(pairs: list[_Pair]) -> _Pair:
    """Choose between several pairs of names, such as `TF,target,source`."""
    first, *others = [p for p in pairs if not (p[0].instead or p[1].instead)] or pairs[:1]
    for pair in others:
        if all(map(_describes, pair, first)):
            continue
        if set(pair).isdisjoint(first) or bool(_shared(*pair)) == bool(_shared(*first)):
            raise _ambiguous([first, pair])
        first = pair if _shared(*pair) else first
    return first


def _describes(column: _Column, end: _Column) -> bool:
    """Whether a column only adds to an end, as `source_name` does to `source_id`."""
    is_same_role = re.sub(THINGS, "", column.word) == re.sub(THINGS, "", end.word)
    return is_same_role and len(set(zip(end.cells, column.cells, strict=False))) <= len(
        set(end.cells)
    )


def _rival(pair: _Pair, columns: list[_Column], is_named: bool) -> tuple[_Pair | None, str]:
    """Return the pair that fits the rows better, if one does, and the reason."""
    usable = [column for column in columns if not column.instead]
    others = [(a, b) for a, b in combinations(usable, 2) if {a, b} != set(pair)]
    unfit = next((column for column in pair if column.instead), None)
    if unfit and others and not (unfit.instead == "fractions" and _shared(*pair)):
        why = f"column {unfit} holds {unfit.instead}"
        rivals = [p for p in others if _shared(*p) or all(c.word.endswith("id") for c in p)]
        if len(rivals) == 1:
            return rivals[0], why
        raise _ambiguous(rivals or others, why)
    rivals = [
        (a, b) for a, b in others if a.is_numeric == b.is_numeric and _fits_better(a, b, pair)
    ]
    if is_named:  # a name loses only to its own data: `gene,target,source` with two databases
        rivals = [
            r
            for r in rivals
            if [c.repeats for c in pair if c not in r] == [True] and not r[0].is_numeric
        ]
    if not rivals:
        return None, ""
    rival, dropped = rivals[0], [column for column in pair if column not in rivals[0]]
    if len(rivals) == len(dropped) == 1 and _shared(*rival) > 10 * _shared(*pair) and not is_named:
        if dropped[0].is_serial:
            return rival, f"column {dropped[0]} numbers the rows"
        is_sure = not rival[0].is_numeric or len(rival[0].cells) >= _ENOUGH_ROWS
        if dropped[0] is pair[1] and dropped[0].repeats and not dropped[0].is_numeric and is_sure:
            return rival, f"column {dropped[0]} holds a few words that are nobody's id"
    raise _ambiguous([pair, *rivals])


def _fits_better(a: _Column, b: _Column, pair: _Pair) -> bool:
    """Weights share small numbers with ids by chance, so numbers need more evidence than words."""
    first, second = pair
    shares, shares_more = _shared(a, b), _shared(a, b) > 10 * _shared(*pair)
    if b.is_few and (a.is_few or b.is_numeric):
        return False
    if a is first and b.at == second.at + 1 and not second.is_numeric:  # subject, relation, object
        is_relation = 2 * len(second.ids) <= len(b.ids) >= _ENOUGH_ROWS and not _shared(*pair)
        if shares_more or (
            is_relation and _RELATION.fullmatch(second.word) and b.is_epoch == a.is_epoch
        ):
            return True
    if a is second and b.at == a.at + 1 and not first.repeats and len(first.cells) > 1:
        are_ids = first.is_serial and all(column.word.endswith("id") for column in (first, a, b))
        if are_ids or _ROW_NUMBER.fullmatch(first.word):
            return bool(shares) or not _shared(*pair)
    if not a.is_numeric:
        return shares_more and 50 * shares >= min(len(a.ids), len(b.ids))
    follows_a_count = a is second and (first.is_serial or first.is_epoch) and not _shared(first, b)
    return shares_more and (follows_a_count or (a.word.endswith("id") and b.word.endswith("id")))


def _may_be_two_kinds(one: _Column, other: _Column) -> bool:
    """Tell `user,item` from `u,v` and `source,target`, when both sides count from 1."""
    has_nouns = min(len(one.word), len(other.word)) > 2 and not named_pairs([one.name, other.name])
    return has_nouns and one.is_numeric and bool(_shared(one, other))


def _ambiguous(pairs: list[_Pair], why: str = "the rows do not settle it") -> InputError:
    readings = ", or ".join(f"{one} and {other}" for one, other in pairs[:3])
    source, target = (column.at + 1 for column in pairs[:3][-1])
    return InputError(
        f"the ends may be in columns {readings} ({why}): choose, as with columns=[{source}, "
        f"{target}] (--columns {source},{target}); if ids hold the delimiter, quote them"
    )


def _position(names: Sequence[str], column: int | str) -> int:
    if isinstance(column, int):
        if not 1 <= column <= len(names):
            raise InputError(f"there is no column {column}: the columns are 1 to {len(names)}")
        return column - 1
    if column in names:
        return names.index(column)
    folded = [name.strip().casefold() for name in names]
    if column.strip().casefold() in folded:
        return folded.index(column.strip().casefold())
    shown = [name[:40] for name in names[:12]]
    raise InputError(f"there is no column {column[:40]!r}: the columns are {shown}")
