"""From the bucket to the tonnes an hour of one loader and its trucks."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from headframe_haulage.fleet.problem import Machine, Match, Problem, Sizing, Way
from headframe_runtime.backends.linear import Floats

NEVER_IDLE = 1e-7
"""Once the loader is idle this seldom, more trucks add nothing."""
MOST_SIZING_POINTS = 60


def match_of(way: Way, min_pass: float) -> Match:
    loader, truck = way.loader, way.truck
    bucket_t = loader.bucket_m3 * way.loose_t_per_m3
    room_t = min(truck.payload_t, truck.body_m3 * way.loose_t_per_m3)
    whole, part = divmod(room_t / bucket_t + 1e-9, 1)
    passes = way.passes or max(1, int(whole) + (part >= max(min_pass, 1e-6)))
    load_min = way.load_min or passes * loader.pass_min + truck.exchange_min
    return Match(
        way, bucket_t, passes, min(room_t, passes * bucket_t), load_min, load_min + way.travel_min + truck.dump_min
    )


@lru_cache(maxsize=4096)
def _busy_at_random(matched: float) -> Floats:
    """Return the loader's busy share with 0, 1, 2... trucks in the finite-source queue, by Erlang's recursion."""
    idle = [1.0]
    away = matched - 1
    while idle[-1] > NEVER_IDLE:
        idle.append(away * idle[-1] / (len(idle) + away * idle[-1]))
    return np.array([1 - each for each in idle])


def output_t_per_h(match: Match, trucks: Floats, bunching: float) -> Floats:
    """Blend the clockwork and random limits. A fraction of a truck is one that is there for part of the time."""
    matched = match.cycle_min / match.load_min
    busy = _busy_at_random(matched)
    blend = (1 - bunching) * np.minimum(trucks / matched, 1) + bunching * np.interp(trucks, np.arange(len(busy)), busy)
    return 60 * match.payload_t / match.load_min * blend


def corners(match: Match, bunching: float) -> Floats:
    """Return the numbers of trucks to a loader between which output is linear."""
    matched = match.cycle_min / match.load_min
    return np.union1d(np.arange(1.0, len(_busy_at_random(matched))) if bunching else [], [matched])


def match_factor(trucks: Sequence[float], loaders: Sequence[float], load_min: Floats, cycle_min: float) -> float:
    """Return the rate at which trucks arrive over that at which they are served (Burt and Caccetta 2007, 2008).

    `load_min` has a row for each type of truck and a column for each loader, and is NaN where the two never meet.
    A loader takes the trucks that it can in proportion to their numbers.
    """
    meeting = np.array(trucks)[:, None] * ~np.isnan(load_min)
    mean_load_min = np.nansum(meeting * load_min, axis=0) / meeting.sum(axis=0)
    return float(sum(trucks) / cycle_min / (loaders / mean_load_min).sum())


def owning_per_h(machine: Machine, problem: Problem) -> float:
    """Spread the price, less the present worth of its salvage, over the life as an annuity."""
    year_h = machine.period_h / problem.period_years
    years = machine.life_h / year_h
    rate = problem.discount
    decay = -years * math.log1p(rate)
    worn = math.exp(decay)
    recovery = -rate / math.expm1(decay) if decay else 1 / years
    return float(machine.price * (1 - machine.salvage * worn) * recovery + machine.cost_per_year) / year_h


def costs_per_t(match: Match, trucks: float, output: float, problem: Problem) -> tuple[float, float]:
    """Return the owning and the operating cost."""
    way = match.way
    owning = owning_per_h(way.loader, problem) + trucks * owning_per_h(way.truck, problem)
    operating = way.loader.cost_per_h + trucks * way.truck.cost_per_h
    return owning / output, operating / output + problem.fuel_price * way.fuel_l / match.payload_t


def sizing(haul: str, match: Match, problem: Problem) -> Iterator[Sizing]:
    most = math.ceil(1.6 * match.cycle_min / match.load_min) + 2
    trucks = np.arange(1.0, most + 1, math.ceil(most / MOST_SIZING_POINTS))
    outputs = (output_t_per_h(match, trucks, bunching) for bunching in (problem.bunching, 0, 1))
    for count, output, clockwork, random in zip(trucks, *outputs, strict=True):
        factor = count * match.load_min / match.cycle_min
        queue_min = max(0.0, 60 * count * match.payload_t / output - match.cycle_min)
        costs = costs_per_t(match, count, output, problem)
        yield Sizing(haul, match, int(count), factor, queue_min, output, clockwork, random, *costs)
