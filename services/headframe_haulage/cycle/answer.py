"""The entry point: read, drive and check each leg, add up, respond."""

from statistics import fmean

import numpy as np
import scipy

from headframe.columns import column_of
from headframe.haulage.v1 import cycle_pb2 as pb
from headframe_haulage.cycle.check import LegChecker, check_cycle
from headframe_haulage.cycle.problem import OBJECTIVE, Haul, Leg, Trace
from headframe_haulage.cycle.request import read_problem
from headframe_haulage.cycle.response import LoadedSpeeds, response, summary
from headframe_haulage.cycle.solver.hauls import Driver, cycle_of
from headframe_runtime import report
from headframe_runtime.run import Run, Settings
from headframe_runtime.validation import optional


def answer(request: pb.CycleRequest, run: Run) -> pb.CycleResponse:
    run.solvers["SciPy"] = scipy.__version__
    run.fallback = lambda: pb.CycleResponse(report=report.no_plan(run, OBJECTIVE))
    problem = read_problem(request, run.warnings)
    hauls = [Haul(*pair, truck) for pair in problem.pairs for truck in problem.trucks]
    driver = Driver(problem, run.warnings)
    speeds = LoadedSpeeds(problem.network)
    profiled = optional(request, "profiled_hauls", 12)

    # Traces are checked as they come and then let go: all of them together would not fit in memory.
    legs: dict[tuple[int, bool], Leg] = {}
    traces: dict[tuple[int, bool], Trace] = {}
    for column, truck in enumerate(problem.trucks):
        for loaded in (True, False):
            run.stage = f"driving truck {column + 1} of {len(problem.trucks)}, {'loaded' if loaded else 'empty'}"
            checker = LegChecker(problem, truck, loaded)
            for pair, leg, trace in driver.legs(truck, loaded):
                if run.clock.expired:
                    return pb.CycleResponse(report=report.no_plan(run, OBJECTIVE))
                row = pair * len(problem.trucks) + column
                report.require_unbroken(list(checker.check(hauls[row], leg, trace)))
                legs[row, loaded] = leg
                if row < profiled:
                    traces[row, loaded] = trace
                if loaded and column == 0:
                    speeds.add(trace)
    cycles = [cycle_of(problem, haul, legs[row, True], legs[row, False]) for row, haul in enumerate(hauls)]
    run.end_search(out_of_time=False)

    violations = [each for pair in zip(hauls, cycles, strict=True) for each in check_cycle(problem, *pair)]
    mean_min = fmean(each.cycle_min for each in cycles)
    message = response(problem, hauls, cycles, traces, speeds)
    message.report.CopyFrom(
        report.computed(run, OBJECTIVE, summary=summary(hauls, cycles), value=mean_min, violations=violations)
    )
    return message


def warm_up() -> None:
    """Drive a short profile, which loads every kernel."""
    columns = column_of("distance_m", np.array([0.0, 50.0])), column_of("elevation_m", np.array([0.0, 1.0]))
    truck = pb.Truck(name="truck", truck_class=pb.TRUCK_CLASS_RIGID_90T)
    answer(
        pb.CycleRequest(road_points=pb.RoadPoints(columns=columns), truck_types=[truck]), Run.start(Settings(3600.0))
    )
