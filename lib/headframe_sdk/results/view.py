"""A response at a glance, the same on the dashboard and in report.html."""

import re
from collections.abc import Iterator
from typing import Any

from headframe.common.v1 import report_pb2
from headframe.jobs.v1.jobs_pb2 import Edit
from headframe.text import number, quantity
from headframe.views.v1 import views_pb2 as pb
from headframe_sdk.labels import FRACTION, column_label, objective_label
from headframe_sdk.results import held_out, verdict
from headframe_sdk.results.pages import without_rows
from headframe_sdk.results.tables import shown, sources_of, totals_of

MOST_LINES = 50
_TONES = {"Broken rules": pb.TONE_BAD, "Conflicts": pb.TONE_BAD, "Warnings": pb.TONE_WARNING}


def view_of(response: Any) -> pb.View:
    report = response.report
    tables = [without_rows(each) for each in sources_of(response) if each.section != "report"]
    return pb.View(
        summary=report.summary,
        facts=_headline(response),
        findings=[
            pb.Findings(
                heading=heading,
                lines=lines[:MOST_LINES],
                line_count=len(lines),
                tone=_TONES.get(heading, pb.TONE_UNSPECIFIED),
            )
            for heading, lines in verdict.findings(report).items()
        ],
        totals=_totals(response),
        tables=sorted((each for each in tables if each.row_count), key=lambda each: each.name == "blocks"),
        provenance=_provenance(report),
        mend=_mend(report),
    )


def _mend(report: report_pb2.Report) -> list[Edit]:
    """Later rows go first, so that removing one shifts none that is still to come."""
    changes = [each for conflict in report.conflicts for each in conflict.changes]
    changes.sort(key=lambda each: [int(index) for index in re.findall(r"\[(\d+)\]", each.rule.field)], reverse=True)
    edits = [
        Edit(field=each.rule.field, value=repr(each.value) if each.HasField("value") else None) for each in changes
    ]
    return edits if all(each.field for each in edits) else []


def _provenance(report: report_pb2.Report) -> str:
    parts = {
        "Solve time": verdict.facts(report)["Solve time"],
        "Solvers": report.solver,
        "Release": report.headframe_version,
    }
    return " ".join(f"{label}: {text}." for label, text in parts.items() if text)


def _headline(response: Any) -> Iterator[pb.Fact]:
    report = response.report
    facts = verdict.facts(report)
    stopped = f"stopped by {facts['Stopped by']}" if report.limit else ""
    if not report.HasField("objective"):
        infeasible = report.status == report_pb2.STATUS_INFEASIBLE
        tone = pb.TONE_BAD if infeasible else pb.TONE_WARNING
        note = "proven: no plan exists" if infeasible else stopped
        yield pb.Fact(label="Status", value=facts["Status"].capitalize(), note=note, tone=tone)
        return
    yield from held_out.npv(response)
    label = objective_label([report]).words + (", as planned" if hasattr(response, "gains") else "")
    yield pb.Fact(label=label, value=facts["Objective"], note=", ".join(filter(None, [facts["Status"], stopped])))
    yield pb.Fact(
        label="Independent check",
        value="Passed" if report.verified else "Failed",
        note="every rule holds" if report.verified else "see the broken rules",
        tone=pb.TONE_GOOD if report.verified else pb.TONE_BAD,
    )
    if report.HasField("gap"):
        proven = report.status == report_pb2.STATUS_OPTIMAL
        note = f"no plan can beat {facts['Bound']}"
        yield pb.Fact(
            label="Gap", value=facts["Gap"], note=note, tone=pb.TONE_UNSPECIFIED if proven else pb.TONE_WARNING
        )
    elif report.status == report_pb2.STATUS_FEASIBLE:
        yield pb.Fact(label="Gap", value="Unknown", note="no bound was proven", tone=pb.TONE_WARNING)
    if report.baselines and report.verified:
        yield held_out.gain(response) or _gain(report)


def _gain(report: report_pb2.Report) -> pb.Fact:
    """Compare with the user's own plan if there is one, and else with the best practice that keeps the rules."""
    baseline = min(report.baselines, key=lambda each: (each.name != "warm_start", not each.verified, each.gain))
    if baseline.objective > 0:
        size = f"{abs(baseline.gain_fraction):,.1%}"
    else:
        size = quantity(abs(baseline.gain), report.objective_unit)
    value = f"{size} {'better' if baseline.gain > 0 else 'worse'}" if baseline.gain else "The same"
    note = f"{'than' if baseline.gain else 'as'} {baseline.title}{'' if baseline.verified else ', which breaks a rule'}"
    return pb.Fact(label="Against the baseline", value=value, note=note)


def _totals(response: Any) -> Iterator[pb.Fact]:
    for path, value in totals_of(response).items():
        words, unit = column_label(response.DESCRIPTOR, path)
        text = (
            number(value, 4)
            if isinstance(value, float) and 1e-9 < abs(value) < 100 and unit != FRACTION
            else shown(value, path)
        )
        if (field := response.DESCRIPTOR.fields_by_name.get(path)) and field.enum_type:
            text = text.replace("_", " ").capitalize()
        yield pb.Fact(label=words, value=text, note="" if unit == FRACTION else unit)
