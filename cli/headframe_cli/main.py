"""Puts the commands together, and turns errors into messages and exit codes."""

import io
import sys
from typing import Annotated

import typer

import headframe
from headframe import catalog
from headframe.errors import HeadframeError, InvalidInput
from headframe_cli import admin, cases, exit_codes, jobs, schedules, servers, solving
from headframe_cli.flags import with_groups
from headframe_cli.terminal import printable
from headframe_runtime import startup


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"headframe {headframe.version()}")
        raise typer.Exit


def _root(
    _: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    """Plans for mines that are checked, bounded, explained and on time."""


def application(chosen: str) -> typer.Typer:
    """Fill in only the chosen group: building the flags of every command would slow each start."""
    # Plain help, because importing rich for it would take longer than everything else together.
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
        epilog=exit_codes.HELP,
    )
    for service in catalog.services().values():
        group = typer.Typer(help=service.summary, no_args_is_help=True, rich_markup_mode=None)
        for operation in service.operations if service.name == chosen else ():
            group.command(operation.name, help=operation.summary, epilog=exit_codes.HELP)(
                with_groups(solving.command(operation))
            )
        app.add_typer(group, name=service.name)
    for name, module in {"jobs": jobs, "schedules": schedules, "keys": admin}.items():
        group = typer.Typer(help=module.HELP, no_args_is_help=True, rich_markup_mode=None)
        for command in module.COMMANDS if name == chosen else ():
            group.command(command.__name__.rstrip("_"))(with_groups(command))
        app.add_typer(group, name=name)
    for command in (cases.example, cases.request, servers.up, servers.serve, admin.backup):
        app.command()(with_groups(command))
    return app


def main() -> None:
    startup.begin()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A name that the terminal cannot show must not cost the plan.
    try:
        application(next((word for word in sys.argv[1:] if not word.startswith("-")), ""))(prog_name="headframe")
    except InvalidInput as error:
        count = f"{error.fault_count:,} faults" if error.fault_count > 1 else "a fault"
        unlisted = error.fault_count - len(error.faults)
        lines = [f"The input has {count}:", *(f"  {fault}" for fault in error.faults)]
        _fail([*lines, f"  and {unlisted:,} more."] if unlisted else lines, exit_codes.BAD_INPUT)
    except HeadframeError as error:
        _fail([f"Error: {error} [{error.reason}]"], exit_codes.FAILED)
    except OSError as error:
        _fail([f"Error: {error}."], exit_codes.FAILED)


def _fail(lines: list[str], code: int) -> None:
    print(*map(printable, lines), sep="\n", file=sys.stderr)
    sys.exit(code)
