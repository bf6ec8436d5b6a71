import signal
import socket

import psutil
import pytest

from headframe import catalog
from headframe.errors import HeadframeError
from tests.support.platform import Platform, eventually, headframe, is_gone
from tests.support.requests import example


def test_the_demonstration_a_restart_and_ctrl_c(tmp_path):
    with Platform(tmp_path, "--workers=1", "--demo") as platform:
        for figure in ("51 t/h", "238.403 t/h", "21,941.4 g", "153,589.8 g"):
            assert figure in platform.output
        assert platform.metric("headframe_gateway_calls_total", code="OK") == platform.output.count("check: passed")
        assert len({each["pid"] for each in platform.state().values()}) == 1 + len(catalog.services())

        gateway = platform.server("gateway")
        gateway.kill()
        eventually(lambda: platform.state()["gateway"]["pid"] != gateway.pid)
        platform.wait_until_ready()
        assert platform.client.solve(example("water/allocate")).report.verified
        family = psutil.Process(platform.process.pid).children(recursive=True)
    assert platform.process.returncode == 0
    assert all(map(is_gone, family)) and not (tmp_path / "processes.json").exists()


def test_only_the_services_named_are_started_offered_and_demonstrated(tmp_path):
    with Platform(tmp_path, "--workers=1", "--services=water", "--demo") as platform:
        assert set(platform.state()) == {"gateway", "water"}
        assert "51 t/h" in platform.output and "flow schedule" not in platform.output
        assert "flow/schedule" not in platform.http.get("/v1/catalog").text
        for call in (platform.client.solve, platform.client.jobs.submit):
            with pytest.raises(HeadframeError, match="does not offer"):
                call(example("flow/schedule"))


def test_nothing_outlives_a_killed_supervisor(tmp_path):
    with Platform(tmp_path, "--workers=1", "--services=water") as platform:
        family = psutil.Process(platform.process.pid).children(recursive=True)
        assert len(family) == 3  # The gateway, the service and its worker.
        platform.process.send_signal(signal.SIGKILL)
        eventually(lambda: all(map(is_gone, family)))


def test_a_taken_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        ran = headframe("up", "--port", 0, "--grpc-port", port, "--data-dir", tmp_path)
    assert ran.returncode == 1 and f"Cannot listen on 127.0.0.1:{port}" in ran.stderr
