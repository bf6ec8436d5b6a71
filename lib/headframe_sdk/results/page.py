"""report.html: one file that needs no network. It shares its look and its figures with the dashboard."""

import json
import secrets
from pathlib import Path
from typing import Any

from headframe import catalog
from headframe.views.v1.views_pb2 import Tone
from headframe_sdk.cases.scalars import short_name
from headframe_sdk.figures import figures_of

ASSETS = Path(__file__).with_name("assets")
MAX_ROWS = 500


def report_page(request: Any, response: Any) -> str:
    import jinja2
    from plotly.offline import get_plotlyjs

    from headframe_sdk.results.pages import Pages
    from headframe_sdk.results.tables import sources_of
    from headframe_sdk.results.view import view_of

    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(ASSETS), autoescape=True, trim_blocks=True)
    templates.globals.update(
        asset=lambda name: (ASSETS / name).read_text(encoding="utf-8"),
        tone=lambda each: short_name(Tone.DESCRIPTOR, each),
    )
    figures = {title: json.loads(figure.to_json()) for title, figure in figures_of(request, response).items()}
    sources = [each for each in sources_of(response) if each.section != "report" and each.holds_rows and each.value]
    return templates.get_template("report.html.j2").render(
        operation=catalog.operation_taking(request.DESCRIPTOR.full_name),
        view=view_of(response),
        figures=figures,
        tables=[Pages(each).page(0, MAX_ROWS) for each in sources],
        plotly_js=get_plotlyjs() if figures else "",
        nonce=secrets.token_hex(16),
    )
