"""Words, tables, figures and files from stored results. This runs in a helper process."""

import io
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from headframe import catalog
from headframe.errors import NotFound
from headframe.text import did_you_mean
from headframe.views.v1 import views_pb2 as pb
from headframe_sdk import figures_of
from headframe_sdk.cases.template import workbook_of
from headframe_sdk.results import compare
from headframe_sdk.results.files import result_files
from headframe_sdk.results.pages import Pages
from headframe_sdk.results.tables import Cell, sources_of, totals_of
from headframe_sdk.results.view import view_of


@dataclass(frozen=True)
class Stored:
    """A job's messages, still serialised. One that is not needed, or does not exist, is empty."""

    operation: str
    request: bytes = b""
    response: bytes = b""

    def parsed(self) -> tuple[Any, Any]:
        operation = catalog.operations()[self.operation]
        return operation.request_type.FromString(self.request), operation.response_type.FromString(self.response)


def view(stored: Stored) -> pb.View:
    request, response = stored.parsed()
    found = view_of(response)
    found.files.extend(_files(request, response))
    return found


def figures(stored: Stored) -> list[pb.Figure]:
    return as_messages(figures_of(*stored.parsed()))


def as_messages(drawn: dict[str, Any]) -> list[pb.Figure]:
    return [pb.Figure(title=title, plotly_json=figure.to_json()) for title, figure in drawn.items()]


def rows(stored: Stored, request: pb.ListJobRowsRequest, start: int, count: int) -> pb.Table:
    return _pages(stored, request.table).page(start, count, request.order_by, request.descending)


@lru_cache(maxsize=1)
def _pages(stored: Stored, name: str) -> Pages:
    """Kept, since a reader pages through and sorts one table at a time."""
    return Pages(_named("table", name, {each.field.name: each for each in sources_of(stored.parsed()[1])}))


def file(stored: Stored, name: str) -> bytes:
    make: Callable[[], bytes] = _named("file", name, _files(*stored.parsed()))
    return make()


def totals(stored: Stored) -> dict[str, Cell]:
    return totals_of(stored.parsed()[1])


def comparison(names: Sequence[str], jobs: Sequence[Stored]) -> pb.Comparison:
    from headframe_sdk.figures import studies

    runs = [compare.Run(name, *each.parsed()) for name, each in zip(names, jobs, strict=True)]
    reports = [each.response.report for each in runs]
    valued = any(each.HasField("objective") for each in reports)
    return pb.Comparison(
        outcomes=compare.outcomes(runs),
        inputs=compare.inputs(runs),
        plans=compare.plans(runs),
        figures=as_messages({"Objective and bound": studies.objectives(names, reports)} if valued else {}),
    )


def _files(request: Any, response: Any) -> dict[str, Callable[[], bytes]]:
    own = result_files(request, response)

    def zipped() -> bytes:
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name, make in own.items():
                archive.writestr(name, make())
        return data.getvalue()

    return own | {"result.zip": zipped, "case.xlsx": lambda: workbook_of(request)}


def _named(kind: str, name: str, known: dict[str, Any]) -> Any:
    if name not in known:
        raise NotFound(f"The result has no {kind} {name!r}.{did_you_mean(name, known)}", f"NO_SUCH_{kind.upper()}")
    return known[name]
