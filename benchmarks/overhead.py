"""What the platform adds to a small solve, and how fast the command starts."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.tools import header, medians, row
from headframe_runtime.operation import solve_in_process
from headframe_sdk import to_json
from tests.support.platform import Platform
from tests.support.requests import example


def gateway() -> None:
    request = example("water/allocate")
    body = to_json(request)
    with tempfile.TemporaryDirectory() as folder, Platform(Path(folder)) as platform:
        rivals = {
            "In process": lambda: solve_in_process(request),
            "gRPC through the gateway": lambda: platform.client.solve(request),
            "The same, streaming progress": lambda: platform.client.solve(request, on_progress=lambda _: None),
            "REST through the gateway": lambda: platform.http.post(
                "/v1/water/allocate", content=body
            ).raise_for_status(),
        }
        medians(rivals, rounds=20)
        times = medians(rivals, rounds=300)
    header("Call", "Median, ms", "Added, ms", "Ratio")
    for name, taken in times.items():
        row(
            name,
            f"{taken * 1e3:.1f}",
            f"{(taken - times['In process']) * 1e3:.1f}",
            f"{taken / times['In process']:.2f}",
        )


def start() -> None:
    commands = {
        "python -c pass": [sys.executable, "-c", "pass"],
        "headframe --help": [Path(sys.executable).with_name("headframe"), "--help"],
    }
    times = medians(
        {name: lambda each=each: subprocess.check_output(each) for name, each in commands.items()}, rounds=21
    )
    header("Command", "Median, s", "Ratio")
    for name, taken in times.items():
        row(f"`{name}`", f"{taken:.3f}", f"{taken / times['python -c pass']:.1f}")


TABLES = (gateway, start)
