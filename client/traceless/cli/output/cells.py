"""Lays columns out as lines of text, which is what the text formats share.

Integers are formatted by NumPy, a whole column at a time. pyarrow could do that too, but importing
it takes longer than a small query, and `traceless-client` does without it.
"""

import functools
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from traceless._types import EventKind
from traceless.contract.columns import Array, Columns

Texts: TypeAlias = list[str]
Cells: TypeAlias = dict[str, Array | Texts]
"""Columns of integers or booleans, and lists of strings."""
Piece: TypeAlias = str | Array | Texts
"""Part of a line: the same string in each, or a column."""

_KINDS = np.array(["", *map(str, EventKind)], object)
_FEW_ROWS = 256
_GROUP = 10_000
"""Digits are looked up four at a time."""


def as_cells(columns: Columns) -> Cells:
    named = {name: _KINDS[column] if name == "kind" else column for name, column in columns.items()}
    return {name: c.tolist() if c.dtype == object else c for name, c in named.items()}


def as_texts(column: Array | Texts) -> Texts:
    if isinstance(column, list):
        return column
    if column.dtype == bool:
        return ["true" if value else "false" for value in column.tolist()]
    return list(map(str, column.tolist()))


@functools.cache
def _digit_groups() -> Array:
    """Return 0000 to 9999, then the same with zero bytes for the leading zeros, four bytes each."""
    numbers, powers = np.arange(_GROUP)[:, None], np.array([1000, 100, 10, 1])
    digits = (numbers // powers % 10 + ord("0")).astype(np.uint8)
    return np.concatenate([digits, digits * (numbers >= powers)]).view(np.uint32).ravel()


def _digits(column: Array) -> list[Array]:
    """Spell integers as columns of four bytes, with zero bytes where a number is too short."""
    rest = np.abs(column).astype(np.uint64)  # the smallest int64 wraps round to its magnitude
    groups: list[Array] = []
    while not groups or rest.any():
        above = rest // _GROUP
        entries = (rest - above * _GROUP).astype(np.intp) + _GROUP * (above == 0)
        groups.append(_digit_groups().take(entries))
        rest = above
    groups[0][column == 0] = ord("0")
    if column.min() < 0:
        groups.append((column < 0) * np.uint32(ord("-")))
    return groups[::-1]


def _number_lines(pieces: Sequence[Piece], count: int) -> bytes:
    columns: list[Array] = []
    for piece in pieces:
        if isinstance(piece, str):
            octets = piece.encode()
            columns += list(np.frombuffer(octets + bytes(-len(octets) % 4), np.uint32))
        else:
            columns += _digits(np.asarray(piece))
    table = np.empty((count, len(columns)), np.uint32)
    for position, column in enumerate(columns):
        table[:, position] = column
    return table.tobytes().translate(None, b"\0")


def lines(*pieces: Piece) -> bytes:
    """Join the pieces row by row, and return all rows in UTF-8."""
    columns = [piece for piece in pieces if not isinstance(piece, str)]
    count = len(columns[0])
    if count > _FEW_ROWS and all(not isinstance(c, list) and c.dtype != bool for c in columns):
        return _number_lines(pieces, count)
    flat = [""] * (count * len(pieces))
    for position, piece in enumerate(pieces):
        flat[position :: len(pieces)] = (
            [piece] * count if isinstance(piece, str) else as_texts(piece)
        )
    return "".join(flat).encode()


def escape(texts: Texts, characters: str, spell: Callable[[str], str]) -> Texts:
    """Respell the characters of a regular expression's class. If none occurs, return `texts`."""
    pattern = re.compile(f"[{characters}]")
    if not pattern.search("".join(texts)):
        return texts
    return [pattern.sub(lambda match: spell(match[0]), text) for text in texts]


def change(texts: Texts, telltales: str, pattern: str, respell: Callable[[str], str]) -> Texts:
    """Respell the strings in which `pattern` is found. Each holds one of the `telltales`."""
    whole, found = "".join(texts), re.compile(pattern).search
    if not any(character in whole for character in telltales):
        return texts
    return [respell(text) if found(text) else text for text in texts]
