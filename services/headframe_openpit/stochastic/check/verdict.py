"""A plan's worth in each scenario, and the rules that it breaks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from headframe_openpit.stochastic.check.ledger import Ledger, follow
from headframe_openpit.stochastic.check.routing import Sent, send
from headframe_openpit.stochastic.problem import Plan, Policy, Problem
from headframe_openpit.uncertainty.check import roughness
from headframe_orebody.check import BLOCKS_NAMED, NEVER, check_slopes
from headframe_orebody.table import Array
from headframe_runtime.rules import Rule, Violation

WHOLE = 1e-6
"""Fractions this near to 1 make a whole block."""
ONCE = Rule("mined_once", "", "the rule that a block is mined once", value=1, unit="blocks")
ROUTED = Rule("policy", "", "the rule that the policy routes every block", unit="blocks")
GRADE_ORDER = Rule("grade_order", "", "the order of waste, stockpile and plant by grade", unit="clusters")


@dataclass(frozen=True)
class Score:
    """A plan over one set of scenarios."""

    sent: Sent
    ledger: Ledger
    cash: Array
    """By scenario and period."""
    npv: Array
    target_penalty: Array
    smoothing_penalty: float

    @property
    def penalty(self) -> Array:
        return self.target_penalty + self.smoothing_penalty

    @property
    def objective(self) -> float:
        return float(np.mean(self.npv - self.penalty))


class Verdict:
    """The held-out realisations are looked at only when `judged` is asked for, which no search does."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        count = len(problem.orebody.blocks)
        self.share = np.bincount(plan.block, plan.fraction, count)
        self.first = np.full(count, NEVER, np.int16)
        last = np.zeros(count, np.int16)
        np.minimum.at(self.first, plan.block, plan.period.astype(np.int16))
        np.maximum.at(last, plan.block, plan.period.astype(np.int16))
        self._finished = np.where(self.share > 1 - WHOLE, last, np.int16(NEVER))
        self.apart, self.sunk = roughness(problem.orebody, self.first, problem.periods)
        self.planning = self._score(problem.planning)
        self.objective = self.planning.objective
        self.violations = list(self._violations())

    @cached_property
    def judged(self) -> Score:
        return self._score(self.problem.judging)

    def _score(self, scenarios: Array) -> Score:
        problem, plan, rule = self.problem, self.plan, self.problem.orebody.smoothness
        sent = send(problem, plan, scenarios)
        ledger = follow(problem, sent.load, plan.floor)
        mining = plan.fraction * (problem.orebody.tonnes * problem.mining_cost_per_t)[plan.block]
        cash = ledger.cash - np.bincount(plan.period, mining, problem.periods)
        awkward = (
            rule.penalty_per_neighbour * self.apart + rule.sink_penalty_per_block * self.sunk
        ) @ problem.risk_discount
        return Score(
            sent, ledger, cash, cash @ problem.discount, ledger.penalty @ problem.risk_discount, float(awkward)
        )

    def _violations(self) -> Iterator[Violation]:
        problem, orebody = self.problem, self.problem.orebody
        for block in np.flatnonzero(self.share > 1 + WHOLE)[:BLOCKS_NAMED]:
            yield from ONCE.check(self.share[block], 0, where=f"at {orebody.blocks.name(block)}")
        yield from check_slopes(orebody.blocks, orebody.precedence, self.first, self._finished)
        for parcel in np.flatnonzero(self.planning.sent.unrouted)[:BLOCKS_NAMED]:
            where = f"at {orebody.blocks.name(self.plan.block[parcel])}"
            yield Violation(ROUTED, 1, 1, int(self.plan.period[parcel]) + 1, where)
        barred_t = self.planning.sent.load[..., 0].max(axis=0) * ~problem.allowed.transpose(2, 0, 1)
        for t, j, m, k in np.argwhere(barred_t > 0):
            name = problem.destinations[j]
            rule = Rule("accepted", name, f"the rule on what {name} takes", unit="t")
            where = f"by {problem.materials[k]} from {orebody.mines[m]}"
            yield Violation(rule, barred_t[t, j, m, k], barred_t[t, j, m, k], int(t) + 1, where)
        if self.plan.policy and len(problem.worth) == 1:
            yield from _out_of_order(problem, self.plan.policy)


def _out_of_order(problem: Problem, policy: Policy) -> Iterator[Violation]:
    clusters = policy.clusters
    order = np.lexsort((clusters.centre[:, 0], clusters.material, clusters.mine))
    route = policy.route[:, order]
    together = (np.diff(clusters.mine[order]) == 0) & (np.diff(clusters.material[order]) == 0)
    given = (route[:, 1:] >= 0) & (route[:, :-1] >= 0)
    for t, index in np.argwhere(together & given & (np.diff(problem.tier[route], axis=1) < 0)):
        c = order[index + 1]
        what = f"{problem.materials[clusters.material[c]]} from {problem.orebody.mines[clusters.mine[c]]}"
        yield Violation(GRADE_ORDER, 1, 1, int(t) + 1, f"for {what} at a grade of {clusters.centre[c, 0]:.3g}")
