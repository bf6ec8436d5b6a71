"""Faults that show without reading the blocks."""

from headframe.errors import Faults
from headframe.openpit.v1 import stochastic_pb2 as pb
from headframe.text import number
from headframe_openpit.uncertainty.request import validate_order, validate_smoothing, validate_span
from headframe_orebody.slopes import validate_slopes
from headframe_runtime.validation import Names, names_in, require_unique


def validate(request: pb.StochasticRequest, faults: Faults) -> None:
    if request.HasField("slopes"):
        validate_slopes(request.slopes, faults)
    validate_smoothing(request.smoothing, faults)
    metals = Names("metal", (each.column for each in request.metals))
    mines = Names("mine", names_in(request.mines))
    plants = Names("plant", names_in(request.plants))
    _destinations(request, faults)
    for index, metal in enumerate(request.metals):
        if metal.selling_cost > metal.price >= 0:
            faults.add(
                f"metals[{index}].selling_cost", f"It is above the price, {number(metal.price)}.", "OUT_OF_RANGE"
            )
    _plants(request, plants, metals, faults)
    for index, stockpile in enumerate(request.stockpiles):
        path = f"stockpiles[{index}]"
        plants.require(stockpile.plant, f"{path}.plant", faults)
        metals.require_keys(stockpile.opening_grade, f"{path}.opening_grade", faults)
        for place, name in enumerate(stockpile.mines):
            mines.require(name, f"{path}.mines[{place}]", faults)
        if stockpile.HasField("capacity_t") and stockpile.opening_t > stockpile.capacity_t >= 0:
            message = (
                f"It opens with {number(stockpile.opening_t)} t but has room for {number(stockpile.capacity_t)} t."
            )
            faults.add(f"{path}.opening_t", message, "STOCKPILE_OVERFULL")
    for index, target in enumerate(request.targets):
        path = f"targets[{index}]"
        _limits(target, path, faults)
        validate_span(target, path, request.periods, faults)
        if target.measure == pb.TARGET_MEASURE_MINED_T:
            mines.require(target.at, f"{path}.at", faults)
        else:
            _one_of(plants, target.at, f"{path}.at", faults)
        if target.measure == pb.TARGET_MEASURE_HEAD_GRADE:
            _one_of(metals, target.metal, f"{path}.metal", faults)


def _destinations(request: pb.StochasticRequest, faults: Faults) -> None:
    named = [
        (f"{table}[{index}].name", each.name)
        for table in ("plants", "stockpiles")
        for index, each in enumerate(getattr(request, table))
    ]
    aliases = [(f"waste_names[{index}]", name) for index, name in enumerate(request.waste_names)]
    require_unique([("the waste dump", "waste"), *named, *aliases], faults)
    known = Names("destination", ["waste", *(name for _, name in named)])
    for index, mine in enumerate(request.mines):
        known.require_keys(mine.haul_cost_per_t, f"mines[{index}].haul_cost_per_t", faults)


def _plants(request: pb.StochasticRequest, plants: Names, metals: Names, faults: Faults) -> None:
    for index, plant in enumerate(request.plants):
        metals.require_keys(plant.recovery_fraction, f"plants[{index}].recovery_fraction", faults)
    for index, row in enumerate(request.treatments):
        plants.require(row.plant, f"treatments[{index}].plant", faults)
        metals.require_keys(row.recovery_fraction, f"treatments[{index}].recovery_fraction", faults)
    for index, point in enumerate(request.recovery_curves):
        plants.require(point.plant, f"recovery_curves[{index}].plant", faults)
        metals.require(point.metal, f"recovery_curves[{index}].metal", faults)
    treatments = enumerate(request.treatments)
    points = enumerate(request.recovery_curves)
    require_unique(((f"treatments[{i}]", f"{row.material} at {row.plant}") for i, row in treatments), faults)
    require_unique(
        ((f"recovery_curves[{i}]", f"{row.head_grade!r} {row.metal} at {row.plant}") for i, row in points), faults
    )


def _limits(target: pb.ComplexTarget, path: str, faults: Faults) -> None:
    if not target.HasField("min") and not target.HasField("max"):
        faults.add(path, "Give a min, a max or both.", "REQUIRED")
    validate_order(target, "min", "max", path, faults)
    if target.HasField("min") and not target.HasField("shortfall_penalty"):
        faults.add(f"{path}.shortfall_penalty", "A min needs the penalty for each unit under it.", "REQUIRED")
    if target.HasField("max") and not target.HasField("excess_penalty"):
        faults.add(f"{path}.excess_penalty", "A max needs the penalty for each unit over it.", "REQUIRED")


def _one_of(known: Names, name: str, path: str, faults: Faults) -> None:
    if not name.strip() and len(known.all()) > 1:
        faults.add(path, f"Say which: {', '.join(known.all())}.", "REQUIRED")
    known.require(name, path, faults)
