"""Checks on single values that a caller gives: names, text, timeouts, tokens and PEM files."""

import functools
import inspect
import os
import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import ParamSpec, TypeVar

from traceless.contract.wording import quote
from traceless.errors import InvalidArgumentError

P = ParamSpec("P")
R = TypeVar("R")

is_name = re.compile(r"[A-Za-z0-9_][A-Za-z0-9._-]{0,127}").fullmatch


def check_name(name: str) -> str:
    """Refuse a graph name that could not serve as both a file name and a header."""
    if not isinstance(name, str) or not is_name(name):
        raise InvalidArgumentError(
            f"{quote(name)} is not a graph name: use 1 to 128 ASCII letters, digits, '.', '_' "
            "or '-', and start with neither '.' nor '-'"
        )
    return name


def is_unicode(text: str) -> bool:
    """Tell whether a string has a UTF-8 form, which one with a lone surrogate has not."""
    return text.isascii() or not re.search("[\ud800-\udfff]", text)


def check_timeout(seconds: object) -> float | None:
    if seconds is None:
        return None
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not seconds >= 0:
        raise InvalidArgumentError(
            f"timeout (--timeout) must be 0 or more seconds, not {quote(seconds)}"
        )
    return min(float(seconds), 1e8)  # gRPC overflows on a much later deadline


def check_token(token: str) -> str:
    if not (
        isinstance(token, str) and token.isascii() and token.isprintable() and " " not in token
    ):
        raise InvalidArgumentError("a token is printable ASCII without spaces")
    return token


def read_pem(path: str | os.PathLike[str] | None) -> bytes | None:
    if path is None:
        return None
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InvalidArgumentError(f"cannot read {os.fspath(path)!r}: {error.strerror}") from error
    if b"-----BEGIN" not in content:
        raise InvalidArgumentError(f"{os.fspath(path)!r} is not a PEM file")
    return content


class _UnknownOptionError(InvalidArgumentError, TypeError):
    """It is also the TypeError that Python itself would raise."""


def check_options(options: Iterable[str], allowed: Collection[str]) -> None:
    for option in options:
        if option not in allowed:
            others = f"choose from {', '.join(sorted(allowed))}" if allowed else "this takes none"
            raise _UnknownOptionError(f"there is no option {quote(option)}: {others}")


def checking_options(function: Callable[P, R]) -> Callable[P, R]:
    """Make an unknown keyword an error that lists the known ones."""
    allowed = frozenset(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*arguments: P.args, **options: P.kwargs) -> R:
        check_options(options, allowed)
        return function(*arguments, **options)

    return checked
