"""Runs the right reader over a file, again if what it finds changes how to read."""

from dataclasses import replace
from typing import BinaryIO

from traceless.errors import InputError
from traceless_server.formats import detect, edgelist
from traceless_server.formats.base import Findings, PairScanner, ReadOptions, Sink
from traceless_server.formats.feed import Feed, MixedDirectionsError, NotIntegersError
from traceless_server.formats.messages import ENCODING
from traceless_server.formats.options import checked, unused
from traceless_server.formats.readers import (
    adjlist,
    dimacs,
    graphml,
    matrix_market,
    metis,
    npz,
    parquet,
    vertex_list,
)
from traceless_server.formats.text.blocks import Text

_LINE_READERS = {
    "edgelist": edgelist.read,
    "adjlist": adjlist.read,
    "mtx": matrix_market.read,
    "metis": metis.read,
    "dimacs": dimacs.read,
}


def read(
    file: BinaryIO,
    options: ReadOptions,
    sink: Sink,
    vertices: BinaryIO | None = None,
    scan_pairs: PairScanner = lambda lines, delimiter: None,
) -> Findings:
    """Send the graph in `file`, and the ids listed in `vertices`, to `sink`.

    Both files must be seekable. They are read from their start, and left open. The sink is called
    on this thread only.

    Raises InputError for broken or ambiguous input, InvalidArgumentError for a bad option, and
    whatever the sink raises.
    """
    options = checked(options)
    feed = Feed(sink, options.directed, scan_pairs)
    why_strings = ""
    while True:
        try:
            findings = _read_edges(file, options, feed)
            if vertices is not None:
                _read_vertices(vertices, options, findings.delimiter, feed)
            break
        except NotIntegersError as error:
            feed.strings, why_strings = True, error.note
        except MixedDirectionsError:
            feed.mixed = True
        feed.restart()
    if feed.is_empty:
        raise InputError(
            "no edges found: the file has only a header; if that is an edge, pass header=False "
            "(--no-header)"
            if findings.header
            else "no edges found"
        )
    notes = [*feed.notes, why_strings] if why_strings else feed.notes
    for name in unused(options, findings.format):
        notes.append(f"{name}= does not apply to the format {findings.format}, and was ignored")
    return replace(findings, notes=tuple(notes))


def _read_edges(file: BinaryIO, options: ReadOptions, feed: Feed) -> Findings:
    container = detect.container_format(file)
    if container and options.format not in (None, container):
        raise InputError(f"the file is {container}, not {options.format}: leave out the format")
    format = options.format or container
    if format == "parquet":
        return parquet.read(file, options, feed)
    if format == "npz":
        return npz.read(file, feed)

    text = Text(file, options.encoding, feed.strings, feed.progress)
    detect.refuse_binary(text)
    if format == "graphml" or (format is None and detect.is_xml(text)):
        findings = graphml.read(text, feed)
    else:
        head = text.head()
        if format == "edgelist" and options.header is None and matrix_market.banner(head):
            options = replace(options, header=True)
        reader = _LINE_READERS[format or detect.text_format(text, head, options)]
        findings = reader(text, head, options, feed)
    _note_guessed_encoding(text, "the text", feed)
    return replace(findings, compression=text.compression, encoding=text.decoder.name)


def _read_vertices(file: BinaryIO, options: ReadOptions, delimiter: str, feed: Feed) -> None:
    feed.next_file()
    try:
        container = detect.container_format(file)
        if container == "parquet":
            parquet.read_vertices(file, feed)
            return
        if container:
            raise InputError(f"the file is {container}, and must be text with one id a line")
        text = Text(file, options.encoding, feed.strings, feed.progress)
        detect.refuse_binary(text)
        if detect.is_xml(text):
            raise InputError("the file is XML, and must be text with one id a line")
        head = text.head()
        detect.refuse_foreign(head, options)
        vertex_list.read(text, head.sample, delimiter, feed)
    except InputError as error:
        raise InputError(f"in the vertex list, {error}") from error
    except NotIntegersError as error:
        note = error.note and f"{error.note} in the vertex list"
        raise NotIntegersError(error.id, note) from error
    _note_guessed_encoding(text, "the vertex list", feed)


def _note_guessed_encoding(text: Text, what: str, feed: Feed) -> None:
    if text.decoder.guessed and feed.strings:
        feed.notes.append(
            f"{what} is not UTF-8 and was read as Windows-1252; if ids look wrong, pass {ENCODING}"
        )
