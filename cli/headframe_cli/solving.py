"""`headframe SERVICE OPERATION CASE`, one command for each operation in the contracts."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from headframe.catalog import Operation
from headframe.errors import InvalidInput
from headframe_cli import exit_codes, options
from headframe_cli.terminal import note

if TYPE_CHECKING:
    from headframe_sdk import Case

Json = Annotated[bool, typer.Option("--json", help="Print the response alone, as JSON.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write CSV tables, result.xlsx and report.html here.")]
Server = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT", envvar="HEADFRAME_SERVER", help="The gateway's gRPC address; without it, solve here."
    ),
]


def command(operation: Operation) -> Callable[..., None]:
    def run(
        case: options.CasePath,
        time_limit: options.TimeLimit = None,
        gap: options.Gap = None,
        seed: options.Seed = None,
        threads: options.Threads = None,
        solver: options.SolverName = None,
        audit: options.Audit = None,
        warm_start: options.WarmStart = None,
        json: Json = False,
        out: Out = None,
        server: Server = None,
    ) -> None:
        from headframe_cli.summary import print_summary
        from headframe_sdk.results.files import require_writable, write_result
        from headframe_sdk.results.json import to_json

        flags = {"time_limit_seconds": time_limit, "relative_gap": gap, "seed": seed, "threads": threads}
        loaded = options.prepared_case(operation, case, audit, warm_start, solver=solver, **flags)
        if out:
            require_writable(out, operation.method.output_type)  # Before the solve, which may take an hour.
        response = solve(loaded, server)
        try:
            print(to_json(response)) if json else print_summary(response)
        finally:  # A closed pipe must not cost the files, nor a full disk the printed plan.
            if out:
                note(f"Wrote {len(write_result(out, loaded.request, response))} files. Open {out / 'report.html'}")
        raise typer.Exit(exit_codes.of_report(response.report))

    return run


def solve(case: "Case", server: str | None) -> Any:
    """Solve through a server or in a local worker, showing progress if it takes a while."""
    from headframe_cli.progress import progress_line

    try:
        with progress_line() as show:
            if server:
                from headframe_sdk import Client

                with Client(server) as client:
                    return client.solve(case.request, on_progress=show)
            from headframe_runtime import local

            return local.solve(case.request, on_progress=show)
    except InvalidInput as error:
        raise case.locate(error) from None
