"""Arrow streams, such as a DuckDB relation gives: tables that come in batches, and only once."""

from collections.abc import Iterator
from typing import Any

from traceless.contract.wording import quote
from traceless.errors import InputError, InvalidArgumentError


def is_stream(source: Any) -> bool:
    """Tell it from a table that is whole in memory, whose columns can be sliced."""
    is_frame = hasattr(type(source), "iloc") or hasattr(type(source), "slice")
    return hasattr(type(source), "__arrow_c_stream__") and not is_frame


def batches(source: Any) -> tuple[list[str], Iterator[Any]]:
    """Return the names of the columns, and the record batches."""
    try:
        import pyarrow
    except ImportError:
        raise InvalidArgumentError(
            f"loading a {type(source).__name__} needs pyarrow: pip install pyarrow"
        ) from None
    try:
        reader = pyarrow.RecordBatchReader.from_stream(source)
    except Exception as error:  # the producer runs its query here, and may raise anything
        raise _failed(error) from error
    return reader.schema.names, _checked(reader)


def _checked(reader: Any) -> Iterator[Any]:
    try:
        yield from (batch for batch in reader if len(batch))
    except Exception as error:
        raise _failed(error) from error


def _failed(error: Exception) -> InputError:
    return InputError(f"cannot read the Arrow stream: {quote(str(error))}")
