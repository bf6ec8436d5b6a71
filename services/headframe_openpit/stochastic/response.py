"""Builds the response from the checker's verdicts."""

from collections.abc import Iterator, Mapping

import numpy as np

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import Column, ColumnTable
from headframe.openpit.v1 import stochastic_pb2 as pb
from headframe.text import listed, quantity
from headframe_openpit.stochastic.check.verdict import Score, Verdict
from headframe_openpit.stochastic.problem import Policy, Problem
from headframe_openpit.stochastic.profiles import profiles
from headframe_openpit.uncertainty import risk
from headframe_orebody.check import NEVER
from headframe_orebody.surfaces import surfaces
from headframe_orebody.table import Array

OURS = "plan"
OFTEN_OVER = 1.02
"""A median this far over a ceiling is no longer chance."""


def response(verdict: Verdict, baselines: Mapping[str, Verdict]) -> pb.StochasticResponse:
    """Fill all but the report."""
    problem, orebody, judged = verdict.problem, verdict.problem.orebody, verdict.judged
    numbers, measures = [orebody.numbers[r] for r in orebody.judged], list(profiles(verdict))
    built = pb.StochasticResponse(plan=_plan(verdict), profiles=risk.in_full(measures, numbers))
    built.risk.extend(band for each in measures for band in risk.bands(each))
    for name, each in {OURS: verdict, **baselines}.items():
        built.outlooks.extend([_outlook(name, each.judged, held_out=True)] * bool(orebody.held_out))
        built.outlooks.append(_outlook(name, each.planning, held_out=False))
        for realisation, npv, penalty in zip(numbers, each.judged.npv, each.judged.penalty, strict=True):
            built.outcomes.add(plan=name, realisation=realisation, npv=npv, penalty=penalty)
    for name, other in ((name, each.judged) for name, each in baselines.items()):
        built.gains.append(
            risk.paired_gain(name, judged.npv - other.npv, other.penalty - judged.penalty, other.objective)
        )
    if verdict.plan.policy and len(problem.worth) == 1:
        built.cutoffs.extend(_cutoffs(verdict, verdict.plan.policy))
    built.surfaces.extend(surfaces(orebody.blocks.grid, np.where(verdict.first == NEVER, 0, verdict.first + 1)))
    return built


def summary(verdict: Verdict, built: pb.StochasticResponse) -> str:
    ours, orebody = built.outlooks[0], verdict.problem.orebody
    mined_t, periods = float(verdict.share @ orebody.tonnes), verdict.plan.period.max(initial=-1) + 1
    text = f"It mines {risk.roughly(mined_t)} t in {quantity(periods, 'periods')}." if periods else "It mines nothing."
    p10, p50, p90 = (risk.roughly(each) for each in (ours.p10_npv, ours.p50_npv, ours.p90_npv))
    text += f" Over {ours.scenarios} {'held-out realisation' if ours.held_out else 'planning scenario'}"
    text += f"{'s' * (ours.scenarios > 1)} its NPV is {p50} (P10 {p10}, P90 {p90})"
    text += f", before mean penalties of {risk.roughly(ours.target_penalty + ours.smoothing_penalty)}."
    for each in built.gains:
        if each.baseline == "mean_model_retuned":
            text += f" {risk.worded(each, 'the plan for the mean model, with its policy retuned,')}"
    return text


def warnings(verdict: Verdict, built: pb.StochasticResponse) -> Iterator[str]:
    over: dict[str, list[str]] = {}
    for band in built.risk:
        if band.HasField("max") and band.p50 > OFTEN_OVER * band.max and band.measure != "head grade":
            over.setdefault(f"{band.measure} at {band.subject or 'all mines'}", []).append(str(band.period))
    for what, periods in over.items():
        when = f"period{'s' * (len(periods) > 1)} {listed(periods)}"
        yield (
            f"The ceiling on {what} is passed in most realisations in {when}, and the NPV counts what is over. "
            "If the ceiling is firm, its excess_penalty must be higher."
        )
    for each in built.gains:
        if each.baseline == "mean_model_retuned" and each.HasField("low") and each.low <= 0 and verdict.share.any():
            yield "These realisations do not show the plan to be better than the mean model's with a retuned policy."
    if verdict.judged.sent.unrouted.any() and not verdict.planning.sent.unrouted.any():
        yield "In some held-out realisations the policy has no destination for a block, which is taken as waste."


def _outlook(name: str, score: Score, held_out: bool) -> pb.ComplexOutlook:
    found = pb.ComplexOutlook(plan=name, held_out=held_out, scenarios=len(score.npv), mean_npv=score.npv.mean())
    found.p10_npv, found.p50_npv, found.p90_npv = np.quantile(score.npv, risk.QUANTILES)
    found.target_penalty, found.smoothing_penalty = score.target_penalty.mean(), score.smoothing_penalty
    found.objective = score.objective
    return found


def _plan(verdict: Verdict) -> pb.ComplexPlan:
    """List every parcel, and then every block that is left."""
    problem, plan = verdict.problem, verdict.plan
    left = np.flatnonzero(verdict.share == 0)
    order = np.argsort(np.append(plan.block, left), kind="stable")

    def column(name: str, by_parcel: Array, empty: int, labels: tuple[str, ...] = ()) -> Column:
        return column_of(name, np.append(by_parcel, np.full(len(left), empty))[order], labels, empty)

    columns = [
        column_of("block", problem.orebody.blocks.ids[np.append(plan.block, left)[order]]),
        column("period", plan.period + 1, 0),
        column("fraction", plan.fraction, 0),
    ]
    if plan.routed:  # Otherwise the column would be read back as an order, and no longer as the likeliest.
        likeliest = verdict.planning.sent.visits.argmax(axis=1)
        columns.insert(2, column("destination", likeliest, -1, problem.destinations))
    built = pb.ComplexPlan(blocks=ColumnTable(columns=columns))
    if plan.policy:
        _add_policy(built, problem, plan.policy)
    for (t, h), floor in np.ndenumerate(plan.floor):
        built.reclaim_floors.add(period=t + 1, stockpile=problem.stockpiles[h].name, margin_per_t=floor)
    return built


def _add_policy(built: pb.ComplexPlan, problem: Problem, policy: Policy) -> None:
    metals, destinations = problem.orebody.attributes, problem.destinations
    for c, (m, k, centre, scale) in enumerate(zip(*policy.clusters, strict=True)):
        row = built.clusters.add(cluster=c + 1, mine=problem.orebody.mines[m], material=problem.materials[k])
        row.centre.update(zip(metals, centre, strict=True))
        row.scale.update(zip(metals, scale, strict=True))
    for t, c in np.argwhere(policy.route >= 0).tolist():
        built.policy.add(period=t + 1, cluster=c + 1, destination=destinations[policy.route[t, c]])


def _cutoffs(verdict: Verdict, policy: Policy) -> Iterator[pb.PolicyCutoff]:
    problem, clusters = verdict.problem, policy.clusters
    for t, m, k in np.argwhere(verdict.planning.sent.load[..., 0].sum(axis=(0, 2)) > 0).tolist():
        own = np.flatnonzero((clusters.mine == m) & (clusters.material == k))
        own = own[np.argsort(clusters.centre[own, 0])]
        centre, tier = clusters.centre[own, 0], problem.tier[np.maximum(policy.route[t, own], 0)]
        edges = np.append(0, (centre[1:] + centre[:-1]) / 2)
        lowest = [next(iter(edges[: len(own)][tier == each]), None) for each in (1, 2)]
        mine, material = problem.orebody.mines[m], problem.materials[k]
        yield pb.PolicyCutoff(
            period=t + 1, mine=mine, material=material, stockpile_grade=lowest[0], cutoff_grade=lowest[1]
        )
