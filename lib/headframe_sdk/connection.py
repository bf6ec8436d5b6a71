"""A channel to a server, with its key and TLS, whose calls raise our errors."""

import contextlib
import os
import re
from collections.abc import Callable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import grpc

from headframe import catalog, wire
from headframe.errors import HeadframeError, InvalidInput, Unavailable


class Connection:
    def __init__(self, server: str, api_key: str | None, tls: bool | None, tls_ca: str | PathLike[str] | None) -> None:
        self._server = server
        self._key = (os.environ.get("HEADFRAME_API_KEY", "") if api_key is None else api_key).strip()
        if not re.fullmatch(r"[!-~]*", self._key):
            raise InvalidInput.at("HEADFRAME_API_KEY", "A key has no spaces or accents.", "BAD_VALUE")
        tls_ca = tls_ca or os.environ.get("HEADFRAME_TLS_CA")
        if tls is None:
            tls = bool(tls_ca) or os.environ.get("HEADFRAME_TLS", "").lower() in ("1", "true", "yes", "on")
        if tls:
            roots = grpc.ssl_channel_credentials(Path(tls_ca).read_bytes() if tls_ca else None)
            self.channel = grpc.secure_channel(server, roots, wire.CHANNEL_OPTIONS)
        else:
            self.channel = grpc.insecure_channel(server, wire.CHANNEL_OPTIONS)

    def metadata(self, request_id: str | None = None) -> tuple[tuple[str, str], ...]:
        signed = [(wire.AUTHORIZATION_KEY, f"Bearer {self._key}")] if self._key else []
        return (wire.REQUEST_ID_KEY, wire.request_id(request_id)), *signed

    @contextlib.contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as failure:
            error = wire.error_of(failure)
            if error.reason in ("UNAVAILABLE", "CANCELLED"):  # gRPC's own, so no server of ours answered.
                questions = "Is Headframe running there, and does it use TLS?"
                message = f"No answer from {self._server}. {questions} gRPC says: {error}"
                raise Unavailable(message, "NO_CONNECTION") from None
            if error.reason == "UNIMPLEMENTED":
                message = f"{self._server} does not offer this call. Is its service running there, in this release?"
                raise HeadframeError(message, "NOT_OFFERED") from None
            raise error from None

    def call(self, request: Any) -> Any:
        """Call the gateway's own method that takes this request."""
        method = catalog.method_taking(request.DESCRIPTOR)
        with self.errors():
            answer: bytes = self.channel.unary_unary(method.grpc_path)(
                request.SerializeToString(), metadata=self.metadata()
            )
        return method.response_type.FromString(answer)

    def stream(self, request: Any) -> Iterator[Any]:
        method = catalog.method_taking(request.DESCRIPTOR)
        answers: Any = self.channel.unary_stream(method.grpc_path)(
            request.SerializeToString(), metadata=self.metadata()
        )
        try:
            with self.errors():
                yield from map(method.response_type.FromString, answers)
        finally:
            answers.cancel()

    def pages(self, request: Any) -> Iterator[Any]:
        return rows_of(request, self.call)


def rows_of(request: Any, fetch: Callable[[Any], Any]) -> Iterator[Any]:
    """Yield the rows of every page of a list, fetching each as it is needed."""
    while True:
        page = fetch(request)
        yield from getattr(page, page.DESCRIPTOR.fields[0].name)
        if not page.next_page_token:
            return
        request.page_token = page.next_page_token
