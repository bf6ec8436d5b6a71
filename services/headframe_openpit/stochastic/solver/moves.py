"""The neighbourhoods, and the loop that tries them."""

import numpy as np

from headframe_openpit.stochastic.problem import EMPTY_T
from headframe_openpit.stochastic.solver.flows import KEPT, Books, dig, enter, penalty, reroute, touch
from headframe_openpit.stochastic.solver.model import COST, METAL, TONNES, Model, Network
from headframe_openpit.stochastic.solver.plants import replay, settle
from headframe_openpit.uncertainty.ground import AIR, Ground, awkwardness, draw, tolerated_loss
from headframe_openpit.uncertainty.sequence import (
    AFTER,
    BEFORE,
    MOST_MOVED,
    NODE,
    Sequence,
    any_list,
    charges,
    drag,
    on_edge,
    survey,
    take_back,
)
from headframe_orebody.table import Array
from headframe_runtime.backends.kernels import kernel, lean, signed

SHIFT, SWAP, CONE, PATCH, JOINT, POLICY, FLOOR = range(7)
KINDS = 7
SURVEY = KINDS
"""Listed among the moves now and then, to find again which nodes are free to move."""
GAIN, WORK, LOSSES, LOG_LOSS = range(4)
"""The columns of a tally, which has a row for each kind of move."""
DUST = 1e-7


@kernel(_nrt=False)
def load(model: Model, books: Books, sequence: Sequence, wanted: Array) -> float:
    """Mine a sequence into empty books, and return its objective. `sequence` must start with nothing mined."""
    ground, rock, terms, network, _, _ = model
    never, score = len(network.discount), 0.0
    for t in range(never):
        for row in range(network.mines + 1):
            score -= penalty(network.limit, t, row, 0.0)
    for node in range(len(rock.tonnes)):
        t = signed(wanted[node])
        if t < never:
            score += dig(rock, terms, network, books, node, t, 1.0)
            score -= awkwardness(ground, sequence.period, node, never, t)
            enter(rock, books.dug, node, t, 1.0)
            sequence.period[node] = t
    score += replay(network, books)[0]
    settle(books, never > 0)  # A literal True would compile it a second time.
    return score


@kernel(_nrt=False)
def attempt(
    model: Model, books: Books, sequence: Sequence, kinds: Array, temperature: Array, tally: Array, routes: Array
) -> float:
    """Try a move of each listed kind in turn, and return the gain. `routes` is scratch, one for each cluster."""
    ground, rock, terms, network, _, _ = model
    journal, seed, total = sequence.journal, sequence.seed, 0.0
    for listed in kinds:
        kind, gain = signed(listed), 0.0
        if kind == SURVEY:
            survey(ground.graph, sequence)
            continue
        # What the move changes: so many blocks, the clusters from low to high, or a stockpile's floor.
        moved, low, high, stockpile, old_floor = signed(0), 0, 0, -1, 0.0
        t = draw(seed, len(network.discount))
        if kind <= JOINT:
            which = any_list(sequence)
            moved = _move_blocks(ground, sequence, kind, which)
            t = min(which // 2 + draw(seed, 2), len(network.discount) - 1)
        if kind == POLICY or (kind == JOINT and moved):
            low, high, gain = _move_cut_off(model, books, seed, t, routes)
        if kind == FLOOR:
            stockpile = draw(seed, len(network.room_t))
            old_floor = books.floor[t, stockpile]
            _move_floor(network, books, seed, t, stockpile)
        tally[kind, WORK] += 1
        if not moved and low == high and stockpile < 0:
            continue

        for index in range(moved):
            gain += dig(rock, terms, network, books, journal[index, NODE], journal[index, BEFORE], -1.0)
            gain += dig(rock, terms, network, books, journal[index, NODE], journal[index, AFTER], 1.0)
        at_plants, work = replay(network, books)
        gain += at_plants - charges(ground, sequence, moved)
        tally[kind, WORK] += work + moved * len(books.touched) / 2
        if gain < -DUST:
            tally[kind, LOSSES] += 1
            tally[kind, LOG_LOSS] += np.log(-gain)

        # A rule is never changed for nothing: it would drift wherever the planning scenarios do not test it.
        keep = gain >= -tolerated_loss(seed, temperature[kind]) and (moved > 0 or abs(gain) > DUST)
        for index in range(moved):
            node, before, after = journal[index, NODE], journal[index, BEFORE], journal[index, AFTER]
            if keep:
                enter(rock, books.dug, node, before, -1.0)
                enter(rock, books.dug, node, after, 1.0)
            else:
                dig(rock, terms, network, books, node, after, -1.0)
                dig(rock, terms, network, books, node, before, 1.0)
        if keep:
            total += gain
            tally[kind, GAIN] += gain
        else:
            take_back(sequence, 0, moved)
            for c in range(low, high):
                reroute(terms, network, books, t, c, routes[c])
            if stockpile >= 0:
                books.floor[t, stockpile] = old_floor
        settle(books, keep)
    return total


@lean
def _move_blocks(ground: Ground, sequence: Sequence, kind: int, which: int) -> int:
    """Move blocks across the boundary that a list of the edge lies on, and return how many."""
    graph, seed, period, moved = ground.graph, sequence.seed, sequence.period, signed(0)
    for side in range(2 if kind == SWAP else 1):
        sooner = (which ^ side) & 1
        node, to, most = on_edge(sequence, which ^ side), which // 2 + 1 - sooner, moved + 3
        if node == AIR:
            break
        if kind != PATCH and not draw(seed, 8):
            to = draw(seed, period[-1] + 1)
        if kind == CONE or (kind == SWAP and not draw(seed, 4)):
            links, most = graph.below if sooner else graph.above, moved + MOST_MOVED
            for _ in range(1 + draw(seed, 2)):
                if links.first[node + 1] > links.first[node]:
                    node = signed(links.node[links.first[node] + draw(seed, links.first[node + 1] - links.first[node])])
        start, before = moved, period[node]
        moved = drag(graph, sequence, moved, node, to, most)
        if moved == start:
            break
        if kind == PATCH and ground.block[node] != AIR:
            for step in ground.window[: 1 + draw(seed, min(len(ground.window), 20))]:
                other = signed(ground.node_at[ground.slot[node] + step])
                if other != AIR and period[other] == before:
                    moved = drag(graph, sequence, moved, other, to, min(moved + 4, MOST_MOVED))
    return moved


@lean
def _move_cut_off(model: Model, books: Books, seed: Array, t: int, routes: Array) -> tuple[int, int, float]:
    """Reroute a cluster, with those beside it that would fall out of grade order. Returns their range and the gain.

    Of a few draws, one that lies at a cut-off is preferred.
    """
    kind, tier, route, count = model.kind, model.tier, books.route, len(model.kind)
    for _ in range(1 + draw(seed, 12)):
        c, j = draw(seed, count), draw(seed, len(tier))
        beside = min(max(c + 2 * draw(seed, 2) - 1, 0), count - 1)
        if kind[beside] == kind[c] and route[t, beside] != route[t, c]:
            j = signed(route[t, beside]) if draw(seed, 4) else j
            break
    if j == route[t, c] or not model.terms.allowed[c, j]:
        return 0, 0, 0.0
    low, high, gain = c, c + 1, 0.0
    while low > 0 and kind[low - 1] == kind[c] and tier[route[t, low - 1]] > tier[j]:
        low -= 1
    while high < count and kind[high] == kind[c] and tier[route[t, high]] < tier[j]:
        high += 1
    for each in range(low, high):
        routes[each] = route[t, each]
        gain += reroute(model.terms, model.network, books, t, each, j)
    return low, high, gain


@lean
def _move_floor(network: Network, books: Books, seed: Array, t: int, h: int) -> None:
    """Put a reclaim floor at 0, or near the margin that the stockpile has in some scenario."""
    held, metals = books.stock[KEPT, draw(seed, len(books.touched)), t, h], len(network.worth)
    margin = -held[COST]
    for e in range(metals):
        margin += network.best_worth[network.plant_of[h], e] * held[METAL + metals + e]
    factor = (draw(seed, 1000) + 500.5) / 1000
    books.floor[t, h] = factor * margin / held[TONNES] if held[TONNES] > EMPTY_T and draw(seed, 3) else 0.0
    for s in range(len(books.touched)):
        touch(books, s, t)
