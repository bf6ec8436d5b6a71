"""The neighbourhoods, and the loop that tries them."""

import numpy as np

from headframe_openpit.port.problem import WASTE
from headframe_openpit.port.solver.books import WHOSE, Books, enter, in_turn, regrade, settle
from headframe_openpit.port.solver.model import PERIOD, PRODUCT, SHIPPED, SITE, Model
from headframe_openpit.uncertainty.ground import AIR, Ground, awkwardness, draw, tolerated_loss
from headframe_openpit.uncertainty.sequence import (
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

REROUTE, TRADE, SHIFT, SWAP, DISPLACE = range(5)
"""Send a block elsewhere; trade the uses of two; move one in time; move two opposite ways; move one and reroute
another that makes room for it or fills its place."""
KINDS = 5
ANY = -1


@kernel(_nrt=False)
def load(ground: Ground, model: Model, books: Books, sequence: Sequence) -> float:
    """Enter every fate, and return the cost over that of mining nothing. `sequence` must start with nothing mined."""
    cost, never = 0.0, len(model.discount)
    for node in range(len(model.tonnes)):
        t = books.fate[node, PERIOD]
        if t < never:
            cost += enter(model, books, node, 1.0) + awkwardness(ground, sequence.period, node, never, t)
            sequence.period[node] = t
    cost += regrade(model.band, books.used[:, len(model.digging) :], books.metal, books.missed)
    settle(books.missed, never > 0)  # A literal True would compile it a second time.
    return cost


@kernel(_nrt=False)
def attempt(ground: Ground, model: Model, books: Books, sequence: Sequence, count: int, temperature: float) -> float:
    """Try some moves, and return the rise in cost."""
    seed, fate, undo, nodes, total = sequence.seed, books.fate, books.undo, len(model.tonnes), 0.0
    for step in range(count):
        if step % (8 + nodes // 4) == 0:
            survey(ground.graph, sequence)
        kind, moved, rise, changed = draw(seed, KINDS), signed(0), 0.0, 0
        one, other = draw(seed, nodes), AIR
        if kind >= SHIFT:
            which = any_list(sequence)
            for side in range(2 if kind == SWAP else 1):
                to = which // 2 + 1 - ((which ^ side) & 1) if draw(seed, 6) else draw(seed, len(model.discount) + 1)
                node = on_edge(sequence, which ^ side) if draw(seed, 8) else draw(seed, nodes)
                start, most = moved, moved + (3 if draw(seed, 8) else MOST_MOVED)
                moved = drag(ground.graph, sequence, moved, node, to, most)
                if moved > start:
                    one, other = (one, node) if side else (node, other)
            if not moved:
                continue
        if kind in (TRADE, DISPLACE):
            other = _mined_in(sequence, fate[one, PERIOD] if draw(seed, 2) else signed(sequence.period[one]), one)

        # Each of two blocks takes up the other's use, or a random one. Any that were dragged along keep their own.
        trade = other != AIR and other != one and (kind == TRADE or draw(seed, 3) > 0)
        site, shipped, product = fate[one, SITE], fate[one, SHIPPED], fate[one, PRODUCT]
        for index in range(moved + 2):
            node = sequence.journal[index, NODE] if index < moved else one if index == moved else other
            if node == AIR or (index < moved and node in (one, other)):
                continue
            for column in range(WHOSE):
                undo[changed, column] = fate[node, column]
            undo[changed, WHOSE], changed = node, changed + 1
            rise += enter(model, books, node, -1.0)
            if trade and index == moved:
                _assign(model, fate, sequence, node, fate[other, SITE], fate[other, SHIPPED], fate[other, PRODUCT])
            elif trade and index > moved:
                _assign(model, fate, sequence, node, site, shipped, product)
            else:
                fresh = index >= moved and (sequence.period[node] == fate[node, PERIOD] or draw(seed, 2) > 0)
                wanted = ANY if fresh else fate[node, SITE]
                _assign(model, fate, sequence, node, wanted, fate[node, SHIPPED], fate[node, PRODUCT])
            rise += enter(model, books, node, 1.0)

        rise += regrade(model.band, books.used[:, len(model.digging) :], books.metal, books.missed)
        rise += charges(ground, sequence, moved)
        keep = rise <= tolerated_loss(seed, temperature)
        for index in range(changed):
            node = undo[index, WHOSE]
            if keep and fate[node, SITE] > model.areas and fate[node, PERIOD] < len(model.discount):
                keep = in_turn(model, fate, node)
        if keep:
            total += rise
        else:
            take_back(sequence, 0, moved)
            for index in range(changed - 1, -1, -1):
                enter(model, books, undo[index, WHOSE], -1.0)
                for column in range(WHOSE):
                    fate[undo[index, WHOSE], column] = undo[index, column]
                enter(model, books, undo[index, WHOSE], 1.0)
        settle(books.missed, keep)
    return total


@lean
def _mined_in(sequence: Sequence, t: int, but: int) -> int:
    """Draw another node of a period, or any node if a few tries find none."""
    for _ in range(4 * sequence.period[-1]):
        node = draw(sequence.seed, len(sequence.period) - 1)
        if sequence.period[node] == t and node != but:
            return node
    return draw(sequence.seed, len(sequence.period) - 1)


@lean
def _assign(model: Model, fate: Array, sequence: Sequence, node: int, site: int, shipped: int, product: int) -> None:
    """Give a node, in its new period, the nearest thing to a use that its own mine allows. A site of ANY draws one."""
    seed, never, t, sites = sequence.seed, len(model.discount), signed(sequence.period[node]), len(model.area)
    if site == ANY:
        lot, product, shipped = draw(seed, 8), draw(seed, model.band.shape[1]), t + 1 + draw(seed, max(never - t, 1))
        site = WASTE if lot < 2 else 1 + draw(seed, sites - 1 if lot < 4 else model.areas)
    stocked = site > model.areas and shipped > t
    first, count = (1 + model.areas, sites - 1 - model.areas) if stocked else (1, model.areas)
    if site != WASTE:
        start, site = site if first <= site < first + count else draw(seed, count) + first, WASTE
        for step in range(count if model.tonnes[node] > 0 else 0):
            each = first + (start - first + step) % count
            if site == WASTE and model.digging[model.mine[node], each] < np.inf:
                site = each
    fate[node, PERIOD], fate[node, SITE], fate[node, PRODUCT] = t, site, product
    fate[node, SHIPPED] = never if site == WASTE or t == never else shipped if stocked else t
