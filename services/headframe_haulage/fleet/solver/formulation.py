"""The fleet as a mixed-integer program.

An integer column counts the machines of one type that are bought in one period and sold in another. A continuous column
is the share of a job done by one loader and truck, at one corner of their queueing curve. The curve is concave, so a
blend of corners never promises more than the queue delivers, and queueing needs no integers.

A machine that lives for many periods would make long columns, on which HiGHS's presolve runs far past any time limit.
Its columns hold only the changes that it makes to a running total.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from headframe.errors import InvalidInput
from headframe_haulage.fleet.problem import Assignment, Batch, Job, Machine, Owned, Plan, Problem, Way
from headframe_haulage.fleet.solver.matching import corners, match_of, output_t_per_h
from headframe_runtime.backends.linear import Flags, Floats, Indices, LinearModel
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Rule

MAX_ENTRIES = 3_000_000
LONG_LIFE_PERIODS = 24
NOISE = 1e-9


class Work(NamedTuple):
    """The hours that one way would take over the whole of a job, at each corner of its curve."""

    job: Job
    way: Way
    loader_h: Floats
    truck_h: Floats


def hours_given(batch: Batch) -> Floats:
    """Return the hours that one machine of a batch gives in each of its periods."""
    machine = batch.machine
    age_h = batch.owned.age_h if batch.owned else 0.0
    left_h = machine.life_h - age_h - machine.period_h * np.arange(batch.last - batch.first + 1)
    return np.clip(left_h, 0, machine.period_h)


def _last_hours(batch: Batch) -> float:
    machine = batch.machine
    age_h = batch.owned.age_h if batch.owned else 0.0
    return min(machine.life_h - age_h - machine.period_h * (batch.last - batch.first), machine.period_h)


def last_useful(problem: Problem, machine: Machine, first: int, owned: Owned | None = None) -> int:
    periods = math.ceil((machine.life_h - (owned.age_h if owned else 0)) / machine.period_h - NOISE)
    return min(problem.periods, first + max(periods, 1) - 1)


@dataclass(frozen=True)
class Formulation:
    model: LinearModel
    batches: list[Batch]
    """The first columns, each as a batch of one. Then come those of `work`, any running totals, and a constant."""
    work: list[Work]
    hour_rows: Indices
    limit_rows: dict[Rule, Indices]
    has_totals: bool

    def plan_of(self, x: Floats) -> Plan:
        units = np.rint(x[: len(self.batches)]).astype(int).tolist()
        batches = (batch._replace(units=count) for batch, count in zip(self.batches, units, strict=True) if count)
        assignments = []
        at = len(self.batches)
        for job, way, loader_h, truck_h in self.work:
            shares = np.maximum(x[at : at + len(loader_h)], 0)
            at = at + len(loader_h)
            if shares.sum() > NOISE:
                amounts = job.t * float(shares.sum()), float(shares @ loader_h), float(shares @ truck_h)
                assignments.append(Assignment(job.period, job.haul, way.loader, way.truck, *amounts))
        return Plan(tuple(sorted(batches, key=lambda each: each.first)), tuple(assignments))

    def units_in(self, plan: Plan) -> Floats:
        """Return the plan's value for each of the first columns."""
        units = defaultdict[Batch, int](int)
        for batch in plan.batches:
            units[batch._replace(units=1)] += batch.units
        return np.array([units[each] for each in self.batches], float)

    def most_units(self) -> Floats:
        """Return, for each batch, the size at which it could do the busiest period's work alone, however wastefully."""
        job_h = defaultdict[tuple[Machine, Job], float](float)
        for job, way, loader_h, truck_h in self.work:
            for machine, hours in ((way.loader, loader_h), (way.truck, truck_h)):
                job_h[machine, job] = max(job_h[machine, job], hours.max())
        period_h = defaultdict[Machine, Counter[int]](Counter)
        for (kind, job), most_h in job_h.items():
            period_h[kind][job.period] += math.ceil(most_h)
        peak_h = {machine: max(each.values()) for machine, each in period_h.items()}
        return np.ceil([peak_h.get(each.machine, 0) / _last_hours(each) for each in self.batches])

    def core(self, reduced_cost: Floats, width: int, plan: Plan | None) -> Flags:
        """Choose the cheapest columns, `width` for each period and for each job, and all that a plan needs."""
        count = len(self.batches)
        chosen = np.zeros(len(reduced_cost), bool)
        chosen[np.argsort(reduced_cost[:count], kind="stable")[: width * max(each.last for each in self.batches)]] = (
            True
        )
        jobs = len({each.job for each in self.work})
        end = count + sum(len(each.loader_h) for each in self.work)
        chosen[count + np.argsort(reduced_cost[count:end], kind="stable")[: width * jobs]] = True
        chosen[end:] = True
        if plan is None:
            return chosen
        chosen[:count] |= self.units_in(plan) > 0
        used = {each[:4]: each.truck_h / each.loader_h for each in plan.assignments if each.loader_h}
        at = count
        for job, way, loader_h, truck_h in self.work:
            if trucks := used.get((job.period, job.haul, way.loader, way.truck)):
                chosen[at : at + len(loader_h)] |= np.abs(truck_h / loader_h - trucks) < 1
            at += len(loader_h)
        return chosen


def formulate(problem: Problem, clock: Clock | None = None, fleet: Iterable[Batch] | None = None) -> Formulation:
    """Build the model, or raise TimeoutError. Given a fleet, only the work is left to share out."""
    builder = _Builder(problem, clock, with_totals=fleet is None)
    batches = []
    for batch in _possible_batches(problem) if fleet is None else fleet:
        builder.add_batch(batch)
        batches.append(batch)
    work = [builder.add_work(row, job, way) for row, job in enumerate(problem.jobs.values()) for way in job.ways]
    builder.add_totals()
    model = builder.model(len(batches))
    if fleet is not None:
        stock = np.arange(builder.first_limit_row, model.matrix.shape[0])
        model = (
            model.with_fixed(np.arange(len(batches)), [each.units for each in batches]).without_rows(stock).relaxed()
        )
    periods = np.arange(problem.periods)
    limits = {each.max_count: builder.limit_row[each] + periods for each in problem.machines if each.max_count}
    return Formulation(
        model, batches, work, np.arange(len(problem.jobs), builder.first_limit_row), limits, bool(builder.total_row)
    )


def _possible_batches(problem: Problem) -> Iterator[Batch]:
    starts: list[tuple[Machine, int, Owned | None]] = [(each.machine, 1, each) for each in problem.owned]
    starts += [(machine, first, None) for machine in problem.machines for first in range(1, problem.periods + 1)]
    for machine, first, owned in starts:
        for last in range(first, last_useful(problem, machine, first, owned) + 1):
            yield Batch(machine, 1, first, last, owned)


class _Builder:
    """Rows, in order:

    each job is done:          sum(share) = 1
    hours, by type and period: sum(share × hours needed) <= sum(units × hours given), both in whole machines
    units, by type and period: sum(units) <= max_count
    each owned row:            sum(units kept) <= count
    each running total:        total = the total of the period before + sum(units × change)
    """

    def __init__(self, problem: Problem, clock: Clock | None, with_totals: bool) -> None:
        self._clock = clock
        self._problem = problem
        block = len(problem.machines) * problem.periods
        self._hour_row = {each: len(problem.jobs) + i * problem.periods for i, each in enumerate(problem.machines)}
        self.first_limit_row = len(problem.jobs) + block
        self.limit_row = {each: row + block for each, row in self._hour_row.items()}
        self._owned_row = {each: self.first_limit_row + block + i for i, each in enumerate(problem.owned)}
        self._first_total_row = self.first_limit_row + block + len(problem.owned)
        lasting = [each for each in problem.machines if last_useful(problem, each, 1) > LONG_LIFE_PERIODS]
        summed = [self._hour_row[each] for each in lasting] + [self.limit_row[e] for e in lasting if e.max_count]
        self.total_row = {
            row: self._first_total_row + i * problem.periods for i, row in enumerate(summed * with_totals)
        }
        self._costs: list[float] = []
        self._entries: list[Floats] = []
        self._count = 0
        growth = (1 + problem.discount) ** problem.period_years
        self._at_end: Floats = growth ** -np.arange(problem.periods + 1.0)
        self._running: Floats = self._at_end * growth ** (1 - problem.cash_delay)

    def add_batch(self, batch: Batch) -> None:
        machine = batch.machine
        hours = hours_given(batch)
        column = len(self._costs)
        periods = np.arange(batch.first, batch.last + 1)
        age_h = batch.owned.age_h if batch.owned else 0.0
        # Keeping a machine that is already owned costs the sale that is forgone.
        outlay = _worth(machine, age_h) if batch.owned else machine.price * self._at_end[batch.first - 1]
        keeping = machine.cost_per_year * self._problem.period_years * self._running[periods].sum()
        self._costs.append(outlay + keeping - _worth(machine, age_h + hours.sum()) * self._at_end[batch.last])
        self._add_over_life(self._hour_row[machine], batch.first, column, -hours / machine.period_h)
        if machine.max_count:
            self._add_over_life(self.limit_row[machine], batch.first, column, np.ones(len(hours)))
        if batch.owned:
            self._add(self._owned_row[batch.owned], column, 1.0)

    def add_work(self, row: int, job: Job, way: Way) -> Work:
        problem = self._problem
        match = match_of(way, self._problem.min_pass)
        trucks = corners(match, problem.bunching)
        loader_h = job.t / output_t_per_h(match, trucks, problem.bunching)
        columns = len(self._costs) + np.arange(len(trucks))
        cost = problem.fuel_price * way.fuel_l * job.t / match.payload_t
        self._add(row, columns, 1.0)
        hourly = np.zeros(len(trucks))
        for machine, hours in ((way.loader, loader_h), (way.truck, trucks * loader_h)):
            self._add(self._hour_row[machine] + job.period - 1, columns, hours / machine.period_h)
            hourly += machine.cost_per_h * hours
        self._costs += ((cost + hourly) * self._running[job.period]).tolist()
        return Work(job, way, loader_h, trucks * loader_h)

    def add_totals(self) -> None:
        """Hours given count against those needed, so their totals are stored with the sign changed."""
        periods = np.arange(self._problem.periods)
        for row, total_row in self.total_row.items():
            columns = len(self._costs) + periods
            sign = -1.0 if row < self.first_limit_row else 1.0
            self._costs += [0.0] * len(periods)
            self._add(row + periods, columns, sign)
            self._add(total_row + periods, columns, -sign)
            self._add(total_row + periods[1:], columns[:-1], sign)

    def model(self, batches: int) -> LinearModel:
        problem = self._problem
        jobs = len(self._problem.jobs)
        cost = np.array([*self._costs, -sum(each.units * _worth(each.machine, each.age_h) for each in problem.owned)])
        most = [each.max_count.limit if each.max_count else np.inf for each in problem.machines]
        row_upper = np.r_[
            np.ones(jobs),
            np.zeros(self.first_limit_row - jobs),
            np.repeat(most, problem.periods),
            [each.units for each in problem.owned],
            np.zeros(len(self.total_row) * problem.periods),
        ]
        rows, columns, values = np.hstack([np.zeros((3, 0)), *self._entries])
        matrix = sparse.csr_array((values, (rows.astype(int), columns.astype(int))), shape=(len(row_upper), len(cost)))
        row_lower = np.where(np.arange(len(row_upper)) < jobs, 1.0, -np.inf)
        row_lower[self._first_total_row :] = 0
        lower = np.zeros(len(cost))
        upper = np.full(len(cost), np.inf)
        integer = np.arange(len(cost)) < batches
        return LinearModel(cost, lower, upper, matrix, row_lower, row_upper, integer).with_fixed(np.array([-1]), 1)

    def _add_over_life(self, row: int, first: int, column: int, values: Floats) -> None:
        """Add a value to each period from `first`, in the rows that start at `row`."""
        if row not in self.total_row:
            self._add(row + first - 1 + np.arange(len(values)), column, values)
            return
        changes = np.append(values, 0)
        changes[1:] -= values
        at = np.flatnonzero(changes[: self._problem.periods - first + 1])
        self._add(self.total_row[row] + first - 1 + at, column, changes[at])

    def _add(self, rows: Indices | int, columns: Indices | int, values: Floats | float) -> None:
        if self._clock and self._clock.expired:
            raise TimeoutError
        entries = np.empty((3, np.broadcast(rows, columns).size))
        entries[0], entries[1], entries[2] = rows, columns, values
        self._entries.append(entries)
        self._count += entries.shape[1]
        if self._count > MAX_ENTRIES:
            message = f"The model would pass the limit of {MAX_ENTRIES:,} entries. Use longer periods, or fewer hauls."
            raise InvalidInput.at("movements", message, "TOO_LARGE")


def _worth(machine: Machine, age_h: float) -> float:
    return machine.price * (machine.resale - (machine.resale - machine.salvage) * min(age_h / machine.life_h, 1))
