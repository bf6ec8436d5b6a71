"""The direct MILP in the manner of Lin (2021), for the three-pit twin: a binary for each block and year.

Its stockpile gives back one assumed grade, and the year in which the pit opens as a dump is given, as in the thesis.
"""

import numpy as np

from headframe_openpit.schedule.request.reading import read_problem
from headframe_openpit.schedule.solver.reduction import candidates
from headframe_runtime.backends import highs
from headframe_runtime.backends.builder import Builder
from headframe_runtime.clock import Clock


def direct_milp(request, opens: int, seconds: float) -> float | None:
    """Return the NPV that it claims. It is given the ultimate pit, and building it is not timed."""
    problem, model = read_problem(request), Builder()
    graph, block, _, _ = candidates(problem, problem.value[: problem.blocks], only_the_pit=True)
    (outside, backfill), (pile,), periods = problem.dumps, problem.stockpiles, range(problem.periods)
    (plant,), mt, in_void = pile.feeds, problem.tonnes / 1e6, backfill.void.blocks
    mined = [[model.column(1, whole=True) for _ in periods] for _ in block]
    sent = {(t, k): [] for t in periods for k in range(len(problem.destinations))}
    for node, b in enumerate(block):
        for t in periods:
            shares = []
            for k in (
                np.flatnonzero(~np.isnan(problem.value[b])) if b >= 0 and (t < opens - 1 or not in_void[b]) else ()
            ):
                if k != backfill.destination or t >= opens - 1:
                    shares.append((model.column(1, cost=-problem.discount[t] * problem.value[b, k] / 1e6), -1))
                    sent[t, k].append((shares[-1][0], b))
            model.row(
                [(mined[node][t], 1), *[(mined[node][t - 1], -1)] * (t > 0), *shares], least=0, most=0 if b >= 0 else 1
            )
            for above in graph.above.node[graph.above.first[node] : graph.above.first[node + 1]]:
                model.row([(mined[node][t], 1), (mined[above][t], -1)], most=0)

    def total(when, where, amount=mt):
        return [(column, amount[b]) for t in when for k in where for column, b in sent[t, k]]

    margin = (problem.earned[:, plant] - problem.earned[:, pile.destination]) / np.maximum(problem.tonnes, 1)
    assumed, everywhere = np.median(margin[margin > 0]) / 2, range(len(problem.destinations))
    taken = [model.column(cost=-problem.discount[t] * (assumed - pile.reclaim_cost_per_t[plant])) for t in periods]
    for t in periods:
        stock = total(periods[: t + 1], [pile.destination]) + [(each, -1) for each in taken[: t + 1]]
        model.row(stock, least=0, most=pile.capacity.limit / 1e6)
        model.row(total(periods[: t + 1], [pile.destination], mt * (margin - assumed)), least=0)
        model.row(total([t], everywhere), most=problem.capacities[0].ceilings[t].limit / 1e6)
        model.row([*total([t], [plant]), (taken[t], 1)], most=problem.capacities[1].ceilings[t].limit / 1e6)
    model.row(total(periods, [outside.destination]), most=outside.capacity.limit / 1e6)
    void = total(periods, everywhere, -mt * np.append(in_void, 0) / backfill.swell)
    model.row(total(periods, [backfill.destination]) + void, most=0)
    found = highs.solve_mip(model.model(), Clock.after(seconds), gap=0.01)
    return -found.objective * 1e6 if found.objective else None
