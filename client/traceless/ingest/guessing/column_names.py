"""What the names of a table's columns say about its edges. `endpoints` checks it on the rows."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

Pair: TypeAlias = tuple[int, int]
"""The source's and the target's column, from 0."""

THINGS = (
    "node|vertex|id|idx|index|key|name|user|person|author|character|actor|account|address|ip|host"
    "|airport|station|city|page|url|paper|article|gene|protein|interactor|entity|item|word"
)
_SOURCES = "source|src|from|origin|orig"
_TARGETS = "target|tgt|trg|destination|dest|dst|to"
_ANY = f"(?:{THINGS}){{0,3}}"
_SOME = f"(?:{THINGS}){{1,3}}"

# Patterns for the source's and the target's name, in lower case and without punctuation.
_ENDS = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    (_SOURCES, _TARGETS),
    (f"{_ANY}(?:{_SOURCES}){_ANY}", f"{_ANY}(?:{_TARGETS}){_ANY}"),
    (f"{_ANY}start{_SOME}", f"{_ANY}end{_SOME}"),
    (f"{_SOME}1{_ANY}", f"{_SOME}2{_ANY}"),
    (f"{_SOME}a", f"{_SOME}b"),
    (f"sender{_ANY}", f"(?:receiver|recipient){_ANY}"),
    (f"parent{_ANY}", f"child{_ANY}"),
    (f"follower{_ANY}", f"followe[ed]{_ANY}"),
    (f"citing{_ANY}", f"cited{_ANY}"),
    (f"caller{_ANY}", f"callee{_ANY}"),
    (f"(?:regulator|tf){_ANY}", f"target{_ANY}"),
    (f"subject{_ANY}", f"object{_ANY}"),
]
# These also name dates and properties, so they count only in the first two columns.
_LEADING_ENDS = [("start", "end"), ("v1", "v2"), ("x1", "x2"), ("ego", "alter")]
_MOST_PAIRS = 3
_ROW_LABELS = re.compile(r"|Unnamed: \d+|__index_level_\d+__|\.\.\.1|(?i:edge[ _]?id)")
_LDBC_KIND = re.compile(r"([A-Z][A-Za-z]{2,63})\d?\.id(\.1)?")
_NEO4J_KIND = re.compile(r"(?i:.*:(?:START|END)_ID)\(([^()]{1,64})\)")


def plain(name: str) -> str:
    if neo4j := re.search(r":(START|END)_ID\b", name, re.IGNORECASE):
        name = neo4j[0]
    return re.sub(r"[\W_]", "", name.lower())


def folded(name: str) -> str:
    """Return what two names have in common if they mean the same column."""
    return name.strip().casefold()


def first_data_column(names: Sequence[str]) -> int:
    """Step over columns that only label the rows, such as the unnamed ones of R and pandas."""
    first = 0
    while first < len(names) - 2 and _ROW_LABELS.fullmatch(names[first]):
        first += 1
    return first if any(names) else 0


def named_pairs(names: Sequence[str]) -> list[Pair]:
    """Return every pair of columns whose names say "source" and "target", the surest first."""
    if not any(name and not name.isdecimal() for name in names):  # a row may be very wide
        return []
    words = [plain(name) for name in names]
    pairs: list[Pair] = []
    for patterns in _ENDS:
        matching = [[at for at, w in enumerate(words) if re.fullmatch(p, w)] for p in patterns]
        if _SOURCES in patterns[0]:  # these match the surer names again
            matching = [[at for at in end if not any(at in p for p in pairs)] for end in matching]
        pairs += [pair for pair in zip(*matching, strict=False) if pair[0] != pair[1]][:_MOST_PAIRS]
    if "head" in words and "tail" in words:
        # A head is the source in a knowledge graph and the target in graph theory: keep the order.
        pairs += pairwise(sorted((words.index("head"), words.index("tail"))))
    if pairs or len(names) < 2:
        return list(dict.fromkeys(pairs))
    first = first_data_column(names)
    for source, target in (first, first + 1), (first + 1, first):
        noun = re.fullmatch(f"(?:{_SOURCES})(.{{3,}})", words[source])
        is_alike = noun and re.fullmatch(f"(?:{_TARGETS}){noun[1]}", words[target])
        if is_alike or (words[source], words[target]) in _LEADING_ENDS:
            return [(source, target)]
    return list(pairwise(at for at, name in enumerate(names) if _LDBC_KIND.fullmatch(name)))[
        :_MOST_PAIRS
    ]


def stated_kinds(ends: Sequence[str]) -> tuple[str, str] | None:
    """Return the kinds of vertex that Neo4j's or LDBC's names of the ends state, equal or not."""
    for pattern in _NEO4J_KIND, _LDBC_KIND:
        kinds = [found[1] for found in map(pattern.fullmatch, ends) if found]
        if len(kinds) != 2:
            continue
        if pattern is _LDBC_KIND:
            short, long = sorted(kinds, key=len)
            if long.endswith(short):  # in Comment.id and ParentComment.id, Parent is only a role
                return short, short
            if named_pairs(kinds):  # Source.id and Target.id are nothing but roles
                return None
        return kinds[0], kinds[1]
    return None


def are_only_kinds(ends: Sequence[str]) -> bool:
    """Tell whether the names of the ends state two kinds, and not which of them is the source."""
    kinds = stated_kinds(ends)
    return bool(kinds and kinds[0] != kinds[1] and _LDBC_KIND.fullmatch(ends[0]))
