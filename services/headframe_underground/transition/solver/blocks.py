"""Schedules of units as plans of blocks, and back."""

import numpy as np
from scipy import sparse

from headframe_orebody.table import Array
from headframe_underground.transition.problem import NO_BIN, PIT, UNDERGROUND, Advance, Moves, Plan
from headframe_underground.transition.solver.timing import SHORT, needed_sills
from headframe_underground.transition.solver.units import Schedule, Units

DUST = 1e-10


def plan_of(units: Units, schedule: Schedule) -> Plan:
    design = units.design
    mined = schedule.mined
    is_waste = design.pit.bin == NO_BIN
    dumped = mined[units.parcel_unit] - schedule.treated
    parts = [
        _moves(design.pit.block[is_waste], units.unit_of_pit[is_waste], mined, PIT, treated=False),
        _moves(units.ore, units.parcel_of_ore, dumped, PIT, treated=False),
        _moves(units.ore, units.parcel_of_ore, schedule.treated, PIT, treated=True),
        _moves(design.stopes.block, units.unit_of_stoped, mined, UNDERGROUND, treated=True),
    ]
    headings = list(design.headings)
    driven_m = mined[units.headings] * units.length_m[:, None]
    advances = (Advance(headings[row], t, float(driven_m[row, t])) for row, t in np.argwhere(driven_m).tolist())
    sills = (design.levels[level].floor for level in np.flatnonzero(needed_sills(units, schedule)))
    moves = Moves(*map(np.concatenate, zip(*parts, strict=True)))
    return Plan(design.floor, moves, tuple(advances), tuple(units.starts(mined)), tuple(sills))


def _moves(block: Array, item: Array, shares: Array, method: int, treated: bool) -> Moves:
    """Give each block the shares of its unit or parcel."""
    rows = sparse.csr_array(np.where(shares > DUST, shares, 0.0))[item].tocoo()
    return Moves(block[rows.row], rows.col, np.full(rows.nnz, method, np.int8), np.full(rows.nnz, treated), rows.data)


def schedule_of(units: Units, plan: Plan, npv: float) -> Schedule:
    """Read a plan that the checker has passed, without the traces that it forgives."""
    design = units.design
    moves = plan.moves
    mined, treated, _, _ = units.idle()
    _add(mined, moves, moves.method == PIT, design.pit.block, units.unit_of_pit)
    _add(mined, moves, moves.method == UNDERGROUND, design.stopes.block, units.unit_of_stoped)
    _add(treated, moves, (moves.method == PIT) & moves.treated, units.ore, units.parcel_of_ore)
    unit_of = dict(zip(design.headings, units.headings, strict=True))
    for heading, period, length_m in plan.advances:
        mined[unit_of[heading], period] += length_m / design.headings[heading]
    sills = np.array([each.floor in plan.sills for each in design.levels], bool)
    return Schedule(np.where(mined > SHORT, mined, 0.0), treated, sills, npv)


def _add(shares: Array, moves: Moves, rows: Array, block: Array, item: Array) -> None:
    order = np.argsort(block)
    of_row = item[order[np.searchsorted(block, moves.block[rows], sorter=order)]]
    np.add.at(shares, (of_row, moves.period[rows]), moves.fraction[rows] / np.bincount(item)[of_row])
