"""Warnings of settings that are allowed, but cannot do what was probably meant."""

from collections.abc import Iterator

import numpy as np

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.text import listed, number, quantity
from headframe_openpit.schedule.problem import Problem, Window
from headframe_openpit.schedule.request.hauls import Hauls, journeys, possible_hauls
from headframe_openpit.schedule.request.rock import Rock
from headframe_orebody.table import Array
from headframe_runtime.validation import fold


def doubts(rock: Rock, problem: Problem, hauls: Hauls) -> Iterator[str]:
    yield from _about_destinations(rock.request, problem)
    yield from _idle_windows(problem)
    yield from unmeetable_windows(problem)
    yield from _about_hauls(rock, problem, hauls)
    yield from _about_settings(rock.request, problem)


def _about_destinations(request: pb.ScheduleRequest, problem: Problem) -> Iterator[str]:
    allowed = ~np.isnan(problem.value[: problem.blocks])
    if (stranded := ~allowed.any(axis=1)).any():
        blocks = quantity(int(stranded.sum()), "blocks")
        first = problem.deposit.blocks.name(int(stranded.argmax()))
        yield f"No destination takes {blocks}, such as {first}, so nothing under those can be mined."
    for given, stockpile in zip(request.stockpiles, problem.stockpiles, strict=True):
        if given.opening_grade and not given.opening_t:
            yield f"{given.name} has an opening_grade but no opening_t, so it starts empty."
        if given.opening_t:
            continue
        if not allowed[:, stockpile.destination].any():
            yield f"No block may go to {given.name}: none is within its limits and taken by all that it feeds."
        elif stockpile.wait >= problem.periods:
            yield f"Rock put in {given.name} could not be reclaimed by the last period."


def _idle_windows(problem: Problem) -> Iterator[str]:
    for window in problem.windows:
        if not _counted(problem, window).any():
            name = problem.destinations[window.destination]
            yield f"The window on {window.column} at {name} counts no rock that may go there."


def unmeetable_windows(problem: Problem) -> Iterator[str]:
    """No blend is richer than its richest rock, or leaner than its leanest."""
    for window in problem.windows:
        if not (grades := window.grade[_counted(problem, window)]).size:
            continue
        for rule, word, nearest in ((window.floor, "highest", grades.max()), (window.ceiling, "lowest", grades.min())):
            if rule and any(rule.check(nearest, 0)):
                limit, grade = number(rule.limit), number(nearest)
                yield f"No blend can meet {rule.description} ({limit}): the {word} grade that may go there is {grade}."


def _counted(problem: Problem, window: Window) -> Array:
    """Flag the rows that may reach a window's destination, and count in it."""
    taken = ~np.isnan(problem.earned[:, window.destination]) & (window.tonnes > 0)
    for stockpile in problem.stockpiles:
        taken[stockpile.opening] &= window.destination in stockpile.feeds and not window.direct_only
    return np.asarray(taken)


def _about_hauls(rock: Rock, problem: Problem, hauls: Hauls) -> Iterator[str]:
    request = rock.request
    in_pits = len(rock.source.names)
    if not (request.hauls or request.cycles):
        return
    possible = possible_hauls(rock, problem.value, problem.stockpiles)
    fleets = [each for each in request.capacities if each.truck_hours]
    if request.cycles and not (fleets or request.trucking.cost_per_h or request.trucking.fuel_price_per_l):
        yield "The cycles change nothing. Give their costs in trucking, or a capacity with truck_hours."
    untimed = possible & (hauls.h_per_t == 0)
    if untimed.any() and any(not (each.destinations or each.sources) for each in fleets):
        yield f"With no t_per_h, these hauls take no truck hours: {listed(journeys(rock, untimed), 5)}."
    stockpiles = {fold(each.name): in_pits + index for index, each in enumerate(request.stockpiles)}
    for index, haul in enumerate(request.hauls):
        source = stockpiles.get(fold(haul.source))
        if source is not None and not possible[source, rock.destination(haul.destination)]:
            yield f"hauls[{index}] is never used, since {haul.source} does not feed {haul.destination}."


def _about_settings(request: pb.ScheduleRequest, problem: Problem) -> Iterator[str]:
    for dump in request.dumps:
        if dump.swell_fraction >= 1:
            yield f"By its swell_fraction, rock at least doubles in volume in {dump.name}. For 30% swell, give 0.3."
    if request.shape.min_width_m and not problem.shape.width:
        yield f"A mining width of {request.shape.min_width_m:g} m changes nothing, since one block is as wide."
    if not request.stockpiles and any(each.HasField("stockpile_grade") for each in request.policy):
        yield "The policy has a stockpile_grade, but there are no stockpiles, so rock below the cut-off is dumped."
    selling_cost = {fold(each.column): each.selling_cost for each in request.economics.metals}
    for index, change in enumerate(request.economics_changes):
        for metal in sorted(name for name, price in change.price.items() if price < selling_cost[fold(name)]):
            yield f"In economics_changes[{index}], {metal} sells for less than its selling_cost. Check the unit."
