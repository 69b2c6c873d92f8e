"""Byte counts as people write and read them."""

import re

from traceless.errors import InvalidArgumentError

_PREFIXES = "KMGTPE"


def format_size(size: float) -> str:
    """Return a size such as `512 B` or `1.5 GiB`."""
    unit = "B"
    for prefix in _PREFIXES:
        if size < 1024:
            break
        size, unit = size / 1024, f"{prefix}iB"
    return f"{size:.0f} B" if unit == "B" else f"{size:.1f} {unit}"


def parse_size(text: str) -> int:
    """Read `4096`, `256MiB`, `256Mi` or `256M` (powers of 1024), or `1.5GB` (powers of 1000)."""
    match = re.fullmatch(rf"(\d+(?:\.\d+)?) *(?:([{_PREFIXES}])(I?))?(B?)", text.strip().upper())
    if not match:
        raise InvalidArgumentError(f"{text!r} is not a size: write it like 256MiB or 2GB")
    number, prefix, binary, suffix = match.groups()
    base = 1000 if suffix and not binary else 1024
    return int(float(number) * base ** (_PREFIXES.index(prefix) + 1 if prefix else 0))
