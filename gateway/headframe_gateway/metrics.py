"""The gateway's own metrics, and optionally its services' too, so that one scrape target covers a whole machine."""

import urllib.request
from collections.abc import Iterable, Mapping, Sequence
from http.client import HTTPException

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Metric, ProcessCollector
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.registry import Collector

from headframe import catalog
from headframe.catalog import Operation
from headframe.jobs.v1 import jobs_pb2 as pb
from headframe.jobs.v1.schedules_pb2 import Firing, FiringOutcome
from headframe_runtime.serving.metrics import SECONDS_BUCKETS
from headframe_sdk.cases.scalars import short_name

SCRAPE_SECONDS = 2.0


class GatewayMetrics:
    def __init__(self, include: Sequence[str] = ()) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        registry.register(_Included(include))

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"headframe_{name}", meaning, labels, registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"headframe_{name}", meaning, labels, registry=registry)

        def seconds(name: str, meaning: str, *labels: str) -> Histogram:
            return Histogram(f"headframe_{name}_seconds", meaning, labels, buckets=SECONDS_BUCKETS, registry=registry)

        self._calls = counter("gateway_calls", "Solves routed, by gRPC code.", "service", "operation", "code")
        self._seconds = seconds("gateway_call", "Time to answer a solve.", "service", "operation")
        self._methods = counter("gateway_methods", "Calls to the gateway's own methods.", "method", "code")
        self._method_seconds = seconds("gateway_method", "Time to answer one of them.", "method")
        self.refusals = counter("gateway_refusals", "Calls refused for their key, rate or origin.", "reason")
        self.replicas = gauge("gateway_replicas_serving", "Healthy replicas.", "service")
        self.store_up = gauge("store_up", "1 while the store answers.")
        self._queued = gauge("jobs_queued", "Jobs waiting, in the whole store.", "service")
        self._running = gauge("jobs_running", "Jobs running, in the whole store.", "service")
        self._oldest = gauge("jobs_oldest_queued_seconds", "The age of the oldest job waiting.", "service")
        self.stranded = gauge("jobs_stranded", "Jobs held by a gateway that is gone.")
        self._ended = counter("jobs_ended", "Jobs that this gateway ended.", "service", "operation", "state")
        self._wait = seconds("job_wait", "From submission to the last attempt's start.", "service")
        self._latency = seconds("job", "From submission to the end.", "service")
        self.job_retries = counter("job_retries", "Attempts that were refused or interrupted.", "service", "reason")
        self._firings = counter("schedule_firings", "Firings, by what they did.", "outcome")
        self._start_at_zero()

    def _start_at_zero(self) -> None:
        """Prometheus misses the first increase of a series that did not exist before it."""
        for operation in catalog.operations().values():
            for state in ("done", "failed", "cancelled"):
                self._ended.labels(operation.service, operation.name, state)
        for service in catalog.services():
            for reason in ("NO_FREE_WORKER", "SERVICE_DOWN", "SERVICE_LOST", "WORKER_DIED"):
                self.job_retries.labels(service, reason)
        for code in ("OK", "UNAVAILABLE", "INTERNAL"):
            self._methods.labels("SubmitJob", code)
        for outcome in ("submitted", "overlapped", "missed"):
            self._firings.labels(outcome)

    def record(self, operation: Operation, code: str, seconds: float) -> None:
        self._calls.labels(operation.service, operation.name, code).inc()
        self._seconds.labels(operation.service, operation.name).observe(seconds)

    def record_method(self, method: str, code: str, seconds: float) -> None:
        self._methods.labels(method, code).inc()
        self._method_seconds.labels(method).observe(seconds)

    def record_job(self, job: pb.Job) -> None:
        service, operation = job.operation.split("/")
        created = job.create_time.ToMicroseconds()
        self._ended.labels(service, operation, short_name(pb.JobState.DESCRIPTOR, job.state)).inc()
        self._latency.labels(service).observe((job.end_time.ToMicroseconds() - created) / 1e6)
        if job.attempts:
            self._wait.labels(service).observe((job.start_time.ToMicroseconds() - created) / 1e6)

    def record_firing(self, firing: Firing) -> None:
        self._firings.labels(short_name(FiringOutcome.DESCRIPTOR, firing.outcome)).inc()

    def record_census(self, services: Sequence[str], census: Mapping[tuple[str, int], tuple[int, float]]) -> None:
        for service in services:
            queued, age = census.get((service, pb.JOB_STATE_QUEUED), (0, 0))
            self._queued.labels(service).set(queued)
            self._oldest.labels(service).set(age)
            self._running.labels(service).set(census.get((service, pb.JOB_STATE_RUNNING), (0, 0))[0])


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
