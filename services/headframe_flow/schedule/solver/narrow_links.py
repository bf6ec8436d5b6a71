"""Cuts for links so narrow that only a few faces fit, where the relaxation would work 2.4 faces and reality 2.

If sizes x sum to at most 1, so do the rounded sizes (ceil((k + 1) * x) - 1) / k, for any whole k. This is a
dual-feasible function of Fekete and Schepers (2001): at most k things larger than 1 / (k + 1) fit.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.core as pyo

from headframe_flow.schedule.problem import Problem
from headframe_flow.schedule.solver.faces import Faces
from headframe_flow.schedule.solver.haulage import Exit, Way
from headframe_runtime.backends.algebraic import derive

MOST_FACES = 4


def add_narrow_link_cuts(model: Any, problem: Problem, exits: Sequence[Exit], faces: Faces) -> None:
    """sum(rounded(load[f]) * work[f, t] - (rounded(load[f]) - rounded(last load[f])) * finishes[f, t]) <= k"""
    model.narrow_links = pyo.ConstraintList()
    for link, loads in _unavoidable_loads(problem, exits).items():
        for period in problem.periods:
            rule = period.link_capacity.get(link)
            t = period.number
            if rule is None or not 0 < rule.limit < sum(loads.values()):
                continue
            for k in range(1, MOST_FACES + 1):
                full = {
                    name: _rounded(load / rule.limit, k)
                    for name, load in loads.items()
                    if t in faces.open_periods(name)
                }
                last = {name: _rounded(faces.lives[name].last_share * loads[name] / rule.limit, k) for name in full}
                # The capacity row already says as much unless rounding makes some face count for more.
                if sum(full.values()) > k and any(size / k > loads[name] / rule.limit for name, size in full.items()):
                    used = sum(
                        size * model.work[f, t] - (size - last[f]) * faces.finishes(f, t) for f, size in full.items()
                    )
                    derive(model.narrow_links, rule, used <= k)


def _rounded(size: float, k: int) -> int:
    return max(0, math.ceil((k + 1) * size - 1e-9) - 1)


def _unavoidable_loads(problem: Problem, exits: Sequence[Exit]) -> dict[str, dict[str, float]]:
    """Follow each face's rock while it has only one way to go, and return its tonnes by link and face."""
    ways = defaultdict(list)
    for each in exits:
        ways[each.node, each.material].append(each)
    loads: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for face in problem.faces:
        for material, t in face.t_per_period.items():
            node = face.node
            seen = set()
            while (
                node not in seen
                and len(ways[node, material]) == 1
                and (only := ways[node, material][0]).way is Way.LINK
            ):
                seen.add(node)
                loads[only.name][face.name] += t
                node = only.to_node or node
    return loads
