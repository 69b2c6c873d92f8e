"""Aligned columns for people. Rows are not held back, so a column widens when it has to."""

import unicodedata
from collections.abc import Iterator

from traceless.cli.output.cells import Cells, Piece, Texts, as_texts, escape, lines
from traceless.contract.wording import CONTROLS, escaped

_WIDEST_COLUMN = 48
"""A longer id pushes the rest of its own row aside, and is never cut."""


def _character_width(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Cf"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def _widths(texts: Texts) -> list[int]:
    """Return how wide a terminal draws each string."""
    return [len(text) if text.isascii() else sum(map(_character_width, text)) for text in texts]


def encode(batches: Iterator[Cells]) -> Iterator[bytes]:
    column_widths: dict[str, int] = {}
    for number, batch in enumerate(batches):
        pieces: list[Piece] = []
        for position, (name, column) in enumerate(batch.items(), 1):
            texts = [name] * (number == 0) + escape(as_texts(column), CONTROLS, escaped)
            widths = _widths(texts)
            widest = min(max([column_widths.get(name, 0), *widths]), _WIDEST_COLUMN)
            column_widths[name], gaps = widest, [" " * (widest - width) for width in widths]
            if not isinstance(column, list):
                pieces += [gaps, texts, "  "]
            else:
                pieces += [texts, gaps, "  "] if position < len(batch) else [texts, "  "]
        yield lines(*pieces[:-1], "\n")
