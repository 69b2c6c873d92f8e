"""The formats that can be read, and the check of the caller's options against them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from traceless.errors import InvalidArgumentError
from traceless_server.formats import edgelist
from traceless_server.formats.base import Findings, ReadOptions
from traceless_server.formats.feed import Feed
from traceless_server.formats.messages import show
from traceless_server.formats.readers import (
    adjlist,
    dimacs,
    dot,
    gml,
    json_graphs,
    matrix_market,
    metis,
    npz,
    ntriples,
    pajek,
    parquet,
    xml_graphs,
)
from traceless_server.formats.text.decode import character_set


class FileFormat(NamedTuple):
    read: Callable[[Any, ReadOptions, Feed], Findings]
    """It takes a `Text`, or the file itself if the format is binary."""
    options: tuple[str, ...] = ()
    """Those of `_OF_TABLES` that it heeds."""
    aliases: tuple[str, ...] = ()
    suffixes: tuple[str, ...] = ()
    """The endings of a file's name that choose it, where the content does not tell."""
    has_labels: bool = True
    is_binary: bool = False


_OF_TABLES = ("columns", "header", "delimiter", "sides")
_EDGE_LISTS = ("csv", "tsv", "edges", "snap", "konect", "graphalytics")

FORMATS = {
    "edgelist": FileFormat(edgelist.read, _OF_TABLES, _EDGE_LISTS),
    "adjlist": FileFormat(
        adjlist.read,
        ("header", "delimiter", "sides"),
        suffixes=("adj", "adjlist"),
        has_labels=False,
    ),
    "mtx": FileFormat(
        matrix_market.read, ("sides",), ("matrixmarket", "matrix-market"), has_labels=False
    ),
    "metis": FileFormat(metis.read, has_labels=False),
    "dimacs": FileFormat(dimacs.read, has_labels=False),
    "graphml": FileFormat(xml_graphs.read),
    "gexf": FileFormat(xml_graphs.read),
    "gml": FileFormat(gml.read, suffixes=("gml",)),
    "pajek": FileFormat(pajek.read, aliases=("net",)),
    "dot": FileFormat(dot.read, aliases=("gv",), suffixes=("dot", "gv")),
    "json": FileFormat(json_graphs.read, ("columns", "sides"), ("jsonl", "ndjson")),
    "ntriples": FileFormat(ntriples.read, aliases=("nt",), suffixes=("nt", "nq")),
    "sif": FileFormat(adjlist.read_sif, ("delimiter", "sides"), suffixes=("sif",)),
    "xlsx": FileFormat(edgelist.read, ("columns", "header", "sides")),  # once its sheet is CSV
    "parquet": FileFormat(parquet.read, ("columns", "sides"), is_binary=True),
    "npz": FileFormat(npz.read, ("sides",), has_labels=False, is_binary=True),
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


def checked(options: ReadOptions) -> ReadOptions:
    """Return the options with aliases resolved, or raise InvalidArgumentError."""
    if options.columns:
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
    given = (name for name in _OF_TABLES if getattr(options, name) not in (None, ()))
    return [name for name in given if name not in FORMATS[format].options]


def _format(name: str) -> str:
    for format, known in FORMATS.items():
        if name.lower() in (format, *known.aliases):
            return format
    raise InvalidArgumentError(f"there is no format {show(name)}: use {', '.join(FORMATS)}")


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
