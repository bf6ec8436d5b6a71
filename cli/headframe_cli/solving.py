"""`headframe SERVICE OPERATION CASE`, one command for each operation in the contracts."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from headframe.catalog import Operation
from headframe.errors import InvalidInput
from headframe_cli.options import CasePath, Output, Remote, Search

if TYPE_CHECKING:
    from headframe_sdk import Case


def command(operation: Operation) -> Callable[..., None]:
    def run(case: CasePath, search: Search, output: Output, remote: Remote) -> None:
        loaded = search.load(operation, case)
        output.prepare(operation)
        output.deliver(loaded.request, solve(loaded, remote))

    return run


def solve(case: "Case", remote: Remote) -> Any:
    """Solve through a server, or with none in a local worker, showing progress if it takes a while."""
    from headframe_cli.progress import progress_line

    try:
        with progress_line() as show:
            if remote.server:
                with remote.client() as client:
                    return client.solve(case.request, on_progress=show)
            from headframe_runtime import local

            return local.solve(case.request, on_progress=show)
    except InvalidInput as error:
        raise case.locate(error) from None
