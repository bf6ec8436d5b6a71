"""Ready cases. The first for an operation is `SERVICE/OPERATION/case.yaml`; others are in folders beside it."""

from pathlib import Path

DEMONSTRATION = (
    ("Red Lake mill, make-up water", "water", "allocate", ""),
    ("Red Lake mill, loads picked up", "water", "allocate", "loads"),
    ("Red Lake mine, one day", "flow", "schedule", ""),
    ("Red Lake mine, one week", "flow", "schedule", "week"),
    ("a synthetic porphyry", "openpit", "pit", ""),
    ("the same porphyry, over ten years", "openpit", "schedule", ""),
)
"""What `headframe up --demo` solves: title, service, operation and example."""


def examples_of(service: str, operation: str) -> dict[str, Path]:
    """Return the folder of each example by name. The first has the empty name."""
    first = Path(__file__).parent / service / operation
    return {"": first} | {case.parent.name: case.parent for case in sorted(first.glob("*/case.yaml"))}
