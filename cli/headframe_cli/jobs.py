"""`headframe jobs`."""

import re
from collections.abc import Callable
from datetime import datetime
from enum import StrEnum
from typing import Annotated

import typer

from headframe import catalog
from headframe.errors import InvalidInput
from headframe_cli import exit_codes, options
from headframe_cli.listing import show, show_all, show_made
from headframe_cli.options import Json, Output, Remote, Search
from headframe_cli.terminal import note, printable

HELP = "Solves that are stored, and outlive their caller and any crash."
JobId = Annotated[str, typer.Argument(metavar="ID", show_default=False)]
State = StrEnum("State", "QUEUED RUNNING DONE FAILED CANCELLED")


def submit(
    service: options.ServiceName,
    operation: options.OperationName,
    case: options.CasePath,
    search: Search,
    remote: Remote,
    priority: options.Priority = None,
    label: options.Labels = None,
    request_id: options.RequestId = "",
    json: Json = False,
) -> None:
    """Queue a case, and print the job's id."""
    loaded = search.load(catalog.operation(service, operation), case)
    try:
        with remote.client() as client:
            job = client.jobs.submit(
                loaded.request, priority=priority or 0, labels=options.pairs(label, "--label"), request_id=request_id
            )
    except InvalidInput as error:
        raise loaded.locate(error) from None
    show_made(job, job.id, json)


def get(job_id: JobId, remote: Remote, json: Json = False) -> None:
    """Show where a job stands."""
    with remote.client() as client:
        show(client.jobs.get(job_id), json)


def list_(
    remote: Remote,
    state: Annotated[list[State] | None, typer.Option(help="Only in this state. Repeat it.")] = None,
    operation: Annotated[str, typer.Option(metavar="SERVICE[/OPERATION]")] = "",
    label: options.Labels = None,
    schedule: Annotated[str, typer.Option(metavar="NAME")] = "",
    submitter: Annotated[str, typer.Option(metavar="KEY")] = "",
    since: Annotated[datetime | None, typer.Option(metavar="DATE[THH:MM:SS]", help="In local time.")] = None,
    limit: options.Limit = 50,
    json: Json = False,
) -> None:
    """List jobs, the newest first."""
    with remote.client() as client:
        found = client.jobs.list(
            states=[f"JOB_STATE_{each.name}" for each in state or ()],
            operation=operation,
            labels=options.pairs(label, "--label"),
            schedule=schedule,
            submitter=submitter,
            created_after=since and since.astimezone(),
            page_size=min(limit + 1, 1000),
        )
        show_all(
            found, "id operation state create_time outcome.status outcome.objective error.reason labels", json, limit
        )


def watch(
    job_id: JobId,
    remote: Remote,
    after: Annotated[int, typer.Option(metavar="N", min=0, max=2**31 - 1, help="Go on after this event.")] = 0,
    json: Annotated[bool, typer.Option("--json", help="Print each event as one line of JSON.")] = False,
) -> None:
    """Print a job's events until it ends. The exit code is 1 unless it is then done."""
    from headframe.jobs.v1.jobs_pb2 import JOB_STATE_DONE, JobState
    from headframe_cli.progress import describe
    from headframe_sdk import to_json
    from headframe_sdk.cases.scalars import short_name

    with remote.client() as client:
        for event in client.jobs.watch(job_id, after):
            state = short_name(JobState.DESCRIPTOR, event.state)
            detail = describe(event.progress) if event.HasField("progress") else event.note
            line = f"{event.sequence:>4}  {event.time.ToDatetime():%H:%M:%S}Z  {state:9}  {detail}".rstrip()
            print(to_json(event, indent=None) if json else printable(line), flush=True)
        raise typer.Exit(exit_codes.OK if client.jobs.get(job_id).state == JOB_STATE_DONE else exit_codes.FAILED)


def result(
    job_id: JobId,
    output: Output,
    remote: Remote,
    best_so_far: Annotated[bool, typer.Option("--best-so-far", help="Do not wait: take the best plan yet.")] = False,
) -> None:
    """Wait for a job, and print its response as the operation's own command would."""
    from headframe_cli.progress import progress_line

    with remote.client() as client:
        output.prepare(catalog.operations()[client.jobs.get(job_id).operation])
        with progress_line() as on_progress:
            response = client.jobs.result(job_id, best_so_far=best_so_far, on_progress=on_progress)
        output.deliver(client.jobs.request(job_id) if output.out else None, response)


def request(job_id: JobId, remote: Remote) -> None:
    """Print a job's request. Saved as case.json, it is a case."""
    from headframe_sdk import to_json

    with remote.client() as client:
        print(to_json(client.jobs.request(job_id), defaults=False))


def cancel(job_id: JobId, remote: Remote, json: Json = False) -> None:
    """End a job with no result."""
    with remote.client() as client:
        show(client.jobs.cancel(job_id), json)


def stop(job_id: JobId, remote: Remote, json: Json = False) -> None:
    """End a job, and keep its best plan so far."""
    with remote.client() as client:
        show(client.jobs.stop(job_id), json)


def rerun(
    job_id: JobId,
    remote: Remote,
    set_: Annotated[list[str] | None, typer.Option("--set", metavar="FIELD=VALUE", help="As in 'periods=14'.")] = None,
    unset: Annotated[list[str] | None, typer.Option(metavar="FIELD", help="Remove a field or a row.")] = None,
    warm_start: Annotated[bool, typer.Option("--warm-start", help="Start from the job's plan.")] = False,
    priority: options.Priority = None,
    label: options.Labels = None,
    request_id: options.RequestId = "",
    json: Json = False,
) -> None:
    """Submit a job's request again, with changes, and print the new job's id."""
    # Later rows go first, so that every index means a row of the job as it was.
    removals = sorted(
        unset or (), key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(9), path), reverse=True
    )
    edits = options.pairs(set_, "--set") | dict.fromkeys(removals)
    labels = options.pairs(label, "--label")
    with remote.client() as client:
        job = client.jobs.rerun(
            job_id, edits, warm_start=warm_start, priority=priority, labels=labels, request_id=request_id
        )
    show_made(job, job.id, json)


def delete(job_id: JobId, remote: Remote) -> None:
    """Remove a job that has ended."""
    with remote.client() as client:
        client.jobs.delete(job_id)
    note(f"Deleted job {job_id}.")


COMMANDS: tuple[Callable[..., None], ...] = submit, get, list_, watch, result, request, cancel, stop, rerun, delete
