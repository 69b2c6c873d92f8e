"""One line for each record, as text or as JSON. Values are escaped, so none can forge a line."""

import functools
import json
import logging
import os
import re
import select
import time
from collections.abc import Iterable
from typing import Any

log = logging.getLogger("traceless")

_BARE = re.compile(r"[\w.:/\[\]%-]+", re.ASCII)
_encode = json.JSONEncoder(default=str).encode


def _quoted(value: Any) -> str:
    text = str(value)
    return text if _BARE.fullmatch(text) else json.dumps(text)


def _line(at: float, level: int, message: str, fields: dict[str, Any]) -> str:
    when, name = f"{_second(int(at))}.{int(at % 1 * 1000):03}Z", logging.getLevelName(level)
    if _Formatter.as_json:
        return _encode({"time": when, "level": name, "message": message, **fields})
    pairs = " ".join([f"{key}={_quoted(value)}" for key, value in fields.items()])
    return f"{when} {name} {message if message.isprintable() else _quoted(message)} {pairs}"


@functools.lru_cache(maxsize=1)
def _second(at: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(at))


class _Formatter(logging.Formatter):
    as_json = False

    def format(self, record: logging.LogRecord) -> str:
        if lines := getattr(record, "lines", ""):
            return lines
        fields = {**getattr(record, "fields", {}), "pid": record.process}
        if record.exc_info:
            fields["traceback"] = self.formatException(record.exc_info)
        return _line(record.created, record.levelno, record.getMessage(), fields)


def log_to_stderr(as_json: bool) -> None:
    handler, _Formatter.as_json = logging.StreamHandler(), as_json
    handler.setFormatter(_Formatter())
    logging.getLogger().addHandler(handler)
    log.setLevel(logging.INFO)


def note(message: str, level: int = logging.INFO, **fields: Any) -> None:
    """Log a record with fields."""
    log.log(level, "%s", message, extra={"fields": fields})


def note_all(records: Iterable[tuple[float, int, str, dict[str, Any]]]) -> None:
    """Log past records, each with its time, level, message and fields, in few writes.

    A write to a pipe mixes with those of other workers unless it is at most PIPE_BUF bytes.
    """
    pid, lines = os.getpid(), ""
    for at, level, message, fields in records:
        line = _line(at, level, message, fields | {"pid": pid})
        if lines and len(lines) + len(line) + 2 > select.PIPE_BUF:
            log.info("", extra={"lines": lines})
            lines = ""
        lines = f"{lines}\n{line}" if lines else line
    if lines:
        log.info("", extra={"lines": lines})
