"""Every kind of answer, by every door."""

import json
from functools import cache

import grpc
import pytest
from google.protobuf import json_format, message_factory
from google.protobuf.descriptor_pool import DescriptorPool
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

from headframe.common.v1 import report_pb2 as pb
from headframe_examples import examples_of
from headframe_sdk import Case, to_json
from headframe_sdk.results.json import to_dict
from tests.conformance.kits import answer_to_example, needs, one_to_a_service
from tests.support.platform import eventually, headframe, headframe_here
from tests.support.requests import auditing, edited, example, mended


def test_every_example_solves_and_says_where_its_data_is_from(platform, kit):
    for name, folder in examples_of(*kit.key.split("/")).items():
        report = (platform.client.solve(example(kit.key, name)) if name else answer_to_example(platform, kit)).report
        assert report.verified and all(getattr(report, part) for part in kit.explains)
        assert report.HasField("bound") or report.status == pb.STATUS_COMPUTED
        assert (folder / "case.yaml").read_text().startswith(("# Published data", "# Synthetic data"))


@pytest.fixture(scope="module")
def by_command(platform, tmp_path_factory):
    """Solves a first example from the command line, only once. Returns the JSON printed, and the result's folder."""

    @cache
    def solve(key):
        names, out = key.split("/"), tmp_path_factory.mktemp("result")
        ran = headframe_here(*names, examples_of(*names)[""], "--json", "--out", out, "--server", platform.grpc)
        return ran.stdout, out

    return solve


def test_grpc_rest_and_the_command_line_agree(platform, kit, by_command):
    names = kit.key.split("/")
    folder = examples_of(*names)[""]
    answers = [
        json.loads(to_json(answer_to_example(platform, kit))),
        platform.http.post(kit.operation.rest_path, content=headframe_here("request", *names, folder).stdout).json(),
        json.loads(by_command(kit.key)[0]),
    ]
    if kit.key in ("openpit/pit", "water/allocate"):  # With no server, each call starts a worker.
        answers.append(json.loads(headframe(*names, folder, "--json").stdout))
    assert all(each["report"].pop("solve_seconds") > 0 for each in answers)
    assert answers[0]["report"]["status"] in ("STATUS_OPTIMAL", "STATUS_COMPUTED")
    assert all(each == answers[0] for each in answers)


@needs("infeasible")
def test_an_infeasible_case_names_the_clash_and_a_change_that_works(platform, kit, tmp_path):
    request = edited(kit.example(), kit.infeasible)
    response = platform.client.solve(request)
    report = response.report
    assert (report.status, report.verified, response.HasField("plan")) == (pb.STATUS_INFEASIBLE, False, False)
    (conflict,) = report.conflicts
    assert kit.clash <= {rule.field for rule in conflict.rules}
    assert platform.client.solve(mended(request, report)).report.verified

    (change,) = conflict.changes
    nearly = change.value + 0.02 * (change.rule.value - change.value)
    assert platform.client.solve(edited(request, {change.rule.field: nearly})).report.status == pb.STATUS_INFEASIBLE

    assert platform.http.post(kit.operation.rest_path, content=to_json(request)).status_code == 200
    (tmp_path / "case.json").write_text(to_json(request))
    ran = headframe_here(*kit.key.split("/"), tmp_path, "--server", platform.grpc)
    assert ran.returncode == 3 and conflict.description in ran.stdout


@needs("broken_plan")
def test_our_plan_passes_an_audit_and_a_spoilt_one_fails(platform, kit):
    solved = answer_to_example(platform, kit)
    audit = platform.client.solve(auditing(kit.example(), solved.plan)).report
    assert (audit.status, audit.verified) == (pb.STATUS_COMPUTED, True)
    assert audit.objective == pytest.approx(solved.report.objective)

    kit.broken_plan(solved.plan)
    audit = platform.client.solve(auditing(kit.example(), solved.plan)).report
    assert not audit.verified and audit.violations and all(each.excess > 0 for each in audit.violations)


@needs("broken_plan")
def test_result_files_load_back_as_a_plan(platform, kit, by_command):
    command = [*kit.key.split("/"), examples_of(*kit.key.split("/"))[""], "--server", platform.grpc, "--json"]
    printed, out = by_command(kit.key)
    solved = json.loads(printed)
    case = Case(kit.example())
    case.audit(out / "response.json")
    assert to_dict(case.request.audit) == solved["plan"]
    for plan in (out, out / "result.xlsx"):
        audited = headframe_here(*command, "--audit", plan)
        assert audited.returncode == 0
        assert json.loads(audited.stdout)["report"]["objective"] == pytest.approx(solved["report"]["objective"])


@needs("key", one_to_a_service)
def test_a_client_that_knows_only_reflection_can_call(platform, kit):
    with grpc.insecure_channel(platform.grpc) as channel:
        database = ProtoReflectionDescriptorDatabase(channel)
        (name,) = (each for each in database.get_services() if f".{kit.operation.service}." in each)
        method = DescriptorPool(database).FindServiceByName(name).methods_by_name[kit.operation.name.capitalize()]
        request, response = (message_factory.GetMessageClass(each) for each in (method.input_type, method.output_type))
        assert request is not kit.operation.request_type
        call = channel.unary_unary(f"/{name}/{method.name}", request.SerializeToString, response.FromString)
        assert call(json_format.Parse(to_json(kit.example()), request())).report.verified


def test_as_a_job_it_gives_the_same_answer_and_keeps_its_request(platform, kit):
    names, server = kit.key.split("/"), ["--json", "--server", platform.grpc]
    job = json.loads(headframe_here("jobs", "submit", *names, examples_of(*names)[""], *server).stdout)
    answers = [
        json.loads(headframe_here("jobs", "result", job["id"], *server).stdout),
        json.loads(to_json(answer_to_example(platform, kit))),
    ]
    assert all(each["report"].pop("solve_seconds") > 0 for each in answers) and answers[0] == answers[1]
    assert platform.client.jobs.request(job["id"]) == kit.example()


@needs("slow", one_to_a_service)
def test_a_stopped_job_keeps_a_plan_that_passes_an_audit(platform, kit):
    jobs = platform.client.jobs
    job = jobs.submit(kit.slow_for(3600))
    eventually(lambda: platform.http.get(f"/v1/jobs/{job.id}/result?best_so_far=true").status_code == 200)
    assert jobs.stop(job.id).outcome.limit == pb.LIMIT_STOPPED
    kept = jobs.result(job.id)
    audit = jobs.result(jobs.submit(auditing(kit.slow_for(60), kept.plan)).id).report
    assert audit.verified and audit.objective == pytest.approx(kept.report.objective)
