"""Tells integer ids from strings, a column at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from traceless.errors import InputError
from traceless.ingest.id_text import SCIENTIFIC, WHOLE
from traceless_server.formats.base import MAX_ID_BYTES
from traceless_server.formats.messages import show

_ZERO, _MINUS = b"0-"
_ROUNDED = r"^-?\d(([.,]\d{1,10})?E\+1[1-5]|([.,]\d+)?[eE]\+(1[6-9]|[2-9]\d))$"
"""Spreadsheets round from 12 digits on, and any float does from 17."""
_EVERY_OTHER = 0b01010101


def mask(booleans: Any) -> NDArray[np.bool_]:
    """Return a pyarrow boolean array without nulls as a NumPy one."""
    return _view(booleans.cast(pa.uint8()), np.uint8).view(np.bool_)


def to_arrow(values: NDArray[np.int64]) -> Any:
    """Wrap integers for pyarrow. Unlike `pa.array`, this does not import pandas."""
    buffer = pa.py_buffer(np.ascontiguousarray(values, np.int64))
    return pa.Array.from_buffers(pa.int64(), len(values), [None, buffer])


def from_strings(strings: Sequence[str]) -> Any:
    """Make a string array. Unlike `pa.array`, this does not import pandas."""
    encoded = [string.encode() for string in strings]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return from_buffers(offsets, b"".join(encoded))


def from_buffers(offsets: NDArray[Any], text: Any) -> Any:
    """View bytes as a string array, cut at offsets of 32 or 64 bits."""
    kind = pa.large_string() if offsets.itemsize == 8 else pa.string()
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(text)]
    return pa.Array.from_buffers(kind, len(offsets) - 1, buffers)


def buffers_of(text: Any) -> tuple[NDArray[Any], NDArray[np.uint8]]:
    """View the offsets and the bytes of a string array."""
    _, offsets, octets = text.buffers()
    dtype = np.dtype(np.int64 if pa.types.is_large_string(text.type) else np.int32)
    if not len(text):
        return np.zeros(1, dtype), np.empty(0, np.uint8)
    offsets = np.frombuffer(offsets, dtype, len(text) + 1, text.offset * dtype.itemsize)
    return offsets, np.frombuffer(octets or b"", np.uint8)


def as_text(ids: Any) -> Any:
    """Return integer or string ids as a string array."""
    return to_arrow(ids).cast(pa.string()) if isinstance(ids, np.ndarray) else ids


def to_numpy(integers: Any) -> NDArray[np.int64]:
    """View a pyarrow int64 array, whatever its nulls hold."""
    return _view(integers, np.int64)


def slices(data: Any, starts: NDArray[Any], ends: NDArray[Any]) -> Any:
    """View ascending stretches of bytes as a string array, with a null for each gap after one."""
    offsets = np.zeros(2 * len(starts) + 1, np.int32)
    offsets[0:-1:2] = starts
    offsets[1::2] = ends
    offsets[-1] = offsets[-2:].max()
    validity = np.full(len(starts) // 4 + 1, _EVERY_OTHER, np.uint8)
    buffers = [pa.py_buffer(part) for part in (validity, offsets, data)]
    return pa.Array.from_buffers(pa.string(), 2 * len(starts), buffers, null_count=len(starts))


def plain_integers(data: Any, starts: NDArray[Any], ends: NDArray[Any]) -> NDArray[np.int64] | None:
    """Parse stretches of bytes, or return None unless each is an int64 as `str` would write it."""
    if not len(starts):
        return np.empty(0, np.int64)
    lengths = ends - starts
    if lengths.min() < 1 or not bytes(data[starts[0] : ends[0]]).lstrip(b"-").isdigit():
        return None
    # Arrow also parses 007, -0 and 0x10, all of which must stay strings.
    octets = np.frombuffer(data, np.uint8)
    leads = octets[starts]
    if leads.min() <= _ZERO:
        if ((leads == _ZERO) & (lengths > 1)).any():
            return None
        if (octets.take(starts[leads == _MINUS] + 1, mode="clip") == _ZERO).any():
            return None
    try:
        return to_numpy(slices(data, starts, ends).cast(pa.int64()))[::2].copy()
    except pa.ArrowInvalid:
        return None


def integers(text: Any) -> NDArray[np.int64] | None:
    """Parse a string array, or return None unless each is an int64, plain or written as a float."""
    offsets, octets = buffers_of(text)
    values = plain_integers(octets, offsets[:-1], offsets[1:])
    if values is not None:
        return values
    whole = pc.match_substring_regex(text, WHOLE)
    try:
        if whole.false_count == 0:
            digits = pc.list_flatten(pc.list_slice(pc.split_pattern(text, "."), 0, 1))
            return to_numpy(digits.cast(pa.int64()))
        others = text.filter(pc.invert(whole))
        if pc.match_substring_regex(others, SCIENTIFIC).false_count:
            return None
        values = integers(text.filter(whole))
        scientific = to_numpy(others.cast(pa.decimal128(38, 18)).cast(pa.int64()))
    except pa.ArrowInvalid:
        return None
    if values is None:
        return None
    merged = np.empty(len(text), np.int64)
    merged[mask(whole)], merged[~mask(whole)] = values, scientific
    return merged


def first_non_integer(text: Any) -> int:
    """Return the position of the first string that makes `integers` return None."""
    low, high = 0, len(text)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if integers(text[low:middle]) is None else (middle, high)
    return low


def first_grouped(text: Any) -> int | None:
    """Find a `3.000` among plain integers, where it may as well be three thousand as three."""
    if not 0 < content(text).count(b".") < len(text):
        return None
    return _first_match(text, r"^-?[1-9][0-9]{0,2}\.000$")


def first_rounded(text: Any) -> int | None:
    """Find a `1.25018E+18`, which has fewer digits than the number that it stands for."""
    return _first_match(text, _ROUNDED) if b"+" in content(text) else None


def _first_match(text: Any, pattern: str) -> int | None:
    found = mask(pc.match_substring_regex(text, pattern))
    return int(found.argmax()) if found.any() else None


def content(text: Any) -> bytes:
    """Return the bytes of all the strings, joined."""
    offsets, octets = buffers_of(text)
    return octets[offsets[0] : offsets[-1]].tobytes()


def byte_lengths(text: Any) -> NDArray[np.int32]:
    return np.diff(buffers_of(text)[0])


def check_lengths(text: Any, role: str, place: Callable[[int], str]) -> None:
    """Refuse an empty or overlong id. `place` names the line or row of a position."""
    lengths = byte_lengths(text)
    if len(lengths) and lengths.min() == 0:
        raise InputError(f"{place(int(lengths.argmin()))} has no {role}")
    if len(lengths) and lengths.max() > MAX_ID_BYTES:
        at = int((lengths > MAX_ID_BYTES).argmax())
        raise InputError(
            f"{place(at)} has an id of {lengths[at]:,} bytes, beyond the limit of "
            f"{MAX_ID_BYTES >> 10} KiB: {show(text[at].as_py())}"
        )


def _view(array: Any, dtype: type[np.integer[Any]]) -> NDArray[Any]:
    if not len(array):
        return np.empty(0, dtype)
    start = array.offset * np.dtype(dtype).itemsize
    return np.frombuffer(array.buffers()[1], dtype, len(array), start)
