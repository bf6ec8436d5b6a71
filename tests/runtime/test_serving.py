"""One service as a process of its own."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from headframe.errors import InvalidInput, Unavailable
from headframe.water.v1.water_pb2 import AllocateRequest
from headframe_sdk import Client
from tests.support.outside import ROOT
from tests.support.platform import eventually
from tests.support.requests import example


@pytest.fixture
def service(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    with subprocess.Popen(
        [sys.executable, "-m", "tests.support.probe", "0"], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            with Client(json.loads(process.stderr.readline())["grpc"]) as client:
                yield process, client
        finally:
            process.kill()


def test_sigterm_lets_a_running_solve_finish_and_refuses_new_ones(service):
    process, client = service
    seen = []
    with ThreadPoolExecutor() as threads:
        slow = AllocateRequest(options={"solver": "wait", "time_limit_seconds": 3})
        running = threads.submit(client.solve, slow, on_progress=seen.append)
        eventually(lambda: seen)
        process.send_signal(signal.SIGTERM)
        assert json.loads(process.stderr.readline())["event"] == "draining"
        with pytest.raises(Unavailable):
            client.solve(AllocateRequest())
        assert running.result().report.verified
    assert process.wait(60) == 0


def test_the_streaming_call_refuses_another_services_request(service):
    with pytest.raises(InvalidInput, match="does not offer flow/schedule"):
        service[1].solve(example("flow/schedule"), on_progress=print)


def test_a_message_past_the_default_grpc_limit_crosses_every_hop(platform):
    request = example("water/allocate")
    for index in range(30_000):
        request.audit.pipes.add(from_node="Lake", to_node=f"{index} {'é' * 90}", t_per_h=1)
    assert request.ByteSize() > 4 << 20
    for on_progress in (None, print):
        with pytest.raises(InvalidInput) as error:
            platform.client.solve(request, on_progress=on_progress)
        assert error.value.fault_count == 30_000 and len(error.value.faults) > 5
