"""A checked plan over its whole life, in figures and in words."""

from typing import Any

import numpy as np

from headframe.text import listed, number, three_figures
from headframe.underground.v1 import transition_pb2 as pb
from headframe_orebody.table import Array
from headframe_underground.transition.check.verdict import Verdict
from headframe_underground.transition.problem import Mode, Problem
from headframe_underground.transition.values import stoping_value


def spread(by_realisation: Array) -> Any:
    """Return the P10, P50 and P90."""
    return np.quantile(by_realisation, (0.1, 0.5, 0.9), axis=0)


def totals(problem: Problem, verdict: Verdict) -> pb.TransitionTotals:
    ledger = verdict.ledger
    plan = verdict.plan
    dug, stoped = verdict.worked
    built = pb.TransitionTotals(
        mode=pb.TransitionMode.ValueType(_mode(dug, stoped) or 0),
        pit_feed_t=ledger.feed_t[ledger.in_pit].sum(),
        pit_waste_t=ledger.pit_waste_t.sum(),
        stoped_t=ledger.diluted_t[ledger.stoped].sum(),
        development_m=ledger.development_m().sum(),
    )
    if len(dug):
        built.pit_depth_m = problem.depth_m(problem.layer[plan.moves.block[ledger.in_pit]].min())
    if len(dug) and len(stoped):
        built.crown_pillar_top_m = problem.base_m(plan.floor)
        built.crown_pillar_base_m = problem.base_m(plan.floor - problem.pillar_layers)
        built.transition_period = max(dug[0], stoped[0]) + 1
    if len(stoped):
        sterilised = _sterilised(problem, verdict)
        built.crown_pillar_ore_t, built.sill_pillar_ore_t, built.pit_wall_ore_t = sterilised
        built.sterilised_t = sum(sterilised)
    if len(problem.realised) > 1:
        built.p10_npv, built.p50_npv, built.p90_npv = spread(ledger.realised_cash @ problem.discount)
    return built


def _mode(dug: Array, stoped: Array) -> Mode | None:
    if not len(stoped):
        return Mode.PIT_ONLY if len(dug) else None
    if not len(dug):
        return Mode.UNDERGROUND_ONLY
    if dug[-1] < stoped[0]:
        return Mode.PIT_FIRST
    return Mode.UNDERGROUND_FIRST if stoped[-1] < dug[0] else Mode.SIMULTANEOUS


def _sterilised(problem: Problem, verdict: Verdict) -> tuple[float, float, float]:
    """Return the tonnes that would pay to stope and are left: in the crown pillar, in sills, and above the floor."""
    plan = verdict.plan
    floor = verdict.plan.floor
    left = (1 - np.bincount(plan.moves.block, plan.moves.fraction, len(problem.blocks))).round(9).clip(0)
    by_layer = np.bincount(problem.layer, left * problem.tonnes * (stoping_value(problem) > 0), problem.no_pit)
    in_crown = by_layer[max(floor - problem.pillar_layers, 0) : floor].sum() if floor < problem.no_pit else 0.0
    in_sills = sum(by_layer[each.floor : each.top].sum() for each in verdict.design.levels if each.floor in plan.sills)
    return in_crown, in_sills, by_layer[floor:].sum()


def summary(built: pb.TransitionResponse) -> str:
    totals = built.totals
    npv = number(sum(each.discounted_cash for each in built.periods))
    pit = f"a pit {number(totals.pit_depth_m)} m deep"
    when = f"from period {totals.transition_period}"
    if not totals.mode:
        return "Nothing is mined."
    said = {
        Mode.PIT_ONLY: f"Dig {pit}, and do not go underground",
        Mode.UNDERGROUND_ONLY: "Mine from underground only",
        Mode.PIT_FIRST: f"Dig {pit}, then stope beneath it {when}",
        Mode.UNDERGROUND_FIRST: f"Stope first, then dig {pit} {when}",
        Mode.SIMULTANEOUS: f"Dig {pit} and stope beneath it, with both at work {when}",
    }[Mode(totals.mode)]
    said += f", for an NPV of {npv}."
    if totals.crown_pillar_top_m > totals.crown_pillar_base_m:
        base, top = map(number, (totals.crown_pillar_base_m, totals.crown_pillar_top_m))
        said += f" The crown pillar is from {base} to {top} m."
    if sills := built.plan.layout[0].sill_levels_m:
        left = "A sill pillar is" if len(sills) == 1 else "Sill pillars are"
        said += f" {left} left at {listed([number(each) for each in sills])} m."
    if totals.sterilised_t:
        said += f" About {number(three_figures(totals.sterilised_t))} t of ore is sterilised."
    return said
