"""Jobs, on both stores."""

import json
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import pytest

from headframe import catalog
from headframe.common.v1 import report_pb2
from headframe.errors import Exhausted, HeadframeError, InvalidInput, NotFound, WrongState
from headframe.jobs.v1 import jobs_pb2 as pb
from headframe.water.v1.water_pb2 import AllocateResponse
from headframe_gateway.jobs.messages import better
from headframe_gateway.store.payloads import PART_BYTES
from tests.support.cluster import probe
from tests.support.platform import eventually
from tests.support.requests import example


def test_a_job_keeps_its_request_result_and_versions(gateway):
    request = probe()
    for index in range(25_000):
        request.audit.pipes.add(from_node="Lake", to_node=f"{index} {'é' * 90}", t_per_h=1)
    assert request.ByteSize() > PART_BYTES
    job = gateway.ended(gateway.jobs.submit(request, labels={"site": "'; DROP TABLE jobs; --"}))
    assert (job.state, job.attempts, job.outcome.objective) == (pb.JOB_STATE_DONE, 1, 90)
    assert job.gateway_version == job.outcome.headframe_version != ""
    assert job.create_time.ToNanoseconds() <= job.start_time.ToNanoseconds() <= job.end_time.ToNanoseconds()
    assert gateway.jobs.request(job.id) == request and gateway.jobs.result(job.id).report == job.outcome


def test_one_request_id_makes_one_job_even_when_sent_at_once(gateway):
    with ThreadPoolExecutor(8) as threads:
        made = list(
            threads.map(lambda _: gateway.jobs.submit(probe(), request_id="once", labels={"is": "once"}), range(8))
        )
    assert {each.id for each in made} == {each.id for each in gateway.jobs.list(labels={"is": "once"})}
    assert len({each.id for each in made}) == 1 and gateway.ended(made[0]).attempts == 1


def test_higher_priority_goes_first_and_a_full_queue_refuses(gateway):
    blocker = gateway.running()
    waiting = [
        gateway.jobs.submit(probe(), priority=each, request_id=f"p{n}")
        for n, each in enumerate((0, -100, 100, 0, 5, 0, 0, 0))
    ]
    with pytest.raises(Exhausted, match="8 jobs are waiting"):
        gateway.jobs.submit(probe())
    assert gateway.jobs.submit(probe(), request_id="p0").id == waiting[0].id
    eventually(lambda: gateway.metric("headframe_jobs_queued") == 8 and gateway.metric("headframe_jobs_running") == 1)
    assert gateway.metric("headframe_jobs_oldest_queued_seconds") > 0
    gateway.jobs.cancel(blocker.id)
    starts = [gateway.ended(each).start_time.ToNanoseconds() for each in waiting]
    assert sorted(range(8), key=starts.__getitem__) == [2, 4, 0, 3, 5, 6, 7, 1]


def test_a_retrys_first_plan_does_not_replace_a_better_one():
    def response(objective):
        return AllocateResponse(report={"objective": objective, "sense": "SENSE_MINIMISE"}).SerializeToString()

    operation = catalog.operation("water", "allocate")
    assert [better(operation, response(5), response(each)) for each in (4, 6)] == [response(4), response(5)]


def test_lists_are_filtered_and_pages_do_not_shift(gateway):
    def submit(shift):
        return gateway.ended(gateway.jobs.submit(probe(), labels={"test": "paging", "shift": shift}))

    made, ours = [submit(each) for each in "dndnd"], {"test": "paging"}
    pages = gateway.jobs.list(labels=ours, page_size=2)
    seen = list(islice(pages, 2))
    later = submit("n")
    assert [*seen, *pages] == made[::-1]
    assert list(gateway.jobs.list(labels=ours | {"shift": "d"}, operation="water")) == made[::-2]
    assert list(gateway.jobs.list(labels=ours, created_after=made[-1].end_time)) == [later]
    assert list(gateway.jobs.list(labels=ours, states=[pb.JOB_STATE_FAILED])) == []
    token = gateway.client.call(pb.ListJobsRequest(labels=ours, page_size=1)).next_page_token
    for wrong in ({"page_token": token}, {"page_token": "é"}, {"operation": "watr"}, {"labels": {"a": "\0"}}):
        with pytest.raises(InvalidInput):
            list(gateway.jobs.list(**wrong))


def test_a_watch_resumes_where_it_left_off(gateway):
    job = gateway.jobs.submit(probe("wait", 0.6))
    first = list(islice(gateway.jobs.watch(job.id), 2))
    assert first[1].state == pb.JOB_STATE_RUNNING and first[1].progress.seconds_left > 0
    assert [*first, *gateway.jobs.watch(job.id, after=2)] == list(gateway.jobs.watch(job.id))


def test_cancelling_queued_and_running_jobs_frees_the_worker(gateway):
    running, queued = gateway.running("hang-with-plan"), gateway.jobs.submit(probe())
    with pytest.raises(WrongState, match="Cancel it first"):
        gateway.jobs.delete(running.id)
    assert [gateway.jobs.cancel(each.id).state for each in (queued, running)] == [pb.JOB_STATE_CANCELLED] * 2
    done = gateway.ended(gateway.jobs.submit(probe()))
    assert gateway.jobs.cancel(done.id) == done and gateway.ended(queued).attempts == 0
    with pytest.raises(WrongState, match="cancelled"):
        gateway.jobs.result(running.id)
    gateway.jobs.delete(running.id)
    with pytest.raises(NotFound):
        gateway.jobs.get(running.id)


def test_stopping_keeps_the_best_plan_or_says_that_there_is_none(gateway):
    running, queued = gateway.running(), gateway.jobs.submit(probe())
    eventually(lambda: gateway.http.get(f"/v1/jobs/{running.id}/result?best_so_far=true").status_code == 200)
    with pytest.raises(WrongState, match="has not ended"):
        gateway.jobs.result(running.id, wait=False)
    assert gateway.jobs.stop(queued.id).outcome.status == report_pb2.STATUS_NO_PLAN
    assert gateway.jobs.stop(running.id).state == pb.JOB_STATE_DONE
    report = gateway.jobs.result(running.id).report
    assert (report.objective, report.verified, report.limit) == (90, True, report_pb2.LIMIT_STOPPED)


def test_a_rerun_takes_changes_and_leaves_the_first_job_alone(gateway):
    first = gateway.ended(gateway.jobs.submit(probe("raise"), priority=7, labels={"a": "1"}))
    again = gateway.ended(gateway.jobs.rerun(first.id, {"options.solver": None, "options.seed": 3}, labels={"b": "2"}))
    assert (again.rerun_of, again.priority, dict(again.labels)) == (first.id, 7, {"a": "1", "b": "2"})
    assert (again.outcome.options.seed, gateway.jobs.get(first.id)) == (3, first)
    assert gateway.ended(gateway.jobs.rerun(first.id)).request_sha256 == first.request_sha256
    for edits, says in (({"options.sed": 1}, "Did you mean 'seed'"), ({"options.seed": -1}, "at least 0")):
        with pytest.raises(InvalidInput, match=says):
            gateway.jobs.rerun(first.id, edits)


def test_bad_input_is_refused_at_once_or_fails_the_job_once(gateway):
    with pytest.raises(InvalidInput, match=r"options\.time_limit_seconds"):
        gateway.jobs.submit(probe(seconds=-1))
    with pytest.raises(InvalidInput, match="does not offer flow/schedule"):
        gateway.jobs.submit(example("flow/schedule"))
    job = gateway.ended(gateway.jobs.submit(probe("no-such-solver")))
    assert (job.state, job.attempts, job.error.reason) == (pb.JOB_STATE_FAILED, 1, "INVALID_INPUT")
    with pytest.raises(InvalidInput) as error:
        gateway.jobs.result(job.id)
    assert error.value.faults[0].field == "options.solver"


def test_a_job_that_keeps_killing_its_worker_fails_with_that_reason(gateway):
    job = gateway.ended(gateway.jobs.submit(probe("crash")))
    assert (job.error.reason, job.attempts, job.worker_deaths) == ("KILLS_WORKER", 3, 3)
    with pytest.raises(HeadframeError, match="exited with code 7"):
        gateway.jobs.result(job.id)
    assert gateway.metric("headframe_job_retries_total", reason="WORKER_DIED") == 3


def test_a_job_waits_for_a_service_that_a_direct_call_has_filled(gateway):
    gateway.ended(gateway.jobs.submit(probe()))
    seen = []
    with ThreadPoolExecutor() as threads:
        threads.submit(gateway.client.solve, probe("wait", 1.5), on_progress=seen.append)
        eventually(lambda: seen)
        job = gateway.ended(gateway.jobs.submit(probe()))
    assert (job.state, job.attempts) == (pb.JOB_STATE_DONE, 1)
    assert "Every water worker is busy." in [each.note for each in gateway.jobs.watch(job.id)]


def test_the_same_over_rest(gateway):
    body = {
        "request": {"@type": "water/allocate", "options": {"seed": 4}},
        "labels": {"via": "rest"},
        "request_id": "r",
    }
    job = gateway.http.post("/v1/jobs", json=body).json()
    path = f"/v1/jobs/{job['id']}"
    assert gateway.http.get(f"{path}/result", params={"wait_seconds": 60}).json()["report"]["objective"] == 90
    stored = gateway.http.get(f"{path}/request").json()
    assert gateway.http.post("/v1/jobs", json=body | {"request": stored}).json()["id"] == job["id"]
    listed = gateway.http.get("/v1/jobs?labels.via=rest&states=done&states=failed&created_after=2020-01-01T00:00:00Z")
    assert [each["id"] for each in listed.json()["jobs"]] == [job["id"]]

    lines = gateway.http.get(f"{path}/events", headers={"last-event-id": "1"}).text.split("\n")
    events = [json.loads(each.removeprefix("data: ")) for each in lines if each.startswith("data: ")]
    assert (lines[0], events[-1]["state"]) == ("id: 2", "JOB_STATE_DONE")
    assert gateway.http.get(f"{path}/events", params={"after": events[-1]["sequence"]}).status_code == 204
    again = gateway.http.post(f"{path}/rerun", json={"edits": [{"field": "options.seed", "value": "5"}]}).json()
    assert gateway.jobs.result(again["id"]).report.options.seed == 5

    assert gateway.http.delete(path).status_code == 200
    assert [gateway.http.get(path + tail).status_code for tail in ("", "/events", "/result")] == [404] * 3
    for wrong in ({"request": {"options": {}}}, {"request": {"@type": "water/alocate"}}, {}, {"priority": 101} | body):
        assert gateway.http.post("/v1/jobs", json=wrong).status_code == 400
    assert gateway.http.get("/v1/jobs?created_after=yesterday").status_code == 400
