"""Time limits, cancelling, overload and dying processes, against the real solvers."""

import contextlib
import signal
from functools import cache

import grpc
import httpx
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc

from headframe.common.v1 import report_pb2 as pb
from headframe.errors import Exhausted, Unavailable
from headframe_sdk import to_json
from tests.conformance.kits import any_one, kits, needs, one_to_a_service
from tests.support.platform import eventually, is_gone

FOR_EVER = 3600


@contextlib.contextmanager
def running(platform, kit, calls=1):
    """Start endless solves, wait until the service has them all, and cancel them afterwards."""
    with grpc.insecure_channel(platform.grpc) as channel:
        call, request = channel.unary_unary(kit.operation.grpc_path), kit.slow_for(FOR_EVER).SerializeToString()
        futures = [call.future(request) for _ in range(calls)]
        try:
            eventually(lambda: load(platform, kit) == (1, calls - 1))
            yield futures
        finally:
            for future in futures:
                future.cancel()
            eventually(lambda: load(platform, kit) == (0, 0))


def load(platform, kit):
    return tuple(platform.metric(f"headframe_solves_{name}", **kit.labels) for name in ("in_flight", "queued"))


@cache
def cut_short(client, key):
    """Search until a time limit, only once. Returns the response, the progress seen and the plans streamed."""
    (kit,) = (each for each in kits() if each.key == key)
    seen, plans = [], []
    return client.solve(kit.slow_for(4), on_progress=seen.append, on_plan=plans.append), seen, plans


@needs("slow")
def test_a_time_limit_returns_the_best_plan_so_far_with_progress_on_the_way(platform, kit):
    response, seen, plans = cut_short(platform.client, kit.key)
    report = response.report
    assert (report.status, report.limit, report.verified) == (pb.STATUS_FEASIBLE, pb.LIMIT_TIME, True)
    assert report.gap > 0
    units = {each.objective_unit or "money" for each in seen if each.HasField("objective")}
    assert units == {report.objective_unit}
    sign = 1 if report.sense == pb.SENSE_MAXIMISE else -1
    objectives = [sign * each.objective for each in seen if each.HasField("objective")]
    assert objectives and objectives == sorted(objectives)
    was_killed = any("had to be stopped" in each for each in report.warnings)  # On a busy machine.
    assert was_killed or sign * report.objective >= objectives[-1] - 1e-6 * abs(objectives[-1])
    assert plans and all(each.report.verified and each.HasField("plan") for each in plans)
    streamed = [sign * each.report.objective for each in plans]
    assert streamed == sorted(streamed) and sign * report.objective >= streamed[-1] - 1e-6 * abs(streamed[-1])


@needs("slow")
def test_a_warm_start_is_a_baseline_and_is_never_worsened(platform, kit):
    first, _, _ = cut_short(platform.client, kit.key)
    request = kit.slow_for(2)
    request.warm_start.CopyFrom(first.plan)
    (baseline,) = (each for each in platform.client.solve(request).report.baselines if each.name == "warm_start")
    assert baseline.verified and baseline.gain >= 0
    assert baseline.objective == pytest.approx(first.report.objective)


@needs("slow", any_one)
def test_a_deadline_before_the_time_limit_still_gets_a_plan(platform, kit):
    platform.client.solve(kit.example())  # A worker may still be warming up.
    report = platform.client.solve(kit.slow_for(FOR_EVER), timeout=5).report
    assert (report.status, report.limit, report.verified) == (pb.STATUS_FEASIBLE, pb.LIMIT_DEADLINE, True)


@needs("slow", one_to_a_service)
def test_a_cancelled_call_frees_its_worker(platform, kit):
    cancelled = platform.metric("headframe_solves_total", **kit.labels, status="cancelled")
    with running(platform, kit):
        (worker,) = platform.server(kit.operation.service).children()
    eventually(lambda: is_gone(worker))
    assert platform.client.solve(kit.example()).report.verified
    assert platform.metric("headframe_solves_total", **kit.labels, status="cancelled") == cancelled + 1


@needs("slow", any_one)
def test_a_rest_client_that_hangs_up_frees_its_worker(platform, kit):
    with pytest.raises(httpx.ReadTimeout):
        platform.http.post(kit.operation.rest_path, content=to_json(kit.slow_for(FOR_EVER)), timeout=1)
    assert platform.client.solve(kit.example()).report.verified


@needs("slow", any_one)
def test_a_full_service_refuses_with_a_retry_hint_and_a_queued_call_can_leave(platform, kit):
    with running(platform, kit, calls=3) as futures:
        with pytest.raises(Exhausted) as refusal:
            platform.client.solve(kit.example())
        assert refusal.value.reason == "SERVICE_FULL" and refusal.value.retry_seconds > 0
        answer = platform.http.post(kit.operation.rest_path, content=to_json(kit.example()))
        assert answer.status_code == 429 and int(answer.headers["retry-after"]) >= 1
        futures[-1].cancel()
        eventually(lambda: sum(load(platform, kit)) == 2)
    assert platform.client.solve(kit.example()).report.verified


@needs("slow", any_one)
def test_after_a_worker_is_killed_the_next_request_succeeds(platform, kit):
    service = kit.operation.service
    crashes = platform.metric("headframe_worker_restarts_total", service=service, reason="crashed")
    with running(platform, kit) as (future,):
        platform.server(service).children()[0].kill()
        assert future.exception().code() == grpc.StatusCode.INTERNAL and "signal 9" in future.exception().details()
    assert platform.client.solve(kit.example()).report.verified

    platform.server(service).children()[0].kill()  # Idle this time, and with no pause before the request.
    assert platform.client.solve(kit.example()).report.verified
    assert platform.metric("headframe_worker_restarts_total", service=service, reason="crashed") == crashes + 2


@needs("slow", any_one)
def test_a_service_that_is_down_is_unavailable_and_the_others_answer(platform, kit):
    service = kit.operation.service
    supervisor = platform.process
    with running(platform, kit) as (future,):
        (worker,) = platform.server(service).children()
        supervisor.send_signal(signal.SIGSTOP)  # So the service stays down: a call that waited for it would hang.
        try:
            platform.server(service).kill()
            assert future.exception().code() == grpc.StatusCode.UNAVAILABLE
            with pytest.raises(Unavailable, match=service):
                platform.client.solve(kit.example())
            assert platform.http.post(kit.operation.rest_path, content=to_json(kit.example())).status_code == 503
            eventually(lambda: platform.http.get("/readyz").status_code == 503)
            assert platform.http.get("/healthz").status_code == 200
            others = {each.operation.service: each for each in kits()[::-1] if each.operation.service != service}
            assert all(platform.client.solve(each.example()).report.verified for each in others.values())
            eventually(lambda: is_gone(worker))
        finally:
            supervisor.send_signal(signal.SIGCONT)
    platform.wait_until_ready()
    assert platform.client.solve(kit.example()).report.verified


def test_health_is_reported_by_the_gateway_and_the_service(platform, kit):
    name = kit.operation.method.containing_service.full_name
    for address in (platform.grpc, platform.state()[kit.operation.service]["grpc"]):
        with grpc.insecure_channel(address) as channel:
            check = health_pb2_grpc.HealthStub(channel).Check
            asked = health_pb2.HealthCheckRequest(service=name)
            eventually(lambda: check(asked).status == health_pb2.HealthCheckResponse.SERVING)  # noqa: B023
            with pytest.raises(grpc.RpcError, match="NOT_FOUND"):
                check(health_pb2.HealthCheckRequest(service="no.such.Service"))
