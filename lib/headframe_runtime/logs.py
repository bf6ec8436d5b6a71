"""One JSON object a line on standard error, each carrying the id of the request it belongs to."""

import json
import logging
import os
from contextvars import ContextVar
from datetime import UTC, datetime

LEVEL_VARIABLE = "HEADFRAME_LOG_LEVEL"

request_id: ContextVar[str] = ContextVar("request_id", default="")


class _JsonLines(logging.Formatter):
    def __init__(self, process: str) -> None:
        super().__init__()
        self._process = process

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "process": self._process,
            "pid": record.process,
            "event": record.getMessage(),
            **({"request_id": request_id.get()} if request_id.get() else {}),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


def configure(process: str, level: str | None = None) -> None:
    """Send all logging in this process to standard error. Workers inherit the level through the environment."""
    level = os.environ[LEVEL_VARIABLE] = level or os.environ.get(LEVEL_VARIABLE, "warning")
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines(process))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("headframe").setLevel(level.upper())


def log(level: int, event: str, /, **fields: object) -> None:
    logging.getLogger("headframe").log(level, event, extra={"fields": fields})


def log_exception(event: str) -> None:
    logging.getLogger("headframe").exception(event)
