"""`python -m benchmarks [NAME...]` prints the tables of docs/benchmarks.md."""

import os
import sys
import traceback
from collections.abc import Callable, Sequence
from importlib import import_module

import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As in a worker.

NAMES = (
    "overhead",
    "jobs",
    "water",
    "flow",
    "openpit",
    "cuts",
    "cutoff",
    "schedule",
    "life_of_mine",
    "stochastic",
    "port",
    "haulage",
    "dispatch",
    "stopes",
    "cave",
    "transition",
    "files",
    "dashboard",
    "scaling",
)


def tables(chosen: Sequence[str]) -> dict[str, Callable[[], None]]:
    """Look up every NAME or NAME.TABLE first, so that a misspelling does not show itself hours later."""
    found = {}
    for choice in chosen:
        name = choice.partition(".")[0]
        if name not in NAMES:
            sys.exit(f"There is no benchmark {name!r}. Choose from {', '.join(NAMES)}, or NAME.TABLE for one table.")
        offered = {f"{name}.{each.__name__}": each for each in import_module(f"benchmarks.{name}").TABLES}
        if choice != name and choice not in offered:
            sys.exit(f"There is no table {choice!r}. Choose from {', '.join(offered)}.")
        found |= {title: table for title, table in offered.items() if choice in (name, title)}
    return found


def run(chosen: dict[str, Callable[[], None]]) -> int:
    """Print each table, then all that was skipped or failed. Return the exit code."""
    from benchmarks import tools  # NumPy must load after its threads are set.

    notes, code = [], 0
    for title, table in chosen.items():
        print(f"\n### {title}\n", flush=True)
        tools.skipped.clear()
        try:
            table()
        except pytest.skip.Exception as lack:  # The tests' own PostgreSQL or Chromium is not installed.
            tools.skip(str(lack))
        except Exception as error:
            traceback.print_exc()
            notes.append(f"- {title} FAILED: {error!r}")
            code = 1
        notes += (f"- {title}: {reason}" for reason in tools.skipped)
    print("\n### Skipped\n", *notes or ["Nothing."], sep="\n")
    return code


if __name__ == "__main__":
    sys.exit(run(tables(sys.argv[1:] or NAMES)))
