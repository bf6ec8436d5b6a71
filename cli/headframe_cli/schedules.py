"""`headframe schedules`."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from headframe import catalog
from headframe.errors import InvalidInput
from headframe_cli import options
from headframe_cli.listing import show, show_all, show_made
from headframe_cli.options import Json, Remote, Search
from headframe_cli.terminal import note

HELP = "Stored cases that are submitted as jobs by the clock."
Name = Annotated[str, typer.Argument(metavar="NAME", show_default=False)]
Overlap = StrEnum("Overlap", "SKIP ALLOW REPLACE")


@dataclass(frozen=True)
class Settings:
    cron: Annotated[str | None, typer.Option(metavar="'M H D MON DOW'", help="As in '30 5 * * mon-fri'.")] = None
    time_zone: Annotated[str | None, typer.Option(metavar="ZONE", help="As in Australia/Perth; UTC at first.")] = None
    overlap: Annotated[Overlap | None, typer.Option(help="If its last job has not ended; skip at first.")] = None
    catch_up_minutes: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=527_040, help="How late it may fire.")
    ] = None
    priority: options.Priority = None
    label: options.Labels = None

    def fields(self) -> dict[str, Any]:
        same = {name: getattr(self, name) for name in ("time_zone", "catch_up_minutes", "priority")}
        overlap = self.overlap and f"OVERLAP_{self.overlap.name}"
        return same | {"overlap": overlap, "labels": options.pairs(self.label, "--label") or None}


def create(
    name: Name,
    service: options.ServiceName,
    operation: options.OperationName,
    case: options.CasePath,
    settings: Settings,
    search: Search,
    remote: Remote,
    paused: Annotated[bool, typer.Option("--paused", help="Make it paused.")] = False,
    json: Json = False,
) -> None:
    """Store a case, and when to run it. Its files are read now."""
    if settings.cron is None:
        raise typer.BadParameter("It is required.", param_hint="--cron")
    loaded = search.load(catalog.operation(service, operation), case)
    try:
        with remote.client() as client:
            show(client.schedules.create(name, loaded.request, settings.cron, paused=paused, **settings.fields()), json)
    except InvalidInput as error:
        raise loaded.locate(error) from None


def update(
    name: Name,
    settings: Settings,
    search: Search,
    remote: Remote,
    case: Annotated[Path | None, typer.Option("--case", metavar="CASE", help="Replace the stored case.")] = None,
    json: Json = False,
) -> None:
    """Replace a schedule's case, or any of its settings."""
    if case is None and search != Search():
        raise typer.BadParameter("Flags for the search apply to a new case, so give one.", param_hint="--case")
    with remote.client() as client:
        loaded = search.load(catalog.operations()[client.schedules.get(name).operation], case) if case else None
        try:
            show(
                client.schedules.update(
                    name, loaded.request if loaded else None, cron=settings.cron, **settings.fields()
                ),
                json,
            )
        except InvalidInput as error:
            raise (loaded.locate(error) if loaded else error) from None


def get(name: Name, remote: Remote, json: Json = False) -> None:
    """Show a schedule, and when it next fires."""
    with remote.client() as client:
        show(client.schedules.get(name), json)


def list_(remote: Remote, limit: options.Limit = 50, json: Json = False) -> None:
    """List schedules."""
    with remote.client() as client:
        show_all(
            client.schedules.list(),
            "name operation settings.cron settings.time_zone settings.paused next_time",
            json,
            limit,
        )


def pause(name: Name, remote: Remote, json: Json = False) -> None:
    """Stop a schedule from firing."""
    with remote.client() as client:
        show(client.schedules.update(name, paused=True), json)


def resume(name: Name, remote: Remote, json: Json = False) -> None:
    """Let it fire again, from now on."""
    with remote.client() as client:
        show(client.schedules.update(name, paused=False), json)


def run(name: Name, remote: Remote, request_id: options.RequestId = "", json: Json = False) -> None:
    """Make a job now, and print its id."""
    with remote.client() as client:
        job = client.schedules.run(name, request_id)
    show_made(job, job.id, json)


def history(name: Name, remote: Remote, limit: options.Limit = 50, json: Json = False) -> None:
    """List a schedule's firings, the newest first."""
    with remote.client() as client:
        show_all(client.schedules.history(name), "due_time outcome job_id", json, limit)


def delete(name: Name, remote: Remote) -> None:
    """Remove a schedule. Its jobs stay."""
    with remote.client() as client:
        client.schedules.delete(name)
    note(f"Deleted schedule {name}.")


COMMANDS: tuple[Callable[..., None], ...] = create, update, get, list_, pause, resume, run, history, delete
