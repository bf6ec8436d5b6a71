"""The pool against solvers that hang, hog, crash and cheat."""

import asyncio
import os
from dataclasses import replace

import pytest

from headframe import catalog
from headframe.common.v1 import report_pb2 as pb
from headframe.errors import Exhausted, HeadframeError, Unavailable
from headframe_runtime.call import Call
from headframe_runtime.clock import Clock
from headframe_runtime.serving.host import Host
from headframe_runtime.workers.pool import PoolSize
from tests.support.outside import ROOT

ALLOCATE = catalog.operation("water", "allocate")
URGENT = replace(catalog.operation("flow", "schedule"), realtime=True)


@pytest.fixture(autouse=True)
def probe_is_importable(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)


def hosted(scenario, operations=(ALLOCATE,), module="tests.support.probe"):
    async def run():
        host = Host(replace(catalog.service("water"), operations=operations), module, PoolSize(1, 1, memory_mb=300))
        host.start()
        try:
            async with asyncio.timeout(120):
                await scenario(host)
        finally:
            await host.close()

    asyncio.run(run())


async def ask(host, way="", seconds=3600, deadline=None, operation=ALLOCATE):
    request = operation.request_type(options={"solver": way, "time_limit_seconds": seconds})
    if operation is URGENT:
        request.MergeFrom(
            operation.request_type(
                faces=[{"name": "A", "node": "B", "t_per_period": {"ore": 1}}], terminals=[{"node": "B"}]
            )
        )
    answer = await host.solve(Call(operation, request.SerializeToString(), "test", deadline and Clock.after(deadline)))
    return operation.response_type.FromString(answer).report


def count(host, name, **labels):
    samples = (sample for family in host.metrics.registry.collect() for sample in family.samples)
    return sum(each.value for each in samples if each.name == name and labels.items() <= each.labels.items())


@pytest.mark.parametrize(
    ("way", "timing", "status", "limit", "reason"),
    [
        ("hang-with-plan", {"seconds": 2}, pb.STATUS_FEASIBLE, pb.LIMIT_TIME, "overran"),
        ("hang-with-plan", {"deadline": 3}, pb.STATUS_FEASIBLE, pb.LIMIT_DEADLINE, "overran"),
        ("hang", {"seconds": 0.1}, pb.STATUS_NO_PLAN, pb.LIMIT_TIME, "overran"),
        ("hog-with-plan", {}, pb.STATUS_FEASIBLE, pb.LIMIT_MEMORY, "memory"),
    ],
)
def test_a_runaway_solver_is_killed_and_its_last_checked_plan_returned(way, timing, status, limit, reason):
    async def scenario(host):
        first_worker = (await ask(host)).summary
        report = await ask(host, way, **timing)
        assert (report.status, report.limit, report.verified) == (status, limit, status == pb.STATUS_FEASIBLE)
        assert (await ask(host)).summary != first_worker
        assert count(host, "headframe_worker_restarts_total", reason=reason) == 1

    hosted(scenario)


@pytest.mark.parametrize(
    ("way", "reason", "replaced"),
    [
        ("hog", "MEMORY_CAP", True),
        ("crash", "WORKER_DIED", True),
        ("raise", "SOLVER_FAILED", False),
        ("cheat", "CHECK_FAILED", False),
    ],
)
def test_a_failure_is_named_and_the_next_call_succeeds(way, reason, replaced):
    async def scenario(host):
        first_worker = (await ask(host)).summary
        with pytest.raises(HeadframeError) as error:
            await ask(host, way)
        assert error.value.reason == reason and "secret" not in str(error.value)
        assert ((await ask(host, "print")).summary != first_worker) == replaced
        assert count(host, "headframe_failed_checks_total") == (way == "cheat")
        assert count(host, "headframe_solves_total", status="error") == 1

    hosted(scenario)


def test_a_realtime_operation_is_answered_while_the_other_lane_is_full():
    async def scenario(host):
        stuck = [asyncio.create_task(ask(host, "hang")) for _ in range(2)]
        await asyncio.sleep(0)
        with pytest.raises(Exhausted):
            await ask(host)
        assert (await ask(host, operation=URGENT)).verified
        for each in stuck:
            each.cancel()

    hosted(scenario, operations=(ALLOCATE, URGENT))


def test_a_service_serves_only_once_warm_and_never_if_its_workers_cannot_start():
    async def working(host):
        assert not host.serving
        await ask(host)
        assert host.serving

    async def broken(host):
        with pytest.raises(Unavailable):
            await ask(host)
        assert not host.serving

    hosted(working)
    hosted(broken, module="no_such_module")


def test_a_short_solve_that_is_abandoned_keeps_its_worker_and_its_answer_goes_to_nobody():
    async def scenario(host):
        first_worker = (await ask(host)).summary
        abandoned = asyncio.create_task(ask(host, "cheat"))
        await asyncio.sleep(0)
        abandoned.cancel()
        assert (await ask(host)).summary == first_worker

    hosted(scenario)
