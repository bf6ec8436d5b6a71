"""A blocking gRPC client for every operation, and for jobs and schedules."""

from collections.abc import Callable, Iterator
from os import PathLike
from typing import Any, Self

from google.protobuf.message import Message

from headframe import catalog, wire
from headframe.common.v1.solver_pb2 import Progress, SolveRequest, SolveResponse
from headframe.errors import HeadframeError
from headframe_sdk.connection import Connection
from headframe_sdk.jobs import Jobs, Schedules

DEFAULT_SERVER = "127.0.0.1:50050"


class Client:
    """A connection to the gateway, or straight to one service. It is safe to share between threads.

    What is not given comes from HEADFRAME_API_KEY, HEADFRAME_TLS and HEADFRAME_TLS_CA. A CA file turns TLS on.
    """

    def __init__(
        self,
        server: str = DEFAULT_SERVER,
        *,
        api_key: str | None = None,
        tls: bool | None = None,
        tls_ca: str | PathLike[str] | None = None,
    ) -> None:
        self._connection = Connection(server, api_key, tls, tls_ca)
        self.jobs = Jobs(self._connection)
        self.schedules = Schedules(self._connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.channel.close()

    def call(self, request: Message) -> Any:
        """Call whichever of the gateway's own methods takes this request, such as a CreateKeyRequest."""
        return self._connection.call(request)

    def pages(self, request: Message) -> Iterator[Any]:
        """Yield every row of a list, such as that of a ListKeysRequest."""
        return self._connection.pages(request)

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
        channel = self._connection.channel
        parse = operation.response_type.FromString
        metadata = self._connection.metadata(request_id)
        with self._connection.errors():
            if on_progress is None and on_plan is None:
                typed: Any = channel.unary_unary(operation.grpc_path)
                return parse(typed(request.SerializeToString(), timeout=timeout, metadata=metadata))
            wrapped = SolveRequest(send_plans=on_plan is not None)
            wrapped.request.Pack(request)
            solve = channel.unary_stream(wire.SOLVE_PATH, SolveRequest.SerializeToString, SolveResponse.FromString)
            events = solve(wrapped, timeout=timeout, metadata=metadata)
            result = None
            try:
                for event in events:
                    if event.HasField("result"):
                        result = event.result.value
                    elif event.HasField("progress") and on_progress:
                        on_progress(event.progress)
                    elif event.HasField("plan") and on_plan:
                        on_plan(parse(event.plan.value))
            finally:
                events.cancel()  # Frees the worker if we leave early, as on Ctrl-C.
        if result is None:
            raise HeadframeError("The stream ended without a result.", "NO_RESULT")
        return parse(result)
