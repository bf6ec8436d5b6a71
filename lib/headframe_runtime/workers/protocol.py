"""What a server and its worker say to each other, over the worker's standard input and output.

Both ends are this program and the pipes are private, so frames are plain pickles. Requests and responses stay
serialised inside them: the server never parses a large message.
"""

import asyncio
import pickle
import struct
from dataclasses import dataclass
from typing import IO, Any

_LENGTH = struct.Struct("<Q")


@dataclass
class Task:
    """To the worker: answer this."""

    operation: str
    request: bytes
    request_id: str
    search_seconds: float | None
    """What the caller's deadline leaves for the search."""


@dataclass(frozen=True)
class Ready:
    """The worker is warm."""


@dataclass(frozen=True)
class Accepted:
    """The worker has the task. Had it died before this, the task was not the cause."""


@dataclass(frozen=True)
class Started:
    """The request is valid and the search is on."""

    seconds_left: float
    time_limit_seconds: float


@dataclass(frozen=True)
class Progressed:
    progress: bytes


@dataclass(frozen=True)
class Answer:
    """A response, with what the metrics and logs need to know of it."""

    response: bytes
    status: str
    gap: float | None
    variables: int
    constraints: int
    final: bool
    """If not, it is the best so far, for the server to return should it have to kill the worker."""

    @classmethod
    def of(cls, response: Any, final: bool) -> "Answer":
        report = response.report
        status = report.DESCRIPTOR.fields_by_name["status"].enum_type.values_by_number[report.status].name
        gap = report.gap if report.HasField("gap") else None
        name = status.removeprefix("STATUS_").lower()
        return cls(response.SerializeToString(), name, gap, report.variables, report.constraints, final)


@dataclass(frozen=True)
class Failed:
    status: bytes


Event = Ready | Accepted | Started | Progressed | Answer | Failed


def encode(frame: Task | Event) -> tuple[bytes, bytes]:
    body = pickle.dumps(frame, pickle.HIGHEST_PROTOCOL)
    return _LENGTH.pack(len(body)), body


def read_task(pipe: IO[bytes]) -> Task | None:
    """Block for the next task; None once the server has gone."""
    header = pipe.read(_LENGTH.size)
    if len(header) < _LENGTH.size:
        return None
    (length,) = _LENGTH.unpack(header)
    body = pipe.read(length)
    return pickle.loads(body) if len(body) == length else None


class EventReader:
    """Reads a worker's events. A read may be cancelled at any point without losing its place in the stream."""

    def __init__(self, pipe: asyncio.StreamReader) -> None:
        self._pipe = pipe
        self._length: int | None = None

    async def read(self) -> Event:
        """Raises IncompleteReadError if the worker dies first."""
        if self._length is None:
            (self._length,) = _LENGTH.unpack(await self._pipe.readexactly(_LENGTH.size))
        event: Event = pickle.loads(await self._pipe.readexactly(self._length))
        self._length = None
        return event
