"""OpenTelemetry spans, if an OTLP endpoint is set. Otherwise nothing is imported and every call here is free."""

import contextlib
import os
from collections.abc import Iterator
from typing import Any

HEADER = "traceparent"
ENDPOINT_VARIABLES = "OTEL_EXPORTER_OTLP_ENDPOINT", "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT"

_provider: Any = None


def configure(process: str) -> None:
    global _provider
    if any(map(os.environ.get, ENDPOINT_VARIABLES)):
        from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
        from opentelemetry.sdk.resources import Resource
        from opentelemetry.sdk.trace import TracerProvider
        from opentelemetry.sdk.trace.export import BatchSpanProcessor

        _provider = TracerProvider(resource=Resource.create({"service.name": f"headframe-{process}"}))
        _provider.add_span_processor(BatchSpanProcessor(OTLPSpanExporter()))


@contextlib.contextmanager
def span(name: str, parent: str | None = None, **attributes: str) -> Iterator[None]:
    """Time some work. `parent` is a W3C traceparent from another process; without one, the present span is used."""
    if _provider is None:
        yield
        return
    from opentelemetry import propagate

    context = propagate.extract({HEADER: parent}) if parent else None
    named = {f"headframe.{key}": value for key, value in attributes.items()}
    with _provider.get_tracer("headframe").start_as_current_span(name, context, attributes=named):
        yield


def current() -> str:
    """Return the present span's traceparent, to pass on or to store."""
    carrier: dict[str, str] = {}
    if _provider is not None:
        from opentelemetry import propagate

        propagate.inject(carrier)
    return carrier.get(HEADER, "")


def flush() -> None:
    if _provider is not None:
        _provider.force_flush(1000)
