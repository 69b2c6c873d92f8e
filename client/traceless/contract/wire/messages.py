"""Queries, answers and descriptions as protocol messages, in both directions."""

import dataclasses
import functools
from typing import Any, TypeVar, cast

import numpy as np

from traceless._types import Engine, GraphInfo, LoadReport, StopReason, Summary, UpdateReport
from traceless.contract.columns import ENCODED_IDS, INTEGER_ID, Columns, ColumnType, Part, row_count
from traceless.contract.operations import QUESTIONS, SERVICE, Operation, columns_of, operations_of
from traceless.contract.query import Query, check_size, id_count, make_query
from traceless.contract.wire.framing import field_head
from traceless.contract.wire.twin import decode_ids
from traceless.contract.wording import for_audience
from traceless.errors import InvalidArgumentError
from traceless.v1 import traceless_pb2 as pb

T = TypeVar("T")

GRAPH_HEADER = "traceless-graph"
REASON_TRAILER = "traceless-reason"
REVISION_TRAILER = "traceless-revision"

_ENGINES, _STOPS = tuple(Engine), tuple(StopReason)
_DEFAULTS = Query._field_defaults
_candidates = functools.cache(operations_of)


@functools.cache
def request_class(rpc: str) -> Any:
    return getattr(pb, SERVICE.methods_by_name[rpc].input_type.name)


def encode_query(graph: str, query: Query) -> Any:
    operation = QUESTIONS[query.operation]
    request = request_class(operation.rpc)(graph=graph, **operation.selector)
    for name, option in operation.options.items():
        if (value := getattr(query, name)) is not _DEFAULTS[name]:
            option.write(request, name, value)
    return request


def _select(rpc: str, request: Any) -> tuple[str, Operation]:
    for name, operation in _candidates(rpc).items():
        if all(getattr(request, field) == value for field, value in operation.selector.items()):
            return name, operation
    fields = " and ".join(operation.selector)
    raise InvalidArgumentError(f"{fields} is required: choose from the values in the proto")


def decode_query(rpc: str, request: Any) -> Query:
    """Read and check a request that may have come from any client."""
    name, operation = _select(rpc, request)
    options = {
        field.name: option.read(field.name, value)
        for field, value in request.ListFields()
        if (option := operation.options.get(field.name))
    }
    query = make_query(name, **options)
    if operation.one_for_each:
        check_size(id_count(query))
    return query


@functools.cache
def _layout(rpc: str) -> tuple[dict[str, int], dict[str, ColumnType]]:
    fields = SERVICE.methods_by_name[rpc].output_type.fields
    return {field.name: field.number for field in fields}, columns_of(rpc)


def encode_part(rpc: str, part: Part, earlier_messages: int = 0) -> bytes:
    """Serialise a response. Numbers are copied once, where a message object would copy thrice."""
    (numbers, kinds), pieces = _layout(rpc), list[Any]()
    for name, column in part.columns.items():
        if kinds[name].is_numbers or column.dtype == ENCODED_IDS:
            pieces += field_head(numbers[name], column.nbytes), column
        elif column.dtype == object:
            ids = pb.Ids(strings=column.tolist()).SerializeToString()
            pieces += field_head(numbers[name], len(ids)), ids
        else:
            head = field_head(pb.Ids.INTEGERS_FIELD_NUMBER, column.nbytes)
            pieces += field_head(numbers[name], len(head) + column.nbytes), head, column
    if summary := part.summary:
        message = pb.Summary(
            visited=summary.visited,
            max_depth=summary.max_depth,
            stop_reason=cast(pb.StopReason, _STOPS.index(summary.stop_reason) + 1),
            engine=cast(pb.Engine, _ENGINES.index(summary.engine) + 1),
            queued_seconds=summary.queued_seconds,
            kernel_seconds=summary.kernel_seconds,
            level_sizes=summary.level_sizes,
            generation=part.generation,
            earlier_messages=earlier_messages,
        ).SerializeToString()
        pieces += field_head(numbers["summary"], len(message)), message
    return b"".join(pieces)


def decode_part(response: Any, query: Query, info: GraphInfo) -> Part:
    """Read the twin of a response."""
    kinds, summary, generation = QUESTIONS[query.operation].columns, None, ""
    columns: Columns = {}
    for field, value in response.ListFields():
        if kind := kinds.get(field.name):
            column = np.frombuffer(value, kind.dtype) if kind.is_numbers else decode_ids(value)
            columns[field.name] = column
        elif field.name == "summary":
            generation = value.generation
            summary = Summary(
                value.visited,
                value.max_depth,
                _STOPS[value.stop_reason - 1],
                _ENGINES[value.engine - 1] if value.engine <= len(_ENGINES) else Engine.AUTO,
                value.queued_seconds,
                value.kernel_seconds,
                tuple(value.level_sizes),
            )
    if not row_count(columns):
        # On the wire an empty column of ids has no type, and one of numbers is not there at all.
        ids = np.dtype(object) if info.id_type == "string" else INTEGER_ID
        columns = {
            name: np.empty(0, ids if kind.dtype is None else kind.dtype)
            for name, kind in kinds.items()
            if name in (query.fields or kinds if kind.is_numbers else columns)
        }
    return Part(columns, summary, generation)


def encode_info(info: GraphInfo) -> pb.GraphInfo:
    id_type = f"ID_TYPE_{info.id_type.upper()}" if not info.damage else "ID_TYPE_UNSPECIFIED"
    fields: dict[str, Any] = dataclasses.asdict(info) | {"id_type": id_type}
    return pb.GraphInfo(**fields)


def _read(kind: type[T], message: Any, **converted: Any) -> T:
    """Make a dataclass of the message's fields, but for those that are given as `converted`."""
    values = {}
    for field in dataclasses.fields(cast(Any, kind)):
        value = getattr(message, field.name)
        values[field.name] = tuple(value) if field.default == () else value
    return kind(**values | converted)


def decode_info(message: pb.GraphInfo) -> GraphInfo:
    report = _read(LoadReport, message.report, notes=tuple(map(for_audience, message.report.notes)))
    id_type = "string" if message.id_type == pb.ID_TYPE_STRING else "integer"
    placement = message.placement or "memory"
    return _read(GraphInfo, message, report=report, id_type=id_type, placement=placement)


def encode_update(report: UpdateReport) -> pb.UpdateGraphResponse:
    fields: dict[str, Any] = dataclasses.asdict(report) | {"info": encode_info(report.info)}
    return pb.UpdateGraphResponse(**fields)


def decode_update(message: pb.UpdateGraphResponse) -> UpdateReport:
    notes = tuple(map(for_audience, message.notes))
    return _read(UpdateReport, message, info=decode_info(message.info), notes=notes)
