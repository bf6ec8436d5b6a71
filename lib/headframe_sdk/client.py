"""A blocking gRPC client for every operation."""

from collections.abc import Callable
from typing import Any, Self

import grpc
from google.protobuf.message import Message

from headframe import catalog, wire
from headframe.common.v1.solver_pb2 import Progress, SolveRequest, SolveResponse
from headframe.errors import HeadframeError, Unavailable

DEFAULT_SERVER = "127.0.0.1:50050"


class Client:
    """A connection to the gateway, or straight to one service. It is safe to share between threads."""

    def __init__(self, server: str = DEFAULT_SERVER) -> None:
        self._server = server
        self._channel = grpc.insecure_channel(server, wire.CHANNEL_OPTIONS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._channel.close()

    def solve(
        self,
        request: Message,
        *,
        timeout: float | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        on_plan: Callable[[Any], None] | None = None,
        request_id: str | None = None,
    ) -> Any:
        """Run the operation that takes this request, and return its response or raise a HeadframeError.

        With a `timeout` in seconds, the search stops in time to return its best plan before that. `on_plan` is given
        a whole response for each better plan on the way.
        """
        operation = catalog.operation_taking(request.DESCRIPTOR.full_name)
        metadata = ((wire.REQUEST_ID_KEY, wire.request_id(request_id)),)
        try:
            if on_progress is None and on_plan is None:
                call: grpc.UnaryUnaryMultiCallable[bytes, bytes] = self._channel.unary_unary(operation.grpc_path)
                answer = call(request.SerializeToString(), timeout=timeout, metadata=metadata)
            else:
                answer = self._follow(request, timeout, metadata, on_progress, on_plan)
        except grpc.RpcError as failure:
            error = wire.error_of(failure)
            if error.reason == "UNAVAILABLE":  # gRPC's own, so no server of ours answered.
                message = f"No answer from {self._server}. Is Headframe running there? gRPC says: {error}"
                raise Unavailable(message, "NO_CONNECTION") from None
            raise error from None
        return operation.response_type.FromString(answer)

    def _follow(
        self,
        request: Message,
        timeout: float | None,
        metadata: Any,
        on_progress: Callable[[Progress], None] | None,
        on_plan: Callable[[Any], None] | None,
    ) -> bytes:
        response_type = catalog.operation_taking(request.DESCRIPTOR.full_name).response_type
        wrapped = SolveRequest(send_plans=on_plan is not None)
        wrapped.request.Pack(request)
        solve = self._channel.unary_stream(wire.SOLVE_PATH, SolveRequest.SerializeToString, SolveResponse.FromString)
        events = solve(wrapped, timeout=timeout, metadata=metadata)
        result = None
        try:
            for event in events:
                if event.HasField("result"):
                    result = event.result.value
                elif event.HasField("progress") and on_progress:
                    on_progress(event.progress)
                elif event.HasField("plan") and on_plan:
                    on_plan(response_type.FromString(event.plan.value))
        finally:
            events.cancel()  # Frees the worker if we leave early, as on Ctrl-C.
        if result is None:
            raise HeadframeError("The stream ended without a result.", "NO_RESULT")
        return result
