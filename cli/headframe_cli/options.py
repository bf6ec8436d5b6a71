"""The flags that every command taking a case shares."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from headframe.catalog import Operation
from headframe_cli.terminal import note

if TYPE_CHECKING:
    from headframe_sdk import Case

ServiceName = Annotated[str, typer.Argument(metavar="SERVICE", show_default=False)]
OperationName = Annotated[str, typer.Argument(metavar="OPERATION", show_default=False)]
CasePath = Annotated[Path, typer.Argument(metavar="CASE", help="case.yaml, case.json, their folder, or a workbook.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="S", help="Seconds to search; 60 unless the case says.")]
Gap = Annotated[float | None, typer.Option(metavar="G", help="Stop within this fraction of the best, as in 0.01.")]
Seed = Annotated[int | None, typer.Option(metavar="N", min=0, max=2**31 - 1, help="Seed for random choices.")]
Threads = Annotated[int | None, typer.Option(metavar="N", min=1, max=1024, help="The most threads to use.")]
SolverName = Annotated[str | None, typer.Option(metavar="NAME", help="A solver that the operation's page lists.")]
Audit = Annotated[Path | None, typer.Option(metavar="PLAN", help="Score this plan and list the rules it breaks.")]
WarmStart = Annotated[Path | None, typer.Option(metavar="PLAN", help="Start from this plan and compare with it.")]


def prepared_case(
    operation: Operation, path: Path, audit: Path | None = None, warm_start: Path | None = None, **options: object
) -> "Case":
    """Load a case and apply the flags, which override what it says. `options` are by their field names."""
    from headframe_sdk import load_case

    if audit and warm_start:
        raise typer.BadParameter("An audit optimises nothing, so it takes no warm start.", param_hint="--warm-start")
    case = load_case(operation.service, operation.name, path)
    if audit:
        case.audit(audit)
    if warm_start:
        case.warm_start(warm_start)
    for name, value in options.items():
        if value is not None:
            setattr(case.request.options, name, value)
            case.origins[f"options.{name}"] = "command line"
    for guess in case.notes:
        note(f"Note: {guess}")
    return case
