"""Explains infeasibility: which few rules clash, and what change would do.

An operation supplies two things. One is the checker's verdict on its least-violating plan: easing each broken rule to
what that plan needs gives a change that is sure to work. The other is a test of whether a subset of the rules is
infeasible, from which QuickXplain (Junker 2004) finds a clash with no rule to spare.
"""

import math
from collections.abc import Callable, Sequence

from headframe_runtime.clock import Clock
from headframe_runtime.rules import Change, Conflict, Rule, Violation

MAX_CONFLICTS = 5
MAX_RULES_SHOWN = 40
DIGITS = 5
NOISE = 1e-6

ProvenInfeasible = Callable[[frozenset[Rule]], bool]
"""Given the rules to keep, answers True only with a proof. Doubt costs a longer clash, never a wrong one."""


def explain(
    rules: Sequence[Rule], violations: Sequence[Violation], proven_infeasible: ProvenInfeasible, clock: Clock
) -> list[Conflict]:
    """Split an infeasible problem into separate clashes, each with its share of the changes."""
    changes = _changes(violations)
    # QuickXplain favours early rules, and every clash holds at least one rule that the plan had to break.
    remaining = sorted(rules, key=lambda rule: rule not in changes)

    def clashes(kept: Sequence[Rule]) -> bool:
        return not clock.expired and proven_infeasible(frozenset(kept))

    conflicts: list[Conflict] = []
    while len(conflicts) < MAX_CONFLICTS and clashes(remaining):
        clash = _needed([], remaining, clashes, just_added=False)
        mends = [changes.pop(rule) for rule in clash if rule in changes]
        if len(clash) > MAX_RULES_SHOWN:  # Time ran out before it was narrowed down.
            clash = [each.rule for each in mends] or clash[:MAX_RULES_SHOWN]
        conflicts.append(Conflict(clash, mends))
        if not mends or not changes:
            break
        remaining = [rule for rule in remaining if all(rule != each.rule for each in mends)]

    if changes:
        last = conflicts.pop() if conflicts else Conflict([], [])
        conflicts.append(Conflict([*last.rules, *changes] if last.rules else [], [*last.changes, *changes.values()]))
    return conflicts


def awkwardness(violations: Sequence[Violation]) -> float:
    """Rate the changes that a plan would need: few and small is best, and easing a limit beats cutting a demand."""

    def rate(change: Change) -> float:
        rule = change.rule
        ratio = abs((change.value or 0.0) / rule.limit - 1) if rule.limit else 1.0
        return 1 + math.log1p(ratio) + (0 if rule.side == "max" else 2)

    return sum(map(rate, _changes(violations).values()))


def _needed(
    kept: list[Rule], candidates: list[Rule], clashes: Callable[[Sequence[Rule]], bool], just_added: bool
) -> list[Rule]:
    """Return the candidates needed to clash with `kept`, given that all of them together do."""
    if just_added and clashes(kept):
        return []
    if len(candidates) <= 1:
        return candidates
    first = candidates[: len(candidates) // 2]
    second = candidates[len(candidates) // 2 :]
    from_second = _needed(kept + first, second, clashes, just_added=True)
    return _needed(kept + from_second, first, clashes, just_added=bool(from_second)) + from_second


def _changes(violations: Sequence[Violation]) -> dict[Rule, Change]:
    """Ease each broken rule as far as its worst violation needs."""
    worst = {each.rule: each for each in sorted(violations, key=lambda each: each.excess)}
    return {
        rule: Change(rule, None if rule.value is None else rounded_outward(each.actual, rule.side))
        for rule, each in worst.items()
    }


def rounded_outward(actual: float, side: str) -> float:
    """Round to a figure that a person would type, on the side that still lets the plan through."""
    if -NOISE < actual <= 0:
        return 0.0
    if side == "exact":
        return float(f"{actual:.9g}")
    decimals = DIGITS - 1 - math.floor(math.log10(abs(actual)))
    scaled = round(actual * 10.0**decimals, 3)  # Solver noise must not push 50 up to 50.001.
    return round((math.ceil(scaled) if side == "max" else math.floor(scaled)) / 10.0**decimals, decimals)
