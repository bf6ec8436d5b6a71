"""The routes that the dashboard stands on, as a script would call them."""

import base64
import json

import psutil
import pytest

from headframe.errors import InvalidInput, NotFound
from headframe.jobs.v1 import jobs_pb2 as pb
from headframe.views.v1 import views_pb2
from headframe_runtime.operation import solve_in_process
from tests.support.platform import eventually, is_gone
from tests.support.requests import edited, example

KEY = "flow/schedule"
HEADER = "name,node,t_per_period.ore,grade_g_per_t\n"


def faces(count, bad=None):
    rows = "".join(f"f{i},upper mine,{'lots' if i == bad else 10},1\n" for i in range(count))
    return [{"files": [{"name": "faces.csv", "data": base64.b64encode((HEADER + rows).encode()).decode()}]}]


def read(platform, **draft):
    return platform.http.post("/v1/cases/read", json={"draft": {"operation": KEY, "example": "", **draft}}).json()


def submit(platform, **draft):
    return platform.http.post("/v1/jobs", json={"draft": {"operation": KEY, "example": "", **draft}})


@pytest.fixture(scope="module")
def job(platform):
    made = platform.client.jobs.submit(example(KEY), labels={"name": "base"})
    platform.client.jobs.result(made.id)
    return made


def test_a_long_table_stays_out_of_the_form_and_goes_into_the_job(platform):
    case = read(platform, uploads=faces(201))
    assert "faces" not in case["fields"] and [(each["field"], each["rows"]) for each in case["long_tables"]] == [
        ("faces", 201)
    ]
    fields = case["fields"] | {"periods": "2", "options": {"time_limit_seconds": 1}}
    sent = platform.client.jobs.request(
        submit(platform, uploads=faces(201), fields=fields, keep=["faces"]).json()["id"]
    )
    assert (len(sent.faces), sent.periods) == (201, 2)


def test_a_row_of_a_long_table_is_traced_to_its_file(platform):
    asked = {"draft": {"operation": KEY, "uploads": faces(201)}, "locate": ["faces[200].node"]}
    assert (
        platform.http.post("/v1/cases/read", json=asked).json()["origins"]["faces[200].node"]
        == "faces.csv, row 202, column node"
    )


def test_a_mistake_that_no_form_shows_can_never_be_submitted_away(platform):
    assert not read(platform, uploads=faces(3, bad=1))["incomplete"]
    case = read(platform, uploads=faces(201, bad=150))
    assert case["incomplete"] and case["faults"][0]["origin"] == "faces.csv, row 152, column t_per_period.ore"
    for draft in ({}, {"fields": case["fields"], "keep": ["faces"]}):
        refusal = submit(platform, uploads=faces(201, bad=150), **draft)
        assert refusal.status_code == 400 and "row 152" in refusal.json()["error"]["message"]


@pytest.mark.parametrize(
    ("draft", "says"),
    [
        ({"operation": "flow/shedule"}, "Did you mean 'flow/schedule'"),
        ({"example": "../../water/allocate"}, "There is no example"),
        ({"fields": {"faces": "levels.csv"}}, "reads no files"),
        ({"fields": {}, "keep": ["options"]}, "no long table"),
        ({"fields": []}, "An object"),
        ({"fields": json.loads('{"a":' * 60 + "1" + "}" * 60)}, "nested too deeply"),
    ],
    ids=range(6),
)
def test_a_bad_draft_is_a_400_with_its_cause(platform, draft, says):
    answer = submit(platform, **draft)
    assert answer.status_code == 400 and says in answer.json()["error"]["message"]


def test_rows_are_paged_with_tokens_that_belong_to_one_order(platform, job):
    asked = views_pb2.ListJobRowsRequest(id=job.id, table="work", order_by="metal_g", page_size=5)
    first = platform.client.call(asked)
    asked.page_token = first.next_page_token
    last = platform.client.call(asked)
    assert (len(first.table.rows), len(last.table.rows), last.next_page_token) == (5, 3, "")
    asked.descending = True
    with pytest.raises(InvalidInput, match="page_token"):
        platform.client.call(asked)
    with pytest.raises(NotFound, match="Did you mean 'work'"):
        platform.client.call(views_pb2.ListJobRowsRequest(id=job.id, table="wrok"))


def test_a_report_is_saved_and_never_shown_as_the_gateways_own_page(platform, job):
    answer = platform.http.get(f"/v1/jobs/{job.id}/files/report.html")
    assert answer.headers["content-disposition"] == 'attachment; filename="report.html"' and "21,941.4" in answer.text
    for path in (f"/v1/jobs/{job.id}/files/store.sqlite", "/assets/routes.py", "/assets/..%2Froutes.py"):
        assert platform.http.get(path).status_code == 404
    tag = platform.http.get("/assets/app.js").headers["etag"]
    assert platform.http.get("/assets/app.js", headers={"if-none-match": tag}).status_code == 304


def test_a_sweep_gives_what_each_value_gives_alone_and_is_made_once(platform, job):
    field, values = "links[0].capacity_t", [900.0, 0.0, 1800.0]
    asked = pb.SweepJobRequest(id=job.id, field=field, values=values, request_id="once")
    made = platform.client.call(asked)
    assert [each.id for each in platform.client.call(asked).jobs] == [each.id for each in made.jobs]
    for each in made.jobs:
        platform.client.jobs.result(each.id)
    platform.client.call(pb.RerunJobRequest(id=made.jobs[0].id))  # A copy is no part of the sweep.

    sweep = platform.client.call(views_pb2.GetSweepRequest(id=made.id))
    line = json.loads(sweep.figures[0].plotly_json)["data"][0]
    alone = [solve_in_process(edited(example(KEY), {field: each})).report.objective for each in sorted(values)]
    assert (sweep.label, line["x"], line["y"]) == ("Links › transfer › Capacity (t)", sorted(values), alone)


def test_one_refused_value_makes_no_job_of_a_sweep(platform, job):
    with pytest.raises(InvalidInput, match=r"values\[1\]: It must be at least 0"):
        platform.client.call(pb.SweepJobRequest(id=job.id, field="links[1].capacity_t", values=[12345, -1]))
    assert list(platform.client.jobs.list(labels={"sweep_value": "12345"})) == []


def test_jobs_of_different_operations_are_not_compared(platform, job):
    other = platform.client.jobs.submit(example("water/allocate"))
    with pytest.raises(InvalidInput, match="the same operation"):
        platform.client.call(views_pb2.GetComparisonRequest(ids=[job.id, other.id]))


def test_a_helper_that_dies_is_replaced(platform, job):
    assert platform.http.get(f"/v1/jobs/{job.id}/view").status_code == 200
    helpers = platform.server("gateway").children()
    for each in helpers:
        each.kill()
    eventually(lambda: all(is_gone(each) and not psutil.pid_exists(each.pid) for each in helpers))
    assert helpers and "21,941.4 g" in platform.http.get(f"/v1/jobs/{job.id}/view").json()["summary"]
