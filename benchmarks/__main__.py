"""`python -m benchmarks [NAME...]` prints the tables of docs/benchmarks.md."""

import os
import sys
from importlib import import_module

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
    "files",
    "transition",
    "dashboard",
    "scaling",
)


def main() -> None:
    chosen = sys.argv[1:] or NAMES
    for name, _, only in (each.partition(".") for each in chosen):
        if name not in NAMES:
            sys.exit(f"There is no benchmark {name!r}. Choose from {', '.join(NAMES)}, or NAME.TABLE for one table.")
        for table in import_module(f"benchmarks.{name}").TABLES:
            if only in ("", table.__name__):
                print(f"\n### {name}.{table.__name__}\n", flush=True)
                table()


if __name__ == "__main__":
    main()
