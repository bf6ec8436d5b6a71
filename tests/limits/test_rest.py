"""Seeded odd values in every field of every route never give a server error. HEADFRAME_FUZZ multiplies the trials."""

import json

import pytest

from headframe.errors import Exhausted, InvalidInput
from headframe_gateway.rest.bodies import MAX_DEPTH, MAX_KEYS, parse_body
from headframe_sdk.cases.documents import MAX_JSON_CONTAINERS
from tests.limits.rest_calls import ODD_VALUES, OPERATION, places_in, prepared, send, spoiled
from tests.limits.trials import draws, rounds
from tests.support.cluster import Cluster


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    """It is not the shared one, because making a key turns keys on."""
    with Cluster(tmp_path_factory.mktemp("fuzzed")) as cluster:
        cluster.add_service(real=True)
        gateway = cluster.add_gateway().ready()
        key = gateway.http.post("/v1/keys", json={"name": "first", "role": "admin"}).json()
        gateway.http.headers["authorization"] = f"Bearer {key['secret']}"
        yield gateway


def test_no_spoiled_call_is_a_server_error(gateway):
    calls, draw = prepared(gateway.http), draws("rest")
    assert [call[:2] for call in calls if send(gateway.http, *call).status_code != 200] == []
    calls, statuses = [call for call in prepared(gateway.http) if call[2]], set()
    for _ in range(250 * rounds()):
        verb, path, fields = draw.choice(calls)
        change = draw.choice(list(places_in(fields))), draw.choice(ODD_VALUES), draw.random() < 0.1
        answer = send(gateway.http, verb, path, spoiled(fields, *change))
        assert answer.status_code < 500, (verb, path, change)
        statuses.add(answer.status_code)
    assert {200, 400, 404} <= statuses
    assert '"level": "error"' not in gateway.log.read_text()


def test_a_draft_that_holds_nan_is_refused(gateway):
    """It was once a 500."""
    draft = {"operation": OPERATION, "fields": {"min_pipe_t_per_h": float("nan")}}
    answer = send(gateway.http, "POST", "/v1/cases/read", {"draft": draft})
    assert (answer.status_code, answer.json()["error"]["message"][:12]) == (400, "draft.fields")


def test_nesting_is_counted_outside_strings():
    deepest = ['[[{"\\', "]]]]", "\\"]
    for _ in range(MAX_DEPTH - 1):
        deepest = {'"[': deepest}
    assert parse_body(json.dumps(deepest).encode()) == deepest
    with pytest.raises(InvalidInput, match="nested too deeply"):
        parse_body(json.dumps([deepest]).encode())


def test_a_long_map_is_refused_before_it_is_parsed():
    longest = {f"key {number}": "12:00" if number == 0 else 1 for number in range(MAX_KEYS)}
    assert parse_body(json.dumps([longest, longest]).encode()) == [longest, longest]
    with pytest.raises(InvalidInput, match="1,000 keys"):
        parse_body(json.dumps(dict.fromkeys(map(str, range(MAX_KEYS + 1)), 1)).encode())


def test_a_body_of_empty_rows_is_refused_before_it_is_parsed():
    body = b"[" + b"{}," * MAX_JSON_CONTAINERS + b"{}]"
    with pytest.raises(Exhausted, match="objects and lists"):
        parse_body(body)


def test_colons_in_text_are_not_keys():
    """A list of dispatch records' times was once refused as an object with too many keys."""
    times = {"labels": ["2026-03-13 18:00:00"] * MAX_KEYS}
    assert parse_body(json.dumps(times).encode()) == times
