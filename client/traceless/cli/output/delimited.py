"""CSV and TSV. Both quote as RFC 4180 does, as spreadsheets and CSV libraries expect."""

import re
from collections.abc import Callable, Iterator

from traceless.cli.output.cells import Cells, Piece, Texts, change, escape, lines
from traceless.contract.wording import CONTROLS, escaped, quote
from traceless.ingest.id_text import PADDING, reads_as_integer

Speller = Callable[[str, Texts], Texts]
"""Gets the name of a column, and its cells."""

_LAYOUT = "\t\n\r"


def _defused(ids: Texts, lead_in: str, prefix: str) -> Texts:
    """Put `prefix` before the ids that begin a formula after `lead_in`, negative numbers aside."""
    return change(ids, "=+-@", rf"^(?!-[1-9][0-9]*\Z){lead_in}[=+\-@]", prefix.__add__)


class Guard:
    """Keeps ids from acting as formulas in a spreadsheet, or as commands to a terminal."""

    def __init__(self, *, one_line: bool) -> None:
        self._kept = "" if one_line else _LAYOUT
        self.example: str | None = None
        """The first id that had to change."""

    def __call__(self, _column: str, ids: Texts) -> Texts:
        safe = escape(ids, CONTROLS, lambda c: c if c in self._kept else escaped(c))
        # An id that already looks guarded gets an apostrophe too, so that no two become one.
        safe = _defused(safe, r"['\s]*", "'")
        if self.example is None and safe != ids:
            self.example = quote(next(a for a, b in zip(ids, safe, strict=True) if a != b))
        return safe


class LoadableSpelling:
    """Spells ids so that the reader gets them back, and notices where it will not."""

    def __init__(self) -> None:
        self._unreadable: str | None = None
        self._has_text = self._has_words = False

    def speller(self, *, raw: bool, for_terminal: bool) -> Speller:
        def spell(column: str, ids: Texts) -> Texts:
            self._inspect(ids, are_ids=column != "label")
            if raw:
                return ids
            # A spreadsheet passes over other white space before a formula, but not over a space.
            ids = _defused(ids, r"(?! )\s*", " ")  # the reader trims this space again
            return escape(ids, CONTROLS, escaped) if for_terminal else ids

        return spell

    def _inspect(self, ids: Texts, *, are_ids: bool) -> None:
        if are_ids:
            self._has_text = self._has_text or bool(ids)
            self._has_words = self._has_words or not all(map(reads_as_integer, ids))
        if self._unreadable is None and re.search(f"[{PADDING}\x00]", "".join(ids)):
            is_unreadable = re.compile(f"^[{PADDING}]|[{PADDING}]\\Z|[\x00\ufeff]").search
            self._unreadable = next(filter(is_unreadable, ids), None)

    def loss(self) -> str | None:
        if self._unreadable:
            return f"text cannot hold ids such as {quote(self._unreadable)}"
        if self._has_text and not self._has_words:
            return "its ids are strings, but in text they read as integers"
        return None


def _quoted(ids: Texts, delimiter: str) -> Texts:
    """Quote what would split a row, be trimmed, or pass for a comment."""
    anywhere = f'"{_LAYOUT}{delimiter}'
    pattern = rf"[{anywhere}]|^[#% ]| \Z"
    return change(ids, f"{anywhere}#% ", pattern, lambda text: '"' + text.replace('"', '""') + '"')


def encode(
    batches: Iterator[Cells],
    delimiter: str,
    spell: Speller | None,
    comment: str = "",
    *,
    to_load: bool = False,
) -> Iterator[bytes]:
    """With `to_load`, the heading `label` is quoted, which tells a load to read that column."""
    for number, batch in enumerate(batches):
        if number == 0:
            names = [f'"{name}"' if to_load and name == "label" else name for name in batch]
            yield f"{comment}{delimiter.join(names)}\n".encode()
        pieces: list[Piece] = []
        for name, column in batch.items():
            if isinstance(column, list):
                column = _quoted(spell(name, column) if spell else column, delimiter)
            pieces += [column, delimiter]
        yield lines(*pieces[:-1], "\n")
