"""Builds the response from the checker's verdicts."""

from collections.abc import Iterator, Mapping

import numpy as np

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.openpit.v1 import port_pb2 as pb
from headframe.text import listed, number, quantity
from headframe_openpit.port.check import Quality, Verdict
from headframe_openpit.port.problem import NONE, WASTE, Problem
from headframe_openpit.uncertainty import risk
from headframe_orebody.surfaces import surfaces
from headframe_runtime.validation import names_in

ON_DEMAND, OFF_DEMAND = 5e-5, 0.02


def response(verdict: Verdict, baselines: Mapping[str, Verdict]) -> pb.PortResponse:
    """Fill all but the report."""
    problem, orebody, products = verdict.problem, verdict.problem.orebody, verdict.problem.products
    quality = verdict.quality(orebody.judged)
    grades = [
        risk.Profile(
            "grade", quality.grade[:, :, p, e], "%", name, element, products.least[:, p, e], products.most[:, p, e]
        )
        for p, name in enumerate(products.names)
        for e, element in enumerate(orebody.attributes)
    ]
    built = pb.PortResponse(
        plan=_plan(verdict),
        totals=_totals(verdict, quality),
        shipments=_shipments(verdict, quality),
        risk=[band for each in grades for band in risk.bands(each)],
        outputs=_outputs(verdict),
        train_use=_train_use(verdict),
        profiles=risk.in_full(grades, [orebody.numbers[r] for r in orebody.judged]),
        surfaces=surfaces(orebody.blocks.grid, verdict.plan.period + 1),
    )
    for (t, a), passages in np.ndenumerate(verdict.passages):
        rule = problem.segments[a]
        most = None if rule.value is None else int(rule.value)
        built.track_use.add(period=t + 1, segment=rule.subject, passages=passages, max_passages=most)
    ours = quality.penalty + verdict.tonnage_penalty + verdict.smoothing_penalty
    for name, other in baselines.items():
        theirs = other.quality(orebody.judged).penalty + other.tonnage_penalty + other.smoothing_penalty
        saved = np.full(len(ours), other.cash - verdict.cash)
        built.gains.append(risk.paired_gain(name, saved, theirs - ours, other.cash + theirs.mean()))
    return built


def summary(verdict: Verdict, built: pb.PortResponse) -> str:
    orebody, shipped_t = verdict.problem.orebody, verdict.shipped_t.sum()
    if not shipped_t:
        return "It ships nothing."
    worst = max(abs(each.deviation_fraction) for each in built.shipments)
    trips = quantity(verdict.plan.rail.trips.sum(), "trips")
    judged = f"{len(orebody.judged)} {'held-out' if orebody.held_out else 'planning'} realisation"
    banded = [each for each in built.risk if each.HasField("min")]
    inside = sum(each.min <= each.p50 <= each.max for each in banded)
    text = f"It ships {risk.roughly(shipped_t)} t in {trips}, for {risk.roughly(verdict.cash)} before penalties,"
    text += f" and misses demand by up to {worst:.2%}." if worst >= ON_DEMAND else " and meets every demand."
    text += f" Over {judged}{'s' * (len(orebody.judged) > 1)}, the median"
    text += f" is in band for {inside} of {len(banded)} grades by product and period."
    for each in built.gains:
        if each.baseline == "mean_model":
            text += f" {risk.worded(each, 'the plan for the mean model')}"
    return text


def warnings(problem: Problem, built: pb.PortResponse) -> Iterator[str]:
    products = problem.products
    cheapest_per_t = min(problem.delivery_cost_per_t(each) for each in problem.sites)
    unmet = {each.product for each in built.shipments if each.demand_t and not each.shipped_t}
    for name, cost in zip(products.names, products.shortfall_penalty_per_t, strict=True):
        if name in unmet and cost <= cheapest_per_t:
            yield (
                f"A tonne of {name} costs {number(cheapest_per_t)} or more to deliver, and only {number(cost)} to "
                "miss. Raise its shortfall_penalty_per_t to have it shipped."
            )
    off = [
        f"{each.product} in period {each.period}"
        for each in built.shipments
        if abs(each.deviation_fraction) > OFF_DEMAND
    ]
    if off:
        yield f"Demand is missed by over {OFF_DEMAND:.0%} for {listed(off, most=6)}."
    out = [each for each in built.risk if each.HasField("min") and not each.min <= each.p50 <= each.max]
    if out:
        cases = [
            f"{each.part} of {each.subject} in period {each.period} ({number(each.p50, 4)}%)" for each in out[::-1]
        ]
        yield f"The median grade is out of band for {listed(cases, most=6)}."


def _plan(verdict: Verdict) -> pb.PortPlan:
    problem, plan = verdict.problem, verdict.plan
    columns = [
        column_of("block", problem.orebody.blocks.ids),
        column_of("period", plan.period + 1, empty=0),
        column_of("destination", plan.destination, problem.destinations, NONE),
        column_of("fraction", (plan.period != NONE).astype(int), empty=0),
        column_of("product", plan.product, problem.products.names, NONE),
        column_of("shipped", plan.shipped + 1, empty=0),
    ]
    built, (trips, loaded_t) = pb.PortPlan(blocks=ColumnTable(columns=columns)), plan.rail
    for t, w, k in np.argwhere((trips > 0) | loaded_t.any(axis=3)).tolist():
        row = built.trips.add(
            period=t + 1, train=problem.trains[w].name, route=problem.routes[k].name, trips=trips[t, w, k]
        )
        row.loaded_t.update(
            {each.name: tonnes for each, tonnes in zip(problem.areas, loaded_t[t, w, k], strict=True) if tonnes}
        )
    return built


def _totals(verdict: Verdict, judged: Quality) -> pb.PortCosts:
    parts = "mining_cost", "handling_cost", "rail_cost", "tonnage_penalty", "smoothing_penalty", "grade_penalty"
    totals, orebody = pb.PortCosts(**{name: getattr(verdict, name) for name in parts}), verdict.problem.orebody
    if orebody.held_out:
        totals.held_out_grade_penalty = judged.penalty.mean()
    if verdict.shipped_t[..., 1 + len(verdict.problem.areas) :].any():
        totals.reordered_grade_penalty = verdict.quality(orebody.judged, np.random.default_rng(0)).penalty.mean()
    return totals


def _shipments(verdict: Verdict, judged: Quality) -> Iterator[pb.Shipment]:
    products, sources = verdict.problem.products, names_in(verdict.problem.sites)
    for (t, p), demand_t in np.ndenumerate(products.demand_t):
        by_source = verdict.shipped_t[t, p, 1:]
        row = pb.Shipment(period=t + 1, product=products.names[p], demand_t=demand_t, shipped_t=by_source.sum())
        row.source_t.update(zip(sources, by_source, strict=True))
        if demand_t:
            row.deviation_fraction = row.shipped_t / demand_t - 1
        if row.shipped_t:
            row.in_band_fraction = np.mean(judged.miss[:, t, p].max(axis=1) < 1e-9)
        yield row


def _outputs(verdict: Verdict) -> Iterator[pb.MineOutput]:
    problem, first = verdict.problem, 1 + len(verdict.problem.areas)
    for t, m in np.ndindex(verdict.sent_t.shape[:2]):
        sent_t, own = verdict.sent_t[t, m], [j for j, each in enumerate(problem.stockpiles, first) if each.mine == m]
        row = pb.MineOutput(period=t + 1, mine=problem.orebody.mines[m], waste_t=sent_t[WASTE])
        row.direct_t, row.stocked_t = sent_t[1:first].sum(), sent_t[first:].sum()
        row.reclaimed_t, row.stock_t = verdict.shipped_t[t][:, own].sum(), verdict.stock_t[t, own].sum()
        yield row


def _train_use(verdict: Verdict) -> Iterator[pb.TrainUse]:
    trips, loaded_t = verdict.plan.rail
    for t, w in np.argwhere(verdict.in_service).tolist():
        train = verdict.problem.trains[w]
        row = pb.TrainUse(period=t + 1, train=train.name, trips=trips[t, w].sum(), used_h=verdict.hours[t, w])
        row.available_h = train.hours.limit
        if row.trips:
            row.full_fraction = loaded_t[t, w].sum() / (row.trips * train.payload_t)
        yield row
