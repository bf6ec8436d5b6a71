"""Puts a problem together."""

from typing import Literal

import numpy as np

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe.openpit.v1 import site_pb2
from headframe_openpit.schedule.problem import FixedCosts, Phases, Policy, Problem, Stockpile, Trial
from headframe_openpit.schedule.request import limits, money, site
from headframe_openpit.schedule.request.doubts import doubts
from headframe_openpit.schedule.request.hauls import Hauls, possible_hauls, read_hauls, require_every_haul
from headframe_openpit.schedule.request.names import plant_names
from headframe_openpit.schedule.request.phases import read_phases, read_shape
from headframe_openpit.schedule.request.rock import Rock
from headframe_orebody.table import Array
from headframe_runtime.cash import cash_delay
from headframe_runtime.rules import Rule
from headframe_runtime.run import Run, Settings
from headframe_runtime.validation import Names, fold, optional

TRIAL_MODELS: dict[int, Literal["bins", "l_bound", "l_average"]] = {
    site_pb2.STOCKPILE_MODEL_BINS: "bins",
    site_pb2.STOCKPILE_MODEL_L_BOUND: "l_bound",
    site_pb2.STOCKPILE_MODEL_L_AVERAGE: "l_average",
}
MINE_ALL = Rule("mine_all", "", "the rule that every block is mined", "mine_all", unit="blocks")


def read_problem(request: pb.ScheduleRequest, run: Run | None = None) -> Problem:
    rock = Rock(request, money.deposit_of(request))
    run = run or Run.start(Settings())
    earned = money.earnings(rock)
    hauls = read_hauls(rock)
    shape = read_shape(rock)
    phases = read_phases(rock, shape, earned, run)
    is_plant = np.isin(np.arange(len(rock.destinations)), [rock.destination(each) for each in plant_names(request)])
    column = request.grade_column.strip() or next(iter(rock.deposit.values.grades), "")
    grade = _sorting_grade(rock, column, phases) if column else None
    stockpiles = tuple(site.read_stockpiles(rock, hauls))
    windows = tuple(limits.read_windows(rock))
    capacities = tuple(limits.read_capacity(rock, index, hauls, earned) for index in range(len(request.capacities)))
    pits, dumps = site.read_pits_and_dumps(rock, phases)
    unbarred = np.where(_barred(rock, earned, grade, is_plant, stockpiles), np.nan, earned)
    value = _hauled(rock, unbarred, hauls, stockpiles)
    reported = [*rock.deposit.values.grades, *(each.column for each in windows), column]
    columns = Names("column", filter(None, reported))
    problem = Problem(
        deposit=rock.deposit,
        destinations=rock.destinations,
        value=value,
        earned=earned,
        is_ore=_is_ore(rock, value, is_plant, stockpiles),
        is_plant=is_plant,
        tonnes=rock.tonnes,
        grades={name: rock.grade(name, "grade_column") for name in columns.all()},
        discount=money.discount_of(request),
        capacities=capacities,
        split_blocks=request.split_blocks,
        pit=rock.pit,
        source=rock.source,
        stockpiles=stockpiles,
        windows=windows,
        dumps=dumps,
        pits=pits,
        by_products=tuple(site.read_by_products(rock)),
        goals=limits.goals_of(request, capacities, windows),
        market=money.market_of(rock) if money.market_varies(request) else None,
        phases=phases,
        shape=shape,
        mine_all=MINE_ALL if request.mine_all else None,
        grade_column=columns[column] if column else "",
        sorting_grade=grade,
        policy=_policy(request),
        fixed=FixedCosts(request.fixed_costs.per_period, request.fixed_costs.capital, request.fixed_costs.closure),
        variance=money.variance_of(rock),
        trials=tuple(Trial(TRIAL_MODELS[each.model], each.bins or 1) for each in request.stockpile_trials),
        cash_delay=cash_delay(request.cash_timing),
    )
    run.warnings.extend(dict.fromkeys(doubts(rock, problem, hauls)))
    return problem


def _sorting_grade(rock: Rock, column: str, phases: Phases | None) -> Array:
    """Return each block's grade, or its parcel's, rounded so that a mean of equal grades is that grade."""
    grade = rock.grade(column, "grade_column")[: len(rock.blocks)]
    if phases is None:
        return grade
    weight = np.maximum(rock.weights_t("grade_column")[: len(grade)], 1e-9)
    mean = np.bincount(phases.parcel, weight * grade) / np.maximum(np.bincount(phases.parcel, weight), 1e-300)
    return np.asarray(mean[phases.parcel].round(12))


def _barred(
    rock: Rock, earned: Array, grade: Array | None, is_plant: Array, stockpiles: tuple[Stockpile, ...]
) -> Array:
    """Flag where rock may not go straight from the pit, though it is of a type that is taken there."""
    request = rock.request
    barred = np.zeros(earned.shape, bool)
    barred[:, [rock.destination(each.name) for each in request.dumps if each.from_stockpiles_only]] = True
    if grade is None:
        return barred
    blocks = barred[: len(grade)]
    keeps_ore = is_plant.copy()
    for given, stockpile in zip(request.stockpiles, stockpiles, strict=True):
        most = optional(given, "max_grade", np.inf)
        blocks[(grade < given.min_grade) | (grade > most), stockpile.destination] = True
        keeps_ore[stockpile.destination] = stockpile.emptied is not None and is_plant[list(stockpile.feeds)].all()
    if request.HasField("compulsory_grade"):
        treatable = ~np.isnan(earned[: len(grade), is_plant]).all(axis=1)
        blocks[np.ix_(treatable & (grade >= request.compulsory_grade), ~keeps_ore)] = True
    return barred


def _hauled(rock: Rock, value: Array, hauls: Hauls, stockpiles: tuple[Stockpile, ...]) -> Array:
    """Take off what depends on where a block lies: its haul, and its pit's own cost."""
    request = rock.request
    if not (request.hauls or request.cycles or any(each.cost_per_t for each in request.pits)):
        return value
    if request.cycles:
        require_every_haul(rock, hauls, possible_hauls(rock, value, stockpiles))
    per_t = hauls.cost_per_t[rock.padded(rock.source.code, 0)] + site.extra_mining_cost_per_t(rock)[:, None]
    return np.asarray(value - per_t * rock.weights_t("hauls")[:, None])


def _is_ore(rock: Rock, value: Array, is_plant: Array, stockpiles: tuple[Stockpile, ...]) -> Array:
    is_ore = np.tile(is_plant, (len(value), 1))
    dumps = {fold(each.name) for each in rock.request.dumps}
    for index, each in enumerate(rock.request.destinations):
        if not each.HasField("takes_ore") and fold(each.name) not in dumps:
            is_ore[:, index] = value[:, index] > 0
    for stockpile in stockpiles:
        is_ore[:, stockpile.destination] = is_plant[list(stockpile.feeds)].any()
    return is_ore


def _policy(request: pb.ScheduleRequest) -> Policy | None:
    if not request.policy:
        return None
    policy = Policy(*np.zeros((2, request.periods)))
    for row in sorted(request.policy, key=lambda each: each.period):
        stocked = optional(row, "stockpile_grade", row.cutoff_grade)
        policy.cutoff[row.period - 1 :] = row.cutoff_grade
        policy.stocked[row.period - 1 :] = stocked
    return policy
