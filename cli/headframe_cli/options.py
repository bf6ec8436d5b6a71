"""The groups of flags that several commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from headframe.catalog import Operation
from headframe_cli import exit_codes
from headframe_cli.flags import setting
from headframe_cli.terminal import note

if TYPE_CHECKING:
    from headframe_sdk import Case, Client

ServiceName = Annotated[str, typer.Argument(metavar="SERVICE", show_default=False)]
OperationName = Annotated[str, typer.Argument(metavar="OPERATION", show_default=False)]
CasePath = Annotated[Path, typer.Argument(metavar="CASE", help="case.yaml, case.json, their folder, or a workbook.")]
Json = Annotated[bool, typer.Option("--json", help="Print the answer alone, as JSON.")]
Limit = Annotated[int, typer.Option(metavar="N", min=1, help="The most rows to print.")]
Priority = Annotated[int | None, typer.Option(metavar="N", min=-100, max=100, help="Higher goes first.")]
Labels = Annotated[list[str] | None, typer.Option("--label", metavar="KEY=VALUE", help="A label. Repeat it.")]
RequestId = Annotated[str, typer.Option(metavar="ID", help="Sending this again returns the first job.")]


@dataclass(frozen=True)
class Search:
    """These override what the case says."""

    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds to search; 60 unless the case says.")
    ] = None
    gap: Annotated[
        float | None, typer.Option(metavar="G", help="Stop within this fraction of the best, as in 0.01.")
    ] = None
    seed: Annotated[int | None, typer.Option(metavar="N", min=0, max=2**31 - 1, help="Seed for random choices.")] = None
    threads: Annotated[int | None, typer.Option(metavar="N", min=1, max=1024, help="The most threads to use.")] = None
    solver: Annotated[str | None, typer.Option(metavar="NAME", help="A solver that the operation's page lists.")] = None
    audit: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Score this plan and list the rules it breaks.")
    ] = None
    warm_start: Annotated[
        Path | None, typer.Option(metavar="PLAN", help="Start from this plan and compare with it.")
    ] = None

    def load(self, operation: Operation, path: Path) -> "Case":
        from headframe_sdk import load_case

        if self.audit and self.warm_start:
            raise typer.BadParameter(
                "An audit optimises nothing, so it takes no warm start.", param_hint="--warm-start"
            )
        case = load_case(operation.service, operation.name, path)
        if self.audit:
            case.audit(self.audit)
        if self.warm_start:
            case.warm_start(self.warm_start)
        limits = {"time_limit_seconds": self.time_limit, "relative_gap": self.gap}
        for name, value in (limits | {"seed": self.seed, "threads": self.threads, "solver": self.solver}).items():
            if value is not None:
                setattr(case.request.options, name, value)
                case.origins[f"options.{name}"] = "command line"
        for guess in case.notes:
            note(f"Note: {guess}")
        return case


@dataclass(frozen=True)
class Output:
    json: Json = False
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write CSV tables, result.xlsx and report.html here.")
    ] = None

    def prepare(self, operation: Operation) -> None:
        """Find a folder that cannot be used before the solve, which may take an hour."""
        from headframe_sdk.results.files import require_writable

        if self.out:
            require_writable(self.out, operation.method.output_type)

    def deliver(self, request: Any, response: Any) -> None:
        """Print and write a response, and exit with its code."""
        from headframe_cli.summary import print_summary
        from headframe_sdk import to_json, write_result

        try:
            if self.json:
                print(to_json(response))
            else:
                print_summary(response)
        finally:  # A closed pipe must not cost the files, nor a full disk the printed plan.
            if self.out:
                note(f"Wrote {len(write_result(self.out, request, response))} files. Open {self.out / 'report.html'}")
        raise typer.Exit(exit_codes.of_report(response.report))


@dataclass(frozen=True)
class Remote:
    """The API key comes only from HEADFRAME_API_KEY, since other users can read a command line."""

    server: Annotated[str | None, setting("server", "The gateway's gRPC address.", metavar="HOST:PORT")] = None
    tls: Annotated[bool, setting("tls", "Use TLS, trusting the public authorities.")] = False
    tls_ca: Annotated[Path | None, setting("tls-ca", "Use TLS, trusting this authority.", metavar="FILE")] = None

    def client(self) -> "Client":
        from headframe_sdk.client import DEFAULT_SERVER, Client

        return Client(self.server or DEFAULT_SERVER, tls=self.tls or None, tls_ca=self.tls_ca)


def pairs(given: list[str] | None, flag: str) -> dict[str, str]:
    if bad := [each for each in given or () if "=" not in each]:
        raise typer.BadParameter(f"{bad[0]!r} has no '='.", param_hint=flag)
    return dict(each.split("=", 1) for each in given or ())
