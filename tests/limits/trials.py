"""Solving one odd request in this process under a memory cap, and how many to try."""

import contextlib
import math
import os
import random
import resource
from functools import cache

import psutil
from google.protobuf.message import Message

from headframe import catalog
from headframe.errors import InvalidInput
from headframe_runtime.operation import implementations, module_of, solve_in_process

CAP_MB = 1024


def rounds():
    return int(os.environ.get("HEADFRAME_FUZZ", 1))


def draws(name):
    return random.Random(f"{name} {os.environ.get('HEADFRAME_FUZZ_SEED', 0)}")


@contextlib.contextmanager
def memory_cap(mb=CAP_MB):
    """Let this process take only so much more address space. Past it, an allocation raises MemoryError."""
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (mb << 20), before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


def answer_or_refusal(request, seconds):
    """Return the response, or the InvalidInput. Anything else that is raised is a fault of ours."""
    request.options.time_limit_seconds = seconds
    request.options.threads = 1
    _warm_up(catalog.operation_taking(request.DESCRIPTOR.full_name))
    try:
        with memory_cap():
            response = solve_in_process(request)
    except InvalidInput as refusal:
        return refusal
    assert not (places := sorted(set(not_finite(response)))), f"not finite: {places}"
    return response


@cache
def _warm_up(operation):
    """Libraries reserve address space as they load, which must not count against the cap."""
    implementations(module_of(operation.service))[operation.name].warm_up()


def not_finite(message):
    """Yield the name of each field that holds an infinity or NaN. A column may hold NaN, for an empty cell."""
    for field, value in message.ListFields():
        items = [value] if not field.is_repeated else value.values() if hasattr(value, "keys") else value
        if message.DESCRIPTOR.name == "Column":
            items = [each for each in items if each == each]
        for item in items:
            if isinstance(item, Message):
                yield from not_finite(item)
            elif isinstance(item, float) and not math.isfinite(item):
                yield field.full_name
