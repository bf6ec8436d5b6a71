"""The operations of the open-pit service."""

from headframe_openpit import request
from headframe_openpit.pit import answer as pit
from headframe_openpit.shells import answer as shells
from headframe_runtime.operation import Implementation

OPERATIONS = {
    "pit": Implementation(request.validate, pit.answer, pit.warm_up),
    "shells": Implementation(shells.validate, shells.answer, pit.warm_up),
}
