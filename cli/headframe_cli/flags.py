"""Lets commands share groups of flags. Typer reads a function's own parameters, so a group is spread into them."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any

import typer


def setting(name: str, meaning: str, **details: Any) -> Any:
    """Declare a flag that a HEADFRAME_* variable can also set."""
    return typer.Option(f"--{name}", envvar=f"HEADFRAME_{name.upper().replace('-', '_')}", help=meaning, **details)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Offer each field of a dataclass parameter as a flag, and hand the command the dataclass."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if dataclasses.is_dataclass(each.annotation)
    }
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}

    @functools.wraps(command)
    def run(**given: Any) -> None:
        built = {name: group(**{field: given.pop(field) for field in fields[name]}) for name, group in groups.items()}
        command(**given, **built)

    spread = [
        each for name, parameter in own.items() for each in (fields[name].values() if name in groups else [parameter])
    ]
    run.__signature__ = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in spread])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in spread}
    return run
