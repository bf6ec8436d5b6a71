"""The benchmarks take hours, so only their imports are tried here."""

from importlib import import_module

import pytest

from benchmarks.__main__ import NAMES


@pytest.mark.parametrize("name", NAMES)
def test_a_benchmark_loads_and_has_tables(name):
    assert import_module(f"benchmarks.{name}").TABLES
