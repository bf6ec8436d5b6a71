"""One run of one policy: trucks move in the event loop, and between its stretches things fail and are replanned."""

import heapq
from collections import Counter

import numpy as np

from headframe.dispatch.v1.assign_pb2 import POLICY_FIXED, POLICY_WHITE_OLSON
from headframe_dispatch.policy.decide import EFFORT
from headframe_dispatch.policy.state import EMPTY, NONE, pit_of
from headframe_dispatch.simulate.chance import Dice, Failure
from headframe_dispatch.simulate.events import HAULER, LOAD_RECORD, World, advance
from headframe_dispatch.simulate.planner import OutOfTime, Planner, Targets
from headframe_dispatch.simulate.problem import History, Problem
from headframe_runtime.clock import Clock
from headframe_runtime.validation import names_in

CARRIED_MIN = 90.0
"""A destination is owed at most this many minutes of its feed. Any older shortfall is written off."""
FIRST_ROWS = 2048


class Replication:
    def __init__(self, problem: Problem, policy: int, dice: Dice, failures: list[Failure], planner: Planner) -> None:
        mine, kinds = problem.mine, problem.kinds
        self._problem = problem
        self._dice = dice
        self._planner = planner
        self._pit = pit = pit_of(mine, len(kinds), policy, problem.policy_weights)
        pit.settings["effort"] = EFFORT
        pit.settings["end"] = problem.end_min
        pit.trucks["kind"] = kinds
        pit.trucks["state"] = EMPTY
        pit.trucks["place"] = problem.start
        pit.trucks["payload_t"] = np.array([each.payload_t for each in mine.truck_types])[kinds]
        pit.trucks["origin"] = pit.trucks["shovel"] = pit.trucks["home"] = NONE
        self._world = World(
            np.zeros(len(kinds), HAULER),
            np.full(len(mine.shovels), NONE),
            np.array([each.spot_min for each in mine.shovels]),
            np.array([each.passes for each in mine.shovels]),
            np.array([each.left_t for each in mine.faces]),
            np.zeros(len(mine.faces)),
            np.zeros(len(mine.destinations), np.int64),
            np.zeros(len(mine.destinations)),
            _blank_log(FIRST_ROWS),
            np.zeros(1, np.int64),
        )
        self._world.haulers["row"] = NONE
        self._follows_rates = problem.has_targets or policy == POLICY_WHITE_OLSON
        self._plans = (
            self._follows_rates or policy == POLICY_FIXED or any(each.move_min is not None for each in mine.shovels)
        )
        self._closures = [
            (each.kind, each.position, each.start_min, each.end_min) for each in failures if each.kind != "truck"
        ]
        self._out = Counter[tuple[str, int]]()
        """How many reasons each shovel and destination has to be closed."""
        self._arrives_min = np.zeros(len(mine.shovels))
        self._changes = [(each.start_min, 1, each) for each in failures]
        self._changes += [(each.end_min, -1, each) for each in failures if each.kind != "truck"]
        heapq.heapify(self._changes)
        self._allocated: list[tuple[float, float]] = []
        self._targets: Targets | None = None

    def run(self, clock: Clock) -> History:
        problem = self._problem
        now = 0.0
        next_plan = 0.0
        while now < problem.end_min:
            if clock.expired:
                raise OutOfTime
            if self._apply_changes(now) or now >= next_plan:
                next_plan = now + problem.reallocate_min
                self._reallocate(now)
            until = min(next_plan, problem.end_min, self._changes[0][0] if self._changes else np.inf)
            while advance(self._pit, self._world, self._dice, until) and self._world.rows[0] == len(self._world.log):
                self._world = self._world._replace(
                    log=np.concatenate([self._world.log, _blank_log(len(self._world.log))])
                )
            now = float(self._pit.settings["now"][0])
            next_plan = now if now < until else next_plan  # A face was dug out.
        world = self._world
        on_trucks_t = float(self._pit.trucks["load_t"].sum())
        allocated = np.array(self._allocated).reshape(-1, 2)
        return History(world.log[: world.rows[0]], world.dug_t, world.tipped_t, on_trucks_t, allocated, self._closures)

    def _apply_changes(self, now: float) -> bool:
        """Return whether a shovel or a destination has stopped or started."""
        changed = False
        while self._changes and self._changes[0][0] <= now:
            _, step, failure = heapq.heappop(self._changes)
            if failure.kind == "truck":
                self._world.haulers["repair_min"][failure.position] += failure.end_min - failure.start_min
            else:
                self._out[failure.kind, failure.position] += step
                changed = True
        return changed

    def _reallocate(self, now: float) -> None:
        mine, pit, left_t = self._problem.mine, self._pit, self._world.left_t
        if self._plans:
            names = {"shovel": names_in(mine.shovels), "destination": names_in(mine.destinations)}
            closed = tuple(sorted(names[kind][position] for kind, position in +self._out))
            targets = self._planner.targets(
                pit.shovels["face"].copy(), left_t, (self._arrives_min - now).clip(0), closed
            )
            self._move_shovels(now, targets)
            self._adopt(targets)
            self._allocated.append((now, 60 * targets.t_per_min.sum()))
        for index, face in enumerate(pit.shovels["face"].tolist()):
            blocked = any(left_t[each] > 0 for each in mine.faces[face].predecessors)
            workable = left_t[face] > 0 and not blocked and mine.may_dig(index, face)
            pit.shovels["open"][index] = workable and not self._out["shovel", index] and self._arrives_min[index] <= now
        pit.destinations["open"] = [not self._out["destination", each] for each in range(len(mine.destinations))]

    def _move_shovels(self, now: float, targets: Targets) -> None:
        """A shovel finishes the truck that is under it, and is closed until it arrives."""
        pit, world = self._pit, self._world
        for index in np.flatnonzero(targets.faces != pit.shovels["face"]).tolist():
            start_min = now if world.serving[index] == NONE else float(world.haulers["next"][world.serving[index]])
            end_min = start_min + self._problem.mine.move_min(index, pit.shovels["face"][index], targets.faces[index])
            pit.shovels["face"][index] = targets.faces[index]
            self._arrives_min[index] = end_min
            self._closures.append(("shovel", index, now, end_min))
            heapq.heappush(self._changes, (end_min, 0, Failure(now, end_min, "shovel", index)))

    def _adopt(self, targets: Targets) -> None:
        """What each destination is owed passes to its new paths, in proportion to their rates."""
        paths = self._pit.paths
        rates = targets.t_per_min
        if targets is not self._targets and self._pit.settings["policy"][0] == POLICY_FIXED:
            self._group_trucks(targets)
        self._targets = targets
        if not self._follows_rates:
            return
        if not np.array_equal(paths["t_per_min"], rates):
            paths["behind_t"] = paths["behind_t"].sum(axis=0) * rates / np.maximum(rates.sum(axis=0), 1e-12)
        paths["behind_t"] = np.clip(paths["behind_t"], -CARRIED_MIN * rates, CARRIED_MIN * rates)
        paths["t_per_min"] = rates
        paths["may_exceed"] = targets.may_exceed

    def _group_trucks(self, targets: Targets) -> None:
        """Give each face its share of each type's trucks, by the truck-hours that it needs."""
        trucks = self._pit.trucks
        for kind, hours in enumerate(targets.truck_h):
            own = np.flatnonzero(trucks["kind"] == kind)
            shares = (np.arange(len(own)) + 0.5) / max(len(own), 1)
            trucks["home"][own] = np.searchsorted(hours.cumsum(), shares * hours.sum()) if hours.any() else NONE


def _blank_log(rows: int) -> np.ndarray:
    log = np.zeros(rows, LOAD_RECORD)
    for name in LOAD_RECORD.names:
        log[name] = np.nan if log[name].dtype.kind == "f" else NONE
    return log
