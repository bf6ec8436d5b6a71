"""A service's Prometheus metrics. They live in the server process, so a killed worker loses none."""

from google.rpc import code_pb2
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from headframe.catalog import Service
from headframe.errors import HeadframeError

SECONDS_BUCKETS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 900, 3600)
GAP_BUCKETS = (1e-6, 1e-4, 1e-3, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1)
SIZE_BUCKETS = tuple(10**power for power in range(1, 9))
STATUSES = ("optimal", "feasible", "infeasible", "no_plan", "computed", "invalid", "refused", "cancelled", "error")
RESTART_REASONS = ("cancelled", "overran", "memory", "crashed", "failed_start")


def status_of(error: HeadframeError) -> str:
    """Name the outcome of a call that gave no response."""
    if error.reason in ("SERVICE_FULL", "DRAINING"):
        return "refused"
    return "invalid" if error.code == code_pb2.INVALID_ARGUMENT else "error"


class Metrics:
    def __init__(self, service: Service) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        labels = ("service", "operation")

        def histogram(name: str, meaning: str, buckets: tuple[float, ...]) -> Histogram:
            return Histogram(f"headframe_{name}", meaning, labels, buckets=buckets, registry=registry)

        self.solves = Counter("headframe_solves", "Calls, by how they ended.", (*labels, "status"), registry=registry)
        self.solve_seconds = histogram("solve_seconds", "Time on a worker, for calls answered.", SECONDS_BUCKETS)
        self.queue_seconds = histogram("queue_seconds", "Time spent waiting for a worker.", SECONDS_BUCKETS)
        self.gap = histogram("gap", "Relative gap of each plan that has a bound.", GAP_BUCKETS)
        self.variables = histogram("model_variables", "Variables in the main model.", SIZE_BUCKETS)
        self.constraints = histogram("model_constraints", "Constraints in the main model.", SIZE_BUCKETS)
        self.in_flight = Gauge("headframe_solves_in_flight", "Calls on a worker.", labels, registry=registry)
        self.queued = Gauge("headframe_solves_queued", "Calls waiting for a worker.", labels, registry=registry)
        self.failed_checks = Counter(
            "headframe_failed_checks", "Plans of ours that the checker rejected.", labels, registry=registry
        )
        self.workers = Gauge("headframe_workers_ready", "Warm workers, busy or idle.", ("service",), registry=registry)
        self.restarts = Counter(
            "headframe_worker_restarts", "Workers replaced, by reason.", ("service", "reason"), registry=registry
        )
        self._start_at_zero(service)

    def _start_at_zero(self, service: Service) -> None:
        """Prometheus misses the first increase of a series that did not exist before it."""
        for operation in service.operations:
            for status in STATUSES:
                self.solves.labels(service.name, operation.name, status)
            for metric in (self.in_flight, self.queued, self.failed_checks):
                metric.labels(service.name, operation.name)
        for reason in RESTART_REASONS:
            self.restarts.labels(service.name, reason)
