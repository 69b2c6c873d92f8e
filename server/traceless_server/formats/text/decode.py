"""Text in any supported encoding, turned into UTF-8."""

import codecs
import re

_WINDOWS = "cp1252"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_XML_DECLARATION = re.compile(rb"""\s*<\?xml[^>]{0,100}?encoding\s*=\s*["']([\w.-]{1,40})""")
# What Windows-1252 text does not hold: the UTF-8 of common letters, or a whole word beyond ASCII,
# as the Cyrillic, Greek and East Asian code pages give.
_NOT_WINDOWS = re.compile(
    rb"[\xc2-\xc5\xce-\xd1][\x80-\xbf]|[\xe0-\xf4][\x80-\xbf]{2}|[\xa1-\xff]{4}"
)
_NOT_CHARACTER_SETS = {"idna", "punycode", "raw-unicode-escape", "unicode-escape", "utf-7"}
_NEITHER = "shows that the file is neither all UTF-8 nor all Windows-1252"


class UndecodableError(Exception):
    """Bytes are not text. `before` is what the chunk holds ahead of them, in UTF-8."""

    def __init__(self, cause: str, before: bytes) -> None:
        super().__init__(cause)
        self.before = before


class Decoder:
    """Decodes one pass over a file.

    A byte-order mark decides, then the caller, then an XML declaration or the zero bytes of UTF-16.
    Otherwise the text is UTF-8, or Windows-1252 if its first bytes beyond ASCII are not UTF-8.
    A `fallback` takes the place of Windows-1252, and is no guess.
    Unless `exact`, such unmarked text may hold any bytes: integer ids read the same regardless.
    """

    def __init__(
        self, start: bytes, asked: str | None, exact: bool, fallback: str | None = None
    ) -> None:
        self._fallback = character_set(fallback) if fallback else None
        if b"\x1b" in start and "2022" in (self._fallback or ""):  # all its bytes are ASCII
            asked = asked or fallback
        known = _marked(start) or _asked(asked, start) or _declared(start) or _unmarked(start)
        self._may_be_windows = known is None
        self._forgiving = known is None and not exact
        self._is_unmarked, self.guessed = known is None, False
        self._encoding = known or "utf-8"
        self._decoder = codecs.getincrementaldecoder(self._encoding)()

    @property
    def name(self) -> str:
        """The encoding, as the load report gives it."""
        return "windows-1252" if self._encoding == _WINDOWS else self._encoding

    @property
    def passed_over(self) -> str | None:
        """The fallback, if text beyond ASCII was read as UTF-8 only because it could be."""
        is_utf_8 = self._is_unmarked and not self._may_be_windows and self._encoding == "utf-8"
        return self._fallback if is_utf_8 else None

    def decode(self, chunk: bytes) -> bytes:
        """Return the next chunk in UTF-8. An empty chunk ends the text."""
        held = self._decoder.getstate()[0]
        if self._encoding in ("utf-8", _WINDOWS) and not held and chunk.isascii():
            return chunk
        if self.guessed and not self._forgiving and (found := _NOT_WINDOWS.search(chunk)):
            raise UndecodableError(_NEITHER, chunk[: found.start()])
        try:
            text = self._decoder.decode(chunk, final=not chunk)
            self._may_be_windows &= text.isascii()
            return text.encode()
        except UnicodeError as error:
            if self._may_be_windows:
                self._may_be_windows, self.guessed = False, not self._fallback
                self._encoding = self._fallback or _WINDOWS
                self._decoder = codecs.getincrementaldecoder(self._encoding)()
                return self.decode(held + chunk)
            if self._forgiving:
                self._decoder = codecs.getincrementaldecoder(self._encoding)("replace")
                return self.decode(held + chunk) if chunk else "\ufffd".encode()
            before = (held + chunk)[: getattr(error, "start", 0)].decode(self._encoding, "replace")
            cause = _NEITHER if self.guessed else f"is not {self.name}"
            if not chunk and not self.guessed:
                cause = f"ends inside a character, so the file is truncated or {cause}"
            raise UndecodableError(cause, before.encode(errors="replace")) from error


def character_set(name: str) -> str | None:
    """Return Python's name for a text encoding, or None if it is not one."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return None
    found = codecs.lookup(name).name
    return None if found in _NOT_CHARACTER_SETS else found


def _marked(start: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)


def _asked(name: str | None, start: bytes) -> str | None:
    encoding = character_set(name) if name else None
    if encoding in ("utf-16", "utf-32"):
        return f"{encoding}-be" if start.startswith(b"\0") else f"{encoding}-le"
    return "utf-8" if encoding == "utf-8-sig" else encoding


def _declared(start: bytes) -> str | None:
    """Editors leave a declaration of UTF-8 or UTF-16 in place when they save otherwise."""
    found = _XML_DECLARATION.match(start)
    encoding = character_set(found[1].decode()) if found else None
    return None if encoding is None or encoding.startswith(("utf", "ascii")) else encoding


def _unmarked(start: bytes) -> str | None:
    """Tell UTF-16 by its delimiters and line ends, which have a zero byte on one side."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) <= max(4 * min(even, odd), len(start) // 40, 1):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"
