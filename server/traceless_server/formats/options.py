"""Checks the caller's options, and brings each to one spelling."""

import codecs
from dataclasses import replace

from traceless.errors import InvalidArgumentError
from traceless_server.formats.base import ReadOptions
from traceless_server.formats.messages import show

FORMATS: tuple[str, ...] = (
    "edgelist",
    "adjlist",
    "mtx",
    "metis",
    "dimacs",
    "graphml",
    "gexf",
    "gml",
    "pajek",
    "dot",
    "json",
    "ntriples",
    "sif",
    "xlsx",
    "parquet",
    "npz",
)

_FORMAT_ALIASES = {
    **dict.fromkeys(("csv", "tsv", "edges", "snap", "konect", "graphalytics"), "edgelist"),
    "matrixmarket": "mtx",
    "matrix-market": "mtx",
    **dict.fromkeys(("jsonl", "ndjson"), "json"),
    "nt": "ntriples",
    "net": "pajek",
    "gv": "dot",
}
_DELIMITER_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": " ",
    "whitespace": " ",
    "comma": ",",
    "semicolon": ";",
    "bar": "|",
    "pipe": "|",
}
_NOT_CHARACTER_SETS = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7"}
_FORMATS_TAKING = {
    "columns": ("edgelist", "parquet", "xlsx", "json"),
    "header": ("edgelist", "adjlist", "xlsx"),
    "delimiter": ("edgelist", "adjlist", "sif"),
    "sides": ("edgelist", "adjlist", "sif", "parquet", "xlsx", "json", "mtx", "npz"),
}


def checked(options: ReadOptions) -> ReadOptions:
    """Return the options with aliases resolved, or raise InvalidArgumentError."""
    if options.columns is not None:
        _check_columns(options.columns)
    if options.encoding is not None and character_set(options.encoding) is None:
        raise InvalidArgumentError(
            f"there is no encoding {show(options.encoding)}: try utf-8, utf-16 or windows-1252"
        )
    return replace(
        options,
        format=None if options.format is None else _format(options.format),
        delimiter=None if options.delimiter is None else _delimiter(options.delimiter),
    )


def unused(options: ReadOptions, format: str) -> list[str]:
    """Return the names of the options that were given and mean nothing to this format."""
    return [
        name
        for name, formats in _FORMATS_TAKING.items()
        if getattr(options, name) is not None and format not in formats
    ]


def character_set(name: str) -> str | None:
    """Return Python's name for a text encoding, or None if it is not one."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return None
    found = codecs.lookup(name).name
    return None if found in _NOT_CHARACTER_SETS else found


def _format(name: str) -> str:
    format = _FORMAT_ALIASES.get(name.lower(), name.lower())
    if format not in FORMATS:
        raise InvalidArgumentError(f"there is no format {show(name)}: use {', '.join(FORMATS)}")
    return format


def _delimiter(name: str) -> str:
    delimiter = _DELIMITER_NAMES.get(name.lower(), name)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '\0\r\n"':
        raise InvalidArgumentError(
            f"{show(name)} cannot be a delimiter: give one ASCII character other than a quote or "
            "a line end, or one of tab, space, comma, semicolon and bar"
        )
    return delimiter


def _check_columns(columns: tuple[int | str, ...]) -> None:
    if len(columns) != 2 or columns[0] == columns[1]:
        raise InvalidArgumentError(
            "columns (--columns) takes two different columns: the source and the target"
        )
    for column in columns:
        if not (isinstance(column, str) or (type(column) is int and column >= 1)):
            raise InvalidArgumentError(
                f"{show(str(column))} is not a column: give a name, or a position from 1"
            )
