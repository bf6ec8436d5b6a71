"""The MILP for one design in one mode.

`done[u, t]` is the share of a unit mined in the first t periods, and `treated[j, t]` the share of a parcel fed to the
plant in period t. A gate's column t says whether it has opened in the first t periods. Column 0 of both is held at 0.
"""

from collections.abc import Mapping

import numpy as np

from headframe_orebody.table import Array
from headframe_runtime.backends.arrays import ArrayBuilder, Term
from headframe_runtime.rules import Rule
from headframe_underground.transition.problem import PIT, UNDERGROUND, Activity, Mode
from headframe_underground.transition.solver.timing import Gates, in_turn
from headframe_underground.transition.solver.units import Schedule, Units

MONEY_UNITS = 1e4
"""The objective is scaled so that the design's values add up to about this."""
TIGHT_ENTRIES = 300_000
"""About the most that a tight model adds to the matrix. Past that, only every few gates get their rows."""


class Model:
    def __init__(
        self, units: Units, mode: Mode, eased: Mapping[Rule, float] | None = None, tight: bool = False
    ) -> None:
        """`eased` gives other limits for some rules. A `tight` model has a better LP, which is several times slower."""
        problem = units.problem
        levels = len(units.design.levels)
        self.units = units
        self.mode = mode
        self._eased = eased or {}
        self._is_sequential = mode in (Mode.PIT_FIRST, Mode.UNDERGROUND_FIRST)
        rules = [[self._limit(rule) for rule in each.rules] for each in problem.capacities]
        self.limits = np.reshape(rules, (-1, problem.periods))
        """By capacity and period."""

        self._built = built = ArrayBuilder()
        self.done = self._cumulative(np.ones(len(units), bool), whole=False)
        self.treated = built.columns((len(units.parcel_unit), problem.periods), upper=1.0)
        self.gates = Gates(
            finished=self._cumulative(np.isin(np.arange(len(units)), units.needs[:, 1])),
            ready=self._cumulative(np.array([mode != Mode.UNDERGROUND_ONLY, mode != Mode.PIT_ONLY])),
            handover=self._cumulative(np.array([self._is_sequential])),
            front=self._cumulative(np.full(levels, problem.stoping.overhand and mode != Mode.PIT_ONLY)),
        )
        self.sills = built.columns((levels,), upper=float(problem.stoping.sills.limit > 0), whole=True)

        self._add_parcels()
        self._add_precedence()
        self._add_lead_times()
        self._add_capacities()
        self._add_windows()
        if tight:
            self._add_capacities_behind_gates()
        if self._is_sequential:
            self._add_handover()
        if problem.stoping.overhand and mode != Mode.PIT_ONLY:
            self._add_overhand()
        self.money = (np.abs(units.value).sum() or 1.0) / MONEY_UNITS
        """What one unit of the objective is."""
        self.linear = built.model(-self._npv() / self.money)

    def schedule(self, x: Array) -> Schedule:
        return self.units.schedule(np.diff(x[self.done]), x[self.treated], x[self.sills] > 0.5)

    def decided(self, opens: Gates, sills: Array) -> tuple[Array, Array]:
        """Return the whole columns, and their values when each gate opens in a given period."""
        columns = np.vstack(self.gates)
        periods = np.arange(self.done.shape[1])
        values = np.append(periods > np.concatenate(opens)[:, None], sills)
        columns = np.append(columns, self.sills)
        return columns, np.minimum(values, self.linear.upper[columns])

    def point(self, schedule: Schedule, opens: Gates) -> Array:
        x = np.zeros(len(self.linear.cost))
        x[self.done[:, 1:]] = schedule.mined.cumsum(axis=1).clip(0, 1)
        x[self.treated] = schedule.treated
        columns, values = self.decided(opens, schedule.sills)
        x[columns] = values
        return x

    def _limit(self, rule: Rule) -> float:
        return self._eased.get(rule, rule.limit)

    def _cumulative(self, used: Array, whole: bool = True) -> Array:
        """Add a row of columns that never fall, for each thing. Those of a thing that is not used stay at 0."""
        upper = np.outer(used, np.arange(self.units.problem.periods + 1) > 0)
        columns = self._built.columns(upper.shape, upper=upper, whole=whole)
        self._built.rows([(columns[used, 1:-1], 1), (columns[used, 2:], -1)], most=0)
        return columns

    def _npv(self) -> Array:
        """What is done by one period earns that period's discount factor less the next one's."""
        units = self.units
        discount = self.units.problem.discount
        worth = np.zeros(self._built.width)
        worth[self.done[:, 1:]] = np.outer(units.value[: len(units)], -np.diff(discount, append=0))
        worth[self.treated] = np.outer(units.value[len(units) :], discount)
        for method, ready in zip(units.problem.methods, self.gates.ready, strict=True):
            paid = discount[: len(discount) - method.lead_periods]
            worth[ready[1 + method.lead_periods :]] = method.capital * np.diff(paid, append=0)
        return worth

    def _in_each_period(self, amount: Array) -> list[Term]:
        """Total an amount by item, in a row for each period."""
        by_unit, by_parcel = np.split(amount, [len(self.units)])
        return [(self.done[:, 1:].T, by_unit), (self.done[:, :-1].T, -by_unit), (self.treated.T, by_parcel)]

    def _add_parcels(self) -> None:
        """Ore is treated only as its bench-phase is mined.

        treated[j, t] <= done[u, t + 1] - done[u, t]
        """
        done = self.done[self.units.parcel_unit]
        self._built.rows([(self.treated, 1), (done[:, 1:], -1), (done[:, :-1], 1)], most=0)

    def _add_precedence(self) -> None:
        """A unit starts only in a period by whose end all that it needs is finished.

        done[u, t] <= finished[v, t] <= done[v, t], for each v that u needs
        """
        unit, needed = self.units.needs.T
        finished = self.gates.finished[:, 1:]
        gated = np.unique(needed)
        self._built.rows([(self.done[unit, 1:], 1), (finished[needed], -1)], most=0)
        self._built.rows([(finished[gated], 1), (self.done[gated, 1:], -1)], most=0)

    def _add_lead_times(self) -> None:
        """Nothing is mined until a method is ready, nor sooner after that than the capacities could get to it.

        done[u, t] <= sum(ready[m, t - k] * (reach[u, k] - reach[u, k - 1]) for k in range(t))
        finished[u, t] <= ready[m, t - k], for the first k at which reach[u, k] is 1

        Only the first clause is a rule. The second follows from the capacities, and tightens the LP.
        """
        units = self.units
        periods = np.arange(1, self.done.shape[1])
        for method, ready in zip(units.problem.methods, self.gates.ready, strict=True):
            self._built.hold_at_zero(ready[: 1 + method.lead_periods])
        reach = _reach(units, self.limits.max(axis=1))
        ready = self.gates.ready[units.method]
        steps = np.diff(reach, prepend=0)
        lags = np.argsort(steps <= 0, axis=1, kind="stable")[:, : (steps > 0).sum(axis=1).max(initial=0)]
        every = np.arange(len(units))[:, None]
        terms: list[Term] = [(ready[every, (periods - k[:, None]).clip(0)], -steps[every, k[:, None]]) for k in lags.T]
        self._built.rows([(self.done[:, 1:], 1), *terms], most=0)

        gated = np.unique(units.needs[:, 1])
        soonest = (periods - (reach[gated] < 1).sum(axis=1, keepdims=True)).clip(0)
        self._built.rows([(self.gates.finished[gated, 1:], 1), (ready[gated[:, None], soonest], -1)], most=0)

    def _add_capacities(self) -> None:
        """Keep each total within its ceiling, and give a method none of it while that method may not work.

        sum(use[i] * share[i, t] for i in items) <= limit[t]
        sum(use[i] * share[i, t] for i in the items of m) <= limit[t] * ready[m, t], and likewise for the handover
        """
        units = self.units
        handover = self.gates.handover[0, 1:, None]
        method = np.append(units.method, np.full(len(units.parcel_unit), PIT))
        for capacity, use, limits in zip(units.problem.capacities, units.use, self.limits, strict=True):
            if capacity.activity == Activity.PROCESSING:
                self._add_ceiling(use, limits)
            for each in np.unique(method[use > 0]):
                own = use * (method == each)
                self._add_ceiling(own, limits, self.gates.ready[each, 1:, None])
                if self._is_sequential and capacity.activity != Activity.DEVELOPMENT:
                    self._add_ceiling(own, limits, handover, until=(each == PIT) == (self.mode == Mode.PIT_FIRST))

    def _add_capacities_behind_gates(self) -> None:
        """Give none of a capacity to the units that need another, until that one is finished.

        sum(use[i] * share[i, t] for i in the items that need v) <= limit[t] * finished[v, t]

        This is no new rule, but without it the LP mines all the benches of a pushback side by side at full speed.
        """
        units = self.units
        gated = np.unique(units.needs[:, 1])
        behind = units.ancestry()[np.append(np.arange(len(units)), units.parcel_unit)][:, gated].T.tocsr()
        entries = 2 * units.problem.periods * (behind @ (units.use > 0).sum(axis=0)).sum()
        for index in range(0, len(gated), 1 + int(entries) // TIGHT_ENTRIES):
            for use, limits in zip(units.use * behind[[index]].toarray(), self.limits, strict=True):
                if use.sum() > limits.min():
                    self._add_ceiling(use, limits, self.gates.finished[gated[index], 1:, None])

    def _add_ceiling(self, use: Array, limits: Array, gate: Array | None = None, until: bool = False) -> None:
        """With a gate, the ceiling is 0 until it opens or, with `until`, from then on."""
        limits = np.minimum(limits, use.sum())
        terms = self._in_each_period(use)
        if gate is not None:
            terms.append((gate, limits[:, None] * (1 if until else -1)))
        scale = np.where(limits > 0, limits, use.max(initial=0) or 1.0)
        self._built.sums(terms, most=limits * (gate is None or until), scale=scale)

    def _add_windows(self) -> None:
        """Keep the mean grade of each period's feed on the right side of each limit.

        sum((metal[i] - ceiling * feed_t[i]) * share[i, t] for i in items) <= 0, and the reverse for a floor
        """
        for window in self.units.problem.windows:
            metal = self.units.metal(window)
            for rule in window.rules:
                excess = (metal - self._limit(rule) * self.units.feed_t) * (1 if rule.side == "max" else -1)
                self._built.sums(self._in_each_period(excess), most=0, scale=np.abs(excess).max(initial=0) / 100 or 1)

    def _add_handover(self) -> None:
        """The first method produces only before the handover, and the second only from then on.

        done[first, T] - done[first, t - 1] <= 1 - handover[t];  done[second, t] <= handover[t] <= ready[second, t]

        A pit that comes second gains nothing by being ready sooner, so its two gates open together.
        """
        first, second = (self.done[each] for each in in_turn(self.units, self.mode))
        handover = self.gates.handover[:, 1:]
        pit_is_second = self.mode == Mode.UNDERGROUND_FIRST
        self._built.rows([(first[:, -1:], 1), (first[:, :-1], -1), (handover, 1)], most=1)
        self._built.rows([(second[:, 1:], 1), (handover, -1)], most=0)
        ready = self.gates.ready[PIT if pit_is_second else UNDERGROUND, 1:]
        self._built.rows([(handover, 1), (ready, -1)], least=0 if pit_is_second else -np.inf, most=0)

    def _add_overhand(self) -> None:
        """Stoping reaches a level only after the one below, which it then leaves for good, unless that is a sill.

        done[g, t] <= front[l, t], for each group g of level l;  front[l, T] + sill[l] <= 1;  sum(sill) <= most
        front[above, t] <= front[l, t] + sill[l];  done[g, T] - done[g, t] <= front[l, T] - front[above, t] + sill[l]
        """
        units = self.units
        front = self.gates.front[:, 1:]
        sill = self.sills[:, None]
        add = self._built.rows
        done = self.done[units.groups, 1:]
        lower = np.flatnonzero(units.stands_on_next) + 1
        add([(done, 1), (front[units.level], -1)], most=0)
        add([(front[:, -1:], 1), (sill, 1)], most=1)
        self._built.sums([(sill.T, 1)], most=units.problem.stoping.sills.limit)
        add([(front[lower - 1], 1), (front[lower], -1), (sill[lower], -1)], most=0)
        covered = np.isin(units.level, lower)
        done = done[covered]
        level = units.level[covered]
        left: list[Term] = [(done[:, -1:], 1), (done[:, :-1], -1)]
        add([*left, (front[level, -1:], -1), (front[level - 1, :-1], 1), (sill[level], -1)], most=0)


def _reach(units: Units, limits: Array) -> Array:
    """Return, by unit and k, the most of it that can be mined in the first k + 1 periods of its method's work."""
    use = units.use[:, : len(units)]
    elapsed = np.arange(1, units.problem.periods + 1)
    before = (units.ancestry() @ use.T).T[..., None]
    room = limits[:, None, None] * (1 + 1e-9)
    waited = (room * elapsed < before).any(axis=0).sum(axis=1, keepdims=True)
    spare = np.minimum(room * elapsed - before, room * (elapsed - waited))
    shares = np.divide(spare, use[..., None], out=np.ones(spare.shape), where=use[..., None] > 0)
    return np.asarray(shares.min(axis=0, initial=1).clip(0) * (elapsed > waited))
