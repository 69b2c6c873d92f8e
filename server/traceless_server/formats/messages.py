"""The pieces that error messages are made of."""

from collections.abc import Iterator
from contextlib import contextmanager

from traceless.errors import InputError, TracelessError

_SHOWN_LENGTH = 40

AS_EDGE_LIST = 'format="edgelist" (--format edgelist)'
AS_ADJACENCY_LIST = 'format="adjlist" (--format adjlist)'
AS_METIS = 'format="metis" (--format metis)'
DELIMITER = "delimiter= (--delimiter)"
ENCODING = "encoding= (--encoding)"
HEADER = "header=True (--header)"
NO_HEADER = "header=False (--no-header)"


def show(text: str | bytes, length: int = _SHOWN_LENGTH) -> str:
    """Quote the user's text so that it is short, on one line and harmless to a terminal."""
    if isinstance(text, bytes):
        text = text[: 4 * length + 4].decode(errors="replace")
    return repr(text) if len(text) <= length else f"{text[:length]!r}..."


def plural(count: int, noun: str) -> str:
    """Return `1 line` or `2,000 lines`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


@contextmanager
def damaged(what: str) -> Iterator[None]:
    """Turn whatever a library raises on bad bytes into an InputError. Never call the sink here."""
    try:
        yield
    except TracelessError:
        raise
    except Exception as error:
        cause = show(str(error) or type(error).__name__, 100)
        raise InputError(f"the {what} is truncated or damaged: {cause}") from error
