"""Reads the files that give a command its ids, one on each line, or its pairs of ids."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence

from traceless.cli.asking import open_input
from traceless.cli.console import say
from traceless.contract.wording import quote
from traceless.errors import InputError
from traceless.ingest.guessing.column_names import named_pairs
from traceless.ingest.id_text import PADDING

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


def _lines(path: str, is_vertex: IsVertex) -> list[str]:
    """Return the lines, with Excel's `sep=` line and the comments left blank."""
    lines = io.StringIO(_text(path), "").readlines()
    if lines and re.fullmatch(r"(?i)sep=.\s*", lines[0]):
        lines[0] = ""
    if marked := [number for number, line in enumerate(lines) if line.startswith("#")]:
        starts = [re.split(r"[\t,;|\r\n]", lines[number])[0] for number in marked]
        words = [start.split()[0] for start in starts]
        for number, *is_id in zip(marked, is_vertex(starts), is_vertex(words), strict=True):
            lines[number] = lines[number] if any(is_id) else ""
    return lines


def _first_mark(lines: list[str]) -> str | None:
    """Return the delimiter that the first line has outside quotes, if it has one."""
    first = re.sub(r'"[^"]*"', "", next(filter(str.strip, lines), "")).strip()
    return next((mark for mark in "\t,;|" if mark in first), None)


def _rows(path: str, lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the fields of each line that is not blank, trimmed as a graph's are."""
    if delimiter == " ":
        lines = [line.replace("\t", " ") for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for fields in reader:
            row = [field.strip(PADDING) for field in fields]
            while row and not row[-1]:
                row.pop()
            if row:
                yield reader.line_num, row
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} of {path!r} has a stray quote: {error}") from None


def _columns(
    path: str, lines: list[str], delimiter: str, width: int, is_vertex: IsVertex
) -> list[list[str]]:
    """Return the columns that a header names, or else all `width` of them."""
    rows, places, is_named = list(_rows(path, lines, delimiter)), list(range(width)), False
    if rows and (named := _named(rows[0][1], width)) and not all(is_vertex(rows[0][1])):
        say(f"note: line {rows.pop(0)[0]} of {path!r} was taken for a header")
        places, is_named = named, True
    for number, row in rows:
        fits = len(row) > max(places) if is_named else len(row) == width
        if not fits or not all(row[place] for place in places):
            expected = "one id" if width == 1 else "a source and a target"
            raise InputError(
                f"line {number} of {path!r}: expected {expected}, and found "
                f"{quote(delimiter.join(row))}. Beside other columns, name them in a header"
            )
    return [[row[place] for _, row in rows] for place in places]


def _named(header: list[str], width: int) -> list[int]:
    if width == 2:
        return list(next(iter(named_pairs(header)), ()))
    return [place for place, name in enumerate(header) if re.fullmatch(_HEADINGS, name)][:1]


def read_ids(path: str, is_vertex: IsVertex) -> list[str]:
    """Read one id a line. A comma, semicolon or bar is a delimiter, unless ids contain it."""
    lines = _lines(path, is_vertex)
    mark = _first_mark(lines) or "\t"
    if mark != "\t" and any(is_vertex([line.strip() for line in lines if mark in line])):
        mark = "\t"
    return _columns(path, lines, mark, 1, is_vertex)[0]


def read_pairs(path: str, is_vertex: IsVertex) -> tuple[list[str], list[str]]:
    """Read a source and a target a line. The first line shows the delimiter."""
    lines = _lines(path, is_vertex)
    sources, targets = _columns(path, lines, _first_mark(lines) or " ", 2, is_vertex)
    return sources, targets
