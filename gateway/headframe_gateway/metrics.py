"""The gateway's own metrics, and optionally its services' too, so that one scrape target covers a whole machine."""

import urllib.request
from collections.abc import Iterable, Sequence
from http.client import HTTPException

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Metric, ProcessCollector
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.registry import Collector

from headframe.catalog import Operation
from headframe_runtime.serving.metrics import SECONDS_BUCKETS

SCRAPE_SECONDS = 2.0


class GatewayMetrics:
    def __init__(self, include: Sequence[str] = ()) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(_Included(include))
        labels = ("service", "operation")
        self._calls = Counter(
            "headframe_gateway_calls", "Calls routed, by gRPC code.", (*labels, "code"), registry=registry
        )
        self._seconds = Histogram(
            "headframe_gateway_call_seconds", "Time to answer.", labels, buckets=SECONDS_BUCKETS, registry=registry
        )
        self.replicas = Gauge(
            "headframe_gateway_replicas_serving", "Healthy replicas.", ("service",), registry=registry
        )

    def record(self, operation: Operation, code: str, seconds: float) -> None:
        self._calls.labels(operation.service, operation.name, code).inc()
        self._seconds.labels(operation.service, operation.name).observe(seconds)


class _Included(Collector):
    """Repeats the `headframe_*` metrics found at other addresses. One that is down is left out."""

    def __init__(self, addresses: Sequence[str]) -> None:
        self._addresses = addresses
        self._direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def collect(self) -> Iterable[Metric]:
        merged: dict[str, Metric] = {}
        for address in self._addresses:
            try:
                with self._direct.open(f"http://{address}/metrics", timeout=SCRAPE_SECONDS) as page:
                    text = page.read().decode()
            except (OSError, HTTPException):
                continue
            for family in text_string_to_metric_families(text):
                if family.name.startswith("headframe_") and merged.setdefault(family.name, family) is not family:
                    merged[family.name].samples += family.samples
        return merged.values()
