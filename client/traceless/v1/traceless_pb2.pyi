from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Engine(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ENGINE_UNSPECIFIED: _ClassVar[Engine]
    ENGINE_AUTO: _ClassVar[Engine]
    ENGINE_IN_PLACE: _ClassVar[Engine]
    ENGINE_PAPER: _ClassVar[Engine]
    ENGINE_READ_ONLY: _ClassVar[Engine]

class Order(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ORDER_UNSPECIFIED: _ClassVar[Order]
    ORDER_BFS: _ClassVar[Order]
    ORDER_DFS: _ClassVar[Order]

class Direction(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    DIRECTION_UNSPECIFIED: _ClassVar[Direction]
    DIRECTION_OUT: _ClassVar[Direction]
    DIRECTION_IN: _ClassVar[Direction]
    DIRECTION_BOTH: _ClassVar[Direction]

class Missing(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    MISSING_UNSPECIFIED: _ClassVar[Missing]
    MISSING_ERROR: _ClassVar[Missing]
    MISSING_SKIP: _ClassVar[Missing]

class EventKind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    EVENT_KIND_UNSPECIFIED: _ClassVar[EventKind]
    EVENT_KIND_DISCOVER: _ClassVar[EventKind]
    EVENT_KIND_FINISH: _ClassVar[EventKind]
    EVENT_KIND_TREE_EDGE: _ClassVar[EventKind]
    EVENT_KIND_BACK_EDGE: _ClassVar[EventKind]
    EVENT_KIND_FORWARD_OR_CROSS_EDGE: _ClassVar[EventKind]
    EVENT_KIND_FINISH_EDGE: _ClassVar[EventKind]
    EVENT_KIND_NON_TREE_EDGE: _ClassVar[EventKind]

class Field(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    FIELD_UNSPECIFIED: _ClassVar[Field]
    FIELD_KIND: _ClassVar[Field]
    FIELD_VERTEX: _ClassVar[Field]
    FIELD_PARENT: _ClassVar[Field]
    FIELD_DEPTH: _ClassVar[Field]
    FIELD_LABEL: _ClassVar[Field]

class StopReason(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    STOP_REASON_UNSPECIFIED: _ClassVar[StopReason]
    STOP_REASON_COMPLETED: _ClassVar[StopReason]
    STOP_REASON_LIMIT: _ClassVar[StopReason]
    STOP_REASON_TARGET: _ClassVar[StopReason]

class IdType(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    ID_TYPE_UNSPECIFIED: _ClassVar[IdType]
    ID_TYPE_INTEGER: _ClassVar[IdType]
    ID_TYPE_STRING: _ClassVar[IdType]
ENGINE_UNSPECIFIED: Engine
ENGINE_AUTO: Engine
ENGINE_IN_PLACE: Engine
ENGINE_PAPER: Engine
ENGINE_READ_ONLY: Engine
ORDER_UNSPECIFIED: Order
ORDER_BFS: Order
ORDER_DFS: Order
DIRECTION_UNSPECIFIED: Direction
DIRECTION_OUT: Direction
DIRECTION_IN: Direction
DIRECTION_BOTH: Direction
MISSING_UNSPECIFIED: Missing
MISSING_ERROR: Missing
MISSING_SKIP: Missing
EVENT_KIND_UNSPECIFIED: EventKind
EVENT_KIND_DISCOVER: EventKind
EVENT_KIND_FINISH: EventKind
EVENT_KIND_TREE_EDGE: EventKind
EVENT_KIND_BACK_EDGE: EventKind
EVENT_KIND_FORWARD_OR_CROSS_EDGE: EventKind
EVENT_KIND_FINISH_EDGE: EventKind
EVENT_KIND_NON_TREE_EDGE: EventKind
FIELD_UNSPECIFIED: Field
FIELD_KIND: Field
FIELD_VERTEX: Field
FIELD_PARENT: Field
FIELD_DEPTH: Field
FIELD_LABEL: Field
STOP_REASON_UNSPECIFIED: StopReason
STOP_REASON_COMPLETED: StopReason
STOP_REASON_LIMIT: StopReason
STOP_REASON_TARGET: StopReason
ID_TYPE_UNSPECIFIED: IdType
ID_TYPE_INTEGER: IdType
ID_TYPE_STRING: IdType

class Ids(_message.Message):
    __slots__ = ("integers", "strings")
    INTEGERS_FIELD_NUMBER: _ClassVar[int]
    STRINGS_FIELD_NUMBER: _ClassVar[int]
    integers: _containers.RepeatedScalarFieldContainer[int]
    strings: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, integers: _Optional[_Iterable[int]] = ..., strings: _Optional[_Iterable[str]] = ...) -> None: ...

class Summary(_message.Message):
    __slots__ = ("visited", "max_depth", "stop_reason", "engine", "queued_seconds", "kernel_seconds", "level_sizes", "generation", "earlier_messages")
    VISITED_FIELD_NUMBER: _ClassVar[int]
    MAX_DEPTH_FIELD_NUMBER: _ClassVar[int]
    STOP_REASON_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    QUEUED_SECONDS_FIELD_NUMBER: _ClassVar[int]
    KERNEL_SECONDS_FIELD_NUMBER: _ClassVar[int]
    LEVEL_SIZES_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    EARLIER_MESSAGES_FIELD_NUMBER: _ClassVar[int]
    visited: int
    max_depth: int
    stop_reason: StopReason
    engine: Engine
    queued_seconds: float
    kernel_seconds: float
    level_sizes: _containers.RepeatedScalarFieldContainer[int]
    generation: str
    earlier_messages: int
    def __init__(self, visited: _Optional[int] = ..., max_depth: _Optional[int] = ..., stop_reason: _Optional[_Union[StopReason, str]] = ..., engine: _Optional[_Union[Engine, str]] = ..., queued_seconds: _Optional[float] = ..., kernel_seconds: _Optional[float] = ..., level_sizes: _Optional[_Iterable[int]] = ..., generation: _Optional[str] = ..., earlier_messages: _Optional[int] = ...) -> None: ...

class LoadReport(_message.Message):
    __slots__ = ("format", "compression", "encoding", "delimiter", "header", "columns", "direction_reason", "edges_read", "merged", "self_loops", "skipped_lines", "notes", "label", "sides", "given_columns")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    COMPRESSION_FIELD_NUMBER: _ClassVar[int]
    ENCODING_FIELD_NUMBER: _ClassVar[int]
    DELIMITER_FIELD_NUMBER: _ClassVar[int]
    HEADER_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_REASON_FIELD_NUMBER: _ClassVar[int]
    EDGES_READ_FIELD_NUMBER: _ClassVar[int]
    MERGED_FIELD_NUMBER: _ClassVar[int]
    SELF_LOOPS_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_LINES_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    LABEL_FIELD_NUMBER: _ClassVar[int]
    SIDES_FIELD_NUMBER: _ClassVar[int]
    GIVEN_COLUMNS_FIELD_NUMBER: _ClassVar[int]
    format: str
    compression: str
    encoding: str
    delimiter: str
    header: bool
    columns: _containers.RepeatedScalarFieldContainer[str]
    direction_reason: str
    edges_read: int
    merged: int
    self_loops: int
    skipped_lines: int
    notes: _containers.RepeatedScalarFieldContainer[str]
    label: str
    sides: _containers.RepeatedScalarFieldContainer[str]
    given_columns: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, format: _Optional[str] = ..., compression: _Optional[str] = ..., encoding: _Optional[str] = ..., delimiter: _Optional[str] = ..., header: bool = ..., columns: _Optional[_Iterable[str]] = ..., direction_reason: _Optional[str] = ..., edges_read: _Optional[int] = ..., merged: _Optional[int] = ..., self_loops: _Optional[int] = ..., skipped_lines: _Optional[int] = ..., notes: _Optional[_Iterable[str]] = ..., label: _Optional[str] = ..., sides: _Optional[_Iterable[str]] = ..., given_columns: _Optional[_Iterable[str]] = ...) -> None: ...

class GraphInfo(_message.Message):
    __slots__ = ("name", "vertices", "arcs", "directed", "reverse", "id_type", "buffer_bytes", "memory_bytes", "checksum", "report", "damage", "labels", "placement", "compact", "id_bytes")
    NAME_FIELD_NUMBER: _ClassVar[int]
    VERTICES_FIELD_NUMBER: _ClassVar[int]
    ARCS_FIELD_NUMBER: _ClassVar[int]
    DIRECTED_FIELD_NUMBER: _ClassVar[int]
    REVERSE_FIELD_NUMBER: _ClassVar[int]
    ID_TYPE_FIELD_NUMBER: _ClassVar[int]
    BUFFER_BYTES_FIELD_NUMBER: _ClassVar[int]
    MEMORY_BYTES_FIELD_NUMBER: _ClassVar[int]
    CHECKSUM_FIELD_NUMBER: _ClassVar[int]
    REPORT_FIELD_NUMBER: _ClassVar[int]
    DAMAGE_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    PLACEMENT_FIELD_NUMBER: _ClassVar[int]
    COMPACT_FIELD_NUMBER: _ClassVar[int]
    ID_BYTES_FIELD_NUMBER: _ClassVar[int]
    name: str
    vertices: int
    arcs: int
    directed: bool
    reverse: bool
    id_type: IdType
    buffer_bytes: int
    memory_bytes: int
    checksum: str
    report: LoadReport
    damage: str
    labels: _containers.RepeatedScalarFieldContainer[str]
    placement: str
    compact: bool
    id_bytes: int
    def __init__(self, name: _Optional[str] = ..., vertices: _Optional[int] = ..., arcs: _Optional[int] = ..., directed: bool = ..., reverse: bool = ..., id_type: _Optional[_Union[IdType, str]] = ..., buffer_bytes: _Optional[int] = ..., memory_bytes: _Optional[int] = ..., checksum: _Optional[str] = ..., report: _Optional[_Union[LoadReport, _Mapping]] = ..., damage: _Optional[str] = ..., labels: _Optional[_Iterable[str]] = ..., placement: _Optional[str] = ..., compact: bool = ..., id_bytes: _Optional[int] = ...) -> None: ...

class LoadOptions(_message.Message):
    __slots__ = ("graph", "replace", "reverse", "directed", "filename", "format", "columns", "header", "delimiter", "encoding", "sides", "notes", "allow_empty", "label", "label_is_optional", "no_label", "placement", "column_names", "compact")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    REPLACE_FIELD_NUMBER: _ClassVar[int]
    REVERSE_FIELD_NUMBER: _ClassVar[int]
    DIRECTED_FIELD_NUMBER: _ClassVar[int]
    FILENAME_FIELD_NUMBER: _ClassVar[int]
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    COLUMNS_FIELD_NUMBER: _ClassVar[int]
    HEADER_FIELD_NUMBER: _ClassVar[int]
    DELIMITER_FIELD_NUMBER: _ClassVar[int]
    ENCODING_FIELD_NUMBER: _ClassVar[int]
    SIDES_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    ALLOW_EMPTY_FIELD_NUMBER: _ClassVar[int]
    LABEL_FIELD_NUMBER: _ClassVar[int]
    LABEL_IS_OPTIONAL_FIELD_NUMBER: _ClassVar[int]
    NO_LABEL_FIELD_NUMBER: _ClassVar[int]
    PLACEMENT_FIELD_NUMBER: _ClassVar[int]
    COLUMN_NAMES_FIELD_NUMBER: _ClassVar[int]
    COMPACT_FIELD_NUMBER: _ClassVar[int]
    graph: str
    replace: bool
    reverse: bool
    directed: bool
    filename: str
    format: str
    columns: _containers.RepeatedCompositeFieldContainer[Column]
    header: bool
    delimiter: str
    encoding: str
    sides: _containers.RepeatedScalarFieldContainer[str]
    notes: _containers.RepeatedScalarFieldContainer[str]
    allow_empty: bool
    label: Column
    label_is_optional: bool
    no_label: bool
    placement: str
    column_names: _containers.RepeatedScalarFieldContainer[str]
    compact: bool
    def __init__(self, graph: _Optional[str] = ..., replace: bool = ..., reverse: bool = ..., directed: bool = ..., filename: _Optional[str] = ..., format: _Optional[str] = ..., columns: _Optional[_Iterable[_Union[Column, _Mapping]]] = ..., header: bool = ..., delimiter: _Optional[str] = ..., encoding: _Optional[str] = ..., sides: _Optional[_Iterable[str]] = ..., notes: _Optional[_Iterable[str]] = ..., allow_empty: bool = ..., label: _Optional[_Union[Column, _Mapping]] = ..., label_is_optional: bool = ..., no_label: bool = ..., placement: _Optional[str] = ..., column_names: _Optional[_Iterable[str]] = ..., compact: bool = ...) -> None: ...

class Column(_message.Message):
    __slots__ = ("position", "name")
    POSITION_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    position: int
    name: str
    def __init__(self, position: _Optional[int] = ..., name: _Optional[str] = ...) -> None: ...

class Edges(_message.Message):
    __slots__ = ("source", "target", "label")
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    LABEL_FIELD_NUMBER: _ClassVar[int]
    source: Ids
    target: Ids
    label: Ids
    def __init__(self, source: _Optional[_Union[Ids, _Mapping]] = ..., target: _Optional[_Union[Ids, _Mapping]] = ..., label: _Optional[_Union[Ids, _Mapping]] = ...) -> None: ...

class LoadGraphRequest(_message.Message):
    __slots__ = ("options", "file", "vertex_file", "edges", "vertices", "end")
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    FILE_FIELD_NUMBER: _ClassVar[int]
    VERTEX_FILE_FIELD_NUMBER: _ClassVar[int]
    EDGES_FIELD_NUMBER: _ClassVar[int]
    VERTICES_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    options: LoadOptions
    file: bytes
    vertex_file: bytes
    edges: Edges
    vertices: Ids
    end: bool
    def __init__(self, options: _Optional[_Union[LoadOptions, _Mapping]] = ..., file: _Optional[bytes] = ..., vertex_file: _Optional[bytes] = ..., edges: _Optional[_Union[Edges, _Mapping]] = ..., vertices: _Optional[_Union[Ids, _Mapping]] = ..., end: bool = ...) -> None: ...

class LoadGraphResponse(_message.Message):
    __slots__ = ("info",)
    INFO_FIELD_NUMBER: _ClassVar[int]
    info: GraphInfo
    def __init__(self, info: _Optional[_Union[GraphInfo, _Mapping]] = ...) -> None: ...

class UpdateOptions(_message.Message):
    __slots__ = ("graph", "reverse", "placement", "compact")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    REVERSE_FIELD_NUMBER: _ClassVar[int]
    PLACEMENT_FIELD_NUMBER: _ClassVar[int]
    COMPACT_FIELD_NUMBER: _ClassVar[int]
    graph: str
    reverse: bool
    placement: str
    compact: bool
    def __init__(self, graph: _Optional[str] = ..., reverse: bool = ..., placement: _Optional[str] = ..., compact: bool = ...) -> None: ...

class UpdateGraphRequest(_message.Message):
    __slots__ = ("options", "add", "remove", "add_vertices", "remove_vertices", "end")
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    ADD_FIELD_NUMBER: _ClassVar[int]
    REMOVE_FIELD_NUMBER: _ClassVar[int]
    ADD_VERTICES_FIELD_NUMBER: _ClassVar[int]
    REMOVE_VERTICES_FIELD_NUMBER: _ClassVar[int]
    END_FIELD_NUMBER: _ClassVar[int]
    options: UpdateOptions
    add: LoadGraphRequest
    remove: LoadGraphRequest
    add_vertices: Ids
    remove_vertices: Ids
    end: bool
    def __init__(self, options: _Optional[_Union[UpdateOptions, _Mapping]] = ..., add: _Optional[_Union[LoadGraphRequest, _Mapping]] = ..., remove: _Optional[_Union[LoadGraphRequest, _Mapping]] = ..., add_vertices: _Optional[_Union[Ids, _Mapping]] = ..., remove_vertices: _Optional[_Union[Ids, _Mapping]] = ..., end: bool = ...) -> None: ...

class UpdateGraphResponse(_message.Message):
    __slots__ = ("info", "edges_added", "edges_already_there", "edges_removed", "edges_not_there", "vertices_added", "vertices_removed", "vertices_not_there", "notes")
    INFO_FIELD_NUMBER: _ClassVar[int]
    EDGES_ADDED_FIELD_NUMBER: _ClassVar[int]
    EDGES_ALREADY_THERE_FIELD_NUMBER: _ClassVar[int]
    EDGES_REMOVED_FIELD_NUMBER: _ClassVar[int]
    EDGES_NOT_THERE_FIELD_NUMBER: _ClassVar[int]
    VERTICES_ADDED_FIELD_NUMBER: _ClassVar[int]
    VERTICES_REMOVED_FIELD_NUMBER: _ClassVar[int]
    VERTICES_NOT_THERE_FIELD_NUMBER: _ClassVar[int]
    NOTES_FIELD_NUMBER: _ClassVar[int]
    info: GraphInfo
    edges_added: int
    edges_already_there: int
    edges_removed: int
    edges_not_there: int
    vertices_added: int
    vertices_removed: int
    vertices_not_there: int
    notes: _containers.RepeatedScalarFieldContainer[str]
    def __init__(self, info: _Optional[_Union[GraphInfo, _Mapping]] = ..., edges_added: _Optional[int] = ..., edges_already_there: _Optional[int] = ..., edges_removed: _Optional[int] = ..., edges_not_there: _Optional[int] = ..., vertices_added: _Optional[int] = ..., vertices_removed: _Optional[int] = ..., vertices_not_there: _Optional[int] = ..., notes: _Optional[_Iterable[str]] = ...) -> None: ...

class GetServerRequest(_message.Message):
    __slots__ = ("graph",)
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    graph: str
    def __init__(self, graph: _Optional[str] = ...) -> None: ...

class GetServerResponse(_message.Message):
    __slots__ = ("revision",)
    REVISION_FIELD_NUMBER: _ClassVar[int]
    revision: int
    def __init__(self, revision: _Optional[int] = ...) -> None: ...

class ListGraphsRequest(_message.Message):
    __slots__ = ("page_size", "page_token")
    PAGE_SIZE_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    page_size: int
    page_token: str
    def __init__(self, page_size: _Optional[int] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListGraphsResponse(_message.Message):
    __slots__ = ("graphs", "next_page_token")
    GRAPHS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    graphs: _containers.RepeatedCompositeFieldContainer[GraphInfo]
    next_page_token: str
    def __init__(self, graphs: _Optional[_Iterable[_Union[GraphInfo, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class GetGraphRequest(_message.Message):
    __slots__ = ("graph",)
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    graph: str
    def __init__(self, graph: _Optional[str] = ...) -> None: ...

class GetGraphResponse(_message.Message):
    __slots__ = ("info", "generation")
    INFO_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    info: GraphInfo
    generation: str
    def __init__(self, info: _Optional[_Union[GraphInfo, _Mapping]] = ..., generation: _Optional[str] = ...) -> None: ...

class VerifyGraphRequest(_message.Message):
    __slots__ = ("graph",)
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    graph: str
    def __init__(self, graph: _Optional[str] = ...) -> None: ...

class VerifyGraphResponse(_message.Message):
    __slots__ = ("intact",)
    INTACT_FIELD_NUMBER: _ClassVar[int]
    intact: bool
    def __init__(self, intact: bool = ...) -> None: ...

class DropGraphRequest(_message.Message):
    __slots__ = ("graph",)
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    graph: str
    def __init__(self, graph: _Optional[str] = ...) -> None: ...

class DropGraphResponse(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class TraverseRequest(_message.Message):
    __slots__ = ("graph", "order", "sources", "targets", "blocked", "max_depth", "min_depth", "limit", "direction", "engine", "events", "fields", "count_only", "missing", "labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    ORDER_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    MAX_DEPTH_FIELD_NUMBER: _ClassVar[int]
    MIN_DEPTH_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    FIELDS_FIELD_NUMBER: _ClassVar[int]
    COUNT_ONLY_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    order: Order
    sources: Ids
    targets: Ids
    blocked: Ids
    max_depth: int
    min_depth: int
    limit: int
    direction: Direction
    engine: Engine
    events: _containers.RepeatedScalarFieldContainer[EventKind]
    fields: _containers.RepeatedScalarFieldContainer[Field]
    count_only: bool
    missing: Missing
    labels: Ids
    generation: str
    def __init__(self, graph: _Optional[str] = ..., order: _Optional[_Union[Order, str]] = ..., sources: _Optional[_Union[Ids, _Mapping]] = ..., targets: _Optional[_Union[Ids, _Mapping]] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., max_depth: _Optional[int] = ..., min_depth: _Optional[int] = ..., limit: _Optional[int] = ..., direction: _Optional[_Union[Direction, str]] = ..., engine: _Optional[_Union[Engine, str]] = ..., events: _Optional[_Iterable[_Union[EventKind, str]]] = ..., fields: _Optional[_Iterable[_Union[Field, str]]] = ..., count_only: bool = ..., missing: _Optional[_Union[Missing, str]] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., generation: _Optional[str] = ...) -> None: ...

class TraverseResponse(_message.Message):
    __slots__ = ("kind", "vertex", "parent", "depth", "summary", "label")
    KIND_FIELD_NUMBER: _ClassVar[int]
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    PARENT_FIELD_NUMBER: _ClassVar[int]
    DEPTH_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    LABEL_FIELD_NUMBER: _ClassVar[int]
    kind: _containers.RepeatedScalarFieldContainer[EventKind]
    vertex: Ids
    parent: Ids
    depth: _containers.RepeatedScalarFieldContainer[int]
    summary: Summary
    label: Ids
    def __init__(self, kind: _Optional[_Iterable[_Union[EventKind, str]]] = ..., vertex: _Optional[_Union[Ids, _Mapping]] = ..., parent: _Optional[_Union[Ids, _Mapping]] = ..., depth: _Optional[_Iterable[int]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ..., label: _Optional[_Union[Ids, _Mapping]] = ...) -> None: ...

class FindPathRequest(_message.Message):
    __slots__ = ("graph", "sources", "targets", "blocked", "max_depth", "direction", "engine", "count_only", "missing", "labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    MAX_DEPTH_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    COUNT_ONLY_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    sources: Ids
    targets: Ids
    blocked: Ids
    max_depth: int
    direction: Direction
    engine: Engine
    count_only: bool
    missing: Missing
    labels: Ids
    generation: str
    def __init__(self, graph: _Optional[str] = ..., sources: _Optional[_Union[Ids, _Mapping]] = ..., targets: _Optional[_Union[Ids, _Mapping]] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., max_depth: _Optional[int] = ..., direction: _Optional[_Union[Direction, str]] = ..., engine: _Optional[_Union[Engine, str]] = ..., count_only: bool = ..., missing: _Optional[_Union[Missing, str]] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., generation: _Optional[str] = ...) -> None: ...

class FindPathResponse(_message.Message):
    __slots__ = ("vertex", "summary")
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    vertex: Ids
    summary: Summary
    def __init__(self, vertex: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class FindComponentsRequest(_message.Message):
    __slots__ = ("graph", "engine", "blocked", "missing", "labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    engine: Engine
    blocked: Ids
    missing: Missing
    labels: Ids
    generation: str
    def __init__(self, graph: _Optional[str] = ..., engine: _Optional[_Union[Engine, str]] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., missing: _Optional[_Union[Missing, str]] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., generation: _Optional[str] = ...) -> None: ...

class FindComponentsResponse(_message.Message):
    __slots__ = ("vertex", "component", "summary")
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    COMPONENT_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    vertex: Ids
    component: Ids
    summary: Summary
    def __init__(self, vertex: _Optional[_Union[Ids, _Mapping]] = ..., component: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class SortTopologicallyRequest(_message.Message):
    __slots__ = ("graph", "engine", "blocked", "missing", "direction", "labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    engine: Engine
    blocked: Ids
    missing: Missing
    direction: Direction
    labels: Ids
    generation: str
    def __init__(self, graph: _Optional[str] = ..., engine: _Optional[_Union[Engine, str]] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., missing: _Optional[_Union[Missing, str]] = ..., direction: _Optional[_Union[Direction, str]] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., generation: _Optional[str] = ...) -> None: ...

class SortTopologicallyResponse(_message.Message):
    __slots__ = ("vertex", "summary")
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    vertex: Ids
    summary: Summary
    def __init__(self, vertex: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class FindCycleRequest(_message.Message):
    __slots__ = ("graph", "engine", "blocked", "missing", "direction", "sources", "sources_only", "labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    SOURCES_ONLY_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    engine: Engine
    blocked: Ids
    missing: Missing
    direction: Direction
    sources: Ids
    sources_only: bool
    labels: Ids
    generation: str
    def __init__(self, graph: _Optional[str] = ..., engine: _Optional[_Union[Engine, str]] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., missing: _Optional[_Union[Missing, str]] = ..., direction: _Optional[_Union[Direction, str]] = ..., sources: _Optional[_Union[Ids, _Mapping]] = ..., sources_only: bool = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., generation: _Optional[str] = ...) -> None: ...

class FindCycleResponse(_message.Message):
    __slots__ = ("vertex", "summary")
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    vertex: Ids
    summary: Summary
    def __init__(self, vertex: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class FindStrongComponentsRequest(_message.Message):
    __slots__ = ("graph", "engine", "blocked", "missing", "labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    engine: Engine
    blocked: Ids
    missing: Missing
    labels: Ids
    generation: str
    def __init__(self, graph: _Optional[str] = ..., engine: _Optional[_Union[Engine, str]] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., missing: _Optional[_Union[Missing, str]] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., generation: _Optional[str] = ...) -> None: ...

class FindStrongComponentsResponse(_message.Message):
    __slots__ = ("vertex", "component", "summary")
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    COMPONENT_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    vertex: Ids
    component: Ids
    summary: Summary
    def __init__(self, vertex: _Optional[_Union[Ids, _Mapping]] = ..., component: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class FindGenerationsRequest(_message.Message):
    __slots__ = ("graph", "engine", "blocked", "missing", "direction", "condense", "labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    CONDENSE_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    engine: Engine
    blocked: Ids
    missing: Missing
    direction: Direction
    condense: bool
    labels: Ids
    generation: str
    def __init__(self, graph: _Optional[str] = ..., engine: _Optional[_Union[Engine, str]] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., missing: _Optional[_Union[Missing, str]] = ..., direction: _Optional[_Union[Direction, str]] = ..., condense: bool = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., generation: _Optional[str] = ...) -> None: ...

class FindGenerationsResponse(_message.Message):
    __slots__ = ("vertex", "generation", "summary")
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    vertex: Ids
    generation: _containers.RepeatedScalarFieldContainer[int]
    summary: Summary
    def __init__(self, vertex: _Optional[_Union[Ids, _Mapping]] = ..., generation: _Optional[_Iterable[int]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class FindBridgesRequest(_message.Message):
    __slots__ = ("graph", "engine", "blocked", "missing", "labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    engine: Engine
    blocked: Ids
    missing: Missing
    labels: Ids
    generation: str
    def __init__(self, graph: _Optional[str] = ..., engine: _Optional[_Union[Engine, str]] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., missing: _Optional[_Union[Missing, str]] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., generation: _Optional[str] = ...) -> None: ...

class FindBridgesResponse(_message.Message):
    __slots__ = ("source", "target", "summary")
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    source: Ids
    target: Ids
    summary: Summary
    def __init__(self, source: _Optional[_Union[Ids, _Mapping]] = ..., target: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class FindCutVerticesRequest(_message.Message):
    __slots__ = ("graph", "engine", "blocked", "missing", "labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    engine: Engine
    blocked: Ids
    missing: Missing
    labels: Ids
    generation: str
    def __init__(self, graph: _Optional[str] = ..., engine: _Optional[_Union[Engine, str]] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., missing: _Optional[_Union[Missing, str]] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., generation: _Optional[str] = ...) -> None: ...

class FindCutVerticesResponse(_message.Message):
    __slots__ = ("vertex", "summary")
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    vertex: Ids
    summary: Summary
    def __init__(self, vertex: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class FindBipartitionRequest(_message.Message):
    __slots__ = ("graph", "engine", "blocked", "missing", "labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    engine: Engine
    blocked: Ids
    missing: Missing
    labels: Ids
    generation: str
    def __init__(self, graph: _Optional[str] = ..., engine: _Optional[_Union[Engine, str]] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., missing: _Optional[_Union[Missing, str]] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., generation: _Optional[str] = ...) -> None: ...

class FindBipartitionResponse(_message.Message):
    __slots__ = ("vertex", "side", "summary")
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    SIDE_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    vertex: Ids
    side: _containers.RepeatedScalarFieldContainer[int]
    summary: Summary
    def __init__(self, vertex: _Optional[_Union[Ids, _Mapping]] = ..., side: _Optional[_Iterable[int]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class ExtractSubgraphRequest(_message.Message):
    __slots__ = ("graph", "engine", "blocked", "missing", "direction", "sources", "max_depth", "limit", "labels", "with_labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    MAX_DEPTH_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    WITH_LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    engine: Engine
    blocked: Ids
    missing: Missing
    direction: Direction
    sources: Ids
    max_depth: int
    limit: int
    labels: Ids
    with_labels: bool
    generation: str
    def __init__(self, graph: _Optional[str] = ..., engine: _Optional[_Union[Engine, str]] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., missing: _Optional[_Union[Missing, str]] = ..., direction: _Optional[_Union[Direction, str]] = ..., sources: _Optional[_Union[Ids, _Mapping]] = ..., max_depth: _Optional[int] = ..., limit: _Optional[int] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., with_labels: bool = ..., generation: _Optional[str] = ...) -> None: ...

class ExtractSubgraphResponse(_message.Message):
    __slots__ = ("vertex", "depth", "source", "target", "summary", "label")
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    DEPTH_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    LABEL_FIELD_NUMBER: _ClassVar[int]
    vertex: Ids
    depth: _containers.RepeatedScalarFieldContainer[int]
    source: Ids
    target: Ids
    summary: Summary
    label: Ids
    def __init__(self, vertex: _Optional[_Union[Ids, _Mapping]] = ..., depth: _Optional[_Iterable[int]] = ..., source: _Optional[_Union[Ids, _Mapping]] = ..., target: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ..., label: _Optional[_Union[Ids, _Mapping]] = ...) -> None: ...

class ExportGraphRequest(_message.Message):
    __slots__ = ("graph", "vertices_only", "labels", "with_labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    VERTICES_ONLY_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    WITH_LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    vertices_only: bool
    labels: Ids
    with_labels: bool
    generation: str
    def __init__(self, graph: _Optional[str] = ..., vertices_only: bool = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., with_labels: bool = ..., generation: _Optional[str] = ...) -> None: ...

class ExportGraphResponse(_message.Message):
    __slots__ = ("source", "target", "vertex", "summary", "label")
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    LABEL_FIELD_NUMBER: _ClassVar[int]
    source: Ids
    target: Ids
    vertex: Ids
    summary: Summary
    label: Ids
    def __init__(self, source: _Optional[_Union[Ids, _Mapping]] = ..., target: _Optional[_Union[Ids, _Mapping]] = ..., vertex: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ..., label: _Optional[_Union[Ids, _Mapping]] = ...) -> None: ...

class FindAllPathsRequest(_message.Message):
    __slots__ = ("graph", "sources", "targets", "max_depth", "limit", "blocked", "direction", "missing", "labels", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    MAX_DEPTH_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    sources: Ids
    targets: Ids
    max_depth: int
    limit: int
    blocked: Ids
    direction: Direction
    missing: Missing
    labels: Ids
    generation: str
    def __init__(self, graph: _Optional[str] = ..., sources: _Optional[_Union[Ids, _Mapping]] = ..., targets: _Optional[_Union[Ids, _Mapping]] = ..., max_depth: _Optional[int] = ..., limit: _Optional[int] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., direction: _Optional[_Union[Direction, str]] = ..., missing: _Optional[_Union[Missing, str]] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., generation: _Optional[str] = ...) -> None: ...

class FindAllPathsResponse(_message.Message):
    __slots__ = ("path", "vertex", "summary")
    PATH_FIELD_NUMBER: _ClassVar[int]
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    path: _containers.RepeatedScalarFieldContainer[int]
    vertex: Ids
    summary: Summary
    def __init__(self, path: _Optional[_Iterable[int]] = ..., vertex: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class SearchVerticesRequest(_message.Message):
    __slots__ = ("graph", "prefix", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    PREFIX_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    prefix: str
    generation: str
    def __init__(self, graph: _Optional[str] = ..., prefix: _Optional[str] = ..., generation: _Optional[str] = ...) -> None: ...

class SearchVerticesResponse(_message.Message):
    __slots__ = ("vertex", "summary")
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    vertex: Ids
    summary: Summary
    def __init__(self, vertex: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class CheckVerticesRequest(_message.Message):
    __slots__ = ("graph", "sources", "offset", "generation")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    graph: str
    sources: Ids
    offset: int
    generation: str
    def __init__(self, graph: _Optional[str] = ..., sources: _Optional[_Union[Ids, _Mapping]] = ..., offset: _Optional[int] = ..., generation: _Optional[str] = ...) -> None: ...

class CheckVerticesResponse(_message.Message):
    __slots__ = ("present", "summary")
    PRESENT_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    present: _containers.RepeatedScalarFieldContainer[bool]
    summary: Summary
    def __init__(self, present: _Optional[_Iterable[bool]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class CountDegreesRequest(_message.Message):
    __slots__ = ("graph", "sources", "all_vertices", "with_ids", "blocked", "direction", "missing", "offset", "generation", "labels")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    ALL_VERTICES_FIELD_NUMBER: _ClassVar[int]
    WITH_IDS_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    graph: str
    sources: Ids
    all_vertices: bool
    with_ids: bool
    blocked: Ids
    direction: Direction
    missing: Missing
    offset: int
    generation: str
    labels: Ids
    def __init__(self, graph: _Optional[str] = ..., sources: _Optional[_Union[Ids, _Mapping]] = ..., all_vertices: bool = ..., with_ids: bool = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., direction: _Optional[_Union[Direction, str]] = ..., missing: _Optional[_Union[Missing, str]] = ..., offset: _Optional[int] = ..., generation: _Optional[str] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ...) -> None: ...

class CountDegreesResponse(_message.Message):
    __slots__ = ("vertex", "degree", "summary")
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    DEGREE_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    vertex: Ids
    degree: _containers.RepeatedScalarFieldContainer[int]
    summary: Summary
    def __init__(self, vertex: _Optional[_Union[Ids, _Mapping]] = ..., degree: _Optional[_Iterable[int]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class ListNeighborsRequest(_message.Message):
    __slots__ = ("graph", "sources", "blocked", "direction", "missing", "offset", "generation", "labels", "with_labels")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    WITH_LABELS_FIELD_NUMBER: _ClassVar[int]
    graph: str
    sources: Ids
    blocked: Ids
    direction: Direction
    missing: Missing
    offset: int
    generation: str
    labels: Ids
    with_labels: bool
    def __init__(self, graph: _Optional[str] = ..., sources: _Optional[_Union[Ids, _Mapping]] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., direction: _Optional[_Union[Direction, str]] = ..., missing: _Optional[_Union[Missing, str]] = ..., offset: _Optional[int] = ..., generation: _Optional[str] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ..., with_labels: bool = ...) -> None: ...

class ListNeighborsResponse(_message.Message):
    __slots__ = ("query", "vertex", "summary", "label")
    QUERY_FIELD_NUMBER: _ClassVar[int]
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    LABEL_FIELD_NUMBER: _ClassVar[int]
    query: _containers.RepeatedScalarFieldContainer[int]
    vertex: Ids
    summary: Summary
    label: Ids
    def __init__(self, query: _Optional[_Iterable[int]] = ..., vertex: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ..., label: _Optional[_Union[Ids, _Mapping]] = ...) -> None: ...

class ListNeighborhoodsRequest(_message.Message):
    __slots__ = ("graph", "sources", "max_depth", "limit", "blocked", "direction", "missing", "engine", "offset", "generation", "labels")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    MAX_DEPTH_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    graph: str
    sources: Ids
    max_depth: int
    limit: int
    blocked: Ids
    direction: Direction
    missing: Missing
    engine: Engine
    offset: int
    generation: str
    labels: Ids
    def __init__(self, graph: _Optional[str] = ..., sources: _Optional[_Union[Ids, _Mapping]] = ..., max_depth: _Optional[int] = ..., limit: _Optional[int] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., direction: _Optional[_Union[Direction, str]] = ..., missing: _Optional[_Union[Missing, str]] = ..., engine: _Optional[_Union[Engine, str]] = ..., offset: _Optional[int] = ..., generation: _Optional[str] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ...) -> None: ...

class ListNeighborhoodsResponse(_message.Message):
    __slots__ = ("query", "vertex", "parent", "depth", "summary")
    QUERY_FIELD_NUMBER: _ClassVar[int]
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    PARENT_FIELD_NUMBER: _ClassVar[int]
    DEPTH_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    query: _containers.RepeatedScalarFieldContainer[int]
    vertex: Ids
    parent: Ids
    depth: _containers.RepeatedScalarFieldContainer[int]
    summary: Summary
    def __init__(self, query: _Optional[_Iterable[int]] = ..., vertex: _Optional[_Union[Ids, _Mapping]] = ..., parent: _Optional[_Union[Ids, _Mapping]] = ..., depth: _Optional[_Iterable[int]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class SampleNeighborhoodsRequest(_message.Message):
    __slots__ = ("graph", "sources", "fanout", "seed", "blocked", "direction", "missing", "offset", "generation", "labels")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    FANOUT_FIELD_NUMBER: _ClassVar[int]
    SEED_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    graph: str
    sources: Ids
    fanout: _containers.RepeatedScalarFieldContainer[int]
    seed: int
    blocked: Ids
    direction: Direction
    missing: Missing
    offset: int
    generation: str
    labels: Ids
    def __init__(self, graph: _Optional[str] = ..., sources: _Optional[_Union[Ids, _Mapping]] = ..., fanout: _Optional[_Iterable[int]] = ..., seed: _Optional[int] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., direction: _Optional[_Union[Direction, str]] = ..., missing: _Optional[_Union[Missing, str]] = ..., offset: _Optional[int] = ..., generation: _Optional[str] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ...) -> None: ...

class SampleNeighborhoodsResponse(_message.Message):
    __slots__ = ("query", "vertex", "parent", "depth", "summary")
    QUERY_FIELD_NUMBER: _ClassVar[int]
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    PARENT_FIELD_NUMBER: _ClassVar[int]
    DEPTH_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    query: _containers.RepeatedScalarFieldContainer[int]
    vertex: Ids
    parent: Ids
    depth: _containers.RepeatedScalarFieldContainer[int]
    summary: Summary
    def __init__(self, query: _Optional[_Iterable[int]] = ..., vertex: _Optional[_Union[Ids, _Mapping]] = ..., parent: _Optional[_Union[Ids, _Mapping]] = ..., depth: _Optional[_Iterable[int]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class FindDistancesRequest(_message.Message):
    __slots__ = ("graph", "sources", "targets", "max_depth", "blocked", "direction", "missing", "engine", "offset", "generation", "labels")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    MAX_DEPTH_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    graph: str
    sources: Ids
    targets: Ids
    max_depth: int
    blocked: Ids
    direction: Direction
    missing: Missing
    engine: Engine
    offset: int
    generation: str
    labels: Ids
    def __init__(self, graph: _Optional[str] = ..., sources: _Optional[_Union[Ids, _Mapping]] = ..., targets: _Optional[_Union[Ids, _Mapping]] = ..., max_depth: _Optional[int] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., direction: _Optional[_Union[Direction, str]] = ..., missing: _Optional[_Union[Missing, str]] = ..., engine: _Optional[_Union[Engine, str]] = ..., offset: _Optional[int] = ..., generation: _Optional[str] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ...) -> None: ...

class FindDistancesResponse(_message.Message):
    __slots__ = ("query", "distance", "summary")
    QUERY_FIELD_NUMBER: _ClassVar[int]
    DISTANCE_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    query: _containers.RepeatedScalarFieldContainer[int]
    distance: _containers.RepeatedScalarFieldContainer[int]
    summary: Summary
    def __init__(self, query: _Optional[_Iterable[int]] = ..., distance: _Optional[_Iterable[int]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...

class FindPathsRequest(_message.Message):
    __slots__ = ("graph", "sources", "targets", "max_depth", "blocked", "direction", "missing", "engine", "offset", "generation", "labels")
    GRAPH_FIELD_NUMBER: _ClassVar[int]
    SOURCES_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    MAX_DEPTH_FIELD_NUMBER: _ClassVar[int]
    BLOCKED_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    ENGINE_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    GENERATION_FIELD_NUMBER: _ClassVar[int]
    LABELS_FIELD_NUMBER: _ClassVar[int]
    graph: str
    sources: Ids
    targets: Ids
    max_depth: int
    blocked: Ids
    direction: Direction
    missing: Missing
    engine: Engine
    offset: int
    generation: str
    labels: Ids
    def __init__(self, graph: _Optional[str] = ..., sources: _Optional[_Union[Ids, _Mapping]] = ..., targets: _Optional[_Union[Ids, _Mapping]] = ..., max_depth: _Optional[int] = ..., blocked: _Optional[_Union[Ids, _Mapping]] = ..., direction: _Optional[_Union[Direction, str]] = ..., missing: _Optional[_Union[Missing, str]] = ..., engine: _Optional[_Union[Engine, str]] = ..., offset: _Optional[int] = ..., generation: _Optional[str] = ..., labels: _Optional[_Union[Ids, _Mapping]] = ...) -> None: ...

class FindPathsResponse(_message.Message):
    __slots__ = ("query", "vertex", "summary")
    QUERY_FIELD_NUMBER: _ClassVar[int]
    VERTEX_FIELD_NUMBER: _ClassVar[int]
    SUMMARY_FIELD_NUMBER: _ClassVar[int]
    query: _containers.RepeatedScalarFieldContainer[int]
    vertex: Ids
    summary: Summary
    def __init__(self, query: _Optional[_Iterable[int]] = ..., vertex: _Optional[_Union[Ids, _Mapping]] = ..., summary: _Optional[_Union[Summary, _Mapping]] = ...) -> None: ...
