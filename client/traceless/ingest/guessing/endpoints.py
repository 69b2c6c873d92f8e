"""Which columns of a table hold the two ends of an edge, in a file of any format or in memory.

The names propose a pair, or else the first two columns do. The first rows then check it: the ends
of a graph's edges usually share ids, and dates, flags and row numbers are no ends. A pair that
loses to one clear rival is replaced, with a note. Where two readings fit, the table is refused.
"""

import contextlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeAlias

from traceless.contract.loading import USUAL_LABELS, LabelChoice
from traceless.contract.wording import quote
from traceless.errors import InputError
from traceless.ingest.guessing.column_names import (
    THINGS,
    first_data_column,
    folded,
    named_pairs,
    stated_kinds,
)
from traceless.ingest.guessing.column_values import (
    ENOUGH_ROWS,
    ColumnSample,
    are_alike,
    is_matrix,
    shared,
)

Cells: TypeAlias = list[list[str]]

SAMPLE_COLUMNS = 64
COLUMNS, SIDES = "columns= (--columns)", "sides= (--sides)"
ADJACENCY_MATRIX = (
    "the table looks like an adjacency matrix: make a list of edges or a sparse matrix of it"
)

_RELATION = re.compile(r"|r|p|rel.*|pred.*|.*type|label|interaction")
_TRIPLE = re.compile(r",,|(s|subject|h|head),(p|predicate|r|relation),(o|object|t|tail)")
_PARENT = re.compile(r"parent|manager")


@dataclass(frozen=True)
class Ends:
    """Columns are numbered from 0."""

    source: int
    target: int
    sides: tuple[str, ...] | None = None
    """The two kinds of vertex, if the caller or the header says that there are two."""
    notes: tuple[str, ...] = ()
    label: int | None = None
    kinds: tuple[str, str] | None = None
    """The kinds that the header states, even if they are equal or the caller has named others."""

    @property
    def columns(self) -> tuple[int, ...]:
        """The source, the target, and the label if there is one."""
        return self.source, self.target, *([] if self.label is None else [self.label])


_Pair: TypeAlias = tuple[ColumnSample, ColumnSample]


def choose_endpoints(
    names: Sequence[str],
    rows: Cells,
    columns: Sequence[int | str] | None = None,
    sides: tuple[str, ...] | None = None,
    label: LabelChoice = USUAL_LABELS,
) -> Ends:
    """Return the ends that `columns` picks, or else those that the names and the first rows do.

    `names` has an entry for each column, which is empty if the column has no name.
    """
    labelled = _label_position(names, label)
    if columns is not None:
        source, target = (_position(names, column) for column in columns)
        if labelled in (source, target):
            raise InputError(f"column {labelled + 1} cannot hold both an end and the label")
        if source == target:
            raise InputError(f"the source and the target are both column {source + 1}")
        notes: list[str] = []
    elif len(names) < 2:
        raise InputError(f"an edge needs two columns, and the table has {len(names)}")
    else:
        (one, other), notes = _guess(names, rows, labelled)
        source, target = one.at, other.at
        is_triple = (source, target) == (0, 2) and _TRIPLE.fullmatch(",".join(names).lower())
        labelled = 1 if labelled is None and is_triple and not label.is_off else labelled
        if not sides and _may_be_two_kinds(one, other):
            notes.append(
                f"equal numbers under {one} and {other} became one vertex; if those are two kinds "
                f"of vertex, pass {SIDES}"
            )
    kinds = stated_kinds((names[source], names[target]))
    if not sides and kinds and kinds[0] != kinds[1]:
        sides = kinds
        notes.append(
            f"the header names two kinds of vertex, so ids start with {quote(sides[0] + ':')} or "
            f"{quote(sides[1] + ':')}"
        )
    return Ends(source, target, sides, tuple(notes), labelled, kinds)


def _label_position(names: Sequence[str], label: LabelChoice) -> int | None:
    """Find the labels. A change has them where its load did, or under `label` as in an export."""
    if label.column is None or (label.is_optional and len(names) < 3):
        return None
    if len(names) < 3:
        raise InputError(f"an edge with a label needs three columns, and there are {len(names)}")
    if not label.is_optional or isinstance(label.column, int):
        return _position(names, label.column)
    if label.column.isdecimal() and not any(names):
        return _position(names, int(label.column))
    for name in (label.column, "label"):
        with contextlib.suppress(InputError):
            return _position(names, name)
    raise InputError(
        f"there are {len(names)} columns, and none is called {quote(label.column)} or 'label': say "
        "which holds the labels with label= (--label), or that none does with label=False "
        "(--no-label)"
    )


def _guess(names: Sequence[str], rows: Cells, labelled: int | None) -> tuple[_Pair, list[str]]:
    named = [pair for pair in named_pairs(names) if labelled not in pair]
    sampled = {*range(min(len(names), SAMPLE_COLUMNS)), *(at for pair in named for at in pair)}
    table = {
        at: ColumnSample(at, names[at], [row[at] for row in rows if at < len(row)])
        for at in sorted(sampled - {labelled})
    }
    if not named and is_matrix(names, list(table.values())):
        raise InputError(f"{ADJACENCY_MATRIX}; if the rows are edges, pass {COLUMNS}")
    columns = list(table.values())[
        min(first_data_column(names), SAMPLE_COLUMNS - 2, len(table) - 2) :
    ]
    while len(columns) > 2 and columns[0].instead == "nothing":
        del columns[0]
    usable = [column for column in columns if not column.instead]
    pairs = [(table[source], table[target]) for source, target in named]
    has_more_names = len(named) > 1
    if len(usable) > 1 and named and all(c.instead == "dates" for p in pairs for c in p):
        named, has_more_names = [], True
    pair = _among_named(pairs) if named else (columns[0], columns[1])
    rivals = [
        p
        for p in combinations(usable, 2)
        if set(p) != set(pair) and _is_rival(*p, pair, bool(named))
    ]
    rivals.sort(key=lambda rival: -shared(*rival))
    reasons = [
        _no_id(column, pair, rivals[0]) for column in pair if rivals and column not in rivals[0]
    ]
    is_unfit = any(column.instead not in ("", "fractions") for column in pair)
    if len(rivals) == 1 and all(reasons):
        pair, doubt = rivals[0], reasons[0]
    elif rivals or (is_unfit and len(usable) > 1 and not named):
        raise _ambiguous([pair, *(rivals or [(usable[0], usable[1])])])
    elif is_unfit and not named and len(columns) > 2:
        doubt = "though one holds " + next(filter(None, (column.instead for column in pair)))
    elif has_more_names:
        doubt = "other columns are named like ends too"
    elif not named and pair[0].at > first_data_column(names) + (labelled == pair[0].at - 1):
        doubt = "those before are empty"
    else:
        doubt = _doubt(pair, usable, bool(named)) if rows and len(usable) > 2 else ""
    note = f"took columns {pair[0]} and {pair[1]} for the ends ({doubt}); {COLUMNS} chooses others"
    return pair, [note] if doubt else []


def _doubt(pair: _Pair, usable: list[ColumnSample], is_named: bool) -> str:
    """Say what speaks against a pair that has no rival, among three usable columns or more."""
    if is_named and set(pair) == set(usable[:2]):
        return ""
    if not shared(*pair):
        return "though their first rows share no id"
    one, other = usable[:2] if is_named else usable[1:3]
    is_weak = (
        set(pair).isdisjoint(usable[:2]) if is_named else pair[0].is_serial or not are_alike(*pair)
    )
    return f"though {one} and {other} would fit too" if is_weak and are_alike(one, other) else ""


def _among_named(pairs: list[_Pair]) -> _Pair:
    """Choose between several pairs of names, such as `TF,target,source`."""
    first, *others = [p for p in pairs if not (p[0].instead or p[1].instead)] or pairs[:1]
    for pair in others:
        if all(map(_describes, pair, first)):
            continue
        if set(pair).isdisjoint(first) or bool(shared(*pair)) == bool(shared(*first)):
            raise _ambiguous([first, pair])
        first = pair if shared(*pair) else first
    return first


def _describes(column: ColumnSample, end: ColumnSample) -> bool:
    """Whether a column only adds to an end, as `source_name` does to `source_id` or `source`."""
    role = re.sub(THINGS, "", column.word)
    follows = len(set(zip(end.cells, column.cells, strict=False))) <= len(set(end.cells))
    return role == end.word or (role == re.sub(THINGS, "", end.word) and follows)


def _is_rival(a: ColumnSample, b: ColumnSample, pair: _Pair, is_named: bool) -> bool:
    """Whether two columns fit the rows at least as well as the proposed pair does."""
    first, second = pair
    are_keys = a.word.endswith("id") and b.word.endswith("id")
    if unfit := first.instead or second.instead:
        if unfit == "fractions":  # versions and medical codes are ids
            return are_alike(a, b) and not shared(*pair)
        is_triple = unfit == "relations" and (a.at, b.at) == (0, 2)
        return bool(shared(a, b)) or ((are_keys or is_triple) and not is_named)
    shares_more = are_alike(a, b) and shared(a, b) > 10 * shared(*pair)
    if is_named:  # `source` may say which database a row is from, and `from` which year
        is_provenance = b is second and first.at > b.at and first.repeats and not a.is_serial
        return (shares_more and a.at < min(first.at, second.at)) or (
            is_provenance and not shared(*pair)
        )
    if a is second and b.at == a.at + 1:  # the first column may be the rows' own key
        has_key_name = first.word == "id" or (are_keys and first.word.endswith("id"))
        is_key = (has_key_name and first.rises) or (first.is_serial and len(a.cells) >= ENOUGH_ROWS)
        if not first.name or _PARENT.search(a.word) or bool(a.numbers) != bool(b.numbers):
            return shares_more
        if is_key:
            return (bool(shared(a, b)) and (has_key_name or are_alike(a, b))) or not shared(*pair)
        return shares_more
    if a is first and b.at == second.at + 1 and not second.numbers:  # subject, relation, object
        is_relation = _RELATION.fullmatch(second.word) and second.repeats and not shared(*pair)
        return shares_more or bool(is_relation and len(second.ids) < len(b.ids) and not b.numbers)
    return shares_more and (
        are_keys or not (a.numbers or (a.is_few and b.is_few and a not in pair))
    )


def _no_id(column: ColumnSample, pair: _Pair, rival: _Pair) -> str:
    """Say why a proposed column is surely no end, if it is so."""
    if column.instead and (column.instead != "fractions" or column is pair[0]):
        return f"column {column} holds {column.instead}"
    if shared(*rival) <= 10 * shared(*pair):
        return ""
    if column.is_serial and column is pair[0]:
        return f"column {column} numbers the rows"
    is_between = rival[0].at < column.at < rival[1].at and _RELATION.fullmatch(column.word)
    is_sure = not rival[0].numbers or len(column.cells) >= ENOUGH_ROWS
    if is_between and column.repeats and not column.numbers and is_sure:
        return f"column {column} holds a few words that are nobody's id"
    return ""


def _may_be_two_kinds(one: ColumnSample, other: ColumnSample) -> bool:
    """Tell `user,item` from `u,v` and `source,target`, when both sides count from 1."""
    has_nouns = min(len(one.word), len(other.word)) > 2 and not named_pairs([one.name, other.name])
    return has_nouns and bool(one.numbers and shared(one, other))


def _ambiguous(pairs: list[_Pair]) -> InputError:
    readings = ", or ".join(f"{one} and {other}" for one, other in pairs[:3])
    source, target = (column.at + 1 for column in pairs[1])
    return InputError(
        f"the ends may be in columns {readings}: choose, as with columns=[{source}, {target}] "
        f"(--columns {source},{target})"
    )


def _position(names: Sequence[str], column: int | str) -> int:
    if isinstance(column, int):
        if not 1 <= column <= len(names):
            raise InputError(f"there is no column {column}: the columns are 1 to {len(names)}")
        return column - 1
    if column in names:
        return names.index(column)
    if folded(column) in (alike := list(map(folded, names))):
        return alike.index(folded(column))
    shown = [name[:40] for name in names[:12]]
    raise InputError(f"there is no column {column[:40]!r}: the columns are {shown}")
