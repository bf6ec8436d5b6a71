"""Follows what leaves the pits through stockpiles and plants, a period at a time, in all scenarios at once."""

from dataclasses import dataclass

import numpy as np

from headframe_openpit.stochastic.problem import EMPTY_T, FEED_T, HEAD_GRADE, MILL_H, Problem
from headframe_orebody.table import Array


@dataclass(frozen=True)
class Ledger:
    """Every array is by scenario and period first. A load is tonnes, and then tonnes times each grade."""

    sent: Array
    """Loads by destination, mine and material."""
    feed: Array
    """Loads by plant and material."""
    stock: Array
    """Loads by stockpile and material, at the end of the period."""
    reclaimed_t: Array
    spilled: Array
    """Loads by stockpile and material that found no room."""
    hours: Array
    head_grade: Array
    """By plant and metal; NaN with no feed."""
    recovered: Array
    """By plant and metal, as tonnes times grade."""
    cash: Array
    """Undiscounted, and before the mining costs that do not depend on the scenario."""
    penalty: Array
    """Undiscounted."""


def opening_stock(problem: Problem) -> Array:
    stock = np.zeros((len(problem.stockpiles), len(problem.materials), 1 + len(problem.worth)))
    for h, each in enumerate(problem.stockpiles):
        stock[h, each.opening_material] = each.opening_t * np.append(1, each.opening_grade)
    return stock


def follow(problem: Problem, sent: Array, floor: Array) -> Ledger:
    plants = len(problem.plants)
    arriving = sent.sum(axis=3)
    feed = arriving[:, :, 1 : 1 + plants].copy()
    offered = arriving[:, :, 1 + plants :]
    stock = np.zeros(offered.shape)
    spilled = np.zeros(offered.shape)
    reclaimed_t = np.zeros(offered.shape[:3])
    held = np.repeat(opening_stock(problem)[None], len(sent), axis=0)
    room_t = np.array([each.capacity_t for each in problem.stockpiles])
    for t in range(problem.periods):
        for p in range(plants):
            reclaimed_t[:, t] += _top_up(problem, t, p, feed[:, t, p], held, floor[t])
        fits = np.clip(_ratio(room_t - held[..., 0].sum(axis=2), offered[:, t, ..., 0].sum(axis=2), 1.0), 0, 1)
        held += fits[..., None, None] * offered[:, t]
        stock[:, t], spilled[:, t] = held, (1 - fits[..., None, None]) * offered[:, t]

    total = feed.sum(axis=3)
    head_grade = _ratio(total[..., 1:], total[..., :1], np.nan)
    recovered = np.zeros(total[..., 1:].shape)
    for p, plant in enumerate(problem.plants):
        for e, curve in enumerate(plant.curves):
            factor = np.interp(np.nan_to_num(head_grade[:, :, p, e]), *curve)
            recovered[:, :, p, e] = factor * (feed[:, :, p, :, 1 + e] @ plant.recovery[:, e])
    hours = np.einsum("stpk,pk->stp", feed[..., 0], [each.h_per_t for each in problem.plants])
    cash = (
        recovered.sum(axis=2) @ problem.worth
        - np.einsum("stpk,pk->st", feed[..., 0], [each.cost_per_t for each in problem.plants])
        - reclaimed_t @ np.array([each.reclaim_cost_per_t for each in problem.stockpiles])
        - np.einsum("stjmk,mj->st", sent[..., 0], problem.haul_cost_per_t)
        - np.einsum("stjmk,k->st", sent[..., 0], problem.material_cost_per_t)
    )
    penalty = _penalty(problem, sent[..., 0].sum(axis=(2, 4)), total[..., 0], hours, head_grade)
    return Ledger(sent, feed, stock, reclaimed_t, spilled, hours, head_grade, recovered, cash, penalty)


def _top_up(problem: Problem, t: int, p: int, feed: Array, held: Array, floor: Array) -> Array:
    """Fill a plant's spare tonnes and hours from its stockpiles, in place. Only this period's state is looked at.

    Those above their floor go in order of margin an hour, or a tonne if hours have no ceiling.
    """
    plant = problem.plants[p]
    scenarios = np.arange(len(feed))
    most_t, most_h = (problem.targets.most[t, problem.row(p, each)] for each in (FEED_T, MILL_H))
    tonnes = held[..., 0].sum(axis=2)
    hours = held[..., 0] @ plant.h_per_t
    best = problem.worth * [curve[1].max() for curve in plant.curves]
    margin = np.einsum("shke,ke->sh", held[..., 1:], plant.recovery * best) - held[..., 0] @ plant.cost_per_t
    margin -= tonnes * [each.reclaim_cost_per_t for each in problem.stockpiles]
    own = np.array([each.plant == p for each in problem.stockpiles], bool)
    worth_it = own & (tonnes > EMPTY_T) & (margin > floor * tonnes)
    merit = margin / np.where(worth_it, hours if most_h < np.inf else tonnes, 1)
    taken_t = np.zeros(tonnes.shape)
    for h in np.argsort(np.where(worth_it, -merit, np.inf), axis=1, kind="stable").T:
        at = scenarios, h
        spare_t = most_t - feed[..., 0].sum(axis=1)
        spare_h = most_h - feed[..., 0] @ plant.h_per_t
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.where(worth_it[at], np.clip(np.minimum(spare_t / tonnes[at], spare_h / hours[at]), 0, 1), 0)
        taken = share[:, None, None] * held[at]
        feed += taken
        held[at] -= taken
        taken_t[at] = share * tonnes[at]
    return taken_t


def _penalty(problem: Problem, mined_t: Array, feed_t: Array, hours: Array, head_grade: Array) -> Array:
    targets = problem.targets
    mines = mined_t.shape[2]
    value = np.zeros((len(mined_t), *targets.least.shape))
    weight = np.ones(value.shape)
    value[..., :mines] = mined_t
    value[..., mines] = mined_t.sum(axis=2)
    for p in range(len(problem.plants)):
        grades = slice(problem.row(p, HEAD_GRADE), problem.row(p + 1, 0))
        value[..., problem.row(p, FEED_T)], value[..., problem.row(p, MILL_H)] = feed_t[..., p], hours[..., p]
        value[..., grades], weight[..., grades] = np.nan_to_num(head_grade[:, :, p]), feed_t[..., p, None]
    short = np.maximum(targets.least - value, 0)
    over = np.maximum(value - targets.most, 0)
    return np.asarray((weight * (short * targets.shortfall_penalty + over * targets.excess_penalty)).sum(axis=2))


def _ratio(amount: Array, tonnes: Array, if_empty: float) -> Array:
    return np.where(tonnes > EMPTY_T, amount / np.maximum(tonnes, EMPTY_T), if_empty)
