"""Reads a request into a problem."""

from collections.abc import Mapping, Sequence

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.openpit.v1 import stochastic_pb2 as pb
from headframe_openpit.stochastic.problem import Plant, Problem, Stockpile
from headframe_openpit.stochastic.targets import read_targets
from headframe_openpit.uncertainty.orebody import Orebody
from headframe_openpit.uncertainty.realisations import MAX_GRADES, Simulated
from headframe_openpit.uncertainty.request import discounts, read_orebody
from headframe_orebody.economics import GRADE_UNITS, net_price, require_grade_unit
from headframe_orebody.table import Array, Table
from headframe_runtime.rules import Rule
from headframe_runtime.validation import Names, fold, names_in, optional, position

DEFAULT_CLUSTERS = 16
MAX_BLOCKS = 5_000_000
MAX_MATERIALS = 12
MAX_TOTALS = 10_000_000
SCENARIO_SEED = 0
"""Pairings and errors of grade control are part of the problem, so the search's seed must not change them."""


def read_problem(request: pb.StochasticRequest) -> Problem:
    metals = [each.column.strip() for each in request.metals]
    orebody, simulated = read_orebody(
        request, metals, [optional(each, "missing_grade") for each in request.metals], MAX_BLOCKS
    )
    material, materials = _materials(request, simulated, orebody)
    for table in (orebody.blocks.table, Table(request.realisations.columns, "realisations")):
        for metal in request.metals:
            require_grade_unit(table, metal.column, metal.grade_unit)
    units = tuple(GRADE_UNITS[each.grade_unit] for each in request.metals)
    destinations, allowed = ["waste", *names_in(request.plants, request.stockpiles)], _allowed(request, materials)
    plants = tuple(_plant(request, each, metals, materials) for each in request.plants)
    planning, clusters = _pairings(request, orebody), request.clusters or DEFAULT_CLUSTERS
    kinds = len(request.mines) * len(materials) * max(clusters, len(destinations)) * (1 + len(metals))
    if (totals := max(len(planning), orebody.held_out) * request.periods * kinds) > MAX_TOTALS:
        message = f"Scenarios, periods, mines, materials, clusters and metals make {totals:,} totals to keep."
        raise InvalidInput.at("clusters", f"{message} The limit is {MAX_TOTALS:,}.", "TOO_MANY")
    return Problem(
        orebody,
        _seen(orebody.grade, request.grade_control_error_fraction),
        material,
        materials,
        units,
        np.array([net_price(each, each.price) for each in request.metals]),
        _mining_cost_per_t(request, orebody),
        _by_name({each.name: each.mining_cost_per_t for each in request.materials}, materials),
        np.array([_by_name(each.haul_cost_per_t, destinations) for each in request.mines]),
        allowed,
        plants,
        tuple(_stockpile(request, h, metals, materials, allowed) for h in range(len(request.stockpiles))),
        read_targets(request, plants, allowed, materials, units),
        *discounts(request),
        planning,
        clusters,
    )


def _by_name(amounts: Mapping[str, float], names: Sequence[str], absent: Array | float = 0.0) -> Array:
    found = np.full(len(names), absent)
    for name, amount in amounts.items():
        found[position(names, name)] = amount
    return found


def _materials(request: pb.StochasticRequest, simulated: Simulated, orebody: Orebody) -> tuple[Array, tuple[str, ...]]:
    column = request.material_column.strip() or ("rock_type" if simulated.has("rock_type") else "")
    material, names = simulated.kinds(column) if column else (np.zeros(orebody.grade.shape[1:], np.uint8), ("rock",))
    if len(names) > MAX_MATERIALS:
        message = f"Column {column} holds {len(names):,} materials, and the limit is {MAX_MATERIALS}."
        raise InvalidInput.at("material_column", message, "TOO_MANY")
    used = [(f"materials[{i}].name", each.name) for i, each in enumerate(request.materials)]
    used += [(f"treatments[{i}].material", each.material) for i, each in enumerate(request.treatments)]
    used += [(f"stockpiles[{i}].opening_material", each.opening_material) for i, each in enumerate(request.stockpiles)]
    for table in ("plants", "stockpiles"):
        for i, each in enumerate(getattr(request, table)):
            used += [(f"{table}[{i}].materials[{k}]", name) for k, name in enumerate(each.materials)]
    faults, known = Faults(), Names("material", names)
    for path, name in used:
        known.require(name, path, faults)
    faults.raise_if_any()
    return material, names


def _allowed(request: pb.StochasticRequest, materials: Sequence[str]) -> Array:
    def takes(chosen: Sequence[str], names: Sequence[str]) -> Array:
        return np.array([not chosen or fold(name) in map(fold, chosen) for name in names])

    anywhere = np.ones((len(request.mines), len(materials)), bool)
    plants = [anywhere & takes(each.materials, materials) for each in request.plants]
    stockpiles = []
    for index, each in enumerate(request.stockpiles):
        treated, taken = plants[position(names_in(request.plants), each.plant)], takes(each.materials, materials)
        if each.materials and (odd := np.flatnonzero(taken & ~treated[0])).size:
            message = f"Plant {each.plant} does not take {materials[odd[0]]}."
            raise InvalidInput.at(f"stockpiles[{index}].materials", message, "NOT_TREATED")
        stockpiles.append(treated & taken & takes(each.mines, names_in(request.mines))[:, None])
    return np.stack([anywhere, *plants, *stockpiles], axis=2)


def _plant(
    request: pb.StochasticRequest, plant: pb.ComplexPlant, metals: Sequence[str], materials: Sequence[str]
) -> Plant:
    points = [each for each in request.recovery_curves if fold(each.plant) == fold(plant.name)]
    curves = [
        sorted((each.head_grade, each.recovery_fraction) for each in points if fold(each.metal) == fold(metal))
        for metal in metals
    ]
    usual = _by_name(plant.recovery_fraction, metals, np.array([float(bool(each)) for each in curves]))
    cost, recovery = np.full(len(materials), plant.cost_per_t), np.tile(usual, (len(materials), 1))
    h_per_t = np.full(len(materials), 1 / (plant.t_per_h or np.inf))
    for row in (each for each in request.treatments if fold(each.plant) == fold(plant.name)):
        k = position(materials, row.material)
        cost[k] = row.cost_per_t if row.HasField("cost_per_t") else cost[k]
        h_per_t[k] = 1 / row.t_per_h if row.t_per_h else h_per_t[k]
        recovery[k] = _by_name(row.recovery_fraction, metals, usual)
    return Plant(
        plant.name.strip(), cost, h_per_t, recovery, tuple(np.array(each or [(0.0, 1.0)]).T for each in curves)
    )


def _stockpile(
    request: pb.StochasticRequest, index: int, metals: Sequence[str], materials: Sequence[str], allowed: Array
) -> Stockpile:
    given, path = request.stockpiles[index], f"stockpiles[{index}]"
    taken = np.flatnonzero(allowed[:, :, 1 + len(request.plants) + index].any(axis=0))
    material = position(materials, given.opening_material) if given.opening_material.strip() else int(taken[0])
    if given.opening_t and (material not in taken or (len(taken) > 1 and not given.opening_material.strip())):
        message = f"Say what the opening stock is: one of {', '.join(materials[k] for k in taken.tolist())}."
        raise InvalidInput.at(f"{path}.opening_material", message, "REQUIRED")
    name, room_t = given.name.strip(), optional(given, "capacity_t")
    return Stockpile(
        name,
        position(names_in(request.plants), given.plant),
        given.reclaim_cost_per_t,
        np.inf if room_t is None else room_t,
        given.opening_t,
        _by_name(given.opening_grade, metals),
        material,
        Rule("stockpile_capacity", name, f"the capacity of stockpile {name}", f"{path}.capacity_t", room_t, "t"),
    )


def _mining_cost_per_t(request: pb.StochasticRequest, orebody: Orebody) -> Array:
    cost, grid = np.array([each.mining_cost_per_t for each in request.mines])[orebody.mine], orebody.blocks.grid
    for index, mine in enumerate(request.mines):
        if mine.depth_cost_per_t_per_m:
            if grid is None:
                path = f"mines[{index}].depth_cost_per_t_per_m"
                raise InvalidInput.at(path, "The blocks have no elevations.", "NO_COORDINATES")
            own = orebody.mine == index
            elevation_m = grid.elevation_m(grid.bench()[own])
            top_m = mine.reference_elevation_m if mine.HasField("reference_elevation_m") else elevation_m.max()
            cost[own] += mine.depth_cost_per_t_per_m * np.maximum(top_m - elevation_m, 0)
    return np.asarray(cost)


def _seen(grade: Array, error: float) -> Array:
    """Multiply by lognormal noise with a mean of 1."""
    if not error:
        return grade
    variance = np.log1p(error**2)
    return grade * np.random.default_rng(SCENARIO_SEED).lognormal(-variance / 2, np.sqrt(variance), grade.shape)


def _pairings(request: pb.StochasticRequest, orebody: Orebody) -> Array:
    """Use every realisation of every mine equally often."""
    rounds, over = divmod(request.scenarios or orebody.planned, orebody.planned)
    if over:
        message = f"It must be a multiple of the {orebody.planned} realisations that are planned on."
        raise InvalidInput.at("scenarios", message, "OUT_OF_RANGE")
    as_given = np.repeat(np.arange(orebody.planned)[:, None], len(orebody.mines), axis=1)
    if rounds * orebody.grade[:, : orebody.planned].size > MAX_GRADES:
        raise InvalidInput.at("scenarios", f"They would hold over {MAX_GRADES:,} grades.", "TOO_MANY")
    random = np.random.default_rng(SCENARIO_SEED)
    return np.concatenate([as_given, *(random.permuted(as_given, axis=0) for _ in range(rounds - 1))])
