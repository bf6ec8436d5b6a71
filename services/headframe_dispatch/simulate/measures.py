"""What is measured of one run. Everything comes from its log."""

from dataclasses import dataclass

import numpy as np

from headframe_dispatch.mine import Array
from headframe_dispatch.simulate.problem import History, Problem


@dataclass(frozen=True)
class Measures:
    """NaN stands for what is not defined."""

    t: float
    loads: int
    on_trucks_t: float
    allocations: int
    waste_t: float
    plan_deviation: float
    truck_utilisation: float
    dump_wait_min: float
    hourly_t: Array
    """By destination and hour of the clock."""
    hourly_metal: dict[str, Array]
    """The same, in tonnes times grade, by element."""
    feed_deviation: Array
    """By destination."""
    shovel_t: Array
    shovel_loads: Array
    shovel_busy_min: Array
    shovel_wait_min: Array
    """Summed over each shovel's loads."""


def measure(problem: Problem, history: History) -> Measures:
    mine = problem.mine
    loads = history.loads
    end_min = problem.end_min
    dug, tipped = loads[~np.isnan(loads["loading"])], loads[~np.isnan(loads["dumped"])]
    hours, shifts = problem.calendar.edges(60), problem.calendar.edges(problem.shift_min)

    def by_destination(edges: Array, amounts: Array) -> Array:
        slot = (np.searchsorted(edges, tipped["dumped"]) - 1).clip(0)
        cells = len(mine.destinations), len(edges) - 1
        return np.asarray(np.bincount(tipped["destination"] * cells[1] + slot, amounts, cells[0] * cells[1])).reshape(
            cells
        )

    def spent_min(start: str, end: str, rows: Array = loads) -> Array:
        return np.asarray(np.nan_to_num(np.nan_to_num(rows[end], nan=end_min) - rows[start]).clip(0))

    def by_shovel(amounts: Array | None) -> Array:
        return np.bincount(dug["shovel"], amounts, len(mine.shovels))

    elements = sorted({element for face in mine.faces for element in face.grade})
    grades = {name: np.array([face.grade.get(name, np.nan) for face in mine.faces]) for name in elements}
    shift_t = by_destination(shifts, tipped["t"])
    shift_h = np.diff(shifts) / 60
    targets_t = np.outer([each.target_t_per_h or np.nan for each in mine.destinations], shift_h)
    planned_t = _planned_t(problem, history, shifts)
    at_work = ("sent", "arrived"), ("loading", "loaded"), ("left", "at_dump"), ("dumping", "dumped")
    return Measures(
        t=float(tipped["t"].sum()),
        loads=len(tipped),
        on_trucks_t=history.on_trucks_t,
        allocations=len(history.allocated),
        waste_t=float(tipped["t"] @ np.array([face.material == problem.waste for face in mine.faces])[tipped["face"]]),
        plan_deviation=float(np.abs(shift_t.sum(axis=0) - planned_t).sum() / (planned_t.sum() or np.nan)),
        truck_utilisation=float(sum(spent_min(*each).sum() for each in at_work) / len(problem.kinds) / end_min),
        dump_wait_min=float(spent_min("at_dump", "dumping", tipped).sum() / max(len(tipped), 1)),
        hourly_t=by_destination(hours, tipped["t"]),
        hourly_metal={name: by_destination(hours, tipped["t"] * each[tipped["face"]]) for name, each in grades.items()},
        feed_deviation=np.abs(shift_t - targets_t).sum(axis=1) / targets_t.sum(axis=1),
        shovel_t=by_shovel(dug["t"]),
        shovel_loads=by_shovel(None),
        shovel_busy_min=by_shovel(spent_min("loading", "loaded", dug)),
        shovel_wait_min=by_shovel(spent_min("arrived", "loading", dug)),
    )


def _planned_t(problem: Problem, history: History, edges: Array) -> Array:
    """The production target if there is one, and else what the allocations of the time added up to."""
    if problem.production_t_per_h or not problem.has_targets:
        return np.asarray(np.diff(edges) / 60 * (problem.production_t_per_h or 0.0))
    times = np.append(history.allocated[:, 0], problem.end_min)
    so_far_t = np.append(0, np.cumsum(np.diff(times) / 60 * history.allocated[:, 1]))
    return np.asarray(np.diff(np.interp(edges, times, so_far_t)))
