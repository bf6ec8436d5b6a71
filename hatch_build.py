"""Generate the Python stubs and the descriptor set from the contracts.

Every build runs this as a hook, and `make proto` runs it as a script.
"""

import os
import shutil
import sys
from importlib.resources import files
from pathlib import Path
from typing import Any

from grpc_tools import protoc
from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PROTO_ROOT = Path(__file__).parent / "proto"


def generate() -> None:
    """Write stubs beside each .proto, and one descriptor set that keeps the comments for help text."""
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    arguments = [
        "protoc",
        f"--proto_path={PROTO_ROOT}",
        f"--proto_path={files('grpc_tools') / '_proto'}",
        f"--plugin=protoc-gen-mypy={shutil.which('protoc-gen-mypy', path=search_path)}",
        f"--python_out={PROTO_ROOT}",
        f"--grpc_python_out={PROTO_ROOT}",
        f"--mypy_out=quiet:{PROTO_ROOT}",
        f"--descriptor_set_out={PROTO_ROOT / 'headframe' / 'contracts.binpb'}",
        "--include_source_info",
        *map(str, sorted(PROTO_ROOT.rglob("*.proto"))),
    ]
    if protoc.main(arguments) != 0:
        raise RuntimeError("protoc could not compile the contracts; its messages are above.")


class StubsHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        generate()


if __name__ == "__main__":
    generate()
