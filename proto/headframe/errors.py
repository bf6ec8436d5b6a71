"""Errors, and their form on the wire: a google.rpc.Status with standard details."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from google.rpc import code_pb2, error_details_pb2, status_pb2

DOMAIN = "headframe"
MAX_FAULTS = 50
MAX_TEXT_BYTES = 400
MAX_STATUS_BYTES = 5000  # The status travels in trailers beside its own message, and clients refuse 8 KB of those.


@dataclass(frozen=True)
class Fault:
    """One thing wrong with a request."""

    field: str
    """A path such as `faces[2].t_per_period.ore`; empty when the request as a whole is at fault."""
    message: str
    reason: str
    """A stable code, such as DUPLICATE_NAME."""
    metadata: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """The values that the message mentions."""
    origin: str = ""
    """The file, row and column, when the request came from a case."""

    def __str__(self) -> str:
        place = f"{self.origin} ({self.field})" if self.origin and self.field else self.origin or self.field
        return f"{place}: {self.message}" if place else self.message


class HeadframeError(Exception):
    """A call that gave no response. Infeasibility and a failed audit are responses, not errors."""

    code: int = code_pb2.INTERNAL

    def __init__(self, message: str, reason: str = "INTERNAL") -> None:
        super().__init__(message)
        self.reason = reason

    def to_status(self) -> status_pb2.Status:
        return _status(self.code, str(self), [error_details_pb2.ErrorInfo(reason=self.reason, domain=DOMAIN)])


class Unavailable(HeadframeError):
    """The service is down, starting or draining. Trying again is safe."""

    code = code_pb2.UNAVAILABLE


class DeadlineExceeded(HeadframeError):
    """The caller's deadline passed before any answer."""

    code = code_pb2.DEADLINE_EXCEEDED


class NotFound(HeadframeError):
    """There is no such job, schedule or key."""

    code = code_pb2.NOT_FOUND


class AlreadyExists(HeadframeError):
    """That name is taken."""

    code = code_pb2.ALREADY_EXISTS


class WrongState(HeadframeError):
    """The job is not in a state that allows this."""

    code = code_pb2.FAILED_PRECONDITION


class Unauthenticated(HeadframeError):
    """The API key is missing, unknown or revoked."""

    code = code_pb2.UNAUTHENTICATED


class PermissionDenied(HeadframeError):
    """The key's role is too weak, or the call came from another site's page."""

    code = code_pb2.PERMISSION_DENIED


class Exhausted(HeadframeError):
    """A queue, memory cap or size limit was reached. Try again only if `retry_seconds` is set."""

    code = code_pb2.RESOURCE_EXHAUSTED

    def __init__(self, message: str, reason: str, retry_seconds: float | None = None) -> None:
        super().__init__(message, reason)
        self.retry_seconds = retry_seconds

    def to_status(self) -> status_pb2.Status:
        status = super().to_status()
        if self.retry_seconds is not None:
            hint = error_details_pb2.RetryInfo()
            hint.retry_delay.FromMilliseconds(round(self.retry_seconds * 1000))
            status.details.add().Pack(hint)
        return status


class InvalidInput(HeadframeError):
    """The request is wrong. `faults` holds the first of the `fault_count` found."""

    code = code_pb2.INVALID_ARGUMENT

    def __init__(self, faults: Sequence[Fault], fault_count: int = 0) -> None:
        self.faults = tuple(faults[:MAX_FAULTS])
        self.fault_count = max(fault_count, len(faults))
        others = f" (and {self.fault_count - 1:,} more)" if self.fault_count > 1 else ""
        super().__init__(f"{faults[0]}{others}", "INVALID_INPUT")

    @classmethod
    def at(cls, path: str, message: str, reason: str, origin: str = "") -> Self:
        return cls([Fault(path, message, reason, origin=origin)])

    def to_status(self) -> status_pb2.Status:
        for count in range(len(self.faults), 0, -1):
            status = self._status_of(self.faults[:count])
            if status.ByteSize() <= MAX_STATUS_BYTES:
                break
        return status

    def _status_of(self, faults: Sequence[Fault]) -> status_pb2.Status:
        info = error_details_pb2.ErrorInfo(reason=self.reason, domain=DOMAIN)
        info.metadata["fault_count"] = str(self.fault_count)
        bad_request = error_details_pb2.BadRequest()
        for index, fault in enumerate(faults):
            bad_request.field_violations.add(
                field=_clipped(fault.field), description=_clipped(fault.message), reason=fault.reason
            )
            info.metadata.update({f"fault{index}_{key}": _clipped(value, 80) for key, value in fault.metadata.items()})
            if fault.origin:
                info.metadata[f"origin{index}"] = _clipped(fault.origin, 200)
        return _status(self.code, str(self), [info, bad_request])


class Faults:
    """Collects everything wrong with a request, so that the user hears of it all at once."""

    def __init__(self) -> None:
        self._found: list[Fault] = []
        self._count = 0

    def __len__(self) -> int:
        return self._count

    @property
    def full(self) -> bool:
        """Further faults are only counted, so there is no point in wording them well."""
        return self._count >= MAX_FAULTS

    def add(self, path: str, message: str, reason: str, /, origin: str = "", **values: object) -> None:
        if not self.full:
            self._found.append(Fault(path, message, reason, {k: str(v) for k, v in values.items()}, origin))
        self._count += 1

    def error(self) -> InvalidInput | None:
        return InvalidInput(self._found, self._count) if self._found else None

    def raise_if_any(self) -> None:
        if error := self.error():
            raise error


def from_status(status: status_pb2.Status) -> HeadframeError:
    """Rebuild the error that a status stands for, whether we or gRPC itself made it."""
    info = error_details_pb2.ErrorInfo()
    bad_request = error_details_pb2.BadRequest()
    hint = error_details_pb2.RetryInfo()
    for detail in status.details:
        for kind in (info, bad_request, hint):
            detail.Unpack(kind)
    reason = info.reason or code_pb2.Code.Name(status.code)
    if bad_request.field_violations:
        faults = [
            Fault(
                each.field,
                each.description,
                each.reason,
                _with_prefix(info.metadata, f"fault{index}_"),
                info.metadata.get(f"origin{index}", ""),
            )
            for index, each in enumerate(bad_request.field_violations)
        ]
        return InvalidInput(faults, int(info.metadata.get("fault_count", 0)))
    if status.code == Exhausted.code:
        seconds = hint.retry_delay.ToMilliseconds() / 1000 if hint.HasField("retry_delay") else None
        return Exhausted(status.message, reason, seconds)
    kinds = Unavailable, DeadlineExceeded, NotFound, AlreadyExists, WrongState, Unauthenticated, PermissionDenied
    error = {each.code: each for each in kinds}.get(status.code, HeadframeError)(status.message, reason)
    error.code = status.code
    return error


def _status(code: int, message: str, details: Sequence[Any]) -> status_pb2.Status:
    status = status_pb2.Status(code=code, message=_clipped(message))
    for detail in details:
        status.details.add().Pack(detail)
    return status


def _clipped(text: str, most: int = MAX_TEXT_BYTES) -> str:
    """Shorten by bytes, not letters: a non-Latin letter takes up to nine once percent-encoded in a trailer."""
    encoded = text.encode(errors="replace")
    return encoded.decode() if len(encoded) <= most else encoded[: most - 3].decode(errors="ignore") + "..."


def _with_prefix(metadata: Mapping[str, str], prefix: str) -> dict[str, str]:
    return {key.removeprefix(prefix): value for key, value in metadata.items() if key.startswith(prefix)}
