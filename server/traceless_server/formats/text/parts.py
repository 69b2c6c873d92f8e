"""The parts of a table, as Spark or `split` writes them, read as one text."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence

from traceless.contract.column_names import named_pairs
from traceless.errors import InputError
from traceless_server.formats.messages import show
from traceless_server.formats.text.blocks import Block, Text, count_lines
from traceless_server.formats.text.unpack import File

_QUOTED_OR_LINE = re.compile(r"""'(?:[^'\\]|\\.)*'|\bline (\d+)""")


class Parts(Text):
    """A part's first line is dropped if it is that of the first part: a header, or a repeat."""

    def __init__(self, files: Sequence[tuple[str, File]], first: Text) -> None:
        vars(self).update(vars(first))
        self._files, self._first = files, first
        self._starts: list[tuple[int, str, int]] = []
        """For each part so far: its first line here, its name, and that line's number in it."""

    def chunks(self) -> Iterator[Block]:
        line, header, done = 1, b"", 0
        for at, (name, file) in enumerate(self._files):
            part = self._first.sibling(file, done)
            try:
                head, start = part.head(), 1
                if header and head.first_line == header:
                    start = head.sample.line + 1
                elif header and _is_header(head.first_line, header):
                    raise InputError(
                        f"the header is {show(head.first_line)}, and that of the first part "
                        f"{show(header)}: give all parts the same columns"
                    )
                header = header or head.first_line
                self._starts[at:] = [(line, name, start), *self._starts[at + 1 :]]
                for block in part.blocks(start):
                    yield Block(block.data, line)
                    line += count_lines(block.data)
            except InputError as error:
                raise PartError(f"in {show(name)}, {error}") from error
            self.decoder = part.decoder if part.decoder.guessed else self.decoder
            done += part.position

    def locate(self, message: str) -> str:
        """Rewrite each `line 12` of the joined text as the line of a part."""

        def located(found: re.Match[str]) -> str:
            if not found[1] or not self._starts:
                return found[0]
            at = max(bisect_right(self._starts, int(found[1]), key=lambda start: start[0]) - 1, 0)
            line, name, own = self._starts[at]
            return f"line {int(found[1]) - line + own} of {show(name)}"

        return _QUOTED_OR_LINE.sub(located, message)


class PartError(InputError):
    """Its message already names the part and its own line."""


def _is_header(line: bytes, first: bytes) -> bool:
    """Whether a line names columns otherwise than the first part does."""
    words, first_words = (
        [word.strip('"') for word in re.split(r"[\t ,;|]+", text[:4096].decode(errors="replace"))]
        for text in (line, first)
    )
    if line.startswith((b"{", b"[")) or any(word[:1].isdigit() for word in words):
        return False
    pairs = [
        {words[source].lower(), words[target].lower()} for source, target in named_pairs(words)
    ]
    is_reordered = sorted(words) == sorted(first_words) and (bool(pairs) or len(words) > 2)
    return is_reordered or any(not re.search(r"\d", "".join(pair)) for pair in pairs)
