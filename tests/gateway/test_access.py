"""Keys, roles, rates, origins and TLS. The lists of routes and RPCs come from the contracts and the server itself."""

import contextlib
import re
import ssl
from types import SimpleNamespace

import grpc
import httpx
import pytest
import trustme
from google.protobuf import descriptor_pool
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from headframe import catalog
from headframe.admin.v1 import admin_pb2 as pb
from headframe.common.v1.annotations_pb2 import ROLE_ADMIN, ROLE_PLANNER, ROLE_VIEWER
from headframe.errors import AlreadyExists, Exhausted, Unauthenticated, Unavailable
from headframe_sdk import Client
from tests.support.cluster import Cluster, probe
from tests.support.platform import eventually, headframe

OPEN = {"/healthz", "/readyz"}
ROLES = {"viewer": ROLE_VIEWER, "planner": ROLE_PLANNER, "admin": ROLE_ADMIN}


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    """A gateway that offers every service, and gets its first key while it runs."""
    with Cluster(tmp_path_factory.mktemp("locked")) as cluster:
        service = cluster.add_service().wait()
        others = [f"--replica={name}={service.address}" for name in catalog.services() if name != "water"]
        gateway = cluster.add_gateway(*others).wait()
        eventually(lambda: gateway.http.get("/readyz").json()["services"]["water"])
        assert gateway.http.get("/v1/jobs").status_code == 200
        keys = {"admin": headframe("keys", "create", "admin", "--role=admin", *cluster.storage).stdout.strip()}
        with Client(gateway.grpc, api_key=keys["admin"]) as admin:
            for name, role in {"viewer": ROLE_VIEWER, "planner": ROLE_PLANNER, "gone": ROLE_ADMIN}.items():
                keys[name] = admin.call(pb.CreateKeyRequest(name=name, role=role)).secret
            assert headframe("keys", "revoke", "gone", *cluster.storage).returncode == 0
            yield SimpleNamespace(cluster=cluster, gateway=gateway, service=service, keys=keys, admin=admin)


def weakest_allowed(name):
    """Stated here apart from the contracts, so that a wrong role there is caught."""
    if "Key" in name or "Audit" in name:
        return ROLE_ADMIN
    return (
        ROLE_VIEWER if name.startswith(("Get", "List", "Watch", "ServerReflection", "/", "metrics")) else ROLE_PLANNER
    )


def expectations(locked, name):
    """Yield each key, and whether it is refused as unknown (401), as too weak (403), or not at all."""
    yield from (("", 401), ("hf_made-up", 401), (locked.keys["gone"], 401))
    yield from ((locked.keys[key], 403 if role < weakest_allowed(name) else None) for key, role in ROLES.items())


def test_every_rpc_refuses_a_missing_revoked_or_weak_key(locked):
    codes = {grpc.StatusCode.UNAUTHENTICATED: 401, grpc.StatusCode.PERMISSION_DENIED: 403}
    with grpc.insecure_channel(locked.gateway.grpc) as channel:
        asked, admin = (
            iter([reflection_pb2.ServerReflectionRequest(list_services="")]),
            [("authorization", f"Bearer {locked.keys['admin']}")],
        )
        listed = next(reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo(asked, metadata=admin))
        names = [each.name for each in listed.list_services_response.service if each.name != "grpc.health.v1.Health"]
        methods = [method for name in names for method in descriptor_pool.Default().FindServiceByName(name).methods]
        assert len(methods) == len(catalog.operations()) + len(catalog.gateway_methods()) + 2
        for method in methods:
            call = channel.stream_stream(f"/{method.containing_service.full_name}/{method.name}")
            for key, refusal in expectations(locked, method.name):
                answers = call(iter([b""]), metadata=[("authorization", f"Bearer {key}")] if key else [])
                with contextlib.suppress(grpc.RpcError):
                    list(answers)
                assert codes.get(answers.code()) == refusal, (method.full_name, key)


def test_every_route_refuses_a_missing_revoked_or_weak_key(locked):
    http = locked.gateway.http
    paths = http.get("/openapi.json", headers={"authorization": f"Bearer {locked.keys['viewer']}"}).json()["paths"]
    routes = [(verb, path, each["operationId"]) for path in paths.keys() - OPEN for verb, each in paths[path].items()]
    assert len(routes) == len(catalog.operations()) + len(catalog.gateway_methods()) + 1
    for verb, path, name in [*routes, ("get", "/openapi.json", "/")]:
        for key, refusal in expectations(locked, name):
            headers = {"authorization": f"Bearer {key}"} if key else {}
            status = http.request(verb, re.sub("{.*?}", "nothing", path), headers=headers).status_code
            assert (status if status in (401, 403) else None) == refusal, (verb, path, key)
    assert http.get("/healthz").status_code == 200


def test_no_secret_is_stored_or_logged_and_no_name_is_used_twice(locked):
    kept = b"".join(each.read_bytes() for each in locked.cluster.folder.iterdir())
    assert b"planner" in kept and not any(secret[3:].encode() in kept for secret in locked.keys.values())
    with pytest.raises(AlreadyExists):
        locked.admin.call(pb.CreateKeyRequest(name="gone", role=ROLE_VIEWER))


def test_a_rate_is_shared_by_grpc_and_rest_and_holds_back_only_its_key(locked):
    secret = locked.admin.call(pb.CreateKeyRequest(name="slow", role=ROLE_VIEWER, calls_per_minute=2)).secret
    headers = {"authorization": f"Bearer {secret}"}
    with Client(locked.gateway.grpc, api_key=secret) as client:
        list(client.jobs.list())
        assert locked.gateway.http.get("/v1/jobs", headers=headers).status_code == 200
        with pytest.raises(Exhausted, match="2 calls a minute"):
            list(client.jobs.list())
    answer = locked.gateway.http.get("/v1/jobs", headers=headers)
    assert answer.status_code == 429 and 0 < int(answer.headers["retry-after"]) <= 30
    assert locked.admin.solve(probe()).report.verified


def test_the_audit_log_says_who_did_what_and_a_revoked_key_loses_its_stream(locked):
    secret = locked.admin.call(pb.CreateKeyRequest(name="night", role=ROLE_PLANNER)).secret
    with Client(locked.gateway.grpc, api_key=secret) as client:
        client.solve(probe(), request_id="shift-7")
        job = client.jobs.submit(probe("wait"))
        events = client.jobs.watch(job.id)
        next(events)
        locked.admin.call(pb.RevokeKeyRequest(name="night"))
        locked.admin.jobs.cancel(job.id)
        with pytest.raises(Unauthenticated):
            list(events)
        list(locked.admin.pages(pb.ListAuditEntriesRequest()))
        with pytest.raises(Unauthenticated):
            client.jobs.delete(job.id)
    entries = list(locked.admin.pages(pb.ListAuditEntriesRequest(key="night")))
    assert [(each.action, each.target, each.outcome) for each in entries] == [
        ("DeleteJob", "", "KEY_REVOKED"),
        ("SubmitJob", job.id, "OK"),
        ("water/allocate", "", "OK"),
    ]
    assert (job.submitter, entries[-1].request_id) == ("night", "shift-7")


def test_a_service_takes_calls_only_with_the_shared_secret(locked):
    for key in ("", locked.keys["admin"]):
        with Client(locked.service.address, api_key=key) as client, pytest.raises(Unauthenticated):
            client.solve(probe())
    ran = headframe("serve", "water", "--host=0.0.0.0")
    assert ran.returncode == 2 and "HEADFRAME_SERVICE_SECRET" in ran.stderr


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"origin": "https://elsewhere.example"}, 403),
        ({"origin": "null"}, 403),
        ({"origin": "http://127.0.0.1:1"}, 403),
        ({"host": "rebound.example", "origin": "http://rebound.example"}, 403),
        ({"host": "127.0.0.1.example"}, 403),
        ({"host": "localhost:8080", "origin": "http://localhost:8080"}, 400),
        ({"host": "[::1]:8080"}, 400),
    ],
    ids=range(7),
)
def test_without_keys_another_sites_page_cannot_drive_it(platform, headers, status):
    for path in ("/v1/jobs", "/v1/flow/schedule"):
        assert platform.http.post(path, content="{}", headers=headers).status_code == status


@pytest.mark.parametrize("cluster", ["sqlite"], indirect=True)
def test_tls_on_every_hop(cluster):
    authority, (ca, other, certificate, key) = trustme.CA(), (cluster.folder / f"{name}.pem" for name in "abcd")
    issued = authority.issue_cert("127.0.0.1")
    for blob, path in (
        (authority.cert_pem, ca),
        (trustme.CA().cert_pem, other),
        (issued.cert_chain_pems[0], certificate),
        (issued.private_key_pem, key),
    ):
        blob.write_to_path(path)
    cluster.add_service(certificate, key)
    gateway = cluster.add_gateway(f"--tls-cert={certificate}", f"--tls-key={key}", f"--service-ca={ca}").wait()
    with httpx.Client(verify=ssl.create_default_context(cafile=ca), trust_env=False) as https:
        eventually(lambda: https.get(f"https://{gateway.address}/readyz").status_code == 200)
    with Client(gateway.grpc, tls_ca=ca) as client:
        assert client.jobs.result(client.jobs.submit(probe()).id).report.verified
    assert headframe("jobs", "list", "--server", gateway.grpc, "--tls-ca", ca).returncode == 0
    for wrong in ({}, {"tls_ca": other}):
        with Client(gateway.grpc, **wrong) as client, pytest.raises(Unavailable):
            client.solve(probe())
    with pytest.raises(httpx.TransportError):
        gateway.http.get("/healthz")
