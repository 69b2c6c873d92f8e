"""Excel workbooks: the sheet that holds the edges, turned into CSV for `edgelist`."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from traceless.contract.column_names import named_pairs
from traceless.contract.sizes import format_size
from traceless.errors import InputError
from traceless_server.formats.feed import Feed
from traceless_server.formats.messages import damaged, show
from traceless_server.formats.text.unpack import Borrowed, File, zip_member
from traceless_server.formats.text.xml import Document

MAX_SHEET_BYTES = 1 << 30
MAX_OTHER_BYTES = 128 << 20
"""All parts but the sheets, such as the table of strings, are read whole."""

_WHAT = "xlsx file"
_MAX_ROWS, _MAX_COLUMNS = 1 << 20, 256
_PROBE_ROWS = 100
_VERTEX_SHEET = re.compile(r"nodes?|vertices", re.IGNORECASE)
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def is_xlsx(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def as_csv(file: File, feed: Feed, notes: list[str]) -> Iterator[bytes]:
    """Yield a line for each row, so that a line's number is its row's."""
    _check_parts(file, feed)
    import openpyxl  # here, since it takes a third of a second

    with damaged(_WHAT), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(
            Borrowed(file), read_only=True, data_only=True, keep_links=False
        )
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheets.sort(key=lambda sheet: bool(_VERTEX_SHEET.fullmatch(sheet.title)))
        sheet = max(sheets, key=_fitness, default=None)
        if sheet is None or not _fitness(sheet):
            raise InputError("no edges found: no sheet has a table with two columns")
        if len(sheets) > 1:
            notes.append(
                f"read the sheet {show(sheet.title)} of {len(sheets)}: to load another, save it "
                "alone"
            )
        rows = _rows(sheet)
        while lines := [",".join(map(_field, row)).rstrip(",") for row in islice(rows, 1000)]:
            yield "\n".join(chain(lines, [""])).encode()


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
                Document(encoding=None).parse(zip_member(archive, part, feed.progress))
            except InputError as error:
                raise InputError(
                    f"the {_WHAT} is damaged: in {show(part.filename)}, {error}"
                ) from error


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number == _MAX_ROWS:
            raise InputError(f"the {_WHAT} is damaged: a sheet has over {_MAX_ROWS:,} rows")
        yield row[:_MAX_COLUMNS]


def _fitness(sheet: Any) -> int:
    """Return 3 if a sheet names the ends, or else how many rows have two values, up to 2."""
    rows = [[str(v) for v in row if v is not None] for row in islice(_rows(sheet), _PROBE_ROWS)]
    full = [row for row in rows if len(row) > 1]
    return 3 if len(full) > 1 and any(map(named_pairs, full[:3])) else min(len(full), 2)


def _field(value: Any) -> str:
    text = "" if value is None else str(value)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
