"""The groups of options that several commands share."""

import csv
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Any

import typer

import traceless
from traceless._types import Engine


def option(flags: str, metavar: str | None, text: str, section: str = "", **more: Any) -> Any:
    """Declare an option, as the default of a command's parameter or of a group's field."""
    default = more.pop("default", None)
    more |= {"show_default": type(default) in (int, str), "rich_help_panel": section or None}
    return typer.Option(default, *flags.split(), metavar=metavar, help=text, **more)


def flag(name: str, text: str, section: str = "") -> Any:
    return option(name, None, text, section, default=False)


def argument(metavar: str, text: str) -> Any:
    return typer.Argument(metavar=metavar, help=text, show_default=False)


def _reading(flags: str, metavar: str | None, text: str) -> Any:
    return option(flags, metavar, text, "Reading a file")


def _connecting(name: str, metavar: str | None, text: str, **more: Any) -> Any:
    variable = f"TRACELESS_{name.removeprefix('--').upper().replace('-', '_')}"
    return option(name, metavar, text, "Connection", envvar=variable, **more)


@dataclass(frozen=True)
class Connection:
    context: typer.Context
    server: str = _connecting(
        "--server", "HOST:PORT", "The server's address.", default="127.0.0.1:50051"
    )
    token: str | None = _connecting("--token", "TOKEN", "Prefer the variable: `ps` shows flags.")
    tls: bool = _connecting(
        "--tls", None, "Use TLS. The next three options imply it.", default=False
    )
    tls_ca: str | None = _connecting("--tls-ca", "PEM", "Who signed the server's certificate.")
    tls_client_cert: str | None = _connecting(
        "--tls-client-cert", "PEM", "A certificate for mutual TLS."
    )
    tls_client_key: str | None = _connecting("--tls-client-key", "PEM", "Its private key.")
    timeout: float | None = _connecting(
        "--timeout", "SECONDS", "Give up on a call after this long."
    )

    @property
    def names_server(self) -> bool:
        """Whether --server was typed, as opposed to set in the environment."""
        source = self.context.get_parameter_source("server")
        return source is not None and source.name == "COMMANDLINE"

    def security(self) -> "traceless.Tls | None":
        files = (self.tls_ca, self.tls_client_cert, self.tls_client_key)
        return traceless.Tls(*files) if self.tls or any(files) else None

    def connect(self) -> "traceless.Client":
        return traceless.connect(
            self.server, token=self.token, tls=self.security(), timeout=self.timeout
        )


@dataclass(frozen=True)
class ParsingFlags:
    """How to find the edges in a file."""

    format: str | None = _reading(
        "--format",
        "NAME",
        "edgelist, adjlist, mtx, metis, dimacs, graphml, gexf, gml, pajek, dot, json, "
        "ntriples, sif, xlsx, parquet or npz. Default: detected.",
    )
    columns: str | None = _reading(
        "--columns", "A,B", "The source and target columns: names, or positions from 1."
    )
    sides: str | None = _reading(
        "--sides", "A,B", "Two kinds of vertex: with user,item the ids are user:1, item:1."
    )
    label: str | None = _reading(
        "--label", "COLUMN", "The column or edge attribute that holds each edge's label."
    )
    no_label: bool | None = _reading(
        "--no-label", None, "Keep no labels, not even the relations of triples."
    )
    header: bool | None = _reading(
        "--header/--no-header", None, "Whether the first row is a header."
    )
    delimiter: str | None = _reading(
        "--delimiter", "CHAR", "One character, or tab, space, comma, semicolon or bar."
    )
    encoding: str | None = _reading("--encoding", "NAME", "The text's encoding, such as cp1251.")

    def options(self) -> dict[str, Any]:
        return {
            "format": self.format,
            "columns": None if self.columns is None else _two_columns(self.columns),
            "sides": None if self.sides is None else [s.strip() for s in self.sides.split(",")],
            "label": False if self.no_label else self.label and _column(self.label),
            "header": self.header,
            "delimiter": "tab" if self.delimiter == r"\t" else self.delimiter,
            "encoding": self.encoding,
        }


@dataclass(frozen=True)
class Reading(ParsingFlags):
    """How to find the edges in a file, and what graph to make of them."""

    directed: bool | None = _reading(
        "--directed/--undirected", None, "Default: what the file says, else directed."
    )
    vertices: str | None = _reading(
        "--vertices", "FILE", "A list of ids, for vertices without edges."
    )
    reverse: bool | None = _reading(
        "--reverse", None, "Keep in-arcs too, for --direction in and both."
    )
    placement: str | None = _reading(
        "--placement", "WHERE", "memory; or disk or cluster, for a larger graph."
    )
    compact: bool | None = _reading(
        "--compact", None, "Compress the arcs and ids: less memory, and more time."
    )

    def first_flag(self) -> str | None:
        """Return one of these flags that was given, or None if none was."""
        opposites = {"directed": "--undirected", "header": "--no-header"}
        for name, value in vars(self).items():
            if value is not None:
                return f"--{name.replace('_', '-')}" if value is not False else opposites[name]
        return None

    def options(self) -> dict[str, Any]:
        """Return all but the vertex list, which is a file to open."""
        own = {"directed": self.directed, "reverse": bool(self.reverse)}
        return (
            super().options() | own | {"placement": self.placement, "compact": bool(self.compact)}
        )


def _column(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _two_columns(text: str) -> list[int | str]:
    names = [name.strip() for name in text.split(",")]
    if len(names) != 2 or not all(names):
        raise traceless.InvalidArgumentError(
            f"--columns takes two names or positions, such as 3,5 or src,dst, not {text!r}"
        )
    return list(map(_column, names))


@dataclass(frozen=True)
class Source:
    """The graph that a command works on."""

    graph: Annotated[
        str, argument("GRAPH", "A name on the server, a file, or - for standard input.")
    ]
    reading: Reading
    connection: Connection


class Format(StrEnum):
    TABLE = "table"
    TSV = "tsv"
    CSV = "csv"
    JSONL = "jsonl"
    PARQUET = "parquet"
    DOT = "dot"
    HTML = "html"


DELIMITERS = {Format.CSV: ",", Format.TSV: "\t"}


@dataclass(frozen=True)
class Output:
    output: str | None = option(
        "--output -o",
        "FORMAT",
        "table, tsv, csv, jsonl or parquet; dot for bfs, dfs and subgraph; html for subgraph. "
        "Default: by the file's suffix; else table on a terminal, and tsv in a pipe.",
        "Output",
        autocompletion=lambda: [format.value for format in Format],
    )
    output_file: str | None = option(
        "--output-file", "FILE", "Write this file, whole or not at all.", "Output"
    )
    raw: bool = flag(
        "--raw",
        "In CSV and TSV, write ids exactly, even formulas and control characters.",
        "Output",
    )


class Direction(StrEnum):
    OUT = "out"
    IN = "in"
    BOTH = "both"


class Missing(StrEnum):
    ERROR = "error"
    SKIP = "skip"


ENGINE = option(
    "--engine", "NAME", "auto (the default), in-place, paper or read-only.", default=Engine.AUTO
)
LABELS = option("--labels", "A,B", "Follow only arcs with one of these labels. Quote as in CSV.")
WITH_LABELS = flag("--with-labels", "Add the column label, with a row for each label.")


def split_labels(lists: list[str] | None) -> list[str] | None:
    rows = (next(csv.reader([text], skipinitialspace=True), [""]) for text in lists or ())
    return [label for row in rows for label in row or [""]] or None


@dataclass(frozen=True)
class Exclusions:
    """Which vertices and arcs count. Here and in subclasses, each field is an option of a query."""

    blocked: list[str] | None = option("--blocked", "ID", "Never enter this vertex. Repeatable.")
    missing: Missing = option(
        "--missing",
        "WHAT",
        "An unknown id is an error (the default), or to skip.",
        default=Missing.ERROR,
    )
    labels: list[str] | None = LABELS

    def options(self) -> dict[str, Any]:
        return vars(self) | {"labels": split_labels(self.labels)}


@dataclass(frozen=True)
class Following(Exclusions):
    """Adds which way the arcs are followed."""

    direction: Direction = option(
        "--direction", "WAY", "Follow arcs out (the default), in or both.", default=Direction.OUT
    )


@dataclass(frozen=True)
class SearchFlags(Following):
    """Adds how deep a walk may go, and on which engine."""

    max_depth: int | None = option("--max-depth", "N", "Go no deeper. A source has depth 0.", min=0)
    engine: Engine = ENGINE
