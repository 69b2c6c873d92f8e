"""The ids that a query names: from whatever a caller has, and to and from an `Ids` message."""

import contextlib
from collections.abc import Iterable
from typing import Any, TypeAlias, TypeGuard

import numpy as np

from traceless.contract.checks import is_unicode
from traceless.contract.columns import INTEGER_ID, Array
from traceless.contract.wire.framing import field_head
from traceless.contract.wording import both_ways, quote
from traceless.errors import InvalidArgumentError
from traceless.v1 import traceless_pb2 as pb

VertexId: TypeAlias = int | str
VertexIds: TypeAlias = VertexId | Iterable[VertexId]
"""What a caller gives: one id, or several."""
Labels: TypeAlias = str | Iterable[str]
IdList: TypeAlias = Array | list[str]
"""What a query holds: int64, or strings. A mix becomes strings, as "7" names the vertex 7."""

NO_IDS: IdList = np.empty(0, INTEGER_ID)
_FEW = 64
"""Up to this many integers, converting them one by one is quicker than moving their bytes."""


def is_collection(value: Any) -> bool:
    return hasattr(value, "__iter__") and not isinstance(value, (str, bytes))


def check_pairable(sources: Any, targets: Any) -> None:
    """Refuse two collections that would be paired by their keys, or in the order of hashes."""

    def has_no_order(ids: Any) -> bool:
        return isinstance(ids, dict) or (isinstance(ids, set | frozenset) and len(ids) > 1)

    if has_no_order(sources) and has_no_order(targets):
        raise InvalidArgumentError(
            "sources and targets are paired by position, which a set or a dict does not give: "
            "pass two lists"
        )


def is_id(value: object) -> TypeGuard[VertexId]:
    if isinstance(value, str):
        return is_unicode(value)
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


def as_id_list(option: str, vertices: Any) -> IdList:
    kind = type(vertices)  # most queries name one id, and need none of the care below
    if kind is np.int64 or (kind is int and -(2**63) <= vertices < 2**63):
        return np.array([vertices], INTEGER_ID)
    if kind is str and vertices.isascii():
        return [vertices]
    if hasattr(vertices, "__array__"):
        array: Array = np.asanyarray(vertices)
        is_plain = type(array) is np.ndarray and array.ndim <= 1 and array.dtype.kind in "iu"
        if is_plain and (array.dtype != np.uint64 or array.max(initial=0) < 2**63):
            return array.astype(INTEGER_ID).reshape(-1)
        ids: list[Any] = array.tolist() if array.ndim else [array.tolist()]
        if array.dtype.kind == "f" and not isinstance(vertices, np.ndarray | np.generic):
            ids = list(vertices)  # integers become floats beside a null, which is what to blame
    else:
        ids = list(vertices) if is_collection(vertices) else [vertices]
    kinds = set(map(type, ids))
    if wrong := {k for k in kinds if k is bool or not issubclass(k, str | int | np.integer)}:
        example = next(v for v in ids if type(v) in wrong)
        raise InvalidArgumentError(
            f"{both_ways(option)}: an id is an integer or a string, not {quote(example)}"
        )
    if not any(issubclass(kind, str) for kind in kinds):
        with contextlib.suppress(OverflowError):
            return np.array(ids if kinds <= {int} else list(map(int, ids)), INTEGER_ID)
    texts = ids if kinds == {str} else list(map(str, ids))
    if not is_unicode("".join(texts)):
        example = next(text for text in texts if not is_unicode(text))
        raise InvalidArgumentError(
            f"{both_ways(option)}: the id {quote(example)} is not valid Unicode"
        )
    return texts


def write_ids(message: pb.Ids, ids: IdList) -> None:
    if isinstance(ids, list):
        message.strings.extend(ids)
    elif len(ids) <= _FEW:
        message.integers.extend(ids.tolist())
    else:
        head = field_head(pb.Ids.INTEGERS_FIELD_NUMBER, ids.nbytes)
        message.MergeFromString(head + ids.tobytes())


def read_ids(message: pb.Ids) -> Array | list[Any] | int:
    """Return the ids of a message that any client may have sent."""
    count = len(message.integers)
    if count == 1 and not message.strings:
        return message.integers[0]
    if message.strings or count <= _FEW:
        return message.integers[:] + message.strings[:]
    # A client may send numbers unpacked or in pieces. Serialised again, they are one packed run.
    octets = message.SerializeToString()
    return np.frombuffer(octets, INTEGER_ID, count, len(octets) - count * INTEGER_ID.itemsize)
