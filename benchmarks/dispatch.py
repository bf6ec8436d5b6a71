"""Shift plans, allocations, the latency of `assign`, Gol-E-Gohar, and our policy inside OpenMines.

HEADFRAME_OPENMINES_PYTHON names the Python of an environment that has the packages openmines 0.2.0 and tabulate.
"""

import json
import os
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import numpy as np

from benchmarks.tools import have_cases, header, medians, row, skip
from headframe import catalog
from headframe.dispatch.v1 import assign_pb2
from headframe_dispatch.allocate.request import read_problem
from headframe_dispatch.allocate.solver.formulation import Formulation
from headframe_dispatch.allocate.solver.hauls import reachable_faces
from headframe_dispatch.mine_request import read_mine
from headframe_dispatch.simulate.response import margin
from headframe_dispatch.simulate.summary import TITLES
from headframe_examples.synthetic.dispatch import allocation, open_pit, snapshot
from headframe_runtime.backends import highs
from headframe_runtime.clock import Clock
from headframe_runtime.operation import solve_in_process
from headframe_sdk import load_case
from headframe_sdk.cases.openmines import as_case
from tests.support.outside import CASES
from tests.support.platform import Platform
from tests.support.requests import edited, example

NORTH_PIT = CASES / "dispatch" / "north_pit_mine.json"
SEEDS = range(1000, 1030)
"""The policy and the adapter were developed on seeds 0 to 11."""
THEIRS = "ShortestTripDispatcher", "SPTFDispatcher", "SQDispatcher", "FixedGroupDispatcher", "RandomDispatcher"


def shift() -> None:
    requests = {
        "Priority order, four goals": example("dispatch/shift"),
        "The same, with no gap": edited(example("dispatch/shift"), {"options.relative_gap": 0}),
        "Weighted": example("dispatch/shift", "weighted"),
        "Planned again in mid-shift": example("dispatch/shift", "replan"),
        "A curve of 20 points": edited(example("dispatch/shift", "curve"), {"curve_points": 20}),
    }
    times = medians({name: lambda each=each: solve_in_process(each) for name, each in requests.items()}, rounds=5)
    header("Mode", "Status", "Median, s", "Over weighted")
    for name, request in requests.items():
        report = solve_in_process(request).report
        row(
            name,
            "optimal" if report.status == 1 else "not proven",
            f"{times[name]:.2f}",
            f"{times[name] / times['Weighted']:.1f}",
        )


def allocate() -> None:
    header("Production target", "Seed", "Attainment", "Bound", "Gap", "Seconds", "HiGHS alone, in 10 s")
    for target, seeds in ((17_000, range(20, 28)), (None, range(20, 22))):
        for seed in seeds:
            options = {"production_t_per_h": target, "options.time_limit_seconds": 10, "options.relative_gap": 0.01}
            report = solve_in_process(request := edited(allocation(seed=seed), options)).report
            alone = ""
            if seed == seeds[0]:
                problem = read_problem(request)
                found = highs.solve_mip(Formulation(problem, reachable_faces(problem)).model, Clock.after(10), gap=0.01)
                alone = "no plan" if found.objective is None else f"{-found.objective:.1f}"
            cells = f"{report.objective:.1f}", f"{report.bound:.1f}", f"{report.gap:.1%}", f"{report.solve_seconds:.1f}"
            row(f"{target:,} t/h" if target else "none", seed, *cells, alone)


def assign() -> None:
    mine = open_pit(shovels=20, faces=20, trucks=100, endless=True)
    plan = solve_in_process(catalog.operations()["dispatch/allocate"].request_type(mine=mine)).plan
    requests = [snapshot(mine, asking=1 + seed % 3, seed=seed) for seed in range(50)]
    for each in requests:
        each.allocation.CopyFrom(plan)
    endless = edited(
        allocation(), {"production_t_per_h": None, "options.time_limit_seconds": 3600, "options.threads": 1}
    )

    def timed(name: str, solve) -> None:
        times = []
        for index in range(1100):
            started = time.perf_counter()
            solve(requests[index % len(requests)])
            times.append(1e3 * (time.perf_counter() - started))
        row(name, *(f"{each:.1f}" for each in np.percentile(times[100:], [50, 99, 100])))

    header("Call", "Median, ms", "p99, ms", "Longest, ms")
    timed("In process", solve_in_process)
    with (
        tempfile.TemporaryDirectory() as folder,
        Platform(Path(folder)) as platform,
        grpc.insecure_channel(platform.grpc) as channel,
    ):
        timed("gRPC through the gateway", platform.client.solve)
        running = channel.unary_unary(catalog.operations()["dispatch/allocate"].grpc_path).future(
            endless.SerializeToString()
        )
        timed("The same, during a long allocation", platform.client.solve)
        assert not running.done()
        running.cancel()


def gol_e_gohar() -> None:
    def interval(mean: float, half: float, signed: str = "") -> str:
        return f"{100 * mean:{signed}.1f} ± {100 * half:.1f}%"

    runs = {"A plan of 13,000 t/h": ("", 37), "Flat out": ("flat-out", 37), "Flat out, 28 trucks": ("flat-out", 28)}
    header("Run", "Policy", "t/h", "Off plan", "Plant 1 off", "Plant 2 off", "Hours in window", "Our gain")
    for name, (case, trucks) in runs.items():
        options = {
            "length_h": 160,
            "replications": 10,
            "options.time_limit_seconds": 3600,
            "mine.truck_types[0].count": trucks,
        }
        response = solve_in_process(edited(example("dispatch/simulate", case), options))
        for each in response.policies:
            plants = [place for place in response.destinations if place.policy == each.policy and place.target_t_per_h]
            row(
                name,
                TITLES[each.policy],
                f"{each.t / 160:,.0f}",
                "" if case else interval(each.plan_deviation_fraction, each.plan_deviation_margin_fraction),
                *(interval(plant.feed_deviation_fraction, plant.feed_deviation_margin_fraction) for plant in plants),
                f"{min(plant.hours_in_window_fraction for plant in plants):.1%}",
                interval(each.first_gain_fraction, each.first_gain_margin_fraction, "+")
                if each.HasField("first_gain_fraction")
                else "",
            )
    waste_t_per_h = sum(read_mine(example("dispatch/simulate").mine).shovel_t_per_h[2:])
    print(f"\nWith the plants on target and the waste shovels never idle, it would be {4000 + waste_t_per_h:,.0f} t/h.")


def openmines() -> None:
    if not (python := os.environ.get("HEADFRAME_OPENMINES_PYTHON")):
        skip("The peer OpenMines was not found; set HEADFRAME_OPENMINES_PYTHON to a Python that has it.")
    if not python or not have_cases("dispatch"):
        return
    layout = json.dumps(as_case("", json.loads(NORTH_PIT.read_text()), [])["mine"])
    with tempfile.TemporaryDirectory() as folder, Platform(Path(folder)) as platform, ThreadPoolExecutor(2) as pool:

        def shifts(name: str) -> list[list[float]]:
            (scratch := Path(folder) / name).mkdir()
            adapter, address = Path(__file__).with_name("openmines_adapter.py"), platform.state()["gateway"]["http"]
            command = [python, "-P", adapter, NORTH_PIT, layout, address, name, *map(str, SEEDS)]
            return list(map(json.loads, subprocess.check_output(command, cwd=scratch, text=True).splitlines()))

        found = dict(zip(("Headframe", *THEIRS), pool.map(shifts, ("Headframe", *THEIRS)), strict=True))
    header("Dispatcher", "Mean, t", "95% interval", "Standard deviation", "Headframe's gain")
    ours = statistics.mean(t for t, _ in found["Headframe"])
    for name, runs in found.items():
        t = [each for each, _ in runs]
        gain = f"{ours / statistics.mean(t) - 1:.0%}" * (name != "Headframe")
        row(
            name.removesuffix("Dispatcher"),
            f"{statistics.mean(t):,.0f}",
            f"± {margin(t):,.0f}",
            f"{statistics.stdev(t):,.0f}",
            gain,
        )

    request = edited(load_case("dispatch", "simulate", NORTH_PIT).request, {"replications": 1, "options.threads": 1})
    request.policies[:] = [assign_pb2.POLICY_SHORTEST_QUEUE]
    own_seconds = medians({"": lambda: solve_in_process(request)}, rounds=21)[""]
    their_seconds = statistics.median(seconds for _, seconds in found["SQDispatcher"])
    times = f"{their_seconds:.2f} s in OpenMines, {own_seconds:.3f} s here: {their_seconds / own_seconds:.0f} times"
    print(f"\nOne shift by the shortest queue takes {times}.")


TABLES = (shift, allocate, assign, gol_e_gohar, openmines)
