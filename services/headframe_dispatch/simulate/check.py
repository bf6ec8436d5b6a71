"""Checks that a run's log of loads could really have happened, and that it adds up."""

from collections.abc import Iterator

import numpy as np

from headframe_dispatch.mine import Array
from headframe_dispatch.simulate.problem import LOAD_TIMES, History, Problem
from headframe_runtime.rules import Rule, Violation

TOLERANCE_MIN = 1e-6


def check(problem: Problem, history: History) -> list[Violation]:
    return [*_check_tonnes(problem, history), *_check_times(problem, history), *_check_places(problem, history)]


def _count(kind: str, description: str, wrong: Array, subject: str = "") -> Iterator[Violation]:
    return Rule(kind, subject, f"the rule that {description}", unit="loads").check(int(np.sum(wrong)), 0)


def _check_tonnes(problem: Problem, history: History) -> Iterator[Violation]:
    """What is dug has been tipped or is on a truck, by the log and by the simulator's own counters."""
    mine = problem.mine
    loads = history.loads
    dug, tipped = loads[~np.isnan(loads["loading"])], loads[~np.isnan(loads["dumped"])]
    dug_t = np.bincount(dug["face"], dug["t"], len(mine.faces))
    tipped_t = np.bincount(tipped["destination"], tipped["t"], len(mine.destinations))
    balances = {
        "what is dug": np.abs(dug_t - history.dug_t).sum(),
        "what is tipped": np.abs(tipped_t - history.tipped_t).sum(),
        "what is on trucks": abs(dug_t.sum() - tipped_t.sum() - history.on_trucks_t),
    }
    for name, error_t in balances.items():
        yield from Rule("balance", "", f"the balance of {name}", unit="t").check(error_t, 1e-9 * dug_t.sum() + 1e-6)
    for index, face in enumerate(mine.faces):
        if np.isfinite(face.left_t):
            yield from Rule("reserve_t", face.name, f"what is left at {face.name}", "", face.left_t, "t").check(
                dug_t[index], 1e-6
            )
        for before in face.predecessors:
            opened_min = dug["loading"][dug["face"] == before].max(initial=0)
            opened_min = opened_min if dug_t[before] >= mine.faces[before].left_t * (1 - 1e-9) else np.inf
            early = dug["loading"][dug["face"] == index] < opened_min
            yield from _count(
                "predecessors", f"{mine.faces[before].name} is dug out before {face.name}", early, face.name
            )


def _most_at_once(starts: Array, ends: Array) -> int:
    started = ~np.isnan(starts)
    starts = np.sort(starts[started])
    ends = np.sort(np.nan_to_num(ends[started], nan=np.inf))
    return int((np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts + TOLERANCE_MIN)).max(initial=0))


def _check_times(problem: Problem, history: History) -> Iterator[Violation]:
    """A load's moments come in order. A truck, a shovel and a bay each have one load at a time."""
    mine = problem.mine
    loads = history.loads
    times = np.stack([loads[each] for each in LOAD_TIMES])
    skipped = np.isnan(times[:-1]) & ~np.isnan(times[1:])
    wrong = (np.diff(times, axis=0) < -TOLERANCE_MIN) | skipped | (times[1:] > problem.end_min)
    yield from _count("order", "a load's moments come in order, within the run", wrong.any(axis=0))
    by_truck = loads[np.argsort(loads["truck"], kind="stable")]
    overlaps = (np.diff(by_truck["truck"]) == 0) & ~(by_truck["sent"][1:] >= by_truck["dumped"][:-1] - TOLERANCE_MIN)
    yield from _count("truck", "a truck has one load at a time", overlaps)
    servers = [("shovel", i, each.name, 1, "loading", "loaded") for i, each in enumerate(mine.shovels)]
    servers += [
        ("destination", i, each.name, each.bays, "dumping", "dumped") for i, each in enumerate(mine.destinations)
    ]
    for kind, position, name, room, start, end in servers:
        own = loads[loads[kind] == position]
        yield from Rule("room", name, f"the room at {name}", "", room, "trucks").check(
            _most_at_once(own[start], own[end]), 0
        )
        starts = np.sort(own[start])
        closed = np.array([each[2:] for each in history.closures if each[:2] == (kind, position)]).reshape(-1, 2)
        inside = starts.searchsorted(closed[:, 1] - TOLERANCE_MIN) - starts.searchsorted(closed[:, 0] + TOLERANCE_MIN)
        yield from _count("outage", f"{name} starts no truck while it is out", inside.clip(0), name)


def _check_places(problem: Problem, history: History) -> Iterator[Violation]:
    mine = problem.mine
    loads = history.loads
    for column, allowed, rule in (("destination", mine.takes, "material"), ("shovel", mine.may_dig, "material_lock")):
        pairs = set(zip(loads["face"].tolist(), loads[column].tolist(), strict=True))
        wrong = [
            not (allowed(face, other) if column == "destination" else allowed(other, face))
            for face, other in pairs
            if other >= 0
        ]
        yield from _count(rule, f"each {column} gets only its own materials", np.array(wrong))
