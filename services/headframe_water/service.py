"""The operations of the water service."""

from headframe_runtime.operation import Implementation
from headframe_water.allocate import answer, validate
from headframe_water.allocate.solver import search

OPERATIONS = {
    "allocate": Implementation(validate.validate, answer.answer, answer.warm_up, solvers=lambda: search.SOLVERS),
}
