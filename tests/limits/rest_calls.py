"""A sound call of every REST route, and seeded ways to spoil one."""

import base64
import copy
import json
from urllib.parse import quote, urlencode

from headframe import catalog
from headframe_examples import example_folder
from headframe_sdk import to_json
from tests.support.requests import example

OPERATION = "water/allocate"
TEXTS = (
    *("", " ", "\x00", "\ud800", "a\r\nb", "é𝔸\u202e", "x" * 201, "..", "%", "'\"<{$", "-1", "nan", "1e999", "²"),
    *("0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59.999999999Z", "flow/schedule", "options", "supplies[0]"),
    *("0 0 31 2 *", "0 0 29 2 1#5", "*/0 * * * *", "0 0 L * L5", "0 0 1W * *", "9-1 * * * ?", "@daily", "Etc/"),
)
NUMBERS = 0, -1, 0.5, 2**31, 2**63, 10**400, 1e308, 5e-324, float("nan"), float("inf")
SHAPES = None, True, [], {}, [None], [[]], [{}], {"": ""}, {"@type": 1}, ["a"] * 1001, json.loads("[" * 15 + "]" * 15)
ODD_VALUES = (*TEXTS, *NUMBERS, *SHAPES)


def sound_calls(job, sweep):
    """Return (verb, path, fields) for each route, given a finished job and a sweep of it. They succeed in order."""
    request = json.loads(to_json(example(OPERATION), defaults=False)) | {"options": {"time_limit_seconds": 1}}
    packed, labels = {"@type": OPERATION, **request}, {"site": "north"}
    case = [
        each for each in example_folder(*OPERATION.split("/")).iterdir() if each.name in ("case.yaml", "stages.csv")
    ]
    files = [{"name": each.name, "data": base64.b64encode(each.read_bytes()).decode()} for each in sorted(case)]
    uploaded = {"operation": OPERATION, "uploads": [{"files": files, "plan": ""}]}
    edited = {"job": job, "fields": request, "keep": []}
    settings = {"cron": "30 5 1 1 *", "time_zone": "America/Toronto", "overlap": "skip", "labels": labels}
    samples = {
        "id": job,
        "ids": [job, sweep["jobs"][0]["id"]],
        "name": "yearly",
        "service": "water",
        "operation": "allocate",
        "example": "loads",
        "table": "pipes",
        "order_by": "t_per_h",
        "role": "viewer",
        "states": ["done"],
        "labels": labels,
        "page_size": 1,
        "request": packed,
        "settings": settings,
        "edits": [{"field": "options.seed", "value": "1"}],
        "field": "options.seed",
        "values": [1, 2],
        "locate": ["processes[0]"],
    }
    calls = [("POST", f"/v1/{OPERATION}", request)]
    for method in catalog.gateway_methods():
        fields = {name: samples.get(name) for name in method.descriptor.input_type.fields_by_name}
        variants = {
            "ReadCase": [{"draft": uploaded}, {"draft": edited}],
            "SubmitJob": [{}, {"request": None, "draft": uploaded}],
            "ListJobs": [{"operation": OPERATION}],
            "GetJobFile": [{"name": "pipes.csv"}],
            "GetSweep": [{"id": sweep["id"]}],
            "DeleteJob": [{"id": sweep["jobs"][1]["id"]}],
        }
        calls += [(method.verb, method.path, fields | each) for each in variants.get(method.name, [{}])]
    return calls


def places_in(value, path=()):
    """Yield the path to each part of some JSON, taking only the first row of a list."""
    parts = value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
    for key, part in parts:
        yield (*path, key)
        yield from places_in(part, (*path, key))


def spoiled(fields, place, value, as_key=False):
    """Copy the fields with an odd value put at a place, or used as the name of what is there."""
    holder = fields = copy.deepcopy(fields)
    *parents, last = place
    for step in parents:
        holder = holder[step]
    if as_key and isinstance(holder, dict):
        holder[str(value)] = holder.pop(last)
    else:
        holder[last] = value
    return fields


def send(http, verb, path, fields):
    """Put each field where the route takes it: in the path, the body or the query."""
    fields = dict(fields)
    for name in [name for name in fields if f"{{{name}}}" in path]:
        path = path.replace(f"{{{name}}}", quote(str(fields.pop(name))[:300], safe="", errors="surrogatepass"))
    if verb in ("POST", "PATCH"):
        return http.request(verb, path, content=json.dumps(fields))
    query = {}
    for name, value in fields.items():
        if isinstance(value, dict):
            query |= {f"{name}.{key}": str(each) for key, each in value.items()}
        elif value is not None:
            query[name] = value
    return http.request(verb, f"{path}?{urlencode(query, doseq=True, errors='surrogatepass')}")


def prepared(http):
    """Run the job and the sweep that the calls refer to, and return the calls."""
    job = http.post("/v1/jobs", json={"draft": {"operation": OPERATION, "example": ""}}).json()
    sweep = http.post(f"/v1/jobs/{job['id']}/sweep", json={"field": "options.seed", "values": [1, 2]}).json()
    for each in (job, *sweep["jobs"]):
        http.get(f"/v1/jobs/{each['id']}/result", params={"wait_seconds": 100}).raise_for_status()
    return sound_calls(job["id"], sweep)
