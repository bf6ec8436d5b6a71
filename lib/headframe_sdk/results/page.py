"""report.html: one file that needs no network."""

import json
from typing import Any

from headframe import catalog
from headframe_sdk.figures import figures_of
from headframe_sdk.results.tables import shown, tables_of, totals_of
from headframe_sdk.results.verdict import facts, findings

MAX_ROWS = 500
MAX_FINDINGS = 50


def report_page(request: Any, response: Any) -> str:
    import jinja2
    from plotly.offline import get_plotlyjs

    templates = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True)
    templates.globals.update(shown=shown, max_rows=MAX_ROWS, max_findings=MAX_FINDINGS)
    figures = {title: json.loads(figure.to_json()) for title, figure in figures_of(request, response).items()}
    return templates.get_template("report.html.j2").render(
        operation=catalog.operation_taking(request.DESCRIPTOR.full_name),
        report=response.report,
        facts=facts(response.report),
        findings=findings(response.report),
        totals=totals_of(response),
        figures=figures,
        tables=[table for table in tables_of(response) if table.section != "report" and table.rows],
        plotly_js=get_plotlyjs() if figures else "",
    )
