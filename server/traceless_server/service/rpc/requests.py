"""From the bytes of a request to its message, within limits."""

import functools
from typing import Any

import numpy as np
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import DecodeError, Message
from google.protobuf.unknown_fields import UnknownFieldSet

from traceless.contract.columns import Array
from traceless.contract.operations import REVISION
from traceless.contract.query import MAX_IDS
from traceless.contract.wire.messages import request_class
from traceless.errors import InvalidArgumentError, UnsupportedError
from traceless_server.kernels import wire

LARGEST_REQUEST = 64 << 20

_MOST_IN_A_QUERY = MAX_IDS + (1 << 19)
"""The values that a query's message may hold: its ids, and room for all else."""
_MOST_IN_AN_UPLOAD = LARGEST_REQUEST // 8
"""The values that an upload's message may hold: as many integer ids as fit in it."""
_WORDS = (FieldDescriptor.TYPE_SFIXED64, FieldDescriptor.TYPE_FIXED64)
_NOT_PACKED = (FieldDescriptor.TYPE_STRING, FieldDescriptor.TYPE_BYTES)


def parse(rpc: str, data: bytes, *, is_upload: bool = False) -> Any:
    kind, most = request_class(rpc), _MOST_IN_AN_UPLOAD if is_upload else _MOST_IN_A_QUERY
    if len(data) > most and _count(kind.DESCRIPTOR, data, most) > most:
        raise InvalidArgumentError(
            f"one message of an upload may hold {most:,} ids: send smaller ones"
            if is_upload
            else f"a query may name at most {MAX_IDS:,} vertices, and few values beside them"
        )
    try:
        request = kind.FromString(data)
    except DecodeError:
        raise InvalidArgumentError(f"the request is not a valid {kind.__name__}") from None
    _refuse_unknown_fields(request)
    return request


def _refuse_unknown_fields(message: Any) -> None:
    """To ignore a newer client's option would be to answer another question than it asked."""
    if unknown := UnknownFieldSet(message):
        raise UnsupportedError(
            f"this server does not know field {unknown[0].field_number} of "
            f"{message.DESCRIPTOR.name}, as it speaks revision {REVISION} of the protocol: "
            "upgrade it"
        )
    for field, value in message.ListFields():
        if field.message_type:
            for inner in [value] if isinstance(value, Message) else value:
                _refuse_unknown_fields(inner)


def _count(message: Any, data: bytes, most: int) -> int:
    holds = _what_fields_hold(message)
    stack = np.empty((len(holds), 2), np.int64)
    return wire.count_values(np.frombuffer(data, np.uint8), holds, stack, most)


@functools.cache
def _what_fields_hold(message: Any) -> Array:
    """Describe a message for `count_values`: a row for each type in it, by field number."""
    types, rows = [message], []
    for descriptor in types:  # the list grows as further types are met
        rows.append(row := np.full(wire.FIELDS, wire.SINGLE, np.int64))
        for field in descriptor.fields:
            if field.message_type:
                types += [] if field.message_type in types else [field.message_type]
                row[field.number] = types.index(field.message_type)
            elif field.type not in _NOT_PACKED:
                row[field.number] = (
                    wire.PACKED_WORDS if field.type in _WORDS else wire.PACKED_VARINTS
                )
    return np.array(rows)
