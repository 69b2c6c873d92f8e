"""Runs the right reader over a file, again if what it finds changes how to read."""

import io
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import pyarrow as pa

from traceless.contract.loading import LONGEST_COLUMN_NAME
from traceless.errors import InputError
from traceless.ingest.guessing import weights
from traceless.ingest.guessing.as_loaded import encoding_as_loaded
from traceless.ingest.guessing.column_names import named_pairs, stated_kinds
from traceless_server.formats import archives, detect, edgelist, ids
from traceless_server.formats.archives import ArchiveEntry, Contents, Spill
from traceless_server.formats.base import Findings, ReadOptions, Sink
from traceless_server.formats.feed import Feed, MixedDirectionsError, NotIntegersError, PairScanner
from traceless_server.formats.messages import ENCODING, NO_HEADER, plural, show
from traceless_server.formats.options import FORMATS, checked, unused
from traceless_server.formats.readers import matrix_market, parquet, vertex_list, xlsx, xml_graphs
from traceless_server.formats.text.blocks import JoinedText, LocatedError, Text
from traceless_server.formats.text.unpack import Borrowed, File


def read(
    file: File,
    options: ReadOptions,
    sink: Sink,
    vertices: File | None = None,
    scan_pairs: PairScanner | None = None,
    spill: Spill = lambda chunks: io.BytesIO(b"".join(chunks)),
) -> Findings:
    """Send the graph in `file`, and the ids listed in `vertices`, to `sink`.

    Both files must be seekable. They are read from their start, and left open. The sink is called
    on this thread only.

    Raises InputError for broken or ambiguous input, InvalidArgumentError for a bad option, and
    whatever the sink raises.
    """
    options = checked(options)
    feed = Feed(sink, options, scan_pairs)
    feed.strings = bool(options.graph and options.graph.has_string_ids)
    # Packed bytes may yield nothing for a long time, so a cancel is looked for as they are read.
    contents = _unpack(Borrowed(file, on_read=sink.checkpoint), options, feed, spill)
    lists = [member.file for member in contents.vertex_lists]
    lists += [Borrowed(vertices, on_read=sink.checkpoint)] if vertices else []
    why_strings = ""
    while True:
        try:
            findings = _read_edges(contents, options, feed)
            for listed in lists:
                _read_vertices(listed, options, findings.delimiter, feed)
            break
        except NotIntegersError as error:
            feed.strings, why_strings = True, error.note
        except MixedDirectionsError:
            feed.mixed = True
        feed.restart()
    if feed.is_empty and not options.graph:
        raise InputError(
            f"no edges found: the file has only a header; if that is an edge, pass {NO_HEADER}"
            if findings.header
            else "no edges found"
        )
    notes = [*contents.notes, *_about_partitions(contents, findings, options)]
    notes += [*feed.notes, *feed.rounded[:1]]
    notes += _about_labels(feed, options, findings.format)
    notes += [weights.note(feed.weights)] if feed.weights else []
    notes += [why_strings] if why_strings and not feed.sides else []
    for name in unused(options, findings.format):
        notes.append(f"{name}= does not apply to the format {findings.format}, and was ignored")
    packing = ", ".join(filter(None, [contents.packing, findings.compression]))
    label = (feed.label or str(options.label.column))[:LONGEST_COLUMN_NAME] if feed.labelled else ""
    return replace(
        findings, compression=packing, notes=tuple(notes), label=label, sides=feed.sides or ()
    )


def _about_labels(feed: Feed, options: ReadOptions, format: str) -> list[str]:
    if options.label.is_required and feed.unlabelled and not feed.labelled:
        has_none = format in FORMATS and not FORMATS[format].has_labels
        why = f"the format {format} has none" if has_none else "check its spelling"
        raise InputError(f"no edge has a label under {show(str(options.label.column))}: {why}")
    are_expected = feed.labelled or (options.graph and options.graph.has_labels)
    if not (are_expected and feed.unlabelled):
        return []
    return [f"found no label for {plural(feed.unlabelled, 'edge')}"]


def read_columns(chunks: Iterable[tuple[Any, ...]], options: ReadOptions, sink: Sink) -> Findings:
    """Send chunks of NumPy ids to `sink`: (vertices,), or (sources, targets) and maybe labels."""
    feed = Feed(sink, options, None)
    feed.use_sides(options.sides, stated_kinds(options.column_names))
    rows = {"vertices": 0, "edges": 0}
    for chunk in chunks:
        what = "edges" if len(chunk) > 1 else "vertices"
        for role, column in zip(("targets", "labels"), chunk[1:], strict=False):
            if len(column) != len(chunk[0]):
                raise InputError(f"there are {len(chunk[0]):,} sources but {len(column):,} {role}")
        for column in chunk[:2]:
            if column.dtype == object and (is_empty := column == "").any():
                row = rows[what] + is_empty.argmax()
                raise InputError(f"row {row} (from 0) of the {what} has an empty id")
        rows[what] += len(chunk[0])
        columns = [pa.array(c, pa.string()) if c.dtype == object else c for c in chunk]
        if what == "edges":
            labels = ids.as_text(columns[2]) if columns[2:] else None
            feed.add_edges(columns[0], columns[1], labels=labels)
        else:
            feed.add_vertices(columns[0])
    label = str(options.label.column or 3)[:LONGEST_COLUMN_NAME]
    return Findings(
        "arrays",
        directed=options.directed is not False,
        direction_reason="the default" if options.directed is None else "as given",
        columns=options.column_names,
        notes=(*options.notes, *_about_labels(feed, options, "arrays")),
        label=label if feed.labelled else "",
        sides=feed.sides or (),
    )


def _unpack(file: File, options: ReadOptions, feed: Feed, spill: Spill) -> Contents:
    """Return the files to read: those in an archive, or else this one. A sheet becomes CSV."""
    container = detect.container_format(file)
    contents = Contents([ArchiveEntry(options.filename, file)])
    if container == "zip":
        contents = archives.open_zip(file, feed, spill)
    elif not container and detect.is_tar(text := _text(file, options, feed)):
        contents = archives.open_tar(file, text.compression, feed, spill)
    [first, *others] = contents.parts
    if detect.container_format(first.file) == "xlsx" and options.format in (None, "xlsx"):
        if others:
            raise InputError(f"{show(first.name)} is a workbook, and not a part: load it alone")
        notes = list(contents.notes)
        sheet = spill(xlsx.as_csv(first.file, options, feed, notes))
        parts = [ArchiveEntry(first.name, sheet)]
        return replace(contents, parts=parts, notes=tuple(notes), is_sheet=True)
    return contents


def _about_partitions(contents: Contents, findings: Findings, options: ReadOptions) -> list[str]:
    keys, columns = contents.partition_keys, list(findings.columns)
    if not keys or options.columns or named_pairs(columns):
        return []
    if named_pairs([*keys, *columns]):
        raise InputError(
            f"the folder is partitioned by {show(keys[0])}, which is an end, and is not in the "
            "files: write them without partitions, or load a DuckDB relation over them"
        )
    return [f"the partitions' {show(keys[0])} is not in the files, so it cannot be an end"]


def _text(file: File, options: ReadOptions, feed: Feed) -> Text:
    fallback = encoding_as_loaded(options.graph.report) if options.graph else None
    return Text(file, options.encoding, feed.strings, feed.progress, fallback)


def _read_edges(contents: Contents, options: ReadOptions, feed: Feed) -> Findings:
    first = contents.parts[0]
    options = replace(options, filename=first.name)
    if contents.is_sheet:
        text = Text(first.file, "utf-8", True, feed.progress)
        options = replace(options, delimiter=",", format=None)
        return replace(edgelist.read(text, options, feed), format="xlsx", delimiter="")
    container = detect.container_format(first.file)
    if container and container != "zip" and options.format not in (None, container):
        raise InputError(f"the file is {container}, not {options.format}: leave out the format")
    if options.format == "xlsx":
        raise InputError("the file is not an xlsx workbook: leave out the format")
    if (format := options.format or container) in FORMATS and FORMATS[format].is_binary:
        return _read_binary(format, contents.parts, options, feed)

    text = _text(first.file, options, feed)
    detect.refuse_binary(text)
    if len(contents.parts) > 1:
        text = JoinedText(contents.parts, text, contents.are_cuts)
    try:
        findings = _read_text(text, options, feed)
    except LocatedError as error:
        raise InputError(str(error)) from error
    except InputError as error:
        raise InputError(text.locate(str(error))) from error
    except NotIntegersError as error:
        raise NotIntegersError(error.id, text.locate(error.note)) from error
    feed.notes[:] = map(text.locate, feed.notes)
    _note_guessed_encoding(text, "the text", feed)
    return replace(findings, compression=text.compression, encoding=text.decoder.name)


def _read_text(text: Text, options: ReadOptions, feed: Feed) -> Findings:
    format = options.format or detect.unlined_format(text)
    if format == "xml":  # its root element tells which
        return xml_graphs.read(text, options, feed)
    if format == "edgelist" and options.header is None and matrix_market.banner(text.head):
        options = replace(options, header=True)
    return FORMATS[format or detect.text_format(text, options)].read(text, options, feed)


def _read_binary(
    format: str, parts: list[ArchiveEntry], options: ReadOptions, feed: Feed
) -> Findings:
    """The largest part decides on the columns, since the first may have no rows."""
    for part in sorted(parts, key=lambda part: -Borrowed(part.file).size):
        try:
            findings = FORMATS[format].read(part.file, options, feed)
        except InputError as error:
            if len(parts) == 1:
                raise
            raise InputError(f"in {show(part.name)}, {error}") from error
        if findings.columns:
            options = replace(options, columns=findings.columns)
        if feed.label:
            options = replace(options, label=options.label._replace(column=feed.label))
        feed.next_file()
    return findings


def _read_vertices(file: File, options: ReadOptions, delimiter: str, feed: Feed) -> None:
    feed.next_file()
    try:
        container = detect.container_format(file)
        if container == "parquet":
            parquet.read_vertices(file, feed)
            return
        text = _text(file, options, feed)
        if not container:
            detect.refuse_binary(text)
        if other := container or detect.unlined_format(text):
            raise InputError(f"the file is {other}, and must be text with one id a line")
        detect.refuse_foreign(text.head, options)
        vertex_list.read(text, delimiter, feed)
    except InputError as error:
        raise InputError(f"in the vertex list, {error}") from error
    except NotIntegersError as error:
        note = error.note and f"{error.note} in the vertex list"
        raise NotIntegersError(error.id, note) from error
    _note_guessed_encoding(text, "the vertex list", feed)


def _note_guessed_encoding(text: Text, what: str, feed: Feed) -> None:
    if (own := text.decoder.passed_over) and feed.strings:
        feed.notes.append(
            f"{what} was read as UTF-8, though the graph's own file was {own}; if ids look wrong, "
            f"pass {ENCODING}"
        )
    if text.decoder.guessed and feed.strings:
        feed.notes.append(
            f"{what} is not UTF-8 and was read as Windows-1252; if ids look wrong, pass {ENCODING}"
        )
