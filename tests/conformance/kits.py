"""What the shared suite needs to know of an operation: the KIT in tests/services/SERVICE/OPERATION_kit.py."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module

import pytest

from headframe import catalog
from tests.support import requests


@dataclass(frozen=True)
class Kit:
    key: str
    bad_inputs: dict
    """By name: (edits to the first example, the field at fault, the reason)."""
    explains: set = frozenset({"baselines", "bottlenecks"})
    """The parts of the report that every example fills."""
    infeasible: dict | None = None
    """Edits that make the first example infeasible, if anything can."""
    clash: set = frozenset()
    """The fields of the rules that then clash, among others."""
    slow: Callable | None = None
    """For a search: builds a request that has a plan within a second or two, and no proof for minutes."""
    broken_plan: Callable | None = None
    """If it takes a plan: spoils one for the first example, in place."""

    @property
    def operation(self):
        return catalog.operations()[self.key]

    @property
    def labels(self):
        return {"service": self.operation.service, "operation": self.operation.name}

    def example(self):
        return requests.example(self.key)

    def slow_for(self, seconds):
        return requests.edited(self.slow(), {"options.time_limit_seconds": seconds, "options.relative_gap": 0})


def kits():
    """Import a kit for every operation in the contracts, so that none can go without."""
    return [
        import_module(f"tests.services.{each.service}.{each.name}_kit").KIT for each in catalog.operations().values()
    ]


def one_to_a_service(some):
    return list({each.operation.service: each for each in some[::-1]}.values())[::-1]


def needs(part, thinned=list):
    """Run a test only with the kits that have a part. What the runtime does alike for all needs only some of them."""
    chosen = thinned([each for each in kits() if getattr(each, part)])
    return pytest.mark.parametrize("kit", chosen, ids=lambda kit: kit.key, indirect=True)


def any_one(some):
    return [each for each in some if each.key == "flow/schedule"]


@cache
def _answer(client, key):
    return client.solve(requests.example(key))


def answer_to_example(platform, kit):
    """Solve it over gRPC, only once."""
    return requests.copy_of(_answer(platform.client, kit.key))
