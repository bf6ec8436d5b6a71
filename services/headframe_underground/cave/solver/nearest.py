"""For a cave that has no plan: the plan that breaks its limits least, and the drawpoints that no spell suits."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_underground.cave.problem import Direction, Problem
from headframe_underground.cave.solver.course import TIGHT, Course
from headframe_underground.cave.solver.evenness import evenness_of
from headframe_underground.cave.solver.ledger import BREACH_PRICE, ledger_of
from headframe_underground.cave.solver.model import Setting
from headframe_underground.cave.solver.pricing import priced
from headframe_underground.cave.solver.relaxation import Relaxation
from headframe_underground.cave.solver.scaled import Cave, scaled
from headframe_underground.cave.solver.units import possible_starts, units_of
from headframe_underground.cave.solver.whole import TINY, whole_model, whole_size

STEPS = 60
WINDOW = 25
STALL = 8


def can_open(problem: Problem) -> Array:
    """Flag the drawpoints that have some spell which keeps their own rules."""
    cave = scaled(problem.for_feasibility(()))
    prices = priced(cave, ledger_of(cave), np.zeros(0), np.zeros((len(cave), 2), int))
    assert prices is not None
    return np.asarray(np.isfinite(prices.worth).any(axis=(1, 2)))


def nearest_plan(problem: Problem, direction: Direction, clock: Clock) -> Array | None:
    """Return a plan in tonnes that breaks only the shared rules, and those as little as can be found in time."""
    cave = scaled(problem.for_feasibility(problem.shared_rules))
    course = _course(cave, direction)
    rng = np.random.default_rng(0)
    relaxation = Relaxation(course.setting, course.starts, np.zeros(len(course.setting.ledger.limit)), BREACH_PRICE)
    with ThreadPoolExecutor(1) as pool:
        own = clock.share(0.4)
        for step in range(STEPS):
            if not relaxation.step(1e-2, pool, own if step else clock):
                break
    course.round(relaxation, clock.share(0.5), rng)
    if course.prices is None or course.present is None:
        return None
    if course.present.breach and whole_size(course.prices) <= TINY:
        model = whole_model(course.setting, course.prices, course.starts)
        if model and (x := highs.solve_mip(model.least_changed(), clock.share(0.7), gap=1e-3, **TIGHT).x) is not None:
            return model.plan(x) * cave.t_unit
    fruitless = 0
    while course.present.breach and fruitless < STALL and not clock.expired:
        fruitless = 0 if course.improve(WINDOW, clock.share(0.5), rng) else fruitless + 1
    return course.present.plan * cave.t_unit


def _course(cave: Cave, direction: Direction) -> Course:
    units = units_of(cave.problem, direction, clustered=False)
    setting = Setting(cave, ledger_of(cave), units, list(evenness_of(cave, direction.pairs)))
    return Course(setting, possible_starts(cave.problem.for_feasibility(()), direction), lambda _: None)
