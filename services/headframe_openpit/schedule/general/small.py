"""The MILP of a small mine, with its mining width and stockpiles.

Blocks that join a heap in the same period leave it in the same shares, and for whole blocks that is linear:

    |share[b, exit] - share[heap, period, exit]| <= 1 - joins[b, heap, period]

What is still relaxed is that rock of different periods may leave one heap at different rates.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import sparse

from headframe_openpit.schedule.general import mixing, rounding, routing
from headframe_openpit.schedule.general.master import Master
from headframe_openpit.schedule.general.network import Network
from headframe_openpit.schedule.general.parcels import Flows, Rock
from headframe_openpit.schedule.general.units import Units
from headframe_openpit.schedule.general.workings import STANDING, Workings
from headframe_orebody.table import Array
from headframe_runtime.backends.linear import LinearModel
from headframe_runtime.clock import Clock

MOST_CHOICES = 20
"""Of what to stock, tried in turn while one might do better with true mixing."""
MOST_TIES = 400
"""With more, the rows above slow HiGHS by more than they help it."""
REACHES = 0.0, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.005, 1e-3, 1e-4, 1e-5, 1e-6, 0.0


def whole_model(network: Network, workings: Workings) -> "tuple[Master, LinearModel, Joins | None]":
    """Make each block a unit of its own, with a pattern for every route."""
    site = network.site
    graph = workings.graph
    nodes = np.arange(graph.nodes)
    periods = site.problem.periods
    by_lag = enumerate(filter(None, (graph.arcs(), workings.lagged())))
    arcs = [np.column_stack([each.block, each.predecessor, np.full(len(each.block), lag)]) for lag, each in by_lag]
    units = Units(nodes, nodes, np.ones(len(nodes)), 0 * nodes, 0 * nodes + periods, np.concatenate(arcs), periods)
    master = Master(network, units)
    master.add_every_route(nodes)
    model = master.as_mip(whole_patterns=False)
    upper = model.upper.copy()
    upper[np.flatnonzero(site.hard)] = 0  # No excess in hard limits, and no stand-ins for patterns.
    upper[master.first_pattern - len(nodes) * periods : master.first_pattern] = 0
    model = _with_width(master, replace(model, upper=upper), workings)
    return (master, model, None) if site.problem.split_blocks else (master, *_with_whole_blocks(master, model))


def _with_width(master: Master, model: LinearModel, workings: Workings) -> LinearModel:
    """so_far[b, t] <= sum of open[square, t] over its squares, and open[square, t] <= so_far of its blocks"""
    if (workings.square == 1).all():
        return model
    squares = sliding_window_view(workings.node_at, (1, *workings.square)).reshape(-1, workings.square.prod())
    squares = squares[(squares != STANDING).all(axis=1) & (squares >= 0).any(axis=1)]
    square, node = np.nonzero(squares >= 0)[0], squares[squares >= 0]
    nodes = sparse.eye_array(workings.graph.nodes, format="csr")
    blocks = np.flatnonzero(workings.place[:, 0] >= 0)
    members = nodes[node]
    its_square = sparse.eye_array(len(squares), format="csr")[square]
    by_period = sparse.eye_array(master.units.periods)
    first = len(master.network.own.cost)
    so_far = sparse.kron(sparse.vstack([nodes[blocks], -members]), by_period)
    is_open = sparse.kron(sparse.vstack([-(members.T @ its_square).tocsr()[blocks], its_square]), by_period)
    before, after = (sparse.csr_array((so_far.shape[0], n)) for n in (first, len(model.cost) - first - so_far.shape[1]))
    zeros = np.zeros(is_open.shape[1])
    return model.with_columns(zeros, zeros, zeros + 1).with_rows(
        sparse.hstack([before, so_far, after, is_open]), -np.inf, 0
    )


class Joins(NamedTuple):
    """Columns of the MILP, each for a block, a period and a bin."""

    column: Array
    parcel: Array
    bin: Array

    def bins(self, x: Array, parcels: int) -> Array:
        found = np.ones(parcels, int)
        chosen = x[self.column] > 0.5
        found[self.parcel[chosen]] = self.bin[chosen]
        return found

    def other_than(self, model: LinearModel, x: Array) -> LinearModel:
        """Rule out one choice of what is stocked, when and where."""
        row = np.zeros((1, len(x)))
        chosen = x[self.column] > 0.5
        row[0, self.column] = np.where(chosen, 1, -1)
        return model.with_rows(row, -np.inf, chosen.sum() - 1)


def _with_whole_blocks(master: Master, model: LinearModel) -> tuple[LinearModel, Joins]:
    """The master has a pattern for each block and route."""
    routes = master.network.routes
    parcel, route = master.single_routes()
    bins = np.zeros(len(master.network.site.problem.destinations), int)
    for each in master.network.site.problem.stockpiles:
        bins[each.destination] = each.bins
    heaps = bins[routes.destination[route]]
    count = len(model.cost)
    tied = heaps.sum() <= MOST_TIES
    joins: dict[tuple[int, int, int], int] = {}
    shares: dict[tuple[int, int], int] = {}
    ties: list[tuple[int, int, int]] = []
    sums: dict[tuple[int, int], list[int]] = {}
    for at in np.flatnonzero(heaps).tolist():
        key = parcel[at], routes.slot[route[at]]
        sums.setdefault(key, []).append(master.first_pattern + at)
        for number in range(1, heaps[at] + 1 if tied else 2):
            join = joins.setdefault((*key, number), len(joins))
            share = shares.setdefault((route[at], number), len(shares))
            if tied:
                ties.append((master.first_pattern + at, join, share))
    added = len(joins) + len(shares)
    model = model.with_columns(np.zeros(added), np.zeros(added), np.ones(added))
    links, limits = (sparse.lil_array((rows, len(model.cost))) for rows in (len(sums), 2 * len(ties)))
    row_of = {key: row for row, key in enumerate(sums)}
    for key, columns in sums.items():
        links[row_of[key], columns] = 1
    for (block, slot, _), join in joins.items():
        links[row_of[block, slot], count + join] = -1
    for row, (pattern, join, share) in enumerate(ties * 2):
        sign = 1 if row < len(ties) else -1
        limits[row, [pattern, count + join, count + len(joins) + share]] = sign, 1, -sign
    assert model.integer is not None
    integer = model.integer.copy()
    block, _, number = np.array(list(joins), int).reshape(-1, 3).T
    integer[master.first_pattern :][: len(route)] = heaps == 0
    integer[count:][: len(joins)] = True
    model = replace(model, integer=integer).with_rows(links, 0, 0).with_rows(limits, -np.inf, 1)
    return model, Joins(count + np.arange(len(joins)), block, number)


def as_chosen(relaxed: Network, rock: Rock, flows: Flows, x: Array, bins: Array) -> Iterator[routing.Candidate]:
    """Keep each block's period, destination and bin, and choose only how the heaps are drawn."""
    site = relaxed.site
    limit = relaxed.own.row_upper[: len(relaxed.site.limit)]
    heaps, bins = mixing.sorted_into_heaps(relaxed, rock, flows, x, None, bins[flows.parcel])
    network = mixing.mixed(site, rock, heaps, 0)
    master = rounding.held_to(network, mixing.rerouted(flows, relaxed.routes, bins, network.routes))
    before = -np.inf
    reaches = list(REACHES if heaps else [0.0])
    while reaches:
        reach = reaches.pop(0)
        master.use(network := mixing.mixed(site, rock, heaps, reach).within(limit).stricter(routing.STRICTER))
        if (solution := master.solve_as_it_is(Clock.after(1))) is None:
            return
        heaps = mixing.filled(site, rock, mixing.moved(network, heaps, solution.x), network.routes, solution.flows)
        if not reach:
            plan = routing.plan_of(network, rock, solution, list(mixing.reclaims_of(site, heaps)))
            yield routing.Candidate(plan, network.excess(solution.x) + solution.unfilled)
        elif abs(solution.value - before) < 1e-7:
            reaches = [0.0]
        before = solution.value
