"""The gateway's own methods, and solves, as both gRPC and REST call them: checked, timed and audited in one place."""

import contextlib
import re
import time
from collections.abc import AsyncGenerator, Iterator, Sequence
from typing import Any

from google.protobuf.message import Message
from google.rpc import code_pb2

from headframe import catalog
from headframe.catalog import Method
from headframe.errors import Faults, HeadframeError
from headframe_gateway.access.audit import AuditLog
from headframe_gateway.access.gate import Gate, caller
from headframe_gateway.jobs.runner import Runner
from headframe_gateway.metrics import GatewayMetrics
from headframe_gateway.router import Router
from headframe_runtime import logs
from headframe_runtime.call import Call
from headframe_runtime.validation import check_contract


class Api:
    """A method such as SubmitJob is answered by `submit_job`, on whichever of the services has it."""

    def __init__(
        self,
        services: Sequence[object],
        runner: Runner,
        router: Router,
        gate: Gate,
        audit: AuditLog,
        metrics: GatewayMetrics,
    ) -> None:
        self.router = router
        self.gate = gate
        self._runner = runner
        self._audit = audit
        self._metrics = metrics
        self._handlers: dict[str, Any] = {}
        for method in catalog.gateway_methods():
            name = re.sub(r"(?<!^)(?=[A-Z])", "_", method.name).lower()
            (self._handlers[method.name],) = (getattr(each, name) for each in services if hasattr(each, name))

    async def solve(self, call: Call) -> bytes:
        self._runner.require_staying_up()
        with self._audit.recording(caller.get(), call.operation.key):
            return await self.router.solve(call)

    async def call(self, method: Method, request: Any) -> Message:
        with self._measured(method):
            if method.verb == "GET":
                return await self._handlers[method.name](_checked(request))  # type: ignore[no-any-return]
            with self._audit.recording(caller.get(), method.name, _target_of(request)) as entry:
                response: Message = await self._handlers[method.name](_checked(request))
                entry.target = entry.target or _target_of(response)
                return response

    async def stream(self, method: Method, request: Any) -> AsyncGenerator[Message, None]:
        with self._measured(method):
            async with contextlib.aclosing(self._handlers[method.name](_checked(request))) as messages:
                async for message in messages:
                    self.gate.require_unrevoked(caller.get())
                    yield message

    @contextlib.contextmanager
    def _measured(self, method: Method) -> Iterator[None]:
        started = time.monotonic()
        code = "CANCELLED"
        try:
            yield
            code = "OK"
        except HeadframeError as error:
            code = code_pb2.Code.Name(error.code)
            raise
        except Exception:
            code = "INTERNAL"
            logs.log_exception("a call raised an exception")
            raise HeadframeError(f"The gateway failed. Its log has it under request {logs.request_id.get()}.") from None
        finally:
            self._metrics.record_method(method.name, code, time.monotonic() - started)


def _checked(request: Any) -> Any:
    faults = Faults()
    check_contract(request, faults)
    _require_printable(request, faults)
    faults.raise_if_any()
    return request


def _require_printable(message: Message, faults: Faults, path: str = "") -> None:
    """PostgreSQL cannot hold a NUL, and no name or label needs any other control character."""
    for field, value in message.ListFields():
        if isinstance(value, Message) and value.DESCRIPTOR.file.package != "google.protobuf":
            _require_printable(value, faults, f"{path}{field.name}.")
        texts = [*value, *value.values()] if catalog.is_map(field) else [value]
        if any(isinstance(text, str) and re.search(r"[\x00-\x1f\x7f]", text) for text in texts):
            faults.add(path + field.name, "It may not hold control characters.", "BAD_VALUE")


def _target_of(message: Message) -> str:
    return str(getattr(message, "id", "") or getattr(message, "name", ""))[:64]
