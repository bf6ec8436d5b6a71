"""A second method: the plain MILP of papers 301 to 306, corrected, with a binary for opened and for closed by each
period.
"""

import math
from itertools import pairwise

import numpy as np

from headframe_runtime.backends import highs
from headframe_runtime.backends.builder import Builder
from headframe_runtime.clock import Clock


class Sum(dict):
    """A linear expression, as factors by column. The constant is at None."""

    __array_ufunc__ = None

    def __add__(self, other):
        other = other if isinstance(other, dict) else {None: other}
        return Sum({key: self.get(key, 0) + other.get(key, 0) for key in {*self, *other}})

    def __mul__(self, factor):
        return Sum({key: factor * each for key, each in self.items()})

    def __sub__(self, other):
        return self + other * -1

    def __rsub__(self, other):
        return self * -1 + other

    __radd__, __rmul__ = __add__, __mul__


def total(sums):
    added = Sum()
    for each in sums:
        for key, factor in each.items():
            added[key] = added.get(key, 0) + factor
    return added


class Plain:
    def __init__(self, problem, direction):
        self.problem, self.builder, self.periods = problem, Builder(), range(problem.periods)
        self.unit = problem.draw.most.t.max()
        self.drawn, self.active, self.new, self.opened, self.money, self.metal = ([] for _ in range(6))
        for d in range(len(problem)):
            self.add_drawpoint(d)
        for before, after in direction.arcs.tolist():
            for t in self.periods:
                self.at_most(self.opened[after][t], self.opened[before][t])
        for behind, ahead in direction.pairs.tolist():
            self.add_neighbours(behind, ahead)
        self.add_limits()
        self.objective = total(
            problem.discount[t] * (total(each[t] for each in self.money) - self.penalty(t)) for t in self.periods
        )

    def variable(self, most=math.inf, whole=False):
        return Sum({self.builder.column(most, whole=whole): 1})

    def rising(self, whole=True):
        """One for each period, from 0 to 1, and then a 0 that stands for the period before the first."""
        shares = [*(self.variable(1, whole) for _ in self.periods), Sum()]
        for t in self.periods[1:]:
            self.at_most(shares[t - 1], shares[t])
        return shares

    def at_most(self, small, large):
        row = Sum() + small - large
        constant = row.pop(None, 0)
        self.builder.row(row.items(), most=-constant)

    def add_drawpoint(self, d):
        problem, draw, last = self.problem, self.problem.draw, self.periods[-1]
        low, high, reserve = (each[d] / self.unit for each in (draw.least.t, draw.most.t, problem.columns.total_t))
        s, e = self.rising(), self.rising()
        taken = self.add_slices(d)
        so_far = taken(problem.columns.t[d] / self.unit)
        q = [so_far[t] - so_far[t - 1] for t in self.periods]
        a, z = [s[t] - e[t] for t in self.periods], [s[t] - s[t - 1] for t in self.periods]
        falling = self.rising() if draw.single_peak else None
        for t in self.periods:
            self.at_most(e[t], s[t - 1])
            self.at_most(so_far[t], reserve * s[t])
            self.at_most(q[t], high * a[t])
            short = self.variable(1, whole=True) if draw.short_last_draw else Sum()
            self.at_most(low * (a[t] - 0.9999 * short), q[t])
            if draw.short_last_draw:
                self.at_most(reserve * short, so_far[t])
                self.at_most(short, a[t])
            if draw.ramp_up_fraction:
                self.at_most(q[t], high * a[t] - (high - low) * z[t])
                if (full := draw.ramp_up_fraction * reserve) > high:
                    self.at_most(q[t], low * a[t] + so_far[t - 1] * ((high - low) / (full - high)))
            if draw.ramp_down_fraction:
                fall = (high - low) / ((1 - draw.ramp_down_fraction) * reserve)
                self.at_most(q[t], low * a[t] + fall * (reserve * s[t] - so_far[t]))
            if draw.max_life and t + draw.max_life.limit <= last:
                self.at_most(s[t], e[t + int(draw.max_life.limit)])
            if draw.min_life:
                self.at_most(e[t], s[max(t - problem.shortest_life, -1)])
            if falling and t:
                self.at_most(q[t - 1] - high * falling[t], q[t])
                self.at_most(q[t], q[t - 1] + high * (1 - falling[t]))
        self.at_most(s[last], s[last + 1 - problem.shortest_life])
        if draw.must_open:
            self.at_most(1, s[last])
        if draw.exhaust_all:
            self.at_most(reserve, so_far[last])
        if draw.min_height:
            self.at_most(draw.min_height.limit * s[last], taken(problem.columns.height_m[d])[last])

        money = taken(problem.columns.mean_value[d])
        self.money.append([money[t] - money[t - 1] - problem.opening_cost[d] * z[t] for t in self.periods])
        metals = (
            [taken(each / self.unit) for each in problem.columns.metal[problem.grade_column][:, d]]
            if problem.grade_column
            else []
        )
        self.metal.append([[each[t] - each[t - 1] for each in metals] for t in self.periods])
        for held, own in ((self.drawn, q), (self.active, a), (self.new, z), (self.opened, s)):
            held.append(own)

    def add_slices(self, d):
        """Return a function from a running total up the column to the amount drawn by each period."""
        shares = [self.rising(whole=bool(self.problem.draw.whole_slices)) for _ in range(self.problem.columns.slices)]
        for below, above in pairwise(shares):
            for t in self.periods:
                gone = self.variable(1, whole=True)
                self.at_most(above[t], gone)
                self.at_most(gone, below[t])
        return lambda totals: [
            total(held * share[t] for held, share in zip(np.diff(totals), shares, strict=True))
            for t in (*self.periods, -1)
        ]

    def add_neighbours(self, i, j):
        problem, q, a = self.problem, self.drawn, self.active
        square = problem.columns.t_per_m[j] * math.dist(problem.points_m[i], problem.points_m[j]) / self.unit
        big = 2 + square + problem.columns.total_t[[i, j]].max() / self.unit
        for rule in problem.neighbour_rules:
            for t in self.periods:
                lead, idle = q[i][t] - q[j][t], 2 - a[i][t] - a[j][t]
                if rule.kind == "min_ratio":
                    self.at_most(rule.limit * q[i][t], q[j][t] + idle)
                elif rule.kind == "max_ratio":
                    self.at_most(q[j][t], rule.limit * q[i][t] + idle)
                elif rule.kind == "min_angle_degrees":
                    self.at_most(square * math.tan(math.radians(rule.limit)), lead + big * idle)
                else:
                    is_total = "cumulative" in rule.kind
                    lead = total(q[i][: t + 1]) - total(q[j][: t + 1]) if is_total else lead
                    most = (
                        square * math.tan(math.radians(rule.limit)) if "angle" in rule.kind else rule.limit / self.unit
                    )
                    for sign in (1, -1):
                        self.at_most(sign * lead, most + (big if is_total else 1) * idle)

    def add_limits(self):
        for rule, measure, periods in self.problem.limits:
            for t in periods.tolist():
                tonnes = total(each[t] for each in self.drawn)
                if measure == "grade":
                    actual = total(total(each[t]) * (1 / len(each[t])) for each in self.metal)
                    limit = rule.limit * tonnes
                elif measure == "t":
                    actual, limit = tonnes, rule.limit / self.unit
                else:
                    actual, limit = total(each[t] for each in getattr(self, measure)), rule.limit
                self.at_most(*((actual, limit) if rule.side == "max" else (limit, actual)))

    def penalty(self, t):
        if not (target := self.problem.target):
            return Sum()
        charges = []
        for realised in zip(*(each[t] for each in self.metal), strict=True):
            off, over, under = (
                total(realised) - target.grade * total(each[t] for each in self.drawn),
                self.variable(),
                self.variable(),
            )
            self.at_most(off, over)
            self.at_most(-1 * off, under)
            charges.append(target.excess_penalty * over + target.shortfall_penalty * under)
        return total(charges) * (self.unit / len(charges))

    def solve(self, seconds=60, gap=0):
        """Return the best objective found and the bound; None for either that is not known."""
        model, cost = self.builder.model(), np.zeros(self.builder.size[1])
        cost[list(self.objective)] = list(self.objective.values())
        scale = np.abs(cost).max() or 1
        found = highs.solve_mip(model.costing(-cost / scale), Clock.after(seconds), gap=gap, mip_abs_gap=1e-8)
        return tuple(None if each is None else -each * scale for each in (found.objective, found.bound))


def plain_optimum(problem):
    """Return None if there is no plan."""
    values = [Plain(problem, each).solve()[0] for each in problem.directions]
    return max((each for each in values if each is not None), default=None)
