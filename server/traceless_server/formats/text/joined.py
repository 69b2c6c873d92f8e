"""The parts of a table, as Spark or `split` writes them, read as one text."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence

from traceless.errors import InputError
from traceless.ingest.guessing.column_names import named_pairs
from traceless_server.formats.messages import show
from traceless_server.formats.text.blocks import Block, Head, Text, count_lines
from traceless_server.formats.text.unpack import File

_QUOTED_OR_LINE = re.compile(r"""'(?:[^'\\]|\\.)*'|\bline (\d+)""")


class JoinedText(Text):
    """A part's first line is dropped if it is that of the first part: a header, or a repeat.

    Only parts that `are_cuts` of one table may leave the header out.
    """

    def __init__(self, files: Sequence[tuple[str, File]], first: Text, are_cuts: bool) -> None:
        vars(self).update(vars(first))
        self._files, self._first, self._are_cuts = files, first, are_cuts
        self._starts: list[tuple[int, str, int]] = []
        """For each part so far: its first line here, its name, and that line's number in it."""

    def chunks(self) -> Iterator[Block]:
        line, header, done, is_required = 1, b"", 0, False
        for at, (name, file) in enumerate(self._files):
            part = self._first.sibling(file, done)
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
