"""Small scheduling problems, and answers to them that use nothing of the product."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_openpit.schedule.request.reading import read_problem
from headframe_openpit.schedule.solver.reduction import reduce
from tests.orebody.deposits import columns, pit_request


@dataclass
class Small:
    value: np.ndarray
    """By block and destination; NaN where barred."""
    use: np.ndarray
    """By block, destination and resource."""
    arcs: list
    lower: np.ndarray
    """By period and resource."""
    upper: np.ndarray
    rate: float = 0.1
    split: bool = False

    def request(self, **options):
        (blocks, destinations, resources), periods = self.use.shape, len(self.upper)
        named = {f"v{d}": self.value[:, d] for d in range(destinations)}
        named |= {f"u{r}_{d}": self.use[:, d, r] for r in range(resources) for d in range(destinations)}
        block, predecessor = np.array(self.arcs, int).reshape(-1, 2).T
        changes = [
            {"capacity": f"r{r}", "first_period": t + 1, side: float(limits[t, r])}
            for side, limits in (("min", self.lower), ("max", self.upper))
            for t, r in zip(*map(np.ndarray.tolist, np.nonzero(np.isfinite(limits))), strict=True)
        ]
        return schedule_request(
            {"columns": columns(id=np.arange(blocks), **named)},
            {"arcs": {"columns": columns(block=block, predecessor=predecessor)}},
            periods=periods,
            discount_fraction=self.rate,
            split_blocks=self.split,
            destinations=[{"name": f"d{d}", "value_column": f"v{d}"} for d in range(destinations)],
            capacities=[
                {"name": f"r{r}", "destination_column": {f"d{d}": f"u{r}_{d}" for d in range(destinations)}}
                for r in range(resources)
            ],
            capacity_changes=changes,
            options=options,
        )

    def reduced(self):
        return reduce(read_problem(self.request()))

    def enumerated(self):
        """Try every period and destination for every block. Returns the best NPV, or None."""
        (blocks, destinations, _), periods = self.use.shape, len(self.upper)
        choice = np.array(list(itertools.product(range(periods * destinations + 1), repeat=blocks)))
        period, destination = np.divmod(choice, destinations)
        rows = np.arange(blocks)
        npv = np.where(period < periods, self.value[rows, destination] / (1 + self.rate) ** period, 0).sum(axis=1)
        sound = ~np.isnan(npv)
        for block, predecessor in self.arcs:
            sound &= period[:, predecessor] <= period[:, block]
        for t in range(periods):
            used = (self.use[rows, destination] * (period == t)[:, :, None]).sum(axis=1)
            sound &= ((self.lower[t] - 1e-9 <= used) & (used <= self.upper[t] + 1e-9)).all(axis=1)
        return npv[sound].max() if sound.any() else None

    def by_scipy(self, whole):
        """Solve with a variable for each block, period and destination, and one for each block and period."""
        (blocks, destinations, resources), periods = self.use.shape, len(self.upper)
        x = np.arange(blocks * periods * destinations).reshape(blocks, periods, destinations)
        y = x.size + np.arange(blocks * periods).reshape(blocks, periods)
        rows = []

        def row(terms, low, high):
            coefficients = np.zeros(x.size + y.size)
            for where, amount in terms:
                coefficients[where] += amount
            rows.append((coefficients, low, high))

        for b in range(blocks):
            row([(y[b], 1)], 0, 1)
        for t in range(periods):
            for b in range(blocks):
                row([(x[b, t], 1), (y[b, t], -1)], 0, 0)
            for b, above in self.arcs:
                row([(y[b, : t + 1], 1), (y[above, : t + 1], -1)], -np.inf, 0)
            for r in range(resources):
                row([(x[:, t], self.use[:, :, r])], self.lower[t, r], self.upper[t, r])
        worth = self.value[:, None] / (1 + self.rate) ** np.arange(periods)[:, None]
        found = optimize.milp(
            np.append(-np.nan_to_num(worth), np.zeros(y.size)),
            constraints=optimize.LinearConstraint(*map(np.array, zip(*rows, strict=True))),
            bounds=optimize.Bounds(0, np.append(~np.isnan(worth), np.ones(y.size))),
            integrality=np.append(np.full(x.size, whole and not self.split), np.full(y.size, whole)),
            options={"mip_rel_gap": 0, "presolve": False},
        )
        return -found.fun if found.success else None


def schedule_request(block_model, slopes=None, **others):
    return pit_request(block_model, slopes, kind=pb.ScheduleRequest, **{"cash_timing": "start", **others})


def random_mine(seed, width=3, depth=2, periods=2, destinations=2, floors=False, signed=False, **others):
    """A section with 45-degree slopes, in which mining and milling both bind."""
    random, blocks = np.random.default_rng(seed), width * depth
    tonnes = random.uniform(0.7, 1.3, blocks).round(2)
    margin = random.lognormal(0, 1, blocks) * (1 + np.arange(blocks) // width) - 2
    value = np.column_stack([-tonnes, *(tonnes * margin / d - d for d in range(1, 3))])[:, :destinations].round(2)
    use = np.zeros((blocks, destinations, 2))
    use[:, :, 0], use[:, -1, 1] = tonnes[:, None], tonnes - signed * random.uniform(0, 2, blocks).round(2)
    if destinations == 1:
        value[:, 0] = np.maximum(value[:, 0], (tonnes * margin).round(2))
        use[:, 0, 1] *= value[:, 0] > 0
    if signed:
        value[random.random(value.shape) < 0.15] = np.nan
    upper = (blocks / periods * random.uniform([0.6, 0.2], [1.2, 0.5], (periods, 2))).round(2) * [1, 1 - 0.8 * signed]
    lower = np.where(floors & (random.random(upper.shape) < 0.6), upper * random.uniform(0.3, 0.9), -np.inf)
    arcs = [(b, b - width + side) for b in range(width, blocks) for side in (-1, 0, 1) if 0 <= b % width + side < width]
    return Small(value, use, arcs, lower, upper, **others)


def keeps_slopes(mine, schedule):
    arcs = mine.graph.arcs()
    return (schedule.period[arcs.predecessor] <= schedule.period[arcs.block]).all()
