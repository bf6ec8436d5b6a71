"""The benchmarks take hours, so only their imports and their command are tried here."""

import sys
from importlib import import_module

import pytest

from benchmarks import tools
from benchmarks.__main__ import NAMES, run, tables


@pytest.mark.parametrize("name", NAMES)
def test_a_benchmark_loads_and_has_tables(name):
    assert import_module(f"benchmarks.{name}").TABLES


@pytest.mark.parametrize(("typed", "offered"), [("wter", "water"), ("water.hrad", "water.hard")])
def test_a_misspelt_name_is_refused_before_anything_runs(typed, offered):
    with pytest.raises(SystemExit, match=offered):
        tables(["flow", typed])


def test_the_run_goes_on_and_ends_with_all_that_was_skipped_or_failed(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(tools, "CASES", tmp_path)
    monkeypatch.delenv("HEADFRAME_OPENMINES_PYTHON", raising=False)
    troubled = {"bug": lambda: 1 / 0, "browser": lambda: pytest.skip("chromium is not installed.")}
    assert run(troubled | tables(["water.hard", "dispatch.openmines"])) == 1
    notes = capsys.readouterr().out.partition("### Skipped")[2].strip().splitlines()
    causes = "ZeroDivisionError", "chromium", "HEADFRAME_CASES", "HEADFRAME_OPENMINES_PYTHON"
    assert all(cause in note for cause, note in zip(causes, notes, strict=True))


def test_a_peer_is_found_through_the_environment(monkeypatch, tmp_path):
    (tmp_path / "some_peer.py").touch()
    monkeypatch.setattr(sys, "path", sys.path.copy())
    assert not tools.have_peer("some_peer")
    monkeypatch.setenv("HEADFRAME_PEERS", str(tmp_path))
    assert tools.have_peer("some_peer")
