"""The entry point: read, decide, check, respond. All of it takes a few milliseconds."""

from functools import lru_cache

import headframe
from headframe.dispatch.v1 import assign_pb2 as pb
from headframe.dispatch.v1.mine_pb2 import Mine
from headframe.errors import Faults
from headframe_dispatch.assign import response
from headframe_dispatch.assign.check import check
from headframe_dispatch.assign.orders import orders_of, pit_from
from headframe_dispatch.assign.readings import plausible
from headframe_dispatch.assign.snapshot import read_snapshot
from headframe_dispatch.mine_validate import validate_mine
from headframe_dispatch.policy.decide import EFFORT
from headframe_runtime import report
from headframe_runtime.run import Objective, Run

WAITING = Objective("min of queueing", maximise=False, name="Expected wait")
SEARCH_SECONDS = 0.003
"""With less time left than this, the heuristic's first choices stand."""


def validate(request: pb.AssignRequest, faults: Faults) -> None:
    if faults or not _is_sound(request.mine.SerializeToString(deterministic=True)):
        validate_mine(request.mine, faults)


@lru_cache(maxsize=4)
def _is_sound(mine: bytes) -> bool:
    """A control system sends the same mine with every snapshot."""
    validate_mine(Mine.FromString(mine), faults := Faults())
    return not faults


def answer(request: pb.AssignRequest, run: Run) -> pb.AssignResponse:
    request = plausible(request, run.warnings)
    snapshot = read_snapshot(request)
    policy = request.policy or pb.POLICY_LOOK_AHEAD
    run.warnings += snapshot.warnings
    if policy == pb.POLICY_WHITE_OLSON and not snapshot.t_per_h.any():
        run.warnings.append("White and Olson's rule needs an allocation, so the earliest loading was used.")
        policy = pb.POLICY_EARLIEST_LOADING
    if cut_short := policy == pb.POLICY_LOOK_AHEAD and run.clock.seconds_left < SEARCH_SECONDS:
        run.warnings.append("There was no time to improve on the heuristic's first choices.")

    run.solvers["headframe"] = headframe.version()
    orders = orders_of(pit_from(snapshot, request, policy, 0 if cut_short else EFFORT))
    run.end_search(out_of_time=cut_short)

    violations = check(snapshot, orders)
    assignments = response.assignments(snapshot, orders, policy)
    waiting_min = round(sum(each.wait_min for each in assignments), 2)
    checked = report.computed(
        run, WAITING, summary=response.summary(assignments), value=waiting_min, violations=violations
    )
    if cut_short:
        checked.limit = report.limit_of(run)
    return pb.AssignResponse(
        report=checked,
        assignments=assignments,
        provisional=response.provisional(snapshot, orders),
        policy=policy,
        cut_short=cut_short,
    )
