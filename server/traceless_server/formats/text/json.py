"""JSON, streamed: the outer levels are walked here, and `json` decodes what they hold."""

import json
from collections.abc import Iterator
from typing import Any

from traceless.errors import InputError
from traceless_server.formats.text.cursor import MAX_DEPTH, Cursor

_decode = json.JSONDecoder().raw_decode


class JsonCursor(Cursor):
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
