"""Random numbers that are common to every policy.

A draw depends only on the replication, the activity, the truck and how many loads that truck has had. So a truck's
tenth haul is as slow under one policy as under another, whenever and wherever it happens.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from headframe.dispatch.v1 import simulate_pb2 as pb
from headframe_dispatch.mine import Array
from headframe_dispatch.simulate.problem import Problem, Spread
from headframe_runtime.backends.kernels import lean

QUANTILES = 1 << 13
ACTIVITIES = len(pb.Activity.keys())


class Dice(NamedTuple):
    seed: Any
    table_of: Any
    """By activity and equipment, a row of `factors`."""
    factors: Any
    """Equally likely multiples of a mean."""


class Failure(NamedTuple):
    start_min: float
    end_min: float
    kind: str
    position: int


def dice_of(problem: Problem, seed: int, replication: int) -> Dice:
    mine, spreads = problem.mine, [Spread(pb.SHAPE_NORMAL, 0.0), *dict.fromkeys(problem.spreads.values())]
    table_of = np.zeros((ACTIVITIES, max(map(len, (mine.shovels, mine.destinations, mine.truck_types)))), np.int64)
    for place, spread in problem.spreads.items():
        table_of[place] = spreads.index(spread)
    key = np.random.SeedSequence([seed, replication]).generate_state(1, np.uint64)[0]
    return Dice(key, table_of, np.array(list(map(factors_of, spreads))))


@lru_cache(maxsize=64)
def factors_of(spread: Spread) -> Array:
    """Return evenly spaced quantiles, scaled so that their mean is exactly 1."""
    p, cv = (np.arange(QUANTILES) + 0.5) / QUANTILES, 1.0 if spread.shape == pb.SHAPE_EXPONENTIAL else spread.fraction
    if cv < 1e-6:
        return np.ones(QUANTILES)
    match spread.shape:
        case pb.SHAPE_NORMAL:
            factors = 1 + cv * special.ndtri(p)
        case pb.SHAPE_GAMMA | pb.SHAPE_EXPONENTIAL:
            factors = special.gammaincinv(cv**-2, p)
        case pb.SHAPE_UNIFORM:
            factors = 1 + cv * 3**0.5 * (2 * p - 1)
        case pb.SHAPE_TRIANGULAR:
            factors = 1 + cv * 6**0.5 * np.sign(p - 0.5) * (1 - np.sqrt(1 - np.abs(2 * p - 1)))
        case _:
            factors = np.exp(np.sqrt(np.log1p(cv**2)) * special.ndtri(p))
    factors = np.maximum(factors, 1e-9 * factors.max())
    return np.asarray(factors / factors.mean())


@lean
def draw(dice: Dice, activity: int, equipment: int, truck: int, count: int) -> Any:
    """Hash the occasion with SplitMix64, and look the result up."""
    bits = dice.seed + np.uint64((count * 1024 + truck) * ACTIVITIES + activity) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return dice.factors[dice.table_of[activity, equipment], np.int64((bits >> np.uint64(32)) % np.uint64(QUANTILES))]


def failures_of(problem: Problem, seed: int, replication: int) -> Iterator[Failure]:
    """Yield the planned outages, and each machine's breakdowns from a stream of its own."""
    mine = problem.mine
    for outage in problem.outages:
        kind = "shovel" if mine.find("shovel", outage.equipment) is not None else "destination"
        start_min, end_min = problem.calendar.working([outage.start_min, outage.end_min]).tolist()
        yield Failure(start_min, end_min, kind, mine.position(kind, outage.equipment))
    for each in problem.breakdowns:
        of_trucks, repairs = each.kind == "truck type", factors_of(Spread(pb.SHAPE_LOGNORMAL, each.repair_spread))
        for position in np.flatnonzero(problem.kinds == each.position).tolist() if of_trucks else [each.position]:
            random, now = np.random.default_rng([seed, replication, len(each.kind), position]), 0.0
            while (start_min := now + random.exponential(each.mean_up_min)) < problem.end_min:
                now = start_min + each.mean_repair_min * float(random.choice(repairs))
                yield Failure(start_min, now, "truck" if of_trucks else each.kind, position)
