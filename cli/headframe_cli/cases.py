"""`headframe example` and `headframe request`."""

import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

import headframe_examples
from headframe import catalog
from headframe.errors import InvalidInput
from headframe_cli import options


def example(
    service: options.ServiceName,
    operation: options.OperationName,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the copy.")],
    name: Annotated[str | None, typer.Option(metavar="EXAMPLE", help="Copy another of its examples.")] = None,
) -> None:
    """Copy a case to start from."""
    catalog.operation(service, operation)
    others = list(headframe_examples.examples_of(service, operation))[1:]
    source = headframe_examples.example_folder(service, operation, name or "")
    files = sorted(each for each in source.iterdir() if each.is_file())
    if taken := [each.name for each in files if (folder / each.name).exists()]:
        raise InvalidInput.at(
            "DIR", f"{folder} already holds {', '.join(taken)}. Nothing was copied.", "WOULD_OVERWRITE"
        )
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(file, folder / file.name)
    print(f"Copied {', '.join(each.name for each in files)}. Solve it with:")
    print(f"  headframe {service} {operation} {shlex.quote(str(folder))}")
    if others and name is None:
        print(f"Other examples, for --name: {', '.join(others)}")


def request(
    service: options.ServiceName, operation: options.OperationName, case: options.CasePath, search: options.Search
) -> None:
    """Print a case as the JSON body that REST takes."""
    from headframe_sdk import to_json

    print(to_json(search.load(catalog.operation(service, operation), case).request, defaults=False))
