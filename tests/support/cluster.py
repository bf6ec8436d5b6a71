"""Gateways and probe services as separate processes with no supervisor, so that what is killed stays dead."""

import contextlib
import os
import socket
import subprocess
import sys

import httpx
import psutil

from headframe.jobs.v1 import jobs_pb2 as pb
from headframe.water.v1.water_pb2 import AllocateRequest
from headframe_sdk import Client
from tests.support.outside import ROOT
from tests.support.platform import COMMAND, eventually, free_port, metric

ENDED = pb.JOB_STATE_DONE, pb.JOB_STATE_FAILED, pb.JOB_STATE_CANCELLED


def probe(way="", seconds=3600):
    """A request for tests.support.probe."""
    return AllocateRequest(options={"solver": way, "time_limit_seconds": seconds})


class Process:
    def __init__(self, command, log, port, environment):
        self._command, self.log, self._port = list(map(str, command)), log, port
        self.address = f"127.0.0.1:{port}"
        self._environment = (
            os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])} | environment
        )
        self.start()

    def start(self):
        with self.log.open("a") as log:
            self.process = psutil.Popen(self._command, stderr=log, stdin=subprocess.DEVNULL, env=self._environment)

    def wait(self):
        def listening():
            assert self.process.poll() is None, self.log.read_text()
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self._port)):
                return True

        eventually(listening)
        return self

    def kill(self):
        if self.process.poll() is None:
            self.process.kill()
        self.process.wait()


class Gateway(Process):
    def __init__(self, flags, log, environment):
        port, grpc_port = free_port(), free_port()
        super().__init__(
            [*COMMAND, "serve", "gateway", f"--port={port}", f"--grpc-port={grpc_port}", *flags],
            log,
            grpc_port,
            environment,
        )
        self.grpc, self.address = self.address, f"127.0.0.1:{port}"
        self.client, self.http = (
            Client(self.grpc),
            httpx.Client(base_url=f"http://{self.address}", timeout=120, trust_env=False),
        )
        self.jobs, self.schedules = self.client.jobs, self.client.schedules

    def ready(self):
        self.wait()
        eventually(lambda: self.http.get("/readyz").status_code == 200)
        self.client.close()  # A new channel does not wait out the old one's back-off.
        self.client = Client(self.grpc)
        self.jobs, self.schedules = self.client.jobs, self.client.schedules
        return self

    def metric(self, name, **labels):
        return metric(self.http, name, **labels)

    def running(self, way="wait-with-plan", seconds=3600, **settings):
        job = self.jobs.submit(probe(way, seconds), **settings)
        eventually(lambda: self.jobs.get(job.id).state != pb.JOB_STATE_QUEUED)
        return job

    def ended(self, job):
        """Wait for a job, and hold it to the promise: events without a gap, of which only the last ends it."""
        events = list(self.jobs.watch(job.id))
        assert [each.sequence for each in events] == list(range(1, len(events) + 1))
        assert [each.state in ENDED for each in events] == [False] * (len(events) - 1) + [True]
        return self.jobs.get(job.id)


class Cluster:
    def __init__(self, folder, store=None, **environment):
        self.folder, self.store, self._environment = (
            folder,
            store,
            {"HEADFRAME_SERVICE_SECRET": "only-for-tests"} | environment,
        )
        self.storage = [f"--data-dir={folder}", *([f"--store={store}"] if store else [])]
        self.services, self.gateways, self._replicas = [], [], []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for each in (*self.gateways, *self.services):
            each.kill()
        for each in self.gateways:
            each.client.close()
            each.http.close()

    def add_service(self, *arguments, real=False):
        port, log = free_port(), self.folder / f"service-{len(self.services)}.log"
        water = [*COMMAND, "serve", "water", "--port=0", f"--grpc-port={port}", "--workers=1"]
        command = water if real else [sys.executable, "-m", "tests.support.probe", port]
        self.services.append(Process([*command, *arguments], log, port, self._environment))
        self._replicas.append(f"--replica=water=127.0.0.1:{port}")
        return self.services[-1]

    def add_gateway(self, *flags, **environment):
        name = f"gateway-{len(self.gateways)}"
        flags = [*self.storage, *self._replicas, f"--gateway-id={name}", "--jobs-per-replica=1", *flags]
        self.gateways.append(Gateway(flags, self.folder / f"{name}.log", self._environment | environment))
        return self.gateways[-1]

    def one_of_each(self, *flags):
        return self.add_service(), self.add_gateway(*flags).ready()
