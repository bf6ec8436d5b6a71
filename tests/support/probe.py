"""A service whose operations misbehave on request, as solvers can. `options.solver` says how.

`python -m tests.support.probe PORT [CERTIFICATE KEY]` serves it as the water service.
"""

import ctypes
import os
import sys
import time
from pathlib import Path

from headframe import catalog
from headframe.flow.v1 import flow_pb2
from headframe.water.v1 import water_pb2
from headframe_runtime import logs, report, tracing
from headframe_runtime.operation import Implementation
from headframe_runtime.rules import Rule
from headframe_runtime.run import Objective
from headframe_runtime.serving import service
from headframe_runtime.serving.host import Host
from headframe_runtime.serving.security import Identity
from headframe_runtime.workers.pool import PoolSize

WAYS = ("hang", "hang-with-plan", "hog", "hog-with-plan", "crash", "raise", "cheat", "print", "wait", "wait-with-plan")
OBJECTIVE = Objective("t", maximise=True)


def answer(request, run):
    kind = water_pb2.AllocateResponse if isinstance(request, water_pb2.AllocateRequest) else flow_pb2.ScheduleResponse
    way = run.settings.solver

    def plan(fed_t=90):
        violations = list(Rule("mill", "", "the mill", value=100, unit="t").check(fed_t, 0))
        return kind(
            report=report.solved(
                run, OBJECTIVE, summary=f"{os.getpid()}", value=fed_t, violations=violations, bound=100
            )
        )

    if way.endswith("with-plan"):
        run.fallback = plan
        while run.fallback:
            time.sleep(0.05)
        time.sleep(0.1)
    held = []
    while way.startswith("hog"):
        held.append(b"x" * 20_000_000)
        time.sleep(0.01)
    if way.startswith("hang"):
        ctypes.PyDLL(None).sleep(3600)  # Holds the interpreter's lock, like a solver that never returns.
    if way.startswith("wait"):
        time.sleep(run.clock.seconds_left)
    if way == "crash":
        os._exit(7)
    if way == "raise":
        raise ZeroDivisionError("a secret path")
    if way == "print":
        os.write(1, b"solver chatter on standard output\n")
    return plan(130 if way == "cheat" else 90)


OPERATIONS = dict.fromkeys(
    ("allocate", "schedule"), Implementation(lambda *_: None, answer, lambda: None, lambda: WAYS)
)

if __name__ == "__main__":
    logs.configure("probe", "info")
    host = Host(catalog.service("water"), "tests.support.probe", PoolSize(workers=1, queue=0))
    secret, identity = (
        os.environ.get("HEADFRAME_SERVICE_SECRET", ""),
        Identity(*map(Path, sys.argv[2:])) if sys.argv[2:] else None,
    )
    tracing.configure("probe")
    service.serve(host, "127.0.0.1", int(sys.argv[1]), 0, 60, secret, identity)
