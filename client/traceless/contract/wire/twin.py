"""Private twins of the protocol's messages, in which a column of numbers is one `bytes` field.

A packed repeated field of fixed-width numbers is encoded exactly as their little-endian bytes
are, and so is one of enum values below 128. The twins therefore read and write the public
encoding, and move NumPy memory without a Python object for each value. They are derived from the
public descriptor and the table of operations, so they cannot drift from either.
"""

import functools
from typing import Any

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from traceless.contract.columns import INTEGER_ID, Array
from traceless.contract.operations import QUESTIONS, SERVICE

_Field = descriptor_pb2.FieldDescriptorProto


def _number_columns() -> set[tuple[str, str]]:
    return {("Ids", "integers")} | {
        (SERVICE.methods_by_name[operation.rpc].output_type.name, name)
        for operation in QUESTIONS.values()
        for name, kind in operation.columns.items()
        if kind.is_numbers
    }


@functools.cache
def _pool() -> descriptor_pool.DescriptorPool:
    file = descriptor_pb2.FileDescriptorProto.FromString(SERVICE.file.serialized_pb)
    numbers = _number_columns()
    for message in file.message_type:
        for field in message.field:
            if (message.name, field.name) in numbers:
                field.label, field.type = _Field.LABEL_OPTIONAL, _Field.TYPE_BYTES
                field.ClearField("type_name")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return pool


@functools.cache
def twin(name: str) -> Any:
    """Return the twin of the message class with this name."""
    descriptor = _pool().FindMessageTypeByName(f"{SERVICE.file.package}.{name}")
    return message_factory.GetMessageClass(descriptor)


def encode_ids(ids: Any, column: Array) -> None:
    """Fill the twin of an `Ids` message."""
    ids.SetInParent()
    if column.dtype == object:
        ids.strings.extend(column.tolist())
    else:
        ids.integers = column.astype(INTEGER_ID, copy=False).tobytes()


def decode_ids(ids: Any) -> Array:
    """Read the twin of an `Ids` message."""
    if ids.strings:
        return np.fromiter(ids.strings[:], object, len(ids.strings))
    return np.frombuffer(ids.integers, INTEGER_ID)
