"""Splits a block into rows and fields, held as offsets into its bytes.

Unlike a CSV parser it takes rows of any width, runs of whitespace and comments at full speed, and
it knows the line of every row.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from traceless.errors import InputError
from traceless.ingest.id_text import PADDING
from traceless_server.formats import ids
from traceless_server.formats.messages import show
from traceless_server.formats.text import quotes
from traceless_server.formats.text.blocks import CR, Block, line_ends
from traceless_server.formats.text.quotes import QUOTE, SPACE, TAB, WHITESPACE, Mask, Offsets

MARKS = "\t,;|"
"""The delimiters, other than whitespace, that are found unasked."""

_EXCEL_HINT = re.compile(rb'"?sep=([\t -!#-~])"?[,;\t ]*(?:\r\n?|\n)', re.IGNORECASE)
_PIECE_BYTES = 1 << 20
_FEW_BYTES = 32
_WELL_QUOTED = r'^"([^"]|"")*"$'
_QUOTED_WORDS = r'^"[^"]*[^"\\]"[^"]+("[^"]*"[^"]*)*$'


@dataclass(frozen=True)
class SplitBlock:
    """The rows of a block, without comments. Fields are numbered through the whole block."""

    block: Block
    starts: Offsets
    ends: Offsets
    """Where each field starts and ends: without padding, and with its quotes."""
    firsts: Offsets
    """The number of each row's first field."""
    widths: Offsets
    """How many fields each row has, not counting empty ones at its end."""
    lines: Offsets
    comments: Offsets
    """The lines that were comments."""
    skipped: int
    """How many rows were comments or blank."""

    def __len__(self) -> int:
        return len(self.firsts)

    def where(self, kept: Mask | Offsets | slice) -> Self:
        """Return some of the rows."""
        return replace(
            self, firsts=self.firsts[kept], widths=self.widths[kept], lines=self.lines[kept]
        )

    def refuse(self, faulty: Mask, fault: str) -> None:
        """Raise for the first of these rows, if there is one. `fault` follows its line's number."""
        if faulty.any():
            raise InputError(f"line {self.lines[faulty.argmax()]} {fault}")

    def flatten(self) -> tuple[Offsets, Offsets, Offsets]:
        """Return the number, the row and the column of every field."""
        rows = np.repeat(np.arange(len(self)), self.widths)
        columns = np.arange(len(rows)) - (np.cumsum(self.widths) - self.widths)[rows]
        return self.firsts[rows] + columns, rows, columns

    def fields_in(self, column: int) -> Offsets:
        """Return the fields in a column, of the rows that reach it."""
        return self.firsts[self.widths > column] + column

    def line_of(self, field: int) -> int:
        return self.block.line_at(int(self.starts[field]))

    def raw(self, field: int) -> bytes:
        return self.block.data[self.starts[field] : self.ends[field]]

    def initials(self, fields: Offsets) -> Any:
        """Return the first byte of each field."""
        return np.frombuffer(self.block.data, np.uint8)[self.starts[fields]]

    def are_alike(self, fields: Offsets) -> bool:
        """Tell quickly whether one or more fields all hold the same few bytes."""
        starts, first = self.starts[fields], self.raw(fields[0])
        octets = np.frombuffer(self.block.data, np.uint8)
        if len(first) > _FEW_BYTES or (self.ends[fields] - starts != len(first)).any():
            return False
        return all((octets[at:].take(starts) == octet).all() for at, octet in enumerate(first))

    def plain_integers(self, fields: Offsets) -> Offsets | None:
        """Parse ascending fields where they lie, if each is an integer in its plainest form."""
        return ids.plain_integers(self.block.data, *self._inside_quotes(fields)[:2])

    def text(self, fields: Offsets, strict: bool = True) -> Any:
        """Return ascending fields as a pyarrow string array, unquoted and trimmed.

        Unless `strict`, a field with unbalanced quotes is returned as it stands.
        """
        data = self.block.data
        starts, ends, opens = self._inside_quotes(fields)
        text = ids.slices(data, starts, ends).drop_null()
        if opens is not None and QUOTE in ids.content(text):
            text = self._unescaped(fields, opens, strict)
        if not data.isascii():
            return pc.utf8_trim(text, PADDING)
        return text if opens is None else pc.ascii_trim(text, " \t")

    def column(self, column: int) -> Any:
        """Return each row's field in this column as text, which is empty where a row is short."""
        has_it = self.widths > column
        cells = pa.concat_arrays([ids.from_strings([""]), self.text(self.fields_in(column))])
        return cells.take(ids.to_arrow(has_it.cumsum() * has_it))

    def numbers(self, fields: Offsets, what: str) -> Offsets:
        """Return ascending fields that must be whole numbers, in any spelling."""
        values = self.plain_integers(fields)
        if values is not None:
            return values
        text = pc.replace_substring_regex(self.text(fields, strict=False), r"^\+?0*([0-9])", r"\1")
        values = ids.integers(text)
        if values is None:
            field = fields[ids.first_non_integer(text)]
            raise InputError(
                f"line {self.line_of(field)} has {show(self.raw(field))} where {what} belongs"
            )
        return values

    def vertex_numbers(self, fields: Offsets, count: int) -> Offsets:
        """Return ascending fields that must be numbers from 1 to `count`."""
        values = self.numbers(fields, "a vertex number")
        if len(values) and (values.min() < 1 or values.max() > count):
            at = ((values < 1) | (values > count)).argmax()
            raise InputError(
                f"line {self.line_of(fields[at])} names vertex {values[at]}, but the vertices are "
                f"numbered from 1 to {count}"
            )
        return values

    def to_lists(self) -> list[list[str]]:
        """Return every row as Python strings. For samples only."""
        cells = self.text(self.flatten()[0], strict=False).to_pylist()
        return [cells[start:end] for start, end in pairwise([0, *np.cumsum(self.widths).tolist()])]

    def _inside_quotes(self, fields: Offsets) -> tuple[Offsets, Offsets, Mask | None]:
        """Return where fields start and end within their quotes, and which, if any, open one."""
        starts, ends = self.starts[fields], self.ends[fields]
        if QUOTE not in self.block.data:
            return starts, ends, None
        octets = np.frombuffer(self.block.data, np.uint8)
        opens = octets[starts] == QUOTE
        enclosed = opens & (octets[ends - 1] == QUOTE) & (ends - starts > 1)
        return starts + enclosed, ends - enclosed, opens if opens.any() else None

    def _unescaped(self, fields: Offsets, opens: Mask, strict: bool) -> Any:
        text = ids.slices(self.block.data, self.starts[fields], self.ends[fields]).drop_null()
        quoted = pc.match_substring_regex(text, _WELL_QUOTED)
        if strict:
            fine = pc.or_(quoted, pc.match_substring_regex(text, _QUOTED_WORDS))
            if len(faulty := fields[opens & ~ids.mask(fine)]):
                raise InputError(
                    f"line {self.line_of(faulty[0])} has unbalanced quotes in "
                    f'{show(self.raw(faulty[0]))}: write a quote in an id as "" inside quotes'
                )
        inner = pc.binary_slice(text.view(pa.binary()), 1, -1).view(pa.string())
        return pc.if_else(quoted, pc.replace_substring(inner, '""', '"'), text)


def split(
    block: Block, delimiter: str = WHITESPACE, blanks: bool = False, tags: bool = False
) -> SplitBlock:
    """Split a block. Only quotes among its `spans` hide a delimiter. `blanks` keeps blank rows.

    `tags` keeps the rows that start with an id such as `#owls`.
    """
    data, spans = block.data, block.spans
    octets = np.frombuffer(data, np.uint8)
    breaks = line_ends(data)
    separators = breaks | (octets == ord(delimiter))
    if delimiter == WHITESPACE and b"\t" in data:
        separators |= octets == TAB
    ends = quotes.positions(separators, block)
    if spans is not None and len(spans):
        every_break = ends[breaks[ends]]
        ends = ends[~_inside(spans, len(data))[ends]]
    starts = _after(ends)
    lasts = np.flatnonzero(breaks[ends])
    firsts = _after(lasts)
    lines = np.arange(block.line, block.line + len(firsts))
    if spans is not None and len(spans) and len(every_break) > len(lasts):
        lines = block.line + np.searchsorted(every_break, starts[firsts])
    if b"\r" in data:
        ends -= (octets[ends - 1] == CR) & (ends > starts)

    if delimiter == WHITESPACE:
        filled = ends > starts
        if not filled.all():
            lasts = np.cumsum(filled)[lasts] - 1
            firsts = _after(lasts)
            starts, ends = starts[filled], ends[filled]
        widths = lasts - firsts + 1
    else:
        if SPACE in data or (delimiter != "\t" and TAB in data):
            pads = quotes.padding(octets, delimiter)
            starts = quotes.skip_padding(pads, starts, 1, block)
            ends = np.maximum(quotes.skip_padding(pads, ends - 1, -1, block) + 1, starts)
        filled = ends > starts
        if b'"' in data:
            pairs = np.flatnonzero(ends - starts == 2)
            filled[pairs] = (octets[starts[pairs]] != QUOTE) | (octets[ends[pairs] - 1] != QUOTE)
        if filled.all():
            widths = lasts - firsts + 1
        else:
            reach = np.maximum.accumulate(np.where(filled, np.arange(1, len(ends) + 1), 0))
            widths = np.maximum(reach[lasts] - firsts, 0)

    dropped = is_comment = np.zeros(len(firsts), np.bool_)
    if (b"#" in data or b"%" in data) and len(starts):
        leads = starts.take(firsts, mode="clip")
        dropped = is_comment = quotes.opens_comment(octets, leads, tags) & (widths > 0)
    if not blanks:
        dropped = is_comment | (widths == 0)
    skipped = int(np.count_nonzero(dropped))
    rows = SplitBlock(block, starts, ends, firsts, widths, lines, lines[is_comment], skipped)
    return rows.where(~dropped) if skipped else rows


def split_sample(sample: Block, delimiter: str, tags: bool = False) -> SplitBlock:
    """Split the first lines of a file, which may end inside quotes or have another delimiter."""
    try:
        spans = quotes.quoted_spans(sample, delimiter, tags)
    except InputError:
        return split(sample, delimiter, tags=tags)
    if len(spans) % 2:
        spans = np.append(spans, len(sample.data) - 2)
    return split(replace(sample, spans=spans), delimiter, tags=tags)


def excel_hint(sample: Block) -> tuple[str | None, Block]:
    """Return the delimiter that an opening `sep=;` line names, and the sample without that line."""
    hint = _EXCEL_HINT.match(sample.data)
    if not hint:
        return None, sample
    return hint[1].decode(), Block(sample.data[hint.end() :], sample.line + 1)


def pieces(block: Block, delimiter: str = WHITESPACE) -> Iterator[tuple[Block, bool]]:
    """Cut a block that starts with a very long line, for formats that give a vertex one line.

    The flag says that a piece's first row continues the last row of the piece before.
    """
    data, start = block.data, 0
    marks = b" \t" if delimiter == WHITESPACE else delimiter.encode()
    while len(data) - start > _PIECE_BYTES:
        stop = start + _PIECE_BYTES
        if data.find(b"\n", start, stop) >= 0 or data.find(b"\r", start, stop) >= 0:
            break
        cut = max(data.rfind(mark, start, stop) for mark in marks)
        if data.count(b'"', start, max(cut, start)) % 2:
            opening = data.rfind(b'"', start, cut)
            cut = max(data.rfind(mark, start, opening) for mark in marks)
        if cut <= start or data.count(b'"', start, cut) % 2:
            break
        if not data[:_PIECE_BYTES].lstrip().startswith((b"#", b"%")):
            yield Block(data[start:cut] + b"\n", block.line), start > 0
        start = cut + 1
    if start and data[:_PIECE_BYTES].lstrip().startswith((b"#", b"%")):
        yield Block(b"#" + data[start:], block.line), False
    else:
        yield (Block(data[start:], block.line), True) if start else (block, False)


def _inside(spans: Offsets, length: int) -> Mask:
    """Mark each byte after an opening quote, up to and including the closing one."""
    stretches = np.diff(spans, prepend=-1, append=length - 1)
    return np.repeat((np.arange(len(stretches)) & 1).astype(np.bool_), stretches)


def _after(marks: Offsets) -> Offsets:
    """Return where each stretch starts, given where each ends."""
    starts = np.empty_like(marks)
    starts[:1] = 0
    np.add(marks[:-1], 1, out=starts[1:])
    return starts
