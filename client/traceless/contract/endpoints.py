"""Which columns of a table hold the two ends of an edge. Shared by files and in-memory tables."""

import re
from collections.abc import Iterator, Sequence

from traceless.errors import InputError

_SOURCES = "source|src|from|origin|orig"
_TARGETS = "target|tgt|trg|destination|dest|dst|to"
_THINGS = (
    "node|vertex|id|idx|index|key|name|user|person|author|character|actor|account|address|ip|host"
    "|airport|station|city|page|url|paper|article|gene|protein|interactor|entity|item|word"
)
_ANY = f"(?:{_THINGS}){{0,3}}"
_SOME = f"(?:{_THINGS}){{1,3}}"
_ROLES = [
    ("sender", "receiver|recipient"),
    ("parent", "child"),
    ("follower", "followee|followed"),
    ("citing", "cited"),
    ("caller", "callee"),
    ("regulator|tf", "target"),
    ("subject", "object"),
]

# Patterns for the source's and the target's name, in lower case and without punctuation.
# The first pair that a table has wins.
_ENDPOINT_NAMES = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    (_SOURCES, _TARGETS),
    (f"{_ANY}(?:{_SOURCES}){_ANY}", f"{_ANY}(?:{_TARGETS}){_ANY}"),
    (f"{_ANY}start{_SOME}", f"{_ANY}end{_SOME}"),
    (f"{_SOME}1{_ANY}", f"{_SOME}2{_ANY}"),
    (f"{_SOME}a", f"{_SOME}b"),
    *((f"(?:{source}){_ANY}", f"(?:{target}){_ANY}") for source, target in _ROLES),
]

# These also name dates and properties, so they count only in the first two columns.
_LEADING_NAMES = [("start", "end"), ("v1", "v2"), ("x1", "x2"), ("ego", "alter")]

_ROW_LABELS = re.compile(r"|Unnamed: \d+|__index_level_\d+__|\.\.\.1|(?i:edge[ _]?id)")
_SHOWN_NAMES = 12
_SHOWN_LENGTH = 40


def _plain(name: str) -> str:
    if neo4j := re.search(r":(START|END)_ID\b", name, re.IGNORECASE):
        name = neo4j[0]
    return re.sub(r"[\W_]", "", name.lower())


def _matching(pattern: str, names: Sequence[str]) -> Iterator[int]:
    matches = re.compile(pattern).fullmatch
    return (position for position, name in enumerate(names) if matches(name))


def _first_data_column(names: Sequence[str]) -> int:
    """Step over columns that only label the rows, such as the unnamed ones of R and pandas."""
    first = 0
    while first < len(names) - 2 and _ROW_LABELS.fullmatch(names[first]):
        first += 1
    return first if any(names) else 0


def named_endpoints(names: Sequence[str]) -> tuple[int, int] | None:
    """Return the positions, from 0, of the columns whose names say "source" and "target"."""
    if len(names) < 2:
        return None
    plain = [_plain(name) for name in names]
    for source_pattern, target_pattern in _ENDPOINT_NAMES:
        source = next(_matching(source_pattern, plain), None)
        target = next(_matching(target_pattern, plain), None)
        if source is not None and target is not None and source != target:
            return source, target
    # A head is the source in a knowledge graph and the target in graph theory: keep the order.
    if "head" in plain and "tail" in plain:
        source, target = sorted((plain.index("head"), plain.index("tail")))
        return source, target
    first = _first_data_column(names)
    for source, target in (first, first + 1), (first + 1, first):
        if (plain[source], plain[target]) in _LEADING_NAMES:
            return source, target
        one = re.fullmatch(f"(?:{_SOURCES})(.{{3,}})", plain[source])
        if one and re.fullmatch(f"(?:{_TARGETS}){one[1]}", plain[target]):
            return source, target
    return None


def choose_endpoints(names: Sequence[str], columns: Sequence[int | str] | None) -> tuple[int, int]:
    """Return the positions, from 0, that `columns` or else the names pick; else the first two."""
    if columns is None:
        if len(names) < 2:
            raise InputError(f"an edge needs two columns, and the table has {len(names)}")
        first = _first_data_column(names)
        return named_endpoints(names) or (first, first + 1)
    source, target = (_position(names, column) for column in columns)
    if source == target:
        raise InputError(f"the source and the target are both column {source + 1}")
    return source, target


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
    shown = [name[:_SHOWN_LENGTH] for name in names[:_SHOWN_NAMES]]
    raise InputError(f"there is no column {column[:_SHOWN_LENGTH]!r}: the columns are {shown}")
