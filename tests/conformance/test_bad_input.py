"""Bad input gets the same field-level error over gRPC, REST and the command line."""

import math

import grpc
import pytest
from google.rpc import error_details_pb2, status_pb2

from headframe.errors import InvalidInput
from headframe_sdk import to_json
from tests.conformance.kits import kits
from tests.support.platform import headframe_here
from tests.support.requests import edited

BAD_INPUTS = [
    pytest.param(kit, *case, id=f"{kit.key} {name}") for kit in kits() for name, case in kit.bad_inputs.items()
]


@pytest.mark.parametrize(("kit", "edits", "field", "reason"), BAD_INPUTS)
def test_the_field_at_fault_is_named_by_every_door(platform, tmp_path, kit, edits, field, reason):
    request = edited(kit.example(), edits)

    with grpc.insecure_channel(platform.grpc) as channel, pytest.raises(grpc.RpcError) as failure:
        channel.unary_unary(kit.operation.grpc_path)(request.SerializeToString())
    assert failure.value.code() == grpc.StatusCode.INVALID_ARGUMENT
    details = error_details_pb2.BadRequest()
    status = status_pb2.Status.FromString(dict(failure.value.trailing_metadata())["grpc-status-details-bin"])
    assert any(each.Unpack(details) for each in status.details)
    over_grpc = [(each.field, each.reason, each.description) for each in details.field_violations]
    assert (field, reason) in [each[:2] for each in over_grpc]

    answer = platform.http.post(kit.operation.rest_path, content=to_json(request))
    assert answer.status_code == 400
    (listed,) = (each["field_violations"] for each in answer.json()["error"]["details"] if "field_violations" in each)
    assert [(each["field"], each["reason"], each["description"]) for each in listed] == over_grpc

    (tmp_path / "case.json").write_text(to_json(request))
    ran = headframe_here(*kit.key.split("/"), tmp_path, "--server", platform.grpc)
    assert (ran.returncode, ran.stdout) == (2, "")
    assert all(f"{path}: {description}" in ran.stderr for path, _, description in over_grpc)


def test_all_faults_come_at_once(platform, kit):
    cases = [kit.bad_inputs[name] for name in ("nan", "negative", "duplicate", "unknown name")]
    request = edited(kit.example(), {path: value for edits, _, _ in cases for path, value in edits.items()})
    with pytest.raises(InvalidInput) as error:
        platform.client.solve(request)
    assert {field for _, field, _ in cases} <= {fault.field for fault in error.value.faults}


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("time_limit_seconds", 0),
        ("time_limit_seconds", math.inf),
        ("relative_gap", -1),
        ("threads", -2),
        ("solver", "ls"),
    ],
)
def test_bad_options_are_refused(platform, kit, option, value):
    with pytest.raises(InvalidInput) as error:
        platform.client.solve(edited(kit.example(), {f"options.{option}": value}))
    assert [fault.field for fault in error.value.faults] == [f"options.{option}"]


def test_an_empty_request_says_what_is_required(platform, kit):
    with pytest.raises(InvalidInput) as error:
        platform.client.solve(kit.operation.request_type())
    assert {fault.reason for fault in error.value.faults} == {"REQUIRED"}


def test_bytes_that_are_no_request_are_refused(platform, kit):
    with grpc.insecure_channel(platform.grpc) as channel, pytest.raises(grpc.RpcError) as failure:
        channel.unary_unary(kit.operation.grpc_path)(b"\xff\xff\xff")
    assert failure.value.code() == grpc.StatusCode.INVALID_ARGUMENT
