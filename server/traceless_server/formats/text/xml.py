"""XML, streamed through expat, within limits that keep its memory and time bounded."""

from collections.abc import Callable, Iterable
from xml.parsers import expat

from traceless.errors import InputError
from traceless_server.formats.messages import show
from traceless_server.formats.text.blocks import count_lines

MAX_DEPTH = 64
MAX_TAG_BYTES = 16 << 20

_MAX_NAMES = 10_000
_CUT_SHORT = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_UNCLOSED_CDATA_SECTION,
    )
}


class Document:
    """Checks a document. A subclass also reads it, through `start`."""

    def __init__(self, encoding: str | None = "utf-8") -> None:
        self._names: dict[str, str] = {}
        self._parser = expat.ParserCreate(encoding, intern=self._names)
        self._parser.specified_attributes = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.EntityDeclHandler = self._refuse_entity
        self._parsed_bytes = self._blank_lines = 0
        self.open: list[tuple[str, bool]] = []
        """For each open element, what `start` returned."""

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber + self._blank_lines

    def start(self, name: str, attributes: dict[str, str]) -> tuple[str, bool]:
        """Take an opening tag without its prefix. Return what to remember while it is open."""
        return name, False

    def end(self, name: str) -> None:
        """Take the closing tag of an element for which `start` returned this name."""

    def on_text(self, take: Callable[[str], None] | None) -> None:
        """From now on, hand the pieces of text to this function, or to none."""
        self._parser.CharacterDataHandler = take

    def parse(self, chunks: Iterable[bytes]) -> None:
        held = bytearray()
        for data in chunks:
            if not self._parsed_bytes and not held:
                stripped = data.lstrip()
                self._blank_lines += count_lines(data[: len(data) - len(stripped)])
                data = stripped
            held += data
            # expat scans an unfinished tag again on each call, so wait until it can double.
            unfinished = self._unfinished_bytes()
            if held and len(held) >= min(unfinished, MAX_TAG_BYTES - unfinished):
                self._parse(held, is_last=False)
                held = bytearray()
        if self._parsed_bytes:
            self._parse(held, is_last=True)

    def _unfinished_bytes(self) -> int:
        return self._parsed_bytes - max(self._parser.CurrentByteIndex, 0)

    def _parse(self, data: bytearray, is_last: bool) -> None:
        self._parsed_bytes += len(data)
        try:
            self._parser.Parse(data, is_last)
        except expat.ExpatError as error:
            line = error.lineno + self._blank_lines
            if error.code in _CUT_SHORT:
                raise InputError(f"the file is truncated: the XML stops at line {line}") from error
            cause = expat.ErrorString(error.code)
            raise InputError(f"line {line} is not well-formed XML: {cause}") from error
        # expat holds an unfinished tag whole, and keeps every name that it has seen.
        if not is_last and self._unfinished_bytes() > MAX_TAG_BYTES:
            raise InputError(
                f"line {self.line} has a tag or comment beyond the limit of {MAX_TAG_BYTES >> 20} "
                "MiB"
            )
        if len(self._names) > _MAX_NAMES:
            raise InputError(f"the XML has more than {_MAX_NAMES:,} names by line {self.line}")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self.open) == MAX_DEPTH:
            raise InputError(f"line {self.line} nests XML beyond the limit of {MAX_DEPTH} levels")
        self.open.append(self.start(tag.rpartition(":")[2], attributes))

    def _end(self, tag: str) -> None:
        self.end(self.open.pop()[0])

    def _refuse_entity(self, name: str, *details: object) -> None:
        raise InputError(
            f"line {self.line} declares the XML entity {show(name)}, and entity declarations are "
            "refused"
        )
