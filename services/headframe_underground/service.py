"""The operations of the underground service."""

from headframe_runtime.operation import Implementation
from headframe_underground.stopes import answer as stopes
from headframe_underground.stopes.validate import validate as validate_stopes

OPERATIONS = {"stopes": Implementation(validate_stopes, stopes.answer, stopes.warm_up)}
