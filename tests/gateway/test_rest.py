import http.client
import json
import subprocess

import jsonschema
import openapi_spec_validator
import pytest
from google.protobuf import json_format

from headframe import catalog
from headframe_gateway.rest.bodies import MAX_BODY_BYTES
from headframe_sdk import to_json
from tests.conformance.kits import kits, one_to_a_service
from tests.support import outside
from tests.support.requests import example

ROUTE = "/v1/flow/schedule"


def test_the_openapi_document_is_valid_and_real_traffic_fits_it(platform):
    document = platform.http.get("/openapi.json").json()
    openapi_spec_validator.validate(document)
    assert {each.rest_path for each in catalog.operations().values()} <= set(document["paths"])

    def require_fit(body, part):
        schema = part["content"]["application/json"]["schema"] | {"components": document["components"]}
        jsonschema.Draft202012Validator(schema).validate(body)

    for kit in one_to_a_service(kits()):
        post, body = document["paths"][kit.operation.rest_path]["post"], json.loads(to_json(kit.example()))
        require_fit(body, post["requestBody"])
        for sent, status in ((body, 200), ({}, 400)):
            answer = platform.http.post(kit.operation.rest_path, json=sent)
            assert answer.status_code == status
            require_fit(answer.json(), post["responses"][str(status)])
        with pytest.raises(jsonschema.ValidationError):
            require_fit(body | {"options": {"relative_gap": -1}}, post["requestBody"])


def test_standard_proto_json_is_accepted(platform):
    answer = platform.http.post(ROUTE, content=json_format.MessageToJson(example("flow/schedule")))
    assert answer.json()["report"]["objective"] == pytest.approx(21_941.4)


@pytest.mark.parametrize(
    ("body", "says"),
    [
        (b"", "no body"),
        (b'{"periods": 1,}', "line 1, column 15"),
        (b"\xff\xfe\x00", "not valid JSON"),
        (b"[" * 100_000, "nested too deeply"),
        (b"[]", "fields of a ScheduleRequest"),
        (b'{"periods": 1, "periods": 2}', "appears twice"),
        (b'{"face": []}', "Did you mean 'faces'"),
        (b'{"faces": "faces.csv"}', "reads no files"),
        (b'{"audit": "plan.csv"}', "fields of a Plan"),
        (b'{"faces": [{"name": "\\ud800"}]}', "faces[0].name"),
        (b'{"value_per_g": 1' + b"0" * 400 + b"}", "too large"),
    ],
    ids=range(11),
)
def test_a_bad_body_is_a_400_with_its_cause(platform, body, says):
    answer = platform.http.post(ROUTE, content=body)
    assert (answer.status_code, answer.json()["error"]["status"]) == (400, "INVALID_ARGUMENT")
    assert says in answer.json()["error"]["message"]


def test_a_body_past_the_limit_is_refused_before_it_is_sent(platform):
    connection = http.client.HTTPConnection(platform.state()["gateway"]["http"], timeout=60)
    connection.request("POST", ROUTE, headers={"content-length": str(MAX_BODY_BYTES + 1)})
    assert connection.getresponse().status == 413
    connection.close()


def test_wrong_routes_are_json_errors(platform):
    missing, wrong_method = platform.http.post("/v1/flow/shedule"), platform.http.get(ROUTE)
    assert (missing.status_code, wrong_method.status_code) == (404, 405)
    assert f"Did you mean '{ROUTE}'" in missing.json()["error"]["message"]


def test_prometheus_accepts_the_metrics(platform):
    command = [outside.program("promtool"), "check", "metrics"]
    checked = subprocess.run(command, input=platform.http.get("/metrics").text, capture_output=True, text=True)
    assert (checked.returncode, checked.stderr) == (0, "")
