"""What each block is worth at each destination."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from headframe import units
from headframe.errors import Faults, InvalidInput
from headframe.orebody.v1 import orebody_pb2 as pb
from headframe_orebody.blocks import Blocks
from headframe_orebody.kinds import of_rock_types
from headframe_orebody.table import Array, Table
from headframe_runtime.validation import Names, fold, require_unique

ORE, WASTE = "ore", "waste"
GRAMS = {pb.MASS_UNIT_G: 1.0, pb.MASS_UNIT_OZ: 31.1034768, pb.MASS_UNIT_LB: 453.59237, pb.MASS_UNIT_T: 1e6}
GRADE_UNITS = {
    pb.GRADE_UNIT_G_PER_T: "g/t",
    pb.GRADE_UNIT_PERCENT: "%",
    pb.GRADE_UNIT_OZ_PER_T: "oz/t",
    pb.GRADE_UNIT_OZ_PER_SHORT_TON: "oz/st",
}
GRAMS_PER_T = {unit: units.factor(written, "g/t") or 1.0 for unit, written in GRADE_UNITS.items()}


@dataclass(frozen=True)
class Values:
    """Money by block. At a revenue factor f, a block sent to plant p is worth f * revenue[p] - cost[p]."""

    plants: tuple[str, ...]
    revenue: tuple[Array, ...]
    cost: tuple[Array, ...]
    waste_cost: Array
    grades: Mapping[str, Array] = field(default_factory=dict)

    def best(self, factor: float = 1.0, blocks: Array | slice = slice(None)) -> Array:
        value = -self.waste_cost[blocks]
        for revenue, cost in zip(self.revenue, self.cost, strict=True):
            np.maximum(value, factor * revenue[blocks] - cost[blocks], out=value)
        return value

    def destination(self) -> Array:
        """Return where each block pays best: 0 for waste, which wins a tie, or else the plant's position from 1."""
        value, choice = -self.waste_cost, np.zeros(len(self.waste_cost), np.uint8)
        for position, (revenue, cost) in enumerate(zip(self.revenue, self.cost, strict=True), start=1):
            choice[revenue - cost > value] = position
            value = np.maximum(value, revenue - cost)
        return choice


def validate_economics(economics: pb.Economics, faults: Faults, path: str = "economics") -> None:
    metals = Names("metal", (metal.column for metal in economics.metals))
    for index, plant in enumerate(economics.plants):
        metals.require_keys(plant.recovery_fraction, f"{path}.plants[{index}].recovery_fraction", faults)
        require_unique([("the waste dump", WASTE), (f"{path}.plants[{index}].name", plant.name)], faults)


def given_values(blocks: Blocks) -> Values:
    return values_of(blocks.table.amounts(blocks.table.require("value", "and no economics to compute one from")))


def values_of(value: Array) -> Values:
    """Take a positive value as all revenue and a negative one as all cost."""
    cost = np.maximum(-value, 0.0, dtype=float)
    return Values((ORE,), (np.maximum(value, 0.0, dtype=float),), (cost,), cost)


def computed_values(blocks: Blocks, economics: pb.Economics, path: str = "economics") -> Values:
    table, tonnes = blocks.table, blocks.tonnes
    if tonnes is None:
        raise InvalidInput.at(
            table.path, "Economics need a column of tonnes, or of density on a grid.", "UNKNOWN_COLUMN"
        )
    grades, worth_per_t = {}, {}
    for metal in economics.metals:
        name = table.require(metal.column, "which the economics name as a metal")
        require_grade_unit(table, name, metal.grade_unit)
        missing = metal.missing_grade if metal.HasField("missing_grade") else None
        grades[name] = table.numbers(name, least=0, missing=missing, advice="The metal's missing_grade can stand in.")
        worth_per_t[name] = net_price(metal, metal.price)

    revenues, mining = [], tonnes * (economics.mining_cost_per_t + _depth_cost_per_t(blocks, economics, path))
    for index, plant in enumerate(economics.plants):
        recovery = {fold(name): fraction for name, fraction in plant.recovery_fraction.items()}
        per_t = sum(recovery.get(fold(name), 0.0) * worth_per_t[name] * grade for name, grade in grades.items())
        per_t = per_t * of_rock_types(blocks, plant.rock_types, f"{path}.plants[{index}].rock_types")
        revenues.append(tonnes * np.maximum(per_t, 0.0))  # Metal that costs more to sell than it fetches is not sold.
    costs = tuple(mining + tonnes * plant.cost_per_t for plant in economics.plants)
    return Values(tuple(plant.name for plant in economics.plants), tuple(revenues), costs, mining.astype(float), grades)


def require_grade_unit(table: Table, metal: str, unit: "pb.GradeUnit.ValueType") -> None:
    """Refuse a metal's column, or that of any of its realisations, whose heading states another unit than the request.

    It is not converted, because the request's cut-offs and grade limits might then be in either.
    """
    if (wanted := GRADE_UNITS.get(unit)) is None:
        return
    own = table.headings.position(metal) if table.find(metal) else None
    realisation = re.compile(re.escape(fold(metal)) + r"[_ .]?(sim|real|r)?[_ .]?\d+")
    for position, column in enumerate(table.columns):
        name, stated = units.bracketed(re.sub(r"%$", " (%)", column.name))
        if position != own and not realisation.fullmatch(fold(name)):
            continue
        if wanted == "oz/st" and stated.casefold() in ("oz/t", "oz/ton"):  # As North American mines write it.
            continue
        if (units.unit_of(stated) or "ton" in stated.casefold()) and units.factor(stated, wanted) != 1:
            table.refuse(column.name, f"Its heading says {stated}, but grade_unit is {wanted}.", "CONFLICTING_FIELDS")


def net_price(metal: pb.Metal, price: float) -> float:
    """Return what a tonne of rock fetches for each unit of this metal's grade, if all of it is recovered."""
    return (price - metal.selling_cost) * GRAMS_PER_T[metal.grade_unit] / GRAMS[metal.price_unit]


def _depth_cost_per_t(blocks: Blocks, economics: pb.Economics, path: str) -> Array | float:
    if not economics.depth_cost_per_t_per_m:
        return 0.0
    if blocks.grid is None:
        raise InvalidInput.at(f"{path}.depth_cost_per_t_per_m", "The blocks have no elevations.", "NO_COORDINATES")
    elevation_m = blocks.grid.elevation_m(blocks.grid.bench())
    top_m = economics.reference_elevation_m if economics.HasField("reference_elevation_m") else elevation_m.max()
    return np.asarray(economics.depth_cost_per_t_per_m * np.maximum(top_m - elevation_m, 0.0))
