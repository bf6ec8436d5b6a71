"""What can be checked of deploy/ without a container engine."""

import json
import os
import re
import subprocess
import sys
from functools import partial

import httpx
import kubernetes_validate
import pytest
from ruamel.yaml import YAML

from headframe import catalog
from headframe.errors import Unauthenticated
from headframe_sdk import Client
from tests.support import outside
from tests.support.cluster import Process
from tests.support.platform import COMMAND, eventually, free_port, headframe
from tests.support.requests import example

DEPLOY = outside.ROOT / "deploy"
SECRETS = dict.fromkeys(("HEADFRAME_SERVICE_SECRET", "POSTGRES_PASSWORD", "GRAFANA_PASSWORD"), "only-for-tests")
yaml = YAML(typ="safe")


def compose_config(secrets):
    command = [outside.program("docker-compose"), "config"]
    return subprocess.run(command, cwd=outside.ROOT, env=os.environ | secrets, capture_output=True, text=True)


@pytest.fixture(scope="module")
def containers():
    return yaml.load(compose_config(SECRETS).stdout)["services"]


def test_every_container_has_a_health_check_a_user_and_no_default_secret(containers):
    assert set(containers) == {"gateway", *catalog.services(), "postgres", "prometheus", "grafana"}
    for container in containers.values():
        assert container["healthcheck"]["test"] and container["user"] not in ("0", "root")
        sources = [volume.split(":")[0] for volume in container.get("volumes", ())]
        assert all(os.access(each, os.R_OK) for each in sources if each.startswith("/"))
    for missing in SECRETS:
        ran = compose_config(SECRETS | {missing: ""})
        assert ran.returncode and "set it in .env" in ran.stderr


def test_the_compose_commands_run_as_processes_and_prometheus_finds_every_metric(containers, postgres, tmp_path):
    """Only addresses are changed: each process gets free ports on loopback."""
    ports = {name: (free_port(), free_port()) for name in ("gateway", *catalog.services())}
    store, metrics_port, own_port, started = postgres.new_database(), free_port(), free_port(), []

    def here(text, name):
        text = re.sub(r"dns:(\w+):50051", lambda found: f"dns:127.0.0.1:{ports[found[1]][1]}", text)
        return (
            text.replace(":8080", f":{ports[name][0]}")
            .replace(":50051", f":{ports[name][1]}")
            .replace("9464", str(metrics_port))
        )

    key = headframe("keys", "create", "admin", "--role", "admin", "--store", store).stdout.strip()
    try:
        for name, (port, grpc_port) in ports.items():
            command = [
                *COMMAND,
                *(here(each, name) for each in containers[name]["command"]),
                f"--port={port}",
                f"--grpc-port={grpc_port}",
            ]
            settings = containers[name]["environment"] | {"HEADFRAME_STORE": store, "HEADFRAME_WORKERS": "1"}
            started.append(Process(command, tmp_path / f"{name}.log", grpc_port, settings))
        for name, process in zip(ports, started, strict=True):
            process.wait()
            eventually(partial(passes, here(containers[name]["healthcheck"]["test"][-1], name)))
        use_everything(started[0].address, key)

        config = yaml.load(DEPLOY / "prometheus" / "prometheus.yml")
        targets = [
            metrics_port,
            *(ports[name][0] for name in config["scrape_configs"][1]["dns_sd_configs"][0]["names"]),
        ]
        config |= {"global": {"scrape_interval": "1s"}, "rule_files": [str(DEPLOY / "prometheus" / "alerts.yml")]}
        config["scrape_configs"] = [
            {"job_name": "all", "static_configs": [{"targets": [f"127.0.0.1:{each}" for each in targets]}]}
        ]
        yaml.dump(config, tmp_path / "prometheus.yml")
        flags = [
            f"--config.file={tmp_path}/prometheus.yml",
            f"--storage.tsdb.path={tmp_path}/data",
            f"--web.listen-address=127.0.0.1:{own_port}",
        ]
        started.append(Process([outside.program("prometheus"), *flags], tmp_path / "prometheus.log", own_port, {}))
        with httpx.Client(base_url=f"http://{started[-1].wait().address}", trust_env=False) as prometheus:
            eventually(lambda: prometheus.get("/-/ready").status_code == 200)
            require_every_expression_answered(
                lambda expr: prometheus.get("/api/v1/query", params={"query": expr}).json()["data"]["result"]
            )
    finally:
        for process in started:
            process.kill()


def passes(code):
    return (
        subprocess.run([sys.executable, "-c", code], env=os.environ | {"no_proxy": "*"}, capture_output=True).returncode
        == 0
    )


def use_everything(server, key):
    with Client(server) as stranger, pytest.raises(Unauthenticated):
        stranger.solve(example("water/allocate"))
    with Client(server, api_key=key) as client:
        assert client.jobs.result(client.jobs.submit(example("water/allocate")).id).report.verified


def require_every_expression_answered(query):
    rules = yaml.load(DEPLOY / "prometheus" / "alerts.yml")["groups"][0]["rules"]
    panels = json.loads((DEPLOY / "grafana" / "dashboard.json").read_text())["panels"]
    expressions = [each["expr"] for each in (*rules, *(target for panel in panels for target in panel["targets"]))]
    eventually(lambda: len(query("up == 1")) == 1 + len(catalog.services()))
    assert all(isinstance(query(each), list) for each in expressions)
    assert [name for name in set(re.findall(r"headframe_\w+", " ".join(expressions))) if not query(name)] == []


def test_promtool_accepts_the_config_and_the_alerts_fire_as_they_should():
    for arguments in (["check", "config", "prometheus.yml"], ["test", "rules", "alerts_test.yml"]):
        subprocess.run([outside.program("promtool"), *arguments], cwd=DEPLOY / "prometheus", check=True)


def test_the_manifests_fit_the_kubernetes_schemas_and_each_pod_is_probed_limited_and_scaled():
    files = yaml.load(DEPLOY / "kubernetes" / "kustomization.yaml")["resources"]
    objects = [each for name in files for each in yaml.load_all(DEPLOY / "kubernetes" / name)]
    for each in objects:
        kubernetes_validate.validate(each, kubernetes_validate.utils.latest_version(), strict=True)
    named = {
        kind: {each["metadata"]["name"]: each["spec"] for each in objects if each["kind"] == kind}
        for kind in ("Deployment", "Service", "HorizontalPodAutoscaler")
    }
    assert all(set(each) == {"gateway", *catalog.services()} for each in named.values())
    flags = headframe("serve", "--help").stdout
    for name, deployment in named["Deployment"].items():
        pod, (container,) = deployment["template"], deployment["template"]["spec"]["containers"]
        assert named["Service"][name]["selector"].items() <= pod["metadata"]["labels"].items()
        assert container["readinessProbe"] and container["livenessProbe"] and container["resources"]["limits"]
        assert container["args"][:2] == ["serve", name] and all(
            f"{each.partition('=')[0]} " in flags for each in container["args"][2:]
        )
