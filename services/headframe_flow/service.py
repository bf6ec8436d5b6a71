"""The operations of the flow service."""

from headframe_flow.schedule import answer, validate
from headframe_flow.schedule.solver import search
from headframe_runtime.operation import Implementation

OPERATIONS = {
    "schedule": Implementation(validate.validate, answer.answer, answer.warm_up, solvers=search.solvers),
}
