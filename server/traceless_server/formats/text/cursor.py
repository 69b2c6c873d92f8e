"""A position in a text, for parsers whose tokens may span lines. It holds only a window."""

import json
import re
from collections.abc import Iterator
from typing import Any

from traceless.errors import InputError
from traceless_server.formats.messages import show
from traceless_server.formats.text.blocks import Text

MAX_TOKEN = 16 << 20
"""In characters."""
MAX_DEPTH = 64

_SPACE = re.compile(r"\s*")
_LOOK_AHEAD = 64
_decode = json.JSONDecoder().raw_decode


class TextCursor:
    """`window[at:]` is what comes next. Every line end in it is a line feed."""

    def __init__(self, text: Text) -> None:
        self._chunks: Iterator[bytes] = (chunk.data for chunk in text.chunks())
        self.window, self.at = "", 0
        self._line, self._counted = 1, 0

    @property
    def line(self) -> int:
        self._line += self.window.count("\n", self._counted, self.at)
        self._counted = self.at
        return self._line

    def grow(self) -> bool:
        """Double what lies ahead, so that a long token takes linear time. False at the end."""
        line, parts = self.line, [self.window[self.at :]]
        if len(parts[0]) > MAX_TOKEN:
            raise InputError(
                f"line {line} starts a value that is not closed, or is beyond the limit of "
                f"{MAX_TOKEN >> 20} MiB"
            )
        wanted = len(parts[0])
        for data in self._chunks:
            parts.append(data.replace(b"\r\n", b"\n").replace(b"\r", b"\n").decode())
            if (wanted := wanted - len(parts[-1])) < 0:
                break
        if len(parts) > 1:
            self.window, self.at, self._counted = "".join(parts), 0, 0
        return len(parts) > 1

    def is_near_the_edge(self, end: int) -> bool:
        """Whether a token that stops here might go on beyond the window."""
        return end + _LOOK_AHEAD > len(self.window)

    def peek(self) -> str:
        """Skip whitespace, and return the next character, or nothing at the end."""
        while True:
            self.at = _SPACE.match(self.window, self.at).end()  # type: ignore[union-attr]
            if self.at < len(self.window) or not self.grow():
                return self.window[self.at : self.at + 1]

    def tokens(self, pattern: re.Pattern[str]) -> Iterator[tuple[str, str]]:
        """Yield the name of the group that matched, and its text, then ("end", "") for ever.

        A match with no named group is a comment. While a token is in hand, `at` is its end.
        """
        while self.peek():
            found = pattern.match(self.window, self.at)
            if (not found or self.is_near_the_edge(found.end())) and self.grow():
                continue
            if not found:
                rest = self.window[self.at : self.at + 80].partition("\n")[0]
                raise InputError(
                    f"line {self.line} cannot be read from {show(rest)}: it is mistyped, or not "
                    "closed"
                )
            self.at = found.end()
            if found.lastgroup:
                yield found.lastgroup, found[found.lastgroup]
        while True:
            yield "end", ""

    def unexpected(self, found: str, expected: str) -> InputError:
        if not found and self.at == len(self.window):
            return InputError(
                f"the file is truncated: it ends at line {self.line}, before {expected}"
            )
        return InputError(f"line {self.line} has {show(found)} where {expected} belongs")

    def check_depth(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(f"line {self.line} nests beyond the limit of {MAX_DEPTH} levels")


class JsonCursor(TextCursor):
    """Streams JSON: the outer levels are walked here, and `json` decodes what they hold."""

    def value(self) -> Any:
        """Decode the next value whole."""
        self.peek()
        while True:
            try:
                value, end = _decode(self.window, self.at)
                if not (self.is_near_the_edge(end) and self.grow()):
                    self.at = end
                    return value
            except json.JSONDecodeError as error:
                is_cut = self.is_near_the_edge(error.pos) or error.msg.startswith("Unterminated")
                if not (is_cut and self.grow()):
                    self.at = error.pos
                    if not self.peek():
                        raise self.unexpected("", "the end of the JSON") from None
                    cause = error.msg.removesuffix(" at").removesuffix(" starting").lower()
                    raise InputError(f"line {self.line} is not valid JSON: {cause}") from None
            except RecursionError:
                self.check_depth(MAX_DEPTH + 1)
            except ValueError:
                raise InputError(
                    f"line {self.line} has a number with thousands of digits"
                ) from None

    def items(self) -> Iterator[None]:
        """Stop before each item of an array. The caller reads it."""
        return self._separated("[", "]")

    def members(self) -> Iterator[str]:
        """Yield each key of an object. The caller reads its value."""
        for _ in self._separated("{", "}"):
            if self.peek() != '"':
                raise self.unexpected(self.peek(), "a key in double quotes")
            key = self.value()
            self._expect(":")
            yield key

    def skip(self, depth: int = 1) -> None:
        """Pass a value of any size."""
        self.check_depth(depth)
        if self.peek() == "[":
            for _ in self.items():
                self.value()
        elif self.peek() == "{":
            for _ in self.members():
                self.skip(depth + 1)
        else:
            self.value()

    def _separated(self, opening: str, closing: str) -> Iterator[None]:
        self._expect(opening)
        if self.peek() != closing:
            yield
            while self.peek() == ",":
                self.at += 1
                yield
        self._expect(closing)

    def _expect(self, mark: str) -> None:
        if self.peek() != mark:
            raise self.unexpected(self.peek(), repr(mark))
        self.at += 1
