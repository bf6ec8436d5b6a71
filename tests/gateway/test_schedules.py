"""Schedules, by the real clock. Their crons have a field for seconds."""

from datetime import UTC, datetime, timedelta

import pytest

from headframe.errors import AlreadyExists, InvalidInput, NotFound
from headframe.jobs.v1 import jobs_pb2
from headframe.jobs.v1 import schedules_pb2 as pb
from headframe_gateway.jobs.timetable import Timetable
from tests.support.cluster import probe
from tests.support.platform import eventually

EVERY_SECOND, YEARLY = "* * * * * *", "0 0 1 1 *"


def firings(gateway, name, outcome=pb.FIRING_OUTCOME_SUBMITTED):
    return [each for each in gateway.schedules.history(name) if each.outcome == outcome]


def test_a_stored_request_is_run_replaced_and_deleted(gateway):
    made = gateway.schedules.create(
        "new-year", probe(), YEARLY, time_zone="Australia/Perth", priority=3, labels={"a": "1"}
    )
    assert f"{made.next_time.ToDatetime():%m-%d %H:%M}" == "12-31 16:00"
    with pytest.raises(AlreadyExists):
        gateway.schedules.create("new-year", probe(), YEARLY)
    first = gateway.ended(gateway.schedules.run("new-year", request_id="now"))
    assert (first.schedule, first.priority, dict(first.labels)) == ("new-year", 3, {"a": "1"})

    paused = gateway.schedules.update("new-year", probe(seconds=5), paused=True)
    assert (paused.HasField("next_time"), paused.settings.time_zone) == (False, "Australia/Perth")
    assert gateway.schedules.run("new-year", request_id="now").id == first.id
    second = gateway.ended(gateway.schedules.run("new-year"))
    assert [gateway.jobs.request(each.id) for each in (first, second)] == [
        probe(),
        gateway.schedules.request("new-year"),
    ]
    assert [each.job_id for each in firings(gateway, "new-year", pb.FIRING_OUTCOME_RUN_NOW)] == [second.id, first.id]

    assert gateway.http.patch("/v1/schedules/new-year", json={"settings": {"paused": False}}).json()["next_time"]
    assert not gateway.schedules.update("new-year", labels={}).settings.labels
    gateway.schedules.delete("new-year")
    with pytest.raises(NotFound):
        gateway.schedules.get("new-year")
    assert list(gateway.jobs.list(schedule="new-year")) == [second, first]


@pytest.mark.parametrize(
    ("name", "cron", "zone", "says"),
    [
        ("a", "61 * * * *", "UTC", "settings.cron"),
        ("a", "0 0 30 2 *", "UTC", "never fires"),
        ("a", "", "UTC", "settings.cron"),
        ("a", "R * * * *", "UTC", "settings.cron"),
        ("a", YEARLY, "Australia/Pert", "Did you mean 'Australia/Perth'"),
        ("a/b", YEARLY, "UTC", "letters, digits"),
    ],
)
def test_a_bad_schedule_is_refused(gateway, name, cron, zone, says):
    with pytest.raises(InvalidInput, match=says):
        gateway.schedules.create(name, probe(), cron, time_zone=zone)


def test_overlaps_are_skipped_or_replace_and_a_pause_is_not_made_up(gateway):
    gateway.schedules.create("slow", probe("wait"), EVERY_SECOND)
    eventually(lambda: firings(gateway, "slow", pb.FIRING_OUTCOME_OVERLAPPED))
    (first,) = gateway.jobs.list(schedule="slow")
    gateway.schedules.update("slow", probe(), overlap=pb.OVERLAP_REPLACE)
    assert gateway.ended(first).state == jobs_pb2.JOB_STATE_CANCELLED

    paused = gateway.schedules.update("slow", paused=True).update_time.ToDatetime(UTC)
    eventually(lambda: datetime.now(UTC) > paused + timedelta(seconds=1.2))
    resumed = gateway.schedules.update("slow", paused=False).update_time.ToDatetime(UTC)
    eventually(lambda: firings(gateway, "slow")[0].due_time.ToDatetime(UTC) > resumed)
    assert not [each for each in gateway.schedules.history("slow") if paused < each.due_time.ToDatetime(UTC) < resumed]
    gateway.schedules.delete("slow")


@pytest.mark.parametrize("cluster", ["postgres"], indirect=True)
def test_two_gateways_make_one_job_for_each_firing_and_either_carries_on(cluster):
    cluster.add_service()
    gateways = [each.ready() for each in [cluster.add_gateway(), cluster.add_gateway()]]
    gateways[0].schedules.create("tick", probe(), EVERY_SECOND, overlap=pb.OVERLAP_ALLOW)
    eventually(lambda: len(firings(gateways[1], "tick")) >= 3)
    gateways[0].kill()
    before = len(firings(gateways[1], "tick"))
    eventually(lambda: len(firings(gateways[1], "tick")) > before + 1)
    gateways[1].schedules.update("tick", paused=True)
    made = firings(gateways[1], "tick")
    assert len({each.due_time.seconds for each in made}) == len(made)
    assert sorted(each.job_id for each in made) == sorted(each.id for each in gateways[1].jobs.list())


@pytest.mark.parametrize("cluster", ["sqlite"], indirect=True)
def test_a_firing_that_fell_in_an_outage_is_made_up_once(cluster):
    _, gateway = cluster.one_of_each()
    due = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=2)
    gateway.schedules.create("daily", probe(), f"{due.second} {due.minute} {due.hour} * * *")
    gateway.kill()
    eventually(lambda: datetime.now(UTC) > due)
    gateway.start()
    (firing,) = eventually(lambda ready=gateway.ready(): firings(ready, "daily"))  # noqa: B008
    assert firing.due_time.ToDatetime(UTC) == due and gateway.jobs.result(firing.job_id).report.verified


def times(cron, start, count):
    timetable, moment = Timetable(cron, "America/Toronto"), datetime.fromisoformat(start)
    return [f"{(moment := timetable.next_after(moment)):%d %H:%M}" for _ in range(count)]


def test_a_time_of_day_fires_once_when_the_clocks_change_and_an_hourly_one_every_hour():
    assert times("30 1 * * *", "2026-11-01T00:00Z", 2) == ["01 05:30", "02 06:30"]
    assert times("30 * * * *", "2026-11-01T04:00Z", 4) == ["01 04:30", "01 05:30", "01 06:30", "01 07:30"]
    assert times("30 2 * * *", "2026-03-08T00:00Z", 2) == ["08 07:00", "09 06:30"]
    assert Timetable("30 1 * * *", "America/Toronto").is_repeat(datetime.fromisoformat("2026-11-01T06:30Z"))


def test_only_the_latest_firing_is_made_up_and_only_in_time():
    hourly, due = Timetable("0 * * * *", "UTC"), datetime.fromisoformat("2026-05-01T06:00Z")

    def missed(late, allowed):
        return hourly.is_missed(due, due + timedelta(minutes=late), timedelta(minutes=allowed))

    assert (missed(20, 30), missed(40, 30), missed(61, 600)) == (False, True, True)
