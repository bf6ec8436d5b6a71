"""The destinations and periods of a request, as a problem numbers them."""

from collections.abc import Sequence

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.openpit.v1.site_pb2 import EconomicsChange, Stockpile
from headframe_orebody.economics import ORE, WASTE
from headframe_runtime.validation import fold, names_in


def destination_names(request: pb.ScheduleRequest) -> tuple[str, ...]:
    """Return the given destinations; or else the dumps, the plants and the stockpiles."""
    derived = [*(names_in(request.dumps) or [WASTE]), *plant_names(request), *names_in(request.stockpiles)]
    return tuple(name.strip() for name in names_in(request.destinations) or derived)


def plant_names(request: pb.ScheduleRequest) -> list[str]:
    if request.destinations:
        others = set(map(fold, names_in(request.dumps, request.stockpiles)))
        return [each.name for each in request.destinations if each.takes_ore and fold(each.name) not in others]
    return names_in(request.economics.plants) or [ORE]


def fed_by(request: pb.ScheduleRequest, stockpile: Stockpile) -> Sequence[str]:
    return stockpile.feeds or plant_names(request)


def as_read(name: str) -> str:
    """Return a name as it comes back from a column of a file, where `01` has become 1."""
    try:
        return f"{float(name):.15g}"
    except ValueError:
        return fold(name)


def changed_periods(change: pb.CapacityChange | EconomicsChange) -> range:
    return range(change.first_period - 1, change.last_period or change.first_period)


def during(periods: range) -> str:
    return f" in period {periods.stop}" if len(periods) == 1 else f" in periods {periods.start + 1} to {periods.stop}"
