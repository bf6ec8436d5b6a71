import contextlib

from headframe.errors import InvalidInput
from headframe_sdk import to_json
from tests.conformance.kits import any_one, needs, one_to_a_service
from tests.support.platform import eventually
from tests.support.requests import edited


@needs("infeasible", any_one)
def test_the_metrics_count_what_happened(platform, kit):
    series = {
        "optimal": ("headframe_solves_total", {"status": "optimal"}),
        "infeasible": ("headframe_solves_total", {"status": "infeasible"}),
        "invalid": ("headframe_solves_total", {"status": "invalid"}),
        "all": ("headframe_solves_total", {}),
        "timed": ("headframe_solve_seconds_count", {}),
        "queued": ("headframe_queue_seconds_count", {}),
        "gaps": ("headframe_gap_count", {}),
        "sized": ("headframe_model_variables_count", {}),
        "failed checks": ("headframe_failed_checks_total", {}),
        "routed": ("headframe_gateway_calls_total", {"code": "OK"}),
    }

    def read():
        return {key: platform.metric(name, **kit.labels, **labels) for key, (name, labels) in series.items()}

    before = read()
    platform.client.solve(kit.example())
    platform.http.post(kit.operation.rest_path, content=to_json(kit.example()))
    platform.client.solve(edited(kit.example(), kit.infeasible), on_progress=lambda _: None)
    with contextlib.suppress(InvalidInput):
        platform.client.solve(edited(kit.example(), kit.bad_inputs["nan"][0]))
    counted = {key: value - before[key] for key, value in read().items()}
    assert counted == dict(zip(series, (2, 1, 1, 4, 3, 4, 2, 3, 0, 3), strict=True))


@needs("key", one_to_a_service)
def test_a_request_id_crosses_every_hop(platform, kit):
    sent = f"shift-7.{kit.operation.service}.{kit.operation.name}"
    answer = platform.http.post(kit.operation.rest_path, content=to_json(kit.example()), headers={"x-request-id": sent})
    assert answer.headers["x-request-id"] == sent
    hops = {"gateway", kit.operation.service}
    eventually(lambda: {line["process"] for line in platform.logs() if line.get("request_id") == sent} == hops)
