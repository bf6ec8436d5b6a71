"""Things that the tests need from outside the project. A fresh machine skips them; CI must have them."""

import csv
import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CASES = Path(os.environ.get("HEADFRAME_CASES", ROOT.parent / "shared" / "cases"))


def missing(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def cases(name):
    if not (CASES / name).is_dir():
        missing(f"The reference cases are not at {CASES}; set HEADFRAME_CASES.")
    return CASES / name


def expected(name):
    """Rows of a folder's expected.csv, for parametrising; one empty row if it is absent, so that the test says why."""
    path = CASES / name / "expected.csv"
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else [{"case": "absent"}]


def program(name):
    return shutil.which(name) or missing(f"{name} is not installed.")
