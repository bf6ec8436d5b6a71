"""The table and figures of a sweep. This runs in a helper process."""

from collections.abc import Sequence

from headframe import catalog
from headframe.common.v1.report_pb2 import STATUS_INFEASIBLE
from headframe.jobs.v1.jobs_pb2 import Job, JobState
from headframe.text import number
from headframe.views.v1 import views_pb2 as pb
from headframe_gateway.jobs.sweep_labels import INPUT, value_of
from headframe_gateway.views.rendering import as_messages
from headframe_sdk.cases.scalars import short_name
from headframe_sdk.labels import Label, column_label, objective_label
from headframe_sdk.results.pages import heading, written_alike
from headframe_sdk.results.tables import Cell
from headframe_sdk.results.verdict import status_of

MOST_TOTALS_DRAWN = 6


def sweep(jobs: Sequence[Job], totals: Sequence[dict[str, Cell]]) -> pb.Sweep:
    from headframe_sdk.figures import studies

    label = jobs[0].labels.get(INPUT, "Value")
    values = list(map(value_of, jobs))
    reports = [each.outcome for each in jobs]
    kind = catalog.operations()[jobs[0].operation].method.output_type
    objective = objective_label(reports)
    objectives = studies.given(reports, "objective")
    columns = {path: [each.get(path) for each in totals] for each in totals for path in each}
    varying = {
        path: cells
        for path, cells in columns.items()
        if cells != objectives and len({number(each) for each in cells if isinstance(each, int | float)}) > 1
    }

    drawn = {}
    if any(each is not None for each in objectives):
        infeasible = [value for value, each in zip(values, reports, strict=True) if each.status == STATUS_INFEASIBLE]
        drawn["Objective"] = studies.swept(
            label, values, objective, objectives, studies.given(reports, "bound"), infeasible
        )
    for path, cells in list(varying.items())[:MOST_TOTALS_DRAWN]:
        total = column_label(kind, path)
        drawn[total.words] = studies.swept(label, values, total, cells, height=280)  # type: ignore[arg-type]

    shown = [
        (heading("value", Label("Value"), True), [number(each, 12) for each in values]),
        (heading("status", Label("Status"), False), list(map(_status, jobs))),
        (heading("objective", objective, True), written_alike("", objectives)),
        (heading("gap", Label("Gap"), True), [f"{each.gap:.2%}" if each.HasField("gap") else "" for each in reports]),
        *((heading(path, column_label(kind, path), True), written_alike(path, each)) for path, each in varying.items()),
    ]
    rows = [pb.Row(cells=cells) for cells in zip(*(cells for _, cells in shown), strict=True)]
    table = pb.Table(name="outcomes", row_count=len(rows), headings=[top for top, _ in shown], rows=rows)
    return pb.Sweep(label=label, jobs=jobs, outcomes=table, figures=as_messages(drawn))


def _status(job: Job) -> str:
    return status_of(job.outcome) if job.outcome.status else short_name(JobState.DESCRIPTOR, job.state)
