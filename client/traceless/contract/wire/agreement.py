"""Compares the table of operations with the proto. A server does not start unless they agree."""

from collections.abc import Iterator
from typing import Any

from google.protobuf.descriptor_pb2 import FieldDescriptorProto

from traceless.contract.operations import OPERATIONS, SERVICE, access_of, columns_of, operations_of
from traceless.contract.query import Query


def _type_of(field: Any) -> str:
    named = field.message_type or field.enum_type
    return str(named.name if named else FieldDescriptorProto.Type.Name(field.type)[5:].lower())


def _compare(rpc: Any) -> Iterator[str]:
    operations, columns = operations_of(rpc.name).values(), columns_of(rpc.name)
    if access_of(rpc.name) is None:
        yield "states no access"
    if not (columns or rpc.server_streaming):
        return
    options = {name for operation in operations for name in operation.options}
    selectors = {name for operation in operations for name in operation.selector}
    for name in set(rpc.input_type.fields_by_name) ^ (options | selectors | {"graph"}):
        yield f"has the option {name} in only one of the proto and the table"
    for name in options.difference(Query._fields):
        yield f"has the option {name}, which Query lacks"
    if "summary" not in rpc.output_type.fields_by_name or not rpc.server_streaming:
        yield "must stream messages that have a summary"
    sent = {f.name: _type_of(f) for f in rpc.output_type.fields if f.name != "summary"}
    for name, kind in sent.items() ^ {(name, c.proto_type) for name, c in columns.items()}:
        yield f"has the column {name} as {kind} in only one of the proto and the table"


def disagreements() -> list[str]:
    unknown = {operation.rpc for operation in OPERATIONS.values()} - set(SERVICE.methods_by_name)
    found = [f"{rpc.name} {fault}" for rpc in SERVICE.methods for fault in _compare(rpc)]
    return sorted([*found, *(f"{name} is not in the proto" for name in unknown)])
