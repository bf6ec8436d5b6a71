"""Whatever dies, every accepted job ends with exactly one result. `Gateway.ended` checks that."""

import contextlib
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from headframe.errors import Unavailable
from headframe.jobs.v1 import jobs_pb2 as pb
from headframe_gateway.store.database import FILE_NAME
from headframe_sdk import Client
from tests.support.cluster import probe
from tests.support.platform import eventually, headframe

only_postgres = pytest.mark.parametrize("cluster", ["postgres"], indirect=True)
only_sqlite = pytest.mark.parametrize("cluster", ["sqlite"], indirect=True)


def in_the_middle(gateway):
    """One job running and two waiting."""
    return [gateway.running("wait", 1.5), *(gateway.jobs.submit(probe()) for _ in range(2))]


def attempts_when_done(gateway, jobs):
    ended = list(map(gateway.ended, jobs))
    assert all(gateway.jobs.result(each.id).report.verified for each in ended)
    return [each.attempts for each in ended]


def test_killing_a_worker_a_service_the_gateway_and_then_everything(cluster):
    service, gateway = cluster.one_of_each()
    for victims in ([], [service], [gateway], [service, gateway]):
        jobs, (worker,) = in_the_middle(gateway), service.process.children()
        with ThreadPoolExecutor() as threads, Client(gateway.grpc) as watcher:
            watcher.jobs.get(jobs[0].id)
            events = watcher.jobs.watch(jobs[0].id)
            next(events)
            watched = threads.submit(list, events)
            for each in victims or [worker]:
                each.kill()
            for each in victims:
                each.start()
            assert attempts_when_done(gateway.ready(), jobs) == [2, 1, 1]
            assert watched.result() == list(gateway.jobs.watch(jobs[0].id, after=1))
    assert len(list(gateway.jobs.list())) == 12


@only_postgres
def test_a_database_crash_refuses_new_jobs_harms_none_and_leaves_solves_working(cluster, postgres):
    _, gateway = cluster.one_of_each()
    jobs = in_the_middle(gateway)
    postgres.crash()
    try:
        with pytest.raises(Unavailable, match="store could not be written"):
            gateway.jobs.submit(probe())
        eventually(lambda: gateway.metric("headframe_gateway_calls_total", code="OK") == 1)  # A result with no home.
        assert gateway.client.solve(probe()).report.verified
        eventually(lambda: gateway.metric("headframe_store_up") == 0)
    finally:
        postgres.start()
    eventually(lambda: gateway.http.get("/readyz").json()["store"])
    assert attempts_when_done(gateway, [*jobs, gateway.jobs.submit(probe())]) == [1, 1, 1, 1]
    assert len(list(gateway.jobs.list())) == 4


@only_postgres
def test_another_gateway_takes_over_from_a_dead_one_and_never_from_a_live_one(cluster):
    _, first = cluster.one_of_each()
    job = first.running()
    second = cluster.add_gateway("--take-over-seconds=1").ready()
    twin = headframe("serve", "gateway", *cluster.storage, "--gateway-id=gateway-0", "--replica=water=127.0.0.1:1")
    assert twin.returncode == 1 and "'gateway-0' is already running" in twin.stderr
    assert (second.jobs.get(job.id).gateway, second.jobs.get(job.id).attempts) == ("gateway-0", 1)

    first.kill()
    eventually(lambda: second.jobs.get(job.id).gateway == "gateway-1")
    first.start()
    assert first.ready().jobs.stop(job.id).outcome.objective == 90
    assert second.ended(job).attempts == 2


@only_postgres
def test_two_gateways_keep_one_order_and_one_that_is_told_to_stop_hands_its_job_on(cluster):
    """Each gateway once filled the workers by itself, so that the other's job could wait behind any number."""
    _, first = cluster.one_of_each("--drain-seconds=2")
    job = first.running(priority=100)
    second = cluster.add_gateway("--take-over-seconds=3600").ready()
    low, high = ([second.jobs.submit(probe(), priority=each) for _ in range(3)] for each in (-5, 5))
    first.process.send_signal(signal.SIGTERM)
    eventually(lambda: "draining" in first.log.read_text())
    with pytest.raises(Unavailable):
        first.client.solve(probe())
    assert first.process.wait(60) == 0
    eventually(lambda: second.jobs.get(job.id).gateway == "gateway-1")
    assert "Gateway gateway-0 stopped" in str(list(second.jobs.watch(second.jobs.stop(job.id).id)))
    starts = [second.ended(each).start_time.ToNanoseconds() for each in (*high, *low)]
    assert starts == sorted(starts)


@only_sqlite
def test_a_job_whose_workflow_was_given_up_fails_instead_of_waiting_for_ever(cluster):
    _, gateway = cluster.one_of_each()
    job = gateway.running()
    gateway.kill()
    with contextlib.closing(sqlite3.connect(cluster.folder / FILE_NAME)) as store, store:
        store.execute("UPDATE workflow_status SET status = 'MAX_RECOVERY_ATTEMPTS_EXCEEDED'")
    gateway.start()
    assert gateway.ready().ended(job).error.reason == "TOO_MANY_ATTEMPTS"


@only_sqlite
def test_a_full_disk_refuses_the_submission_and_harms_no_earlier_job(cluster):
    """A limit on the size of files makes writes fail as a full disk does, and needs no privilege."""
    _, gateway = cluster.one_of_each()
    done, jobs = gateway.ended(gateway.jobs.submit(probe())), in_the_middle(gateway)
    gateway.process.rlimit(psutil.RLIMIT_FSIZE, (0, psutil.RLIM_INFINITY))
    with pytest.raises(Unavailable, match="Is its disk full"):
        gateway.jobs.submit(probe(), request_id="refused")
    eventually(lambda: gateway.metric("headframe_gateway_calls_total", code="OK") == 2)
    assert gateway.jobs.get(done.id) == done and gateway.jobs.result(done.id).report.verified

    gateway.process.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
    assert attempts_when_done(gateway, jobs) == [1, 1, 1] and len(list(gateway.jobs.list())) == 4
    assert gateway.ended(gateway.jobs.submit(probe(), request_id="refused")).state == pb.JOB_STATE_DONE
