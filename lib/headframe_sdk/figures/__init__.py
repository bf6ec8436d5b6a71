"""Figures, defined once for report.html and notebooks.

A service's figures are in the module of its name, in a function named for the operation.
"""

from importlib import import_module, util
from typing import Any

from headframe import catalog


def figures_of(request: Any, response: Any) -> dict[str, Any]:
    """Return a result's plotly figures by title; none if it has no plan, or the operation has no figures."""
    operation = catalog.operation_taking(request.DESCRIPTOR.full_name)
    module = f"{__name__}.{operation.service}"
    draw = getattr(import_module(module), operation.name, None) if util.find_spec(module) else None
    return dict(draw(request, response)) if draw and response.report.HasField("objective") else {}
