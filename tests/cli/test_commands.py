import json
import socket
import subprocess
import sys

import pytest

from headframe_examples import examples_of
from headframe_sdk import to_json
from tests.support.platform import headframe
from tests.support.requests import edited, example

WATER = examples_of("water", "allocate")[""]


def test_help_lists_the_services_and_imports_nothing_slow():
    ran = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "headframe_cli", "--help"], capture_output=True, text=True
    )
    assert "water" in ran.stdout and "flow" in ran.stdout
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numpy", "grpc", "rich", "asyncio", "headframe_sdk"}


def test_an_example_is_copied_but_never_over_a_file(tmp_path):
    assert headframe("example", "flow", "schedule", tmp_path, "--name", "week").returncode == 0
    (tmp_path / "levels.csv").write_text("edited")
    again = headframe("example", "flow", "schedule", tmp_path)
    assert (again.returncode, (tmp_path / "levels.csv").read_text()) == (2, "edited")


def test_flags_override_the_case():
    ran = headframe("request", "water", "allocate", WATER, "--time-limit", 3, "--gap", 0, "--seed", 7, "--threads", 1)
    assert json.loads(ran.stdout)["options"] == {"time_limit_seconds": 3, "relative_gap": 0, "seed": 7, "threads": 1}


def test_a_failed_audit_exits_with_3_and_says_what_is_broken():
    ran = headframe("water", "allocate", WATER, "--audit", WATER / "thesis.csv")
    assert ran.returncode == 3 and "inlet limit of Crushing for pollutants (30 ppm) is broken" in ran.stdout


def test_no_plan_in_time_exits_with_4():
    ran = headframe("water", "allocate", WATER, "--time-limit", 1e-9, "--json")
    report = json.loads(ran.stdout)["report"]
    assert (ran.returncode, report["status"], report["limit"]) == (4, "STATUS_NO_PLAN", "LIMIT_TIME")


def test_the_server_comes_from_the_environment_and_its_absence_exits_with_1(monkeypatch):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held but not listening, so nothing can answer there.
        monkeypatch.setenv("HEADFRAME_SERVER", f"127.0.0.1:{ours.getsockname()[1]}")
        ran = headframe("water", "allocate", WATER)
    assert ran.returncode == 1 and "Is Headframe running" in ran.stderr


def test_a_name_is_neither_markup_nor_a_terminal_command(tmp_path):
    (tmp_path / "case.json").write_text(
        to_json(edited(example("water/allocate"), {"processes[0].name": "[/bold]\x1b[2J"}))
    )
    assert "[/bold]?[2J" in headframe("water", "allocate", tmp_path).stdout


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (["example", "watr", "allocate", "unused"], "Did you mean 'water'"),
        (["water", "allocate", "no-such-case"], "no such file"),
        (["up", "--services=water,flw", "--port=0", "--grpc-port=0", "--data-dir=."], "Did you mean 'flow'"),
        (["up", "--services=,", "--port=0", "--grpc-port=0", "--data-dir=."], "at least one service"),
        (["serve", "gateway"], "--replica"),
        (["keys", "list", "--data-dir", ".", "--server", "unused"], "not both"),
        (["up", "--host", "0.0.0.0", "--data-dir", "."], "--no-auth"),
    ],
)
def test_mistakes_exit_with_2(arguments, says, tmp_path):
    ran = headframe(*arguments, cwd=tmp_path)
    assert ran.returncode == 2 and says in ran.stderr
