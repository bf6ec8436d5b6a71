"""Ready cases. The first for an operation is `SERVICE/OPERATION/case.yaml`; others are in folders beside it."""

from itertools import takewhile
from pathlib import Path

from headframe.errors import InvalidInput
from headframe.text import did_you_mean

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


def example_folder(service: str, operation: str, name: str = "") -> Path:
    examples = examples_of(service, operation)
    if name not in examples:
        message = f"There is no example {name!r}.{did_you_mean(name, filter(None, examples))}"
        raise InvalidInput.at("example", message, "UNKNOWN_EXAMPLE")
    return examples[name]


def description_of(folder: Path) -> str:
    """Return the comment at the top of an example's case."""
    lines = (folder / "case.yaml").read_text(encoding="utf-8").splitlines()
    return " ".join(line.lstrip("# ") for line in takewhile(lambda line: line.startswith("#"), lines))
