"""Reads a user's plan: one of ours, or any block schedule."""

import numpy as np

from headframe.errors import Faults, InvalidInput
from headframe.openpit.v1 import stochastic_pb2 as pb
from headframe_openpit.stochastic.problem import WASTE, Clusters, Plan, Policy, Problem
from headframe_openpit.uncertainty.request import looked_up, validate_period, whole_numbers
from headframe_orebody.table import Array, Table
from headframe_runtime.validation import Names, position, require_unique


def read_plan(request: pb.StochasticRequest, path: str, problem: Problem) -> Plan:
    given: pb.ComplexPlan = getattr(request, path)
    table = Table(given.blocks.columns, f"{path}.blocks")
    block = problem.orebody.blocks.rows_of(table, "block")
    period = whole_numbers(table, table.require("period", "which says when blocks are mined"), problem.periods)
    fraction = np.ones(len(block))
    if table.find("fraction"):
        fraction = np.nan_to_num(table.numbers("fraction", least=0, gaps=True), nan=1.0).astype(float)
    mined = (period > 0) & (fraction > 0)
    destination = None
    policy = _policy(given, path, problem) if given.clusters or given.policy else None
    if policy is None and table.find("destination"):
        known = {"ore": 1} if len(problem.plants) == 1 else {}
        known |= dict.fromkeys(request.waste_names, WASTE) | {name: j for j, name in enumerate(problem.destinations)}
        destination = looked_up(table, "destination", known, mined)[mined]
    return Plan(block[mined], period[mined] - 1, fraction[mined], destination, policy, _floors(given, path, problem))


def _policy(given: pb.ComplexPlan, path: str, problem: Problem) -> Policy:
    clusters = _clusters(given, f"{path}.clusters", problem)
    faults = Faults()
    place = {each.cluster: index for index, each in enumerate(given.clusters)}
    route = np.full((problem.periods, len(place)), -1)
    known = Names("destination", problem.destinations)
    for index, row in enumerate(given.policy):
        at = f"{path}.policy[{index}]"
        if row.cluster not in place:
            faults.add(f"{at}.cluster", f"There is no cluster {row.cluster}.", "UNKNOWN_CLUSTER")
        elif validate_period(row.period, at, problem.periods, faults) and known.require(
            row.destination, f"{at}.destination", faults
        ):
            if route[row.period - 1, place[row.cluster]] >= 0:
                faults.add(at, f"Cluster {row.cluster} has two rows for period {row.period}.", "DUPLICATE_NAME")
            route[row.period - 1, place[row.cluster]] = position(problem.destinations, row.destination)
    faults.raise_if_any()
    return Policy(clusters, route)


def _clusters(given: pb.ComplexPlan, path: str, problem: Problem) -> Clusters:
    if not given.clusters:
        raise InvalidInput.at(path, "A policy needs its clusters.", "REQUIRED")
    orebody = problem.orebody
    faults = Faults()
    rows = given.clusters
    metals = Names("metal", orebody.attributes)
    require_unique(((f"{path}[{i}].cluster", str(row.cluster)) for i, row in enumerate(rows)), faults)
    for index, row in enumerate(rows):
        Names("mine", orebody.mines).require(row.mine, f"{path}[{index}].mine", faults)
        Names("material", problem.materials).require(row.material, f"{path}[{index}].material", faults)
        metals.require_keys(row.centre, f"{path}[{index}].centre", faults)
        metals.require_keys(row.scale, f"{path}[{index}].scale", faults)
        if len(row.centre) < len(orebody.attributes):
            faults.add(f"{path}[{index}].centre", "It needs a grade for every metal.", "REQUIRED")
    faults.raise_if_any()
    return Clusters(
        np.array([position(orebody.mines, row.mine) for row in rows]),
        np.array([position(problem.materials, row.material) for row in rows]),
        np.array([[metals.respell(row.centre)[name] for name in metals.all()] for row in rows]),
        np.array([[metals.respell(row.scale).get(name, 1.0) for name in metals.all()] for row in rows]),
    )


def _floors(given: pb.ComplexPlan, path: str, problem: Problem) -> Array:
    names = [each.name for each in problem.stockpiles]
    faults = Faults()
    floor = np.zeros((problem.periods, len(names)))
    for index, row in enumerate(given.reclaim_floors):
        at = f"{path}.reclaim_floors[{index}]"
        known = Names("stockpile", names).require(row.stockpile, f"{at}.stockpile", faults)
        if validate_period(row.period, at, problem.periods, faults) and known:
            floor[row.period - 1, position(names, row.stockpile)] = row.margin_per_t
    faults.raise_if_any()
    return floor
