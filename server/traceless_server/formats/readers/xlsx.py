"""Excel workbooks: the sheet that holds the edges, turned into CSV for `edgelist`."""

import io
import re
import warnings
import zipfile
from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from traceless.contract.sizes import format_size
from traceless.errors import InputError
from traceless.ingest.guessing.column_names import named_pairs
from traceless.ingest.id_text import PADDING
from traceless_server.formats.base import ReadOptions
from traceless_server.formats.edgelist.layout import find_layout
from traceless_server.formats.feed import Feed
from traceless_server.formats.messages import damaged, show
from traceless_server.formats.text.blocks import Text
from traceless_server.formats.text.unpack import Borrowed, File, zip_member
from traceless_server.formats.text.xml import Document

MAX_SHEET_BYTES = 1 << 30
MAX_OTHER_BYTES = 128 << 20
"""All parts but the sheets, such as the table of strings, are read whole."""

_WHAT = "xlsx file"
_MAX_ROWS, _MAX_COLUMNS = 1 << 20, 256
_MAX_ROW_ELEMENTS = 1 << 17
_CELL_CHARACTERS = 1 << 15
"""Excel allows one less, and an id far fewer."""
_UNUSED_CHARACTERS = 100
_CHUNK_CHARACTERS = 1 << 19
"""More than the sample from which `find_layout` chooses the columns."""
_PROBE_ROWS = 100
_VERTEX_SHEET = re.compile(r"nodes?|vertices", re.IGNORECASE)
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def as_csv(file: File, options: ReadOptions, feed: Feed, notes: list[str]) -> Iterator[bytes]:
    """Yield a line for each row, so that a line's number is its row's."""
    file = Borrowed(file, on_read=feed.checkpoint)
    _check_parts(file, feed)
    import openpyxl  # here, since it takes a third of a second

    with damaged(_WHAT), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(
            Borrowed(file), read_only=True, data_only=True, keep_links=False
        )
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheets.sort(key=lambda sheet: bool(_VERTEX_SHEET.fullmatch(sheet.title)))
        sheet = max(sheets, key=lambda sheet: _fitness(_rows(sheet, feed)), default=None)
        if sheet is None or not _fitness(_rows(sheet, feed)):
            raise InputError("no edges found: no sheet has a table with two columns")
        if len(sheets) > 1:
            notes.append(
                f"read the sheet {show(sheet.title)} of {len(sheets)}: to load another, save it "
                "alone"
            )
        rows = _rows(sheet, feed)
        yield (start := _chunk(rows, range(_MAX_COLUMNS)))
        used, size = _used_columns(start, options), len(start)
        while chunk := _chunk(rows, used):
            feed.progress(size := size + len(chunk))
            yield chunk


def _used_columns(start: bytes, options: ReadOptions) -> Container[int]:
    """Return the columns of the ends and the label, or all if the first lines do not tell."""
    if len(start) >= _CHUNK_CHARACTERS:
        text = Text(io.BytesIO(start), "utf-8", True, lambda _: None)
        if not text.head.is_whole:
            options = replace(options, delimiter=",", format=None)
            return find_layout(text, options).ends.columns
    return range(_MAX_COLUMNS)


def _chunk(rows: Iterator[tuple[Any, ...]], used: Container[int]) -> bytes:
    """Return the next lines. Cells can share one long string, so unused ones are cut short."""
    lines, size = [], 0
    for row in rows:
        fields = (
            _field(value, _CELL_CHARACTERS if at in used else _UNUSED_CHARACTERS)
            for at, value in enumerate(row)
        )
        lines.append(",".join(fields).rstrip(",") + "\n")
        if (size := size + len(lines[-1])) >= _CHUNK_CHARACTERS:
            break
    return "".join(lines).encode()


class _GuardedXml(Document):
    """Refuses what openpyxl would multiply in memory."""

    def __init__(self) -> None:
        super().__init__(encoding=None)
        self._parser.AttlistDeclHandler = self._refuse_default
        self._row_elements = 0

    def start(self, name: str, attributes: dict[str, str]) -> tuple[str, bool]:
        is_in_row = bool(self.open) and self.open[-1][1]
        self._row_elements = self._row_elements + 1 if is_in_row else 0
        if self._row_elements > _MAX_ROW_ELEMENTS:
            raise InputError(f"line {self.line} has a row of over {_MAX_ROW_ELEMENTS:,} elements")
        return name, is_in_row or name == "row"

    def _refuse_default(self, element: str, name: str, *details: object) -> None:
        raise InputError(f"line {self.line} declares the XML attribute {show(name)}")


def _check_parts(file: File, feed: Feed) -> None:
    """openpyxl has no limits of its own, so the XML passes ours first."""
    with damaged(_WHAT):
        archive = zipfile.ZipFile(Borrowed(file))
    parts = [part for part in archive.infolist() if not part.filename.startswith("xl/media/")]
    sheets = sum(part.file_size for part in parts if part.filename.startswith("xl/worksheets/"))
    others = sum(part.file_size for part in parts) - sheets
    if sheets > MAX_SHEET_BYTES or others > MAX_OTHER_BYTES:
        raise InputError(
            f"the workbook unpacks to {format_size(sheets + others)}, and the limit is 1 GiB of "
            "sheets and 128 MiB of strings and styles: save the sheet as CSV"
        )
    for part in parts:
        if part.filename.endswith((".xml", ".rels")):
            try:
                _GuardedXml().parse(zip_member(archive, part, feed.progress))
            except InputError as error:
                raise InputError(
                    f"the {_WHAT} is damaged: in {show(part.filename)}, {error}"
                ) from error


def _rows(sheet: Any, feed: Feed) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        feed.checkpoint()
        if number == _MAX_ROWS:
            raise InputError(f"the {_WHAT} is damaged: a sheet has over {_MAX_ROWS:,} rows")
        yield row[:_MAX_COLUMNS]


def _fitness(rows: Iterator[tuple[Any, ...]]) -> int:
    """Return 3 if a sheet names the ends, or else how many rows have two values, up to 2."""
    probed = islice(rows, _PROBE_ROWS)
    filled = ([str(v)[:_UNUSED_CHARACTERS] for v in row if v is not None] for row in probed)
    full = [row for row in filled if len(row) > 1]
    return 3 if len(full) > 1 and any(map(named_pairs, full[:3])) else min(len(full), 2)


def _field(value: Any, longest: int) -> str:
    text = "" if value is None else str(value)
    if len(text) > longest:
        text = text[:_CELL_CHARACTERS].lstrip(PADDING)[:longest]
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
