"""Reads the files that give a command its ids, one on each line, or its pairs of ids."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Sequence

from traceless.cli.messages import say
from traceless.cli.sources import open_input
from traceless.contract.endpoints import named_endpoints
from traceless.contract.id_text import PADDING
from traceless.contract.wording import quote
from traceless.errors import InputError

IsVertex = Callable[[Sequence[str]], Sequence[bool]]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_HEADINGS = r"(?i)(vertex|node|source|target)s?([ _]?ids?)?|ids?|names?"


def _text(path: str) -> str:
    with open_input(path) as file:
        content = file.read()
    encoding = next(
        (name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8-sig"
    )
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} of {path!r} is not UTF-8: save the file as that") from None
    if "\0" in text:
        raise InputError(f"{path!r} is not text in UTF-8: save it as that, uncompressed")
    return text


def _rows(path: str, text: str, delimiter: str, width: int) -> list[list[str]]:
    """Return the rows that are not blank. Fields are trimmed, as they are in a graph's file."""
    reader = csv.reader(io.StringIO(text, ""), delimiter=delimiter, skipinitialspace=True)
    rows, expected = [], "one id" if width == 1 else "a source and a target"
    try:
        for fields in reader:
            row = [field.strip(PADDING) for field in fields]
            while row and not row[-1]:
                row.pop()
            if row and (len(row) != width or not all(row)):
                raise csv.Error(f"expected {expected}, and found {quote(delimiter.join(row))}")
            rows += [row] * bool(row)
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} of {path!r}: {error}") from None
    return rows


def _skips_header(path: str, row: list[str], is_vertex: IsVertex) -> bool:
    """A row that is worded like a header is still data if the graph has such vertices."""
    if all(is_vertex(row)):
        return False
    say(f"note: the first line of {path!r} was taken for a header")
    return True


def read_ids(path: str, is_vertex: IsVertex) -> list[str]:
    rows = _rows(path, _text(path), "\t", 1)
    if rows and re.fullmatch(_HEADINGS, rows[0][0]) and _skips_header(path, rows[0], is_vertex):
        del rows[0]
    return [row[0] for row in rows]


def read_pairs(path: str, is_vertex: IsVertex) -> tuple[list[str], list[str]]:
    """The first line tells what separates the two ids, and as a header, which is the source."""
    text = _text(path)
    first = re.sub(r'"[^"]*"', "", text.lstrip().partition("\n")[0]).strip()
    rows = _rows(path, text, next((mark for mark in "\t,;|" if mark in first), " "), 2)
    source, target = 0, 1
    if rows and (named := named_endpoints(rows[0])) and _skips_header(path, rows[0], is_vertex):
        (source, target), rows = named, rows[1:]
    return [row[source] for row in rows], [row[target] for row in rows]
