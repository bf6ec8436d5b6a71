"""A scheduling request as one direct model for SCIP, written from the contract and using nothing of the product.

It reads the mines of `sites.py`: grades in g/t, prices by the gram, cash at the start of each period, and slopes by
which a block needs the three above it in its own row.
"""

from collections import defaultdict
from itertools import product
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

from headframe.columns import numbers_of
from headframe.openpit.v1.site_pb2 import LINK_SELECTIVE


class Move(NamedTuple):
    rock: SimpleNamespace
    share: object
    period: int
    end: str
    stockpile: object = None
    age: int = 0

    @property
    def t(self):
        return self.rock.tonnes * self.share


def rows_of(table):
    cells = {
        each.name: [each.labels[int(v)] if each.labels and v == v else v for v in numbers_of(each).tolist()]
        for each in table.columns
    }
    return [SimpleNamespace(**dict(zip(cells, row, strict=True))) for row in zip(*cells.values(), strict=True)]


def given(message, field, absent=None):
    return getattr(message, field) if message.HasField(field) else absent


def optimum(request, layout=None, mixed=True):
    """Return the best objective, or None. With phasing, `layout` is a plan that gives the pushbacks and cuts."""
    return Reference(request, layout, mixed).solved()


class Reference:
    """Periods are numbered from 1, as in the contract."""

    def __init__(self, request, layout, mixed):
        self.request, self.model, self.mixed = request, Model(), mixed
        self.blocks, self.periods = rows_of(request.block_model), range(1, request.periods + 1)
        self.dumps, self.stockpiles = ({e.name: e for e in each} for each in (request.dumps, request.stockpiles))
        self.plants = {each.name: each for each in request.economics.plants}
        self.plants |= {each.name: each for each in request.destinations if each.takes_ore}
        self.ends = [each.name for each in request.destinations] or [
            *(self.dumps or ["waste"]),
            *self.plants,
            *self.stockpiles,
        ]
        rates = [
            self.in_force(t, lambda row: given(row, "discount_fraction"), request.discount_fraction)
            for t in self.periods
        ]
        self.discount = {t: 1 / np.prod(np.add(1, rates[: t - 1])) for t in self.periods}
        self.money, self.moves, self.phased = [], [], request.HasField("phasing")
        for block in self.blocks:
            block.grade = block.au
        if self.phased:
            self.make_parcels(rows_of(layout.blocks))
        self.dig()
        self.order_bench_phases() if self.phased else self.order_blocks()
        for each in request.stockpiles:
            self.stock(each)
        self.placed = [
            (each, t, dump, self.model.addVar())
            for each in request.by_products
            for t in self.periods
            for dump in each.dumps
        ]
        for add in (self.capacities, self.windows, self.by_products, self.fill_dumps, self.time_pits, self.pay):
            add()

    def solved(self):
        self.model.hideOutput()
        self.model.setHeuristics(SCIP_PARAMSETTING.OFF)
        self.model.setSeparating(SCIP_PARAMSETTING.OFF)
        self.model.setPresolve(SCIP_PARAMSETTING.FAST)
        self.model.setParams({"limits/gap": 1e-6, "numerics/feastol": 1e-7, "limits/nodes": 200_000})
        self.model.setObjective(quicksum(self.money) - self.request.fixed_costs.capital, "maximize")
        self.model.optimize()
        assert self.model.getStatus() in ("optimal", "gaplimit", "infeasible"), self.model.getStatus()
        return self.model.getObjVal() if self.model.getNSols() else None

    def holds(self, more, less, penalty=None, period=None):
        """more >= less, or else the difference is paid for."""
        miss = self.model.addVar(ub=0 if penalty is None else None)
        self.model.addCons(more + miss >= less)
        self.money += [-penalty * self.discount[period] * miss] if penalty else []

    def flag(self):
        return self.model.addVar(vtype="B")

    def in_force(self, period, read, usual, rows=None):
        rows = self.request.economics_changes if rows is None else rows
        found = [read(row) for row in rows if row.first_period <= period <= (row.last_period or row.first_period)]
        return [usual, *(each for each in found if each is not None)][-1]

    def make_parcels(self, layout):
        parcels = defaultdict(list)
        for row in {each.block: each for each in layout}.values():
            block = self.blocks[int(row.block)]
            block.pushback = int(np.nan_to_num(row.pushback))
            parcels[np.nan_to_num(row.cut), block.rock_type, self.source(block)].append(block)
        for parcel in parcels.values():
            for block in parcel:
                block.like = parcel[0]
                block.grade = np.average([each.au for each in parcel], weights=[each.tonnes + 1e-9 for each in parcel])

    def pit(self, block):
        return block.pit if self.request.pit_column else ""

    def source(self, block):
        return getattr(block, self.request.source_column) if self.request.source_column else self.pit(block)

    def feeds(self, stockpile):
        return list(stockpile.feeds or self.plants)

    def takes(self, end, rock):
        types = getattr((self.dumps | self.stockpiles | self.plants).get(end), "rock_types", ())
        onward = self.feeds(self.stockpiles[end]) if end in self.stockpiles else ()
        return (not types or rock.rock_type in types) and all(self.takes(each, rock) for each in onward)

    def may_go(self, block, end, t):
        request, stockpile = self.request, self.stockpiles.get(end)
        if not self.takes(end, block) or (end in self.dumps and self.dumps[end].from_stockpiles_only):
            return False
        to_plants = [each in self.plants for each in self.feeds(stockpile)] if stockpile else [end in self.plants]
        if stockpile and not stockpile.min_grade <= block.grade <= given(stockpile, "max_grade", np.inf):
            return False
        if block.grade >= given(request, "compulsory_grade", np.inf) and any(self.takes(p, block) for p in self.plants):
            return (
                all(to_plants)
                and self.by_policy(block, stockpile, t)
                and (not stockpile or stockpile.end_empty or stockpile.hold_periods)
            )
        return not any(to_plants) or self.by_policy(block, stockpile, t)

    def by_policy(self, block, stockpile, t):
        if not self.request.policy:
            return True
        row = [each for each in self.request.policy if each.period <= t][-1]
        if stockpile:
            return given(row, "stockpile_grade", np.inf) <= block.grade < row.cutoff_grade
        return block.grade >= row.cutoff_grade

    def dig(self):
        whole = not (self.phased or self.request.split_blocks)
        for block in self.blocks:
            block.to, block.dug = {}, {}
            for t in self.periods:
                for end in (each for each in self.ends if self.may_go(block, each, t)):
                    for heap in range(self.stockpiles[end].bins or 1 if end in self.stockpiles else 1):
                        block.to[t, end, heap] = share = self.model.addVar(vtype="B" if whole else "C")
                        self.moves.append(Move(block, share, t, end))
                block.dug[t] = self.model.addVar(vtype="C" if self.phased else "B")
                self.model.addCons(block.dug[t] == quicksum(v for key, v in block.to.items() if key[0] == t))
            wanted = not self.phased or block.pushback > 0
            self.holds(wanted, self.by(block, self.periods[-1]))
            self.holds(self.by(block, self.periods[-1]), wanted and self.request.mine_all)

    def by(self, block, period):
        return quicksum(block.dug[t] for t in range(1, period + 1))

    def above(self, block):
        return [
            each
            for each in self.blocks
            if each.iy == block.iy and each.iz - block.iz >= max(abs(each.ix - block.ix), 1)
        ]

    def order_blocks(self):
        shape, at = self.request.shape, {(each.ix, each.iy, each.iz): each for each in self.blocks}
        side, columns = int(np.ceil(shape.min_width_m)), int(max(each.ix for each in self.blocks)) + 1
        for block, t in product(self.blocks, self.periods):
            for other in self.above(block):
                self.holds(self.by(other, t), self.by(block, t))
                if other.ix == block.ix and 0 < shape.max_benches <= other.iz - block.iz:
                    self.holds(1, block.dug[t] + other.dug[t])
            if side > 1:
                squares = {x: self.flag() for x in range(columns - side + 1) if x <= block.ix < x + side}
                self.holds(quicksum(squares.values()), self.by(block, t))
                for (x, is_open), step in product(squares.items(), range(side)):
                    if other := at.get((x + step, block.iy, block.iz)):
                        self.holds(self.by(other, t), is_open)

    def order_bench_phases(self):
        shape, units = self.request.shape, defaultdict(list)
        for block in (each for each in self.blocks if each.pushback):
            units[self.pit(block), block.pushback, block.iz].append(block)
            for key, share in block.to.items():
                self.model.addCons(share - block.like.to[key] == 0) if block is not block.like else None
        for t in self.periods:
            worked, active = {unit: self.flag() for unit in units}, {unit[:2]: self.flag() for unit in units}
            for (pit, pushback, z), blocks in units.items():
                own = worked[pit, pushback, z]
                needed = {(self.pit(other), other.pushback, other.iz) for each in blocks for other in self.above(each)}
                needed |= {each for each in units if each[:2] == (pit, pushback) and each[2] > z}
                needed |= {each for each in units if each[::2] == (pit, z) and each[1] < pushback}
                for other in (block for unit in needed for block in units[unit]):
                    self.holds(self.by(other, t), own)
                for block in blocks:
                    self.holds(own, block.dug[t])
                    self.holds(block.dug[t], 0 if self.request.link == LINK_SELECTIVE else blocks[0].dug[t])
                    self.holds(blocks[0].dug[t], 0 if self.request.link == LINK_SELECTIVE else block.dug[t])
                self.holds(active[pit, pushback], own)
            for chain in active if shape.max_benches else ():
                self.holds(shape.max_benches, quicksum(v for unit, v in worked.items() if unit[:2] == chain))
            self.holds(shape.max_pushbacks or len(active), quicksum(active.values()))

    def stock(self, stockpile):
        """Each lot of rock in a heap gives up the same share of itself as every other that is ready."""
        hold, heaps, held = stockpile.hold_periods, defaultdict(list), defaultdict(list)
        wait = hold if hold and not stockpile.may_leave_early else int(not stockpile.same_period)
        if stockpile.opening_t:
            amounts = {name: v * stockpile.opening_t for name, v in stockpile.opening_grade.items()}
            grades = {name: v for name, v in stockpile.opening_grade.items() if name in ("au", "s", "kv")}
            heaps[0].append((SimpleNamespace(**amounts | grades, tonnes=stockpile.opening_t, rock_type=None), {0: 1}))
        for block in self.blocks:
            intake = defaultdict(dict)
            for (t, end, heap), share in block.to.items():
                if end == stockpile.name:
                    intake[t if hold else heap][t] = share
            for heap, came in intake.items():
                heaps[heap].append((block, came))
        for heap, lots in heaps.items():
            draws = {each: self.model.addVar(ub=1) for each in product(self.periods, self.feeds(stockpile))}
            due, forced = (
                heap + hold if hold else self.periods[-1],
                wait == hold > 0 and len(self.feeds(stockpile)) == 1,
            )
            for rock, came in lots:
                gone = 0
                for t in self.periods:
                    ready = quicksum(share for when, share in came.items() if when + wait <= t) - gone
                    for end in self.feeds(stockpile) if min(came) + wait <= t <= due else ():
                        share = self.model.addVar(ub=1)
                        if self.mixed and not forced:
                            self.model.addCons(share == draws[t, end] * ready)
                        self.moves.append(Move(rock, share, t, end, stockpile, t - heap if hold else 0))
                        gone = gone + share
                    self.holds(quicksum(share for when, share in came.items() if when + wait <= t), gone)
                    held[t].append(rock.tonnes * (quicksum(v for when, v in came.items() if when <= t) - gone))
                if hold or stockpile.end_empty:
                    self.holds(gone, quicksum(came.values()))
        for tonnes in held.values() if stockpile.HasField("capacity_t") else ():
            self.holds(stockpile.capacity_t, quicksum(tonnes))

    def haul(self, move):
        """Return its cost and truck hours, for a tonne."""
        request, found = self.request, (0, 0)
        source, trucking = move.stockpile.name if move.stockpile else self.source(move.rock), request.trucking
        for each in request.cycles:
            if (each.source, each.destination, each.truck_type) == (source, move.end, trucking.truck_type):
                found = (
                    trucking.cost_per_h / each.t_per_h + trucking.fuel_price_per_l * each.fuel_l_per_t,
                    1 / each.t_per_h,
                )
        for each in request.hauls:
            if each.destination == move.end and (each.source == source if each.source else not move.stockpile):
                found = each.cost_per_t, 1 / given(each, "t_per_h", np.inf)
        return found

    def use(self, capacity, move):
        source = move.stockpile.name if move.stockpile else self.pit(move.rock)
        limits = (
            (capacity.destinations, move.end),
            (capacity.sources, source),
            (capacity.rock_types, move.rock.rock_type),
        )
        if any(names and name not in names for names, name in limits):
            return 0
        if capacity.truck_hours:
            return self.haul(move)[1] * move.t
        if move.stockpile and not (capacity.destinations or capacity.sources):
            return 0
        return getattr(move.rock, capacity.column or "tonnes") * move.share

    def capacities(self):
        for each in self.request.capacities:
            used = {t: quicksum(self.use(each, move) for move in self.moves if move.period == t) for t in self.periods}
            for by_product, t, dump, tonnes in self.placed:
                named = by_product.name in each.rock_types if each.rock_types else each.destinations
                if (
                    named
                    and dump in (each.destinations or [dump])
                    and not (each.column or each.truck_hours or each.sources)
                ):
                    used[t] += tonnes
            changes = [row for row in self.request.capacity_changes if row.capacity == each.name]
            for t in self.periods:
                if (least := self.in_force(t, lambda row: given(row, "min"), given(each, "min"), changes)) is not None:
                    self.holds(used[t], least, given(each, "shortfall_penalty"), t)
                if (most := self.in_force(t, lambda row: given(row, "max"), given(each, "max"), changes)) is not None:
                    self.holds(most, used[t], given(each, "excess_penalty"), t)
                if each.HasField("max_change") and (each.steady_first_period or 1) < t <= (
                    each.steady_last_period or t
                ):
                    for sign in (1, -1):
                        self.holds(each.max_change, sign * (used[t] - used[t - 1]), given(each, "change_penalty"), t)

    def windows(self):
        for each in self.request.windows:
            for t in range(each.first_period or 1, (each.last_period or self.periods[-1]) + 1):
                moves = [
                    move
                    for move in self.moves
                    if (move.period, move.end) == (t, each.destination)
                    and not (each.direct_only and move.stockpile)
                    and (not each.rock_types or move.rock.rock_type in each.rock_types)
                ]
                tonnes, metal = (
                    quicksum(m.t for m in moves),
                    quicksum(m.t * getattr(m.rock, each.column) for m in moves),
                )
                self.holds(metal, each.min * tonnes, given(each, "penalty"), t)
                if each.HasField("max"):
                    self.holds(each.max * tonnes, metal, given(each, "penalty"), t)

    def by_products(self):
        for each, t in product(self.request.by_products, self.periods):
            made = (getattr(m.rock, each.column) * m.share for m in self.moves if (m.period, m.end) == (t, each.plant))
            self.holds(
                quicksum(made), quicksum(v for one, when, _, v in self.placed if (one.name, when) == (each.name, t))
            )
        self.money += [-each.cost_per_t * self.discount[t] * tonnes for each, t, _, tonnes in self.placed]

    def ended(self, blocks):
        """By period, a flag that none of these is mined in it or later."""
        flags = {t: self.flag() for t in self.periods}
        for block, t in product(blocks, self.periods):
            self.holds(1 - flags[t], quicksum(block.dug[later] for later in self.periods if later >= t))
        return flags

    def fill_dumps(self):
        plenty = 10 * sum(each.tonnes for each in self.blocks)
        for each in self.request.dumps:
            tipped = {
                t: quicksum(move.t for move in self.moves if (move.period, move.end) == (t, each.name))
                + quicksum(v for _, when, dump, v in self.placed if (when, dump) == (t, each.name))
                for t in self.periods
            }
            self.holds(given(each, "capacity_t", plenty), quicksum(tipped.values()))
            if each.pit or each.pushback:
                void = [
                    b
                    for b in self.blocks
                    if self.pit(b) == each.pit and (not each.pushback or b.pushback == each.pushback)
                ]
                mined = quicksum(block.tonnes * self.by(block, self.periods[-1]) for block in void)
                self.holds(mined / (1 + given(each, "swell_fraction", 0.3)), quicksum(tipped.values()))
                for t, is_open in self.ended(void).items():
                    self.holds(plenty * is_open, tipped[t])

    def time_pits(self):
        for pit in self.request.pits:
            own = [each for each in self.blocks if each.pit == pit.name]
            for block, t in product(own, self.periods):
                self.holds(pit.first_period <= t <= (pit.last_period or t), block.dug[t])
            for other in pit.predecessors:
                ended = self.ended([each for each in self.blocks if each.pit == other])
                for block, t in product(own, self.periods[:-1]):
                    self.holds(ended[t + 1], block.dug[t])

    def worth(self, move):
        """Undiscounted, for the whole block."""
        request, rock, stockpile = self.request, move.rock, move.stockpile
        place = (self.dumps | self.stockpiles).get(move.end)
        per_t = -self.haul(move)[0] - (place.cost_per_t if place else 0)
        if stockpile:
            per_t -= stockpile.reclaim_cost_per_t
        else:
            per_t -= request.economics.mining_cost_per_t + sum(p.cost_per_t for p in request.pits if p.name == rock.pit)
        if request.destinations:
            value = {each.name: getattr(rock, each.value_column) for each in request.destinations}
            return per_t * rock.tonnes + value[move.end] - (value[stockpile.name] if stockpile else 0)
        if plant := self.plants.get(move.end):
            (metal,), rows = (
                request.economics.metals,
                [e for e in request.economics_changes if e.plant in ("", move.end)],
            )
            price = self.in_force(move.period, lambda row: row.price.get("au"), metal.price) - metal.selling_cost
            recovery = self.in_force(
                move.period, lambda row: row.recovery_fraction.get("au"), plant.recovery_fraction["au"], rows
            )
            lost = stockpile.recovery_loss_fraction * move.age if stockpile else 0
            per_t += rock.au * price * max(recovery - lost, 0) - plant.cost_per_t
        return per_t * rock.tonnes

    def pay(self):
        fixed, variance = self.request.fixed_costs, self.request.variance_penalty
        self.money += [self.discount[move.period] * self.worth(move) * move.share for move in self.moves]
        for move in (each for each in self.moves if variance.column and each.end in self.plants):
            own = (1 + variance.discount_fraction) ** (1 - move.period)
            discount = own if variance.HasField("discount_fraction") else self.discount[move.period]
            self.money.append(-variance.penalty * discount * getattr(move.rock, variance.column) * move.t)
        if fixed.per_period or fixed.closure:
            last = {t: self.flag() for t in self.periods}
            self.holds(1, quicksum(last.values()))
            for t in self.periods:
                alive, moves = (
                    quicksum(last[each] for each in self.periods if each >= t),
                    [m for m in self.moves if m.period == t],
                )
                self.holds(len(moves) * alive, quicksum(each.share for each in moves))
                self.holds(quicksum(each.share for each in moves), 1e-4 * last[t])
                self.money.append(-self.discount[t] * (fixed.per_period * alive + fixed.closure * last[t]))
