"""Headframe for Python callers: load a case, call the gateway, write the result."""

from headframe_sdk.cases.loader import Case, load_case
from headframe_sdk.client import Client
from headframe_sdk.figures import figures_of
from headframe_sdk.results.files import write_result
from headframe_sdk.results.json import to_json

__all__ = ["Case", "Client", "figures_of", "load_case", "to_json", "write_result"]
