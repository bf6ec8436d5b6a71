"""The measures whose risk is reported, from the checker's ledger."""

from collections.abc import Iterator

import numpy as np

from headframe_openpit.stochastic.check.verdict import Verdict
from headframe_openpit.stochastic.problem import FEED_T, HEAD_GRADE, MILL_H, WASTE
from headframe_openpit.uncertainty.risk import Profile
from headframe_orebody.table import Array


def profiles(verdict: Verdict) -> Iterator[Profile]:
    """Sums over time are made within each realisation, since quantiles do not add."""
    problem, score = verdict.problem, verdict.judged
    ledger = score.ledger
    mines = problem.orebody.mines
    sent_t = score.ledger.sent[..., 0]

    def target(row: int) -> tuple[Array, Array]:
        return problem.targets.least[:, row], problem.targets.most[:, row]

    yield Profile("cash", score.cash)
    yield Profile("cumulative npv", (score.cash * problem.discount).cumsum(axis=1))
    yield Profile("target penalty", ledger.penalty)
    yield Profile("mined", sent_t.sum(axis=(2, 3, 4)), "t", "", "", *target(len(mines)))
    for m, name in enumerate(mines):
        if len(mines) > 1 or np.isfinite(target(m)).any():
            yield Profile("mined", sent_t[:, :, :, m].sum(axis=(2, 3)), "t", name, "", *target(m))
    yield Profile("ore mined", sent_t[:, :, WASTE + 1 :].sum(axis=(2, 3, 4)), "t")
    for p, plant in enumerate(problem.plants):
        feed_t = ledger.feed[:, :, p, :, 0]
        yield Profile("feed", feed_t.sum(axis=2), "t", plant.name, "", *target(problem.row(p, FEED_T)))
        if plant.h_per_t.any():
            yield Profile("mill hours", ledger.hours[..., p], "h", plant.name, "", *target(problem.row(p, MILL_H)))
        for e, (metal, unit) in enumerate(zip(problem.orebody.attributes, problem.grade_units, strict=True)):
            band = target(problem.row(p, HEAD_GRADE + e))
            yield Profile("head grade", ledger.head_grade[:, :, p, e], unit, plant.name, metal, *band)
            factor, mass = (0.01, "t") if unit == "%" else (1, unit.removesuffix("/t"))
            yield Profile("recovered", factor * ledger.recovered[:, :, p, e], mass, plant.name, metal)
        for k, name in enumerate(problem.materials if len(problem.materials) > 1 else ()):
            yield Profile("feed of material", feed_t[..., k], "t", plant.name, name)
        for m, name in enumerate(mines):
            yield Profile("feed from mine", sent_t[:, :, 1 + p, m].sum(axis=2), "t", plant.name, name)
    for h, each in enumerate(problem.stockpiles):
        room_t = np.full(problem.periods, each.capacity_t)
        yield Profile("stock", ledger.stock[:, :, h, :, 0].sum(axis=2), "t", each.name, most=room_t)
        yield Profile("reclaimed", ledger.reclaimed_t[..., h], "t", each.name)
        if each.capacity_t < np.inf:
            yield Profile("wasted for want of room", ledger.spilled[:, :, h, :, 0].sum(axis=2), "t", each.name)
    if problem.orebody.smoothness.radius_m:
        yield Profile("neighbours apart", verdict.apart[None])
    if problem.orebody.smoothness.sink_benches:
        yield Profile("blocks sunk too fast", verdict.sunk[None])
