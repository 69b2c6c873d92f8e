"""A text file as blocks of whole lines in UTF-8, however it was compressed and encoded."""

import codecs
import functools
import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from traceless.errors import InputError
from traceless.ingest.guessing.column_names import named_pairs
from traceless_server.formats.messages import ENCODING, show
from traceless_server.formats.text.decode import Decoder, UndecodableError
from traceless_server.formats.text.unpack import Borrowed, File, compression_of, unpacked

MAX_LINE_BYTES = 256 << 20
LF, CR = b"\n\r"

_START_BYTES = 4096
_SAMPLE_BYTES = 1 << 18
_SAMPLE = re.compile(rb"(?:[^\r\n]*+(?:\r\n?|\n)){0,400}")
_CONTENT = re.compile(rb"[\r\n][ \t]*+[^#%\r\n]")
_KEPT_COMMENT_BYTES = 1 << 14
_DOS_END_OF_FILE = b"\x1a"
_QUOTED_OR_LINE = re.compile(r"""'(?:[^'\\]|\\.)*'|\bline (\d+)""")


def line_ends(data: bytes) -> NDArray[np.bool_]:
    """Mark the last byte of each LF, CRLF and bare CR."""
    octets = np.frombuffer(data, np.uint8)
    ends: NDArray[np.bool_] = octets == LF
    if b"\r" in data:
        bare = octets == CR
        bare[:-1] &= ~ends[1:]
        ends |= bare
    return ends


def count_lines(data: bytes) -> int:
    """Count the line ends."""
    return int(np.count_nonzero(line_ends(data)))


@dataclass(frozen=True)
class Block:
    """Whole lines, each with its line end. `line` is the number of the first, from 1."""

    data: bytes
    line: int
    spans: NDArray[np.int64] | None = None
    """Where quotes open and close in turn, once `quotes` has looked for them."""

    def line_at(self, offset: int) -> int:
        return self.line + count_lines(self.data[:offset])


@dataclass(frozen=True)
class Head:
    """How a file opens: its comments, and a sample of the lines after them."""

    comments: list[str]
    sample: Block
    is_whole: bool
    """The sample reaches the end of the file."""

    @property
    def first_line(self) -> bytes:
        return re.split(rb"[\r\n]", self.sample.data, maxsplit=1)[0].strip()


class Text:
    """Can be read any number of times. `progress` is told the unpacked position in each pass."""

    def __init__(
        self,
        file: File,
        encoding: str | None,
        exact: bool,
        progress: Callable[[int], None],
        fallback: str | None = None,
    ) -> None:
        self._exact = exact
        self._file = file
        self._asked, self._fallback = encoding, fallback
        self._progress = progress
        self.compression = compression_of(Borrowed(file).read(16))
        self.start = b""
        """The first bytes, unpacked and not yet decoded."""
        for chunk in unpacked(file, self.compression):
            self.start += chunk[: _START_BYTES - len(self.start)]
            if len(self.start) == _START_BYTES:
                break
        self.decoder = Decoder(self.start, encoding, exact, fallback)
        self.position = 0
        """How many bytes the latest pass has unpacked."""

    def locate(self, message: str) -> str:
        """Return a message with its lines named as the user knows them."""
        return message

    def chunks(self) -> Iterator[Block]:
        """Yield the text in pieces that may end inside a line, but not inside a CRLF."""
        self.decoder = decoder = Decoder(self.start, self._asked, self._exact, self._fallback)
        position, line, held = 0, 1, b""
        at_start = True
        for chunk in chain(unpacked(self._file, self.compression), [b""]):
            self.position = position = position + len(chunk)
            self._progress(position)
            try:
                data = held + decoder.decode(chunk)
            except UndecodableError as error:
                line += count_lines(held + error.before)
                if b"\0" in error.before:
                    raise _binary(line) from error
                raise InputError(
                    f"line {line} {error}: name the encoding with {ENCODING}"
                ) from None
            if at_start and data:
                data, at_start = data.removeprefix(codecs.BOM_UTF8), False
            if b"\0" in data:
                raise _binary(line + count_lines(data[: data.index(0)]))
            held = data[-1:] if chunk and data.endswith((b"\r", _DOS_END_OF_FILE)) else b""
            data = data.removesuffix(held if chunk else _DOS_END_OF_FILE)
            if data:
                yield Block(data, line)
                line += count_lines(data)

    def blocks(self, from_line: int = 1) -> Iterator[Block]:
        """Yield whole lines, starting at a given one. The last line gains a line end if need be."""
        for block in self._whole_lines():
            if block.line >= from_line:
                yield block
            elif from_line - block.line < count_lines(block.data):
                cut = np.flatnonzero(line_ends(block.data))[from_line - block.line - 1] + 1
                yield Block(block.data[cut:], from_line)

    @functools.cached_property
    def head(self) -> Head:
        """How the text opens, if comments start with # or %."""
        return self.head_from(_CONTENT)

    def head_from(self, content: re.Pattern[bytes]) -> Head:
        """Skip comments, however long, and sample from the line end that `content` finds."""
        opening = closing = sample = b""
        line = 0
        for block in self._whole_lines():
            start = 0
            if not sample:
                found = content.search(b"\n" + block.data)
                start = found.start() if found else len(block.data)
                opening += block.data[: min(start, _KEPT_COMMENT_BYTES - len(opening))]
                closing += block.data[max(start - _KEPT_COMMENT_BYTES, 0) : start]
                closing = closing[-_KEPT_COMMENT_BYTES:]
                line = block.line_at(start)
            sample += block.data[start : start + _SAMPLE_BYTES + 1]
            if len(sample) > _SAMPLE_BYTES:
                break
        found = _SAMPLE.match(sample, 0, _SAMPLE_BYTES)
        end = found.end() if found else 0
        is_whole = end == len(sample)
        if end or is_whole:
            sample = sample[:end]
        else:
            sample = sample.decode(errors="ignore").encode() + b"\n"
        kept = opening.splitlines()
        if closing != opening:
            kept += closing.splitlines()[1:]
        lines = [comment.decode(errors="ignore").strip() for comment in kept if comment.strip()]
        return Head(lines, Block(sample, line or 1), is_whole)

    def _whole_lines(self) -> Iterator[Block]:
        parts: list[bytes] = []
        size = 0
        for chunk in self.chunks():
            data, line = chunk.data, chunk.line  # the parts have no line end, so that is theirs too
            cut = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
            if size + len(data) > MAX_LINE_BYTES:
                rest = re.split(rb"[\r\n]", data, maxsplit=1)[0]
                if size + len(rest) > MAX_LINE_BYTES:
                    raise InputError(
                        f"line {line} is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"
                    )
            if cut:
                whole = b"".join([*parts, memoryview(data)[:cut]])
                parts, size = [], 0
                yield _without_marks(whole, line)
            if cut < len(data):
                parts.append(data[cut:])
                size += len(data) - cut
        if parts:
            yield _without_marks(b"".join([*parts, b"\n"]), chunk.line_at(cut))


def _without_marks(data: bytes, line: int) -> Block:
    """Drop the byte-order marks that joining files leaves at the start of lines."""
    if not data.isascii():
        data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
    return Block(data, line)


def _binary(line: int) -> InputError:
    return InputError(
        f"line {line} holds a zero byte, so the file is binary or damaged: if it is text, name "
        f"the encoding with {ENCODING}"
    )


class JoinedText(Text):
    """The parts of a table, as Spark or `split` writes them, read as one text.

    A part's first line is dropped if it is that of the first part: a header, or a repeat. Only
    parts that `are_cuts` of one table may leave the header out.
    """

    def __init__(self, files: Sequence[tuple[str, File]], first: Text, are_cuts: bool) -> None:
        vars(self).update(vars(first))
        self._files, self._are_cuts = files, are_cuts
        self._starts: list[tuple[int, str, int]] = []
        """For each part so far: its first line here, its name, and that line's number in it."""

    def chunks(self) -> Iterator[Block]:
        line, header, done, is_required = 1, b"", 0, False
        for at, (name, file) in enumerate(self._files):
            part = self._part(file, done)
            try:
                head, start = part.head, 1
                if header and head.first_line == header:
                    start = head.sample.line + 1
                elif header and head.first_line and (is_required or _has_header(head)):
                    raise InputError(
                        f"the header is {show(head.first_line)}, and that of the first part "
                        f"{show(header)}: give all parts the same columns"
                    )
                if not header:
                    header, is_required = head.first_line, _has_header(head) and not self._are_cuts
                self._starts[at:] = [(line, name, start), *self._starts[at + 1 :]]
                for block in part.blocks(start):
                    yield Block(block.data, line)
                    line += count_lines(block.data)
            except InputError as error:
                raise LocatedError(f"in {show(name)}, {error}") from error
            self.decoder = part.decoder if part.decoder.guessed else self.decoder
            done += part.position

    def _part(self, file: File, earlier_bytes: int) -> Text:
        def progress(position: int) -> None:
            self._progress(earlier_bytes + position)

        return Text(file, self._asked, self._exact, progress, self._fallback)

    def locate(self, message: str) -> str:
        """Rewrite each `line 12` of the joined text as the line of a part."""

        def located(found: re.Match[str]) -> str:
            if not found[1] or not self._starts:
                return found[0]
            at = max(bisect_right(self._starts, int(found[1]), key=lambda start: start[0]) - 1, 0)
            line, name, own = self._starts[at]
            return f"line {int(found[1]) - line + own} of {show(name)}"

        return _QUOTED_OR_LINE.sub(located, message)


class LocatedError(InputError):
    """Its message already names the part and its own line."""


def _has_header(head: Head) -> bool:
    """Whether the first line names the ends, or is words above a number."""
    first, second, *_ = [*head.sample.data[:8192].decode(errors="replace").splitlines(), "", ""]
    if first.startswith(("{", "[")) or re.search(r"\d", first):
        return False
    return bool(re.match(r'"?\d+\b', second) or named_pairs(re.split(r"[\t ,;|]+", first)))
