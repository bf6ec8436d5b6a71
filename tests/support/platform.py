"""Real Headframe processes on free loopback ports."""

import contextlib
import io
import itertools
import json
import os
import signal
import socket
import subprocess
import sys
import time
from unittest import mock

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

from headframe_cli.main import main
from headframe_sdk import Client

COMMAND = [sys.executable, "-m", "headframe_cli"]
_turns = itertools.count(os.getpid() * 97)


def headframe(*arguments, **options):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=180, **options)


def headframe_here(*arguments):
    """The same command without a new interpreter, for suites that run it many times."""
    out, errors, code = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch.object(sys, "argv", ["headframe", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(errors),
    ):
        try:
            main()
        except SystemExit as ended:
            code = ended.code or 0
    return subprocess.CompletedProcess(arguments, code, out.getvalue(), errors.getvalue())


def eventually(condition, seconds=120):
    """Wait for a condition. The limit only ends a hung test; it asserts nothing about speed.

    Asking takes processor time from what is awaited, so a long wait asks less often.
    """
    started = time.monotonic()
    while not (result := condition()):
        waited = time.monotonic() - started
        assert waited < seconds, "the condition never held"
        time.sleep(min(0.02 + waited / 8, 0.4))
    return result


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Platform:
    def __init__(self, folder, *flags):
        self.folder = folder
        with (folder / "log").open("w") as log, (folder / "out").open("w") as out:
            arguments = [*COMMAND, "up", "--port=0", "--grpc-port=0", f"--data-dir={folder}", *flags]
            self.process = subprocess.Popen(arguments, stdout=out, stderr=log)

    def __enter__(self):
        try:
            eventually(lambda: "Headframe is up" in self.output or self.process.poll() is not None, 300)
            assert self.process.poll() is None, (self.folder / "log").read_text()
        except BaseException:
            self.process.kill()
            raise
        self.grpc = self.state()["gateway"]["grpc"]
        self.client = Client(self.grpc)
        self.http = httpx.Client(base_url=f"http://{self.state()['gateway']['http']}", timeout=120, trust_env=False)
        self.wait_until_ready()
        return self

    def __exit__(self, *_):
        self.client.close()
        self.http.close()
        self.process.send_signal(signal.SIGINT)
        self.process.wait(60)

    @property
    def output(self):
        return (self.folder / "out").read_text()

    def logs(self):
        return [json.loads(line) for line in (self.folder / "log").read_text().splitlines() if line.endswith("}")]

    def state(self):
        return json.loads((self.folder / "processes.json").read_text())

    def server(self, name):
        return psutil.Process(self.state()[name]["pid"])

    def serving(self):
        try:
            return self.http.get("/readyz").json()["services"]
        except httpx.TransportError:
            return {"gateway": False}

    def wait_until_ready(self):
        eventually(lambda: all(self.serving().values()))

    def metric(self, name, **labels):
        return metric(self.http, name, **labels)


def metric(http, name, **labels):
    """Sum the samples of a metric that carry these labels."""
    lines = [each for each in http.get("/metrics").text.splitlines() if each.startswith(name)]
    families = text_string_to_metric_families("\n".join(lines))
    samples = (sample for family in families for sample in family.samples if sample.name == name)
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def free_port():
    """Stay below the ports that the kernel hands out, or another process's connection could take ours first."""
    share = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw")) % 10
    while True:
        port = 20_000 + 1000 * share + next(_turns) % 1000
        with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
            return port
