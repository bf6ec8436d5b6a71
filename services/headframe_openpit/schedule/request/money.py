"""What rock earns at each destination and in each period."""

import numpy as np

from headframe.openpit.v1 import schedule_pb2 as pb
from headframe_openpit.deposit import Deposit
from headframe_openpit.request import read_deposit
from headframe_openpit.schedule.problem import Market, Variance
from headframe_openpit.schedule.request.names import changed_periods, fed_by, plant_names
from headframe_openpit.schedule.request.rock import Rock
from headframe_orebody import economics
from headframe_orebody.blocks import read_blocks
from headframe_orebody.slopes import read_slopes
from headframe_orebody.table import Array
from headframe_runtime.cash import cash_delay
from headframe_runtime.validation import fold


def deposit_of(request: pb.ScheduleRequest) -> Deposit:
    if not request.destinations:
        return read_deposit(request)
    blocks = read_blocks(request.block_model)
    names = (blocks.table.require(each.value_column, f"which {each.name} names") for each in request.destinations)
    best = np.nan_to_num(np.fmax.reduce([blocks.table.amounts(name, gaps=True) for name in names]).astype(float))
    return Deposit(blocks, economics.values_of(best), read_slopes(request.slopes, blocks))


def earnings(rock: Rock) -> Array:
    """By row and destination: the money from mining rock and its arriving there. NaN where it is not taken."""
    request = rock.request
    if request.destinations:
        earned = np.column_stack([rock.amounts(each.value_column, "", gaps=True) for each in request.destinations])
    else:
        earned = _from_values(rock)
    for table in ("dumps", "stockpiles"):
        for index, each in enumerate(getattr(request, table)):
            path = f"{table}[{index}]"
            column = earned[:, rock.destination(each.name)]
            column -= each.cost_per_t * rock.weights_t(path)
            column[~rock.of_types(each.rock_types, f"{path}.rock_types", opening=True)] = np.nan
    for each in request.stockpiles:
        fed = [rock.destination(name) for name in fed_by(request, each)]
        earned[np.isnan(earned[:, fed]).any(axis=1), rock.destination(each.name)] = np.nan
    return earned


def _from_values(rock: Rock) -> Array:
    request, values = rock.request, rock.deposit.values
    earned = np.repeat(rock.padded(-values.waste_cost, 0)[:, None], len(rock.destinations), axis=1)
    plants = [rock.destination(name) for name in plant_names(request)]
    for plant, revenue, cost in zip(plants, values.revenue, values.cost, strict=True):
        earned[: len(revenue), plant] = revenue - cost
    if not request.HasField("economics"):  # One value says nothing of what ore would cost to dump.
        earned[(rock.deposit.destination > 0)[:, None] != np.isin(np.arange(earned.shape[1]), plants)] = np.nan
        return earned
    market = market_of(rock)
    opening = slice(len(rock.blocks), None)
    for index, (plant, each) in enumerate(zip(plants, request.economics.plants, strict=True)):
        earned[opening, plant] = market.metal[opening] @ market.base[plant] - each.cost_per_t * rock.opening_t
        earned[~rock.of_types(each.rock_types, f"economics.plants[{index}].rock_types", opening=True), plant] = np.nan
    return earned


def market_of(rock: Rock) -> Market:
    request, metals = rock.request, rock.request.economics.metals
    place = {fold(each.column): index for index, each in enumerate(metals)}
    price = np.tile([economics.net_price(each, each.price) for each in metals], (request.periods, 1))
    recovery = np.zeros((request.periods, len(rock.destinations), len(metals)))
    for plant in request.economics.plants:
        for name, fraction in plant.recovery_fraction.items():
            recovery[:, rock.destination(plant.name), place[fold(name)]] = fraction
    base = price[0] * recovery[0]
    for change in request.economics_changes:
        periods = changed_periods(change)
        plants = [rock.destination(name) for name in ([change.plant] if change.plant.strip() else plant_names(request))]
        for name, amount in change.price.items():
            price[periods, place[fold(name)]] = economics.net_price(metals[place[fold(name)]], amount)
        for name, fraction in change.recovery_fraction.items():
            recovery[periods.start : periods.stop, plants, place[fold(name)]] = fraction
    grades = np.column_stack([rock.grade(each.column, "economics") for each in metals])
    return Market(grades * rock.weights_t("economics")[:, None], price, recovery, base)


def market_varies(request: pb.ScheduleRequest) -> bool:
    changed = any(each.price or each.recovery_fraction for each in request.economics_changes)
    return changed or any(each.recovery_loss_fraction for each in request.stockpiles)


def discount_of(request: pb.ScheduleRequest) -> Array:
    rate = np.full(request.periods, request.discount_fraction)
    for change in request.economics_changes:
        if change.HasField("discount_fraction"):
            rate[changed_periods(change)] = change.discount_fraction
    return _discounted(rate, request)


def _discounted(rate: Array, request: pb.ScheduleRequest) -> Array:
    return np.asarray((1 + rate) ** (1 - cash_delay(request.cash_timing)) / np.cumprod(1 + rate))


def variance_of(rock: Rock) -> Variance | None:
    request, given = rock.request, rock.request.variance_penalty
    if not request.HasField("variance_penalty"):
        return None
    own_rate = given.HasField("discount_fraction")
    discount = _discounted(np.full(request.periods, given.discount_fraction), request)
    amount = rock.grade(given.column, "variance_penalty.column") * rock.weights_t("variance_penalty")
    return Variance(given.penalty * amount, discount if own_rate else discount_of(request))
