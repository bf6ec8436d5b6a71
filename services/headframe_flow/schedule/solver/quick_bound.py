"""Bounds in milliseconds, so that even a search cut very short can say how good its plan is."""

import numpy as np
from scipy import sparse

from headframe_flow.schedule.problem import ORE, Problem
from headframe_flow.schedule.solver.life import earliest_starts, life_of
from headframe_flow.schedule.solver.one_period import OnePeriod
from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import Floats, LinearModel
from headframe_runtime.clock import Clock


def most_possible(problem: Problem) -> float:
    """Return what the mine would give with no limit on haulage or crews."""
    _, values, stocked = _potential(problem)
    return float(np.maximum(values, 0).sum() + stocked)


def pooled_bound(problem: Problem, clock: Clock) -> float | None:
    """Pool all periods into one, with their limits added up, and return the negated objective of that LP.

    Each face gives a fraction of the most that it could, and no greater a fraction than each predecessor.
    """
    haulage = OnePeriod(problem)
    faces = problem.faces
    models = [haulage.model(period, storing=period is problem.periods[-1]) for period in problem.periods]
    lower = models[0].row_lower.copy()
    upper = np.sum([each.row_upper for each in models], axis=0)
    for storage in problem.storages:
        row = haulage.balance_row[storage.node, storage.material]
        lower[row] = upper[row] = storage.opening_t

    shares, values, stocked = _potential(problem)
    yields = sparse.dok_array((len(upper), len(faces)))
    for f, face in enumerate(faces):
        for material, t in face.t_per_period.items():
            yields[haulage.balance_row[face.node, material], f] = -shares[f] * t
    model = LinearModel(models[0].cost, models[0].lower, models[0].upper, models[0].matrix, lower, upper)
    model = model.with_columns(-values, np.zeros(len(faces)), np.ones(len(faces)), yields.tocsr())

    column = {face.name: len(haulage.exits) + f for f, face in enumerate(faces)}
    pairs = [(face.name, before) for face in faces for before in face.predecessors]
    order = sparse.dok_array((len(pairs), len(model.cost)))
    for row, (name, before) in enumerate(pairs):
        order[row, column[name]], order[row, column[before]] = 1, -1
    mined = highs.Lp(model.with_rows(order, -np.inf, 0)).solve(clock).bound
    return None if mined is None else mined - stocked


def _potential(problem: Problem) -> tuple[Floats, Floats, float]:
    """Return the most periods' yield that each face could give, its value, and the value of the opening stocks."""
    starts = earliest_starts(problem)
    shares = []
    values = []
    for face in problem.faces:
        life = life_of(face)
        chances = sum(
            each.number >= starts[face.name] and face.name not in each.unavailable for each in problem.periods
        )
        shares.append(min(chances, life.periods - 1 + life.last_share))
        cost = face.cost_per_period if problem.maximise_value else 0.0
        values.append(shares[-1] * (problem.worth_per_g * face.ore_t * face.grade_g_per_t - cost))
    stocked_g = sum(each.opening_t * each.opening_grade_g_per_t for each in problem.storages if each.material == ORE)
    return np.array(shares), np.array(values), problem.worth_per_g * stocked_g
