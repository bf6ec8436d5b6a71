"""The MILP: some units each choose one of their options, and the rest of the plan is held."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from headframe_orebody.table import Array
from headframe_runtime.backends.builder import Builder
from headframe_runtime.backends.linear import LinearModel
from headframe_runtime.rules import Rule
from headframe_underground.cave.solver.evenness import Evenness
from headframe_underground.cave.solver.ledger import Ledger
from headframe_underground.cave.solver.scaled import ACTIVE, MONEY, NEW, SHORTEST, Cave
from headframe_underground.cave.solver.spells import Guide, Spell, Terms, add_spell, times
from headframe_underground.cave.solver.units import Units


class Option(NamedTuple):
    """A spell for a unit. One that starts after the last period has no life, and means that it never opens."""

    start: int
    life: int
    guides: Sequence[Guide] | None = None
    """By member. None: every profile is allowed."""


class Setting(NamedTuple):
    """All that a model is made from, other than its options."""

    cave: Cave
    ledger: Ledger
    units: Units
    evenness: Sequence[Evenness]


class Model:
    def __init__(self, setting: Setting, options: Mapping[int, Sequence[Option]], plan: Array) -> None:
        """The options must be in order with the units that are held."""
        self._cave, self._ledger, self._units, evenness = setting
        self._builder = Builder()
        self._options = options
        self._chosen: dict[int, list[int]] = {}
        self._spells: dict[int, list[Spell]] = defaultdict(list)
        for unit, own in options.items():
            self._add_unit(unit, own)
        self._held = plan * ~np.isin(self._units.label, list(options))[:, None]
        self._add_precedence()
        for each in evenness:
            self._add_evenness(each)
        self.linear, self._rows_of = self._with_ledger(self._builder.model())

    def elastic(self, price: float) -> LinearModel:
        """Let each row of the user's limits be broken, at a price."""
        rows = np.concatenate([np.zeros(0, int), *self._rows_of.values()])
        return self.linear.elastic(list(rows[:, None]), np.full(len(rows), price))

    def least_changed(self) -> LinearModel:
        """Ease each of the user's limits in all its periods at once, by as little as will do. Floors cost more."""
        prices = np.array([1.0 if rule.side == "max" else 3.0 for rule in self._rows_of])
        return self.linear.costing(0.0).elastic(list(self._rows_of.values()), prices)

    def start(self, width: int, first: Array, life: Array) -> Array:
        """Return a partial solution, for a model of some width, that chooses each unit's given spell."""
        x = np.full(width, np.nan)
        for unit, own in self._options.items():
            match = next((at for at, each in enumerate(own) if each[:2] == (first[unit], life[unit])), None)
            if match is not None:
                x[self._chosen[unit]] = np.arange(len(own)) == match
        return x

    def options_used(self, x: Array) -> dict[int, list[Option]]:
        """Return each unit's first option, and the others that a solution of the LP has some of."""
        return {
            unit: [own[0], *(each for each, at in zip(own[1:], self._chosen[unit][1:], strict=True) if x[at] > 0.01)]
            for unit, own in self._options.items()
        }

    def plan(self, x: Array) -> Array:
        plan = self._held.copy()
        for spell in (each for own in self._spells.values() for each in own if x[each.chosen] > 0.5):
            so_far = [sum(x[column] * factor for column, factor in terms) / x[spell.chosen] for terms in spell.so_far]
            smallest = SHORTEST * self._cave.draws.least[spell.d] / 2
            plan[spell.d, spell.start : spell.start + len(so_far)] = np.maximum(np.diff(so_far, prepend=0), smallest)
        return plan

    def _add_unit(self, unit: int, options: Sequence[Option]) -> None:
        """Each unit has exactly one spell, and its members share it."""
        builder = self._builder
        is_free = len(options) > 1
        self._chosen[unit] = [builder.column(1, lower=0 if is_free else 1, whole=is_free) for _ in options]
        if is_free:
            builder.row([(each, 1) for each in self._chosen[unit]], least=1, most=1)
        for (start, life, guides), chosen in zip(options, self._chosen[unit], strict=True):
            for member, d in enumerate(self._units.members[unit].tolist() if life else ()):
                guide = None if guides is None else guides[member]
                self._spells[d].append(add_spell(builder, self._cave, d, start, life, chosen, guide))

    def _add_precedence(self) -> None:
        """opened_by[unit, t] <= opened_by[predecessor, t]"""
        arcs = self._units.arcs[np.isin(self._units.arcs, list(self._options)).all(axis=1)]
        for before, after in arcs.tolist():
            latest = max(each.start for each in self._options[before])
            for period in sorted({each.start for each in self._options[after] if each.start < latest}):
                self._builder.row(self._opened_by(after, period) + times(-1, self._opened_by(before, period)), most=0)

    def _opened_by(self, unit: int, period: int) -> Terms:
        own = zip(self._options[unit], self._chosen[unit], strict=True)
        return [(chosen, 1.0) for option, chosen in own if option.start <= period]

    def _add_evenness(self, evenness: Evenness) -> None:
        """x[one] - factor * x[other] <= limit, eased by just enough when either is idle, and its x is 0."""
        rule, ones, others, factor, limits, is_cumulative = evenness
        draws = self._cave.draws
        free = list(self._spells)
        held = self._held.cumsum(axis=1) * (self._held > 0) if is_cumulative else self._held
        largest = draws.reserve if is_cumulative else np.minimum(draws.intercept[:, 0], draws.reserve)
        for pair in np.flatnonzero(np.isin(ones, free) | np.isin(others, free)):
            one = int(ones[pair])
            other = int(others[pair])
            limit = float(limits[pair])
            sides = [dict(self._by_period(each, is_cumulative)) for each in (one, other)]
            if_idle = max(-limit, 0), max((held[one].max() if one not in self._spells else largest[one]) - limit, 0)
            for period in sorted(sides[0].keys() & sides[1].keys()):
                terms = list[tuple[int, float]]()
                most = limit
                for d, side, sign, easing in zip((one, other), sides, (1, -factor), if_idle, strict=True):
                    x, active = side[period]
                    terms += times(sign, x) + times(easing, active)
                    most += easing if active else -sign * held[d, period]
                self._builder.row(terms, most=most, owner=rule)

    def _by_period(self, d: int, is_cumulative: bool) -> Iterator[tuple[int, tuple[Terms, Terms]]]:
        """Yield the periods in which a drawpoint may draw, with its x and whether it does.

        Both are empty if it is held.
        """
        found: dict[int, tuple[Terms, Terms]] = {each: ([], []) for each in np.flatnonzero(self._held[d]).tolist()}
        for spell in self._spells.get(d, ()):
            for age, so_far in enumerate(spell.so_far):
                x, active = found.setdefault(spell.start + age, ([], []))
                x += so_far if is_cumulative else spell.draw(age)
                active.append((spell.chosen, 1.0))
        return iter(found.items())

    def _with_ledger(self, model: LinearModel) -> tuple[LinearModel, dict[Rule, Array]]:
        """Add the objective and the rows on the whole cave. Also returns the rows of each of the user's limits."""
        ledger = self._ledger
        held = self._cave.totals(self._held)
        first = model.matrix.shape[0]
        totals = self._totals(len(model.cost))
        model = replace(model, cost=-(totals.T @ ledger.cash)).with_rows(
            ledger.rows @ totals, -np.inf, -ledger.excess(held)
        )
        soft = np.flatnonzero(~ledger.is_hard)
        rows_of = defaultdict(list, self._builder.rows_of)
        for row in np.flatnonzero(ledger.is_hard).tolist():
            rows_of[ledger.rules[row]].append(first + row)
        by_rule = {rule: np.array(rows) for rule, rows in rows_of.items() if isinstance(rule, Rule)}
        return model.elastic(list(first + soft[:, None]), ledger.charge[soft]), by_rule

    def _totals(self, columns: int) -> sparse.csr_array:
        """Return what each column adds to each total of each period."""
        cave = self._cave
        width = self._cave.amounts.shape[2] + 2
        drawn = list[tuple[float, ...]]()
        counted = list[tuple[int, int, float]]()
        for spell in (each for own in self._spells.values() for each in own):
            for period, parts in enumerate(spell.parts, start=spell.start):
                drawn += [(period, 1, spell.d, *part) for part in parts]
                if period + 1 < spell.start + len(spell.parts):
                    drawn += [(period + 1, -1, spell.d, *part) for part in parts]
                counted.append(((period + 1) * width + ACTIVE, spell.chosen, 1.0))
            counted.append(((spell.start + 1) * width + NEW, spell.chosen, 1.0))
            counted.append(
                (spell.start * width + MONEY, spell.chosen, -cave.problem.opening_cost[spell.d] / cave.money_unit)
            )
        listed = np.reshape(drawn, (-1, 7))
        period_of, sign, d, column, low, high = listed[:, :6].astype(int).T
        amounts = (sign * listed[:, 6])[:, None] * (cave.amounts[d, high] - cave.amounts[d, low])
        count_row, count_column, count = np.reshape(counted, (-1, 3)).T
        rows = np.append(period_of[:, None] * width + np.arange(width - 2), count_row.astype(int))
        entries = np.append(amounts, count), (rows, np.append(np.repeat(column, width - 2), count_column.astype(int)))
        return sparse.csr_array(entries, shape=(cave.periods * width, columns))
