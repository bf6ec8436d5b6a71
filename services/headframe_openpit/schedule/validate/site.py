"""Faults in the places that rock comes from and goes to, and in the hauls between them."""

from itertools import combinations

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.openpit.v1.site_pb2 import Dump, Stockpile
from headframe.text import listed, number
from headframe_openpit.schedule.request.names import as_read, destination_names, fed_by, plant_names
from headframe_openpit.schedule.validate.part import Part
from headframe_orebody.economics import WASTE
from headframe_runtime.validation import Names, fold, names_in, require_unique

MOST_DESTINATIONS = 30


def check_destinations(request: pb.ScheduleRequest, whole: Part) -> None:
    if request.destinations and whole.has("economics"):
        whole.refuse("destinations", "Give economics or destinations with their values, not both.", "ONE_OF")
    known = Names("destination", destination_names(request))
    if len(set(map(as_read, known.all()))) < len(known.all()):
        place = "destinations" if request.destinations else "economics.plants"
        whole.refuse(place, "Two names are the same number, so blocks.csv could not tell them apart.", "DUPLICATE_NAME")
    if len(known.all()) > MOST_DESTINATIONS:
        whole.refuse("dumps", f"Plants, dumps and stockpiles may number {MOST_DESTINATIONS} in all.", "TOO_MANY")

    rows = [*whole.rows("dumps"), *whole.rows("stockpiles")]
    implied = []
    if request.destinations:
        for row, _ in rows:
            row.require_known("name", known, "With given values, it must be one of the destinations.")
    elif rows:
        implied = [("a plant", name) for name in plant_names(request)]
        implied += [] if request.dumps else [("the waste dump", WASTE)]
    require_unique([*implied, *((row.place("name"), each.name) for row, each in rows)], whole.faults)


def check_stockpiles(request: pb.ScheduleRequest, whole: Part) -> None:
    valued = whole.has("economics", "destinations")
    whole.needs("stockpiles", what="economics, or destinations with their values", found=valued)
    stockpiles = Names("stockpile", names_in(request.stockpiles))
    ends = Names("destination", (each for each in destination_names(request) if each not in stockpiles))
    for row, stockpile in whole.rows("stockpiles"):
        row.require_known("feeds", ends, "A stockpile feeds plants or dumps.")
        if not fed_by(request, stockpile):
            row.refuse("feeds", "No destination has takes_ore, so name those that it feeds.", "REQUIRED")
        row.require_order("min_grade", "max_grade")
        if row.has("capacity_t") and stockpile.opening_t > stockpile.capacity_t:
            held, room = number(stockpile.opening_t), number(stockpile.capacity_t)
            message = f"{stockpile.name} opens with {held} t but has room for {room} t."
            row.refuse("opening_t", message, "STOCKPILE_OVERFULL")
        _check_timing(request, row, stockpile)
    untimed = request.stockpiles and not any(each.hold_periods for each in request.stockpiles)
    whole.needs("stockpile_trials", what="stockpiles, none of them timed", found=untimed)


def _check_timing(request: pb.ScheduleRequest, row: Part, stockpile: Stockpile) -> None:
    row.needs("may_leave_early", "recovery_loss_fraction", what="hold_periods", found=stockpile.hold_periods)
    row.needs("recovery_loss_fraction", what="economics", found=request.HasField("economics"))
    if stockpile.hold_periods:
        row.needs("same_period", what="may_leave_early, in a timed stockpile", found=stockpile.may_leave_early)
        row.require_within(request.periods, "hold_periods")
        if stockpile.bins > 1:
            row.refuse("bins", "A timed stockpile has a heap for each period instead.", "ONE_OF")


def check_pits(request: pb.ScheduleRequest, whole: Part) -> None:
    whole.needs("pits", what="pit_column", found=request.pit_column.strip())
    earlier = {fold(each.name): set(map(fold, each.predecessors)) for each in request.pits}
    for _ in request.pits:
        earlier = {name: before.union(*(earlier.get(each, ()) for each in before)) for name, before in earlier.items()}
    for row, pit in whole.rows("pits"):
        row.require_span(request.periods)
        if fold(pit.name) in earlier[fold(pit.name)]:
            row.refuse("predecessors", f"{pit.name} would have to follow itself.", "CYCLE")


def check_dumps(request: pb.ScheduleRequest, whole: Part) -> None:
    several_pits = request.pit_column.strip()
    suppliers = [*(each.feeds for each in request.stockpiles), *(each.dumps for each in request.by_products)]
    supplied = Names("dump", (name for names in suppliers for name in names))
    for row, dump in whole.rows("dumps"):
        row.needs("pit", what="pit_column", found=several_pits)
        row.needs("pushback", what="phasing", found=whole.has("phasing"))
        row.needs("pushback", what="its pit, since there is a pit_column", found=dump.pit or not several_pits)
        row.needs("swell_fraction", what="a pit or a pushback", found=row.has("pit", "pushback"))
        row.needs("from_stockpiles_only", what="a stockpile that feeds this dump", found=dump.name in supplied)
    in_pits = [(row, dump) for row, dump in whole.rows("dumps") if row.has("pit", "pushback")]
    for (_, first), (row, second) in combinations(in_pits, 2):
        if _share_a_void(first, second):
            row.refuse("", f"{first.name} already fills that void.", "DUPLICATE_NAME")


def _share_a_void(first: Dump, second: Dump) -> bool:
    apart = first.pushback and second.pushback and first.pushback != second.pushback
    return fold(first.pit) == fold(second.pit) and not apart


def check_by_products(request: pb.ScheduleRequest, whole: Part) -> None:
    for row, _ in whole.rows("by_products"):
        row.require_known("plant", Names("plant", plant_names(request)))
        row.require_known("dumps", Names("dump", names_in(request.dumps)), "It must have a row in dumps.")


def check_hauls(request: pb.ScheduleRequest, whole: Part) -> None:
    known = Names("destination", destination_names(request))
    for row, _ in whole.rows("hauls"):
        row.require_known("destination", known)
    whole.needs("trucking", what="cycles", found=request.cycles)
    trucks = Names("truck", (each.truck_type for each in request.cycles))
    trucking = whole.part("trucking")
    if request.cycles:
        trucking.require_known("truck_type", trucks)
    if len(trucks.all()) > 1 and not request.trucking.truck_type.strip():
        trucking.refuse("truck_type", f"The cycles are for {listed(trucks.all(), 5)}. Name one.", "REQUIRED")
