"""The operations of the open-pit service."""

from headframe_openpit import request
from headframe_openpit.cutoff import answer as cutoff
from headframe_openpit.cutoff.validate import validate as validate_cutoff
from headframe_openpit.cuts import answer as cuts
from headframe_openpit.pit import answer as pit
from headframe_openpit.port import answer as port
from headframe_openpit.port.validate import validate as validate_port
from headframe_openpit.schedule import answer as schedule
from headframe_openpit.schedule.validate import validate as validate_schedule
from headframe_openpit.shells import answer as shells
from headframe_openpit.stochastic import answer as stochastic
from headframe_openpit.stochastic.validate import validate as validate_stochastic
from headframe_runtime.operation import Implementation

OPERATIONS = {
    "pit": Implementation(request.validate, pit.answer, pit.warm_up),
    "shells": Implementation(shells.validate, shells.answer, pit.warm_up),
    "cuts": Implementation(cuts.validate, cuts.answer, cuts.warm_up),
    "cutoff": Implementation(validate_cutoff, cutoff.answer, cutoff.warm_up),
    "schedule": Implementation(validate_schedule, schedule.answer, schedule.warm_up, lambda: schedule.SOLVERS),
    "stochastic": Implementation(validate_stochastic, stochastic.answer, stochastic.warm_up),
    "port": Implementation(validate_port, port.answer, port.warm_up),
}
