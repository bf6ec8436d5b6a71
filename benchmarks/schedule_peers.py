"""The schedulers that ours is compared with. Each runs in its own process, which is ended when its time is up."""

import contextlib
import multiprocessing
import time
from importlib import import_module
from pathlib import Path

import numpy as np
import psutil

from headframe_openpit.schedule.check.verdict import check
from headframe_openpit.schedule.problem import Plan
from headframe_openpit.schedule.request.reading import read_problem
from headframe_openpit.schedule.solver import milp
from headframe_openpit.schedule.solver.reduction import reduce
from headframe_runtime.clock import Clock
from headframe_sdk import load_case

MEMORY_CAP_BYTES = 8 << 30


def direct_milp(path: Path, seed: int, seconds: float, send) -> None:
    """The whole model on HiGHS, helped by our reduction to the ultimate pit."""
    problem = read_problem(load_case("openpit", "schedule", path).request)
    reduced = reduce(problem)
    send(None)
    milp.solve(
        reduced.mine,
        problem.split_blocks,
        Clock.after(seconds),
        gap=1e-4,
        seed=seed,
        start=None,
        on_plan=lambda period, share: send(reduced.plan(period, share)),
    )


def oreblocks(path: Path, seed: int, seconds: float, send, guided: bool = True) -> None:
    """Its quick plan, then its LP-guided one, then its exact local search for as long as there is."""
    peer = import_module("oreblocks")
    pcpsp = peer.read_pcpsp(path) if path.suffix == ".pcpsp" else None
    cpit = pcpsp.to_cpit() if pcpsp else peer.read_cpit(path)
    arcs = peer.read_prec(path.with_suffix(".prec"), cpit.n_blocks)
    send(None)

    def sent(result):
        if pcpsp and not hasattr(result, "destination_of_block"):
            result = peer.lift_to_pcpsp(pcpsp, arcs, result.period_of_block)
        mined = np.flatnonzero(result.period_of_block >= 0)
        destination = result.destination_of_block[mined] if pcpsp else 0 * mined
        send(Plan(mined, result.period_of_block[mined], destination, np.ones(len(mined))))
        return result

    best = sent(peer.solve_cpit(cpit, arcs, method="greedy", bound=False)[0])
    if guided:
        best = max(best, sent(peer.solve_cpit(cpit, arcs)[0]), key=lambda each: each.npv)
    improve = peer.exact_destination_local_search if pcpsp else peer.exact_local_search
    for turn in range(10**6):
        best = sent(improve(pcpsp or cpit, arcs, best, rounds=4, seed=seed * 10**6 + turn, time_limit=seconds / 20))


def npvs(peer, path: Path, seed: int, seconds: float) -> list[float]:
    """Score each plan that passes our checker. The clock starts once the peer has read its files."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=peer, args=(path, seed, seconds, sender.send))
    process.start()
    sender.close()
    plans = []
    with contextlib.suppress(EOFError, psutil.Error):
        receiver.recv()
        end = time.monotonic() + seconds + 1
        while time.monotonic() < end and psutil.Process(process.pid).memory_info().rss < MEMORY_CAP_BYTES:
            if receiver.poll(0.2):
                plans.append(receiver.recv())
    process.kill()
    process.join()
    problem = read_problem(load_case("openpit", "schedule", path).request)
    return [each.npv for plan in plans if not (each := check(problem, plan)).violations]
