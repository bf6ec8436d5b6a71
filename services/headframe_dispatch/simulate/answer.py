"""The entry point: read, run the replications on every core, check each, respond."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import headframe
from headframe.dispatch.v1 import assign_pb2
from headframe.dispatch.v1 import simulate_pb2 as pb
from headframe_dispatch.simulate import response
from headframe_dispatch.simulate.chance import dice_of, failures_of
from headframe_dispatch.simulate.check import check
from headframe_dispatch.simulate.measures import Measures, measure
from headframe_dispatch.simulate.planner import OutOfTime, Planner
from headframe_dispatch.simulate.problem import History, Problem
from headframe_dispatch.simulate.replication import Replication
from headframe_dispatch.simulate.request import read_problem
from headframe_dispatch.simulate.summary import TITLES, grade_warnings, summary
from headframe_runtime import report
from headframe_runtime.rules import Baseline
from headframe_runtime.run import Objective, Run

TONNES = Objective("t", maximise=True, name="Mean tonnes tipped")


def answer(request: pb.SimulateRequest, run: Run) -> pb.SimulateResponse:
    problem = read_problem(request)
    clock = run.clock.share(0.95)
    seed = run.settings.seed
    planner = Planner(problem, clock)
    shown: list[History] = []
    run.stage = "simulating"
    run.solvers["headframe"] = headframe.version()
    run.objective_unit = TONNES.unit

    def replicate(replication: int) -> list[Measures]:
        dice = dice_of(problem, seed, replication)
        failures = list(failures_of(problem, seed, replication))
        found: list[Measures] = []
        for policy in problem.policies:
            history = Replication(problem, policy, dice, failures, planner).run(clock)
            report.require_unbroken(check(problem, history))
            shown.extend([history] * (replication == 0 and not found))
            found.append(measure(problem, history))
        return found

    done: list[list[Measures]] = []
    with ThreadPoolExecutor(run.settings.threads) as threads, contextlib.suppress(OutOfTime):
        for found in threads.map(replicate, range(problem.replications)):
            done.append(found)
            run.stage = f"replication {len(done)} of {problem.replications} is done"
            run.objective = sum(each[0].t for each in done) / len(done)
            run.fallback = lambda so_far=tuple(done): _respond(problem, run, so_far, shown[0])
    run.end_search(out_of_time=len(done) < problem.replications)
    return (
        _respond(problem, run, tuple(done), shown[0])
        if done
        else pb.SimulateResponse(report=report.no_plan(run, TONNES))
    )


def _respond(problem: Problem, run: Run, done: tuple[list[Measures], ...], shown: History) -> pb.SimulateResponse:
    by_policy = dict(zip(problem.policies, zip(*done, strict=True), strict=True))
    first = by_policy[problem.policies[0]]
    outcomes = [response.policy_outcome(problem, policy, runs, first) for policy, runs in by_policy.items()]
    baselines = [
        Baseline(assign_pb2.Policy.Name(each.policy).removeprefix("POLICY_").lower(), TITLES[each.policy], each.t)
        for each in outcomes[1:]
    ]
    places = [each for item in by_policy.items() for each in response.destination_outcomes(problem, *item)]
    said = summary(problem, outcomes, places)
    computed = report.computed(run, TONNES, summary=said, value=outcomes[0].t, violations=[], baselines=baselines)
    computed.warnings.extend(grade_warnings(problem.policies[0], places))
    if len(done) < problem.replications:
        computed.limit = report.limit_of(run)
        computed.warnings.append(f"Only {len(done)} of {problem.replications} replications were run in the time.")
    return pb.SimulateResponse(
        report=computed,
        replications=len(done),
        policies=outcomes,
        destinations=places,
        shovels=(each for item in by_policy.items() for each in response.shovel_outcomes(problem, *item)),
        hours=response.hours(problem, first[0]),
        runs=(
            pb.Replication(
                policy=policy,
                replication=index,
                t=each.t,
                on_trucks_t=each.on_trucks_t,
                loads=each.loads,
                allocations=each.allocations,
            )
            for policy, runs in by_policy.items()
            for index, each in enumerate(runs, start=1)
        ),
        loads=response.loads(problem, shown),
    )
