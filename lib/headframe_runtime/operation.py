"""How a service registers an operation, and the steps that every request goes through."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Generic, TypeVar

from google.protobuf.message import Message

from headframe import catalog
from headframe.common.v1.options_pb2 import Options
from headframe.errors import Faults
from headframe.text import listed
from headframe_runtime.clock import Clock
from headframe_runtime.run import Run, Settings
from headframe_runtime.validation import check_contract, fold

RequestT = TypeVar("RequestT", bound=Message)


@dataclass(frozen=True)
class Implementation(Generic[RequestT]):
    """The code behind one RPC. A service lists these by operation name, as `OPERATIONS` in its `service` module."""

    validate: Callable[[RequestT, Faults], None]
    """Adds the faults that the contract's annotations cannot express. It sees requests that already have some."""
    answer: Callable[[RequestT, Run], Message]
    warm_up: Callable[[], object]
    """Loads whatever is slow on first use. It runs before the worker takes requests."""
    solvers: Callable[[], Sequence[str]] = tuple
    """The installed solvers that `options.solver` may name."""
    unchanging: Sequence[str] = ()
    """Message fields of the request that callers send again and again, so that their check is worth remembering."""


def module_of(service: str) -> str:
    return f"headframe_{service}.service"


def implementations(module: str) -> Mapping[str, Implementation[Any]]:
    found: Mapping[str, Implementation[Any]] = import_module(module).OPERATIONS
    return found


def begin(implementation: Implementation[Any], request: Any, deadline: Clock | None = None) -> Run:
    """Start the clock and validate. The search gets the time limit, or stops at `deadline` if that is sooner."""
    run = Run.start(_settings(request.options))
    if deadline is not None and deadline.end < run.clock.end:
        run.clock = deadline
        run.cut_by_deadline = True

    faults = Faults()
    check_contract(request, faults, unchanging=implementation.unchanging)
    _require_known_solver(implementation, run.settings.solver, faults)
    if all(name in request.DESCRIPTOR.fields_by_name and request.HasField(name) for name in ("audit", "warm_start")):
        faults.add("warm_start", "An audit optimises nothing, so it takes no warm start.", "AUDIT_WITH_WARM_START")
    implementation.validate(request, faults)
    faults.raise_if_any()
    return run


def solve_in_process(request: Message) -> Any:
    """Answer a request on this thread. Nothing here can kill a solver that overruns; `local.solve` can."""
    operation = catalog.operation_taking(request.DESCRIPTOR.full_name)
    implementation = implementations(module_of(operation.service))[operation.name]
    return implementation.answer(request, begin(implementation, request))


def cores() -> int:
    """Count the cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _settings(options: Options) -> Settings:
    default = Settings()
    return Settings(
        time_limit_seconds=options.time_limit_seconds or default.time_limit_seconds,
        relative_gap=options.relative_gap if options.HasField("relative_gap") else default.relative_gap,
        threads=min(options.threads or cores(), cores()),
        seed=options.seed,
        solver=fold(options.solver),
    )


def _require_known_solver(implementation: Implementation[Any], solver: str, faults: Faults) -> None:
    if solver and solver not in (known := implementation.solvers()):
        choice = f"It can use {listed(known)}." if known else "It has its own method only."
        message = f"Solver {solver!r} is not installed, or not one that this operation uses. {choice}"
        faults.add("options.solver", message, "UNKNOWN_SOLVER", solver=solver)
