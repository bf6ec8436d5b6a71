"""A clash, and the change that removes it."""

import math
from dataclasses import dataclass

from headframe.text import quantity
from headframe_runtime.conflicts import rounded_outward
from headframe_runtime.rules import Change, Rule

SLACK = 1 + 1e-6


@dataclass(frozen=True)
class Clash:
    why: str
    rules: tuple[Rule | None, ...]
    change: Change
    """The least that removes this clash. Others may remain."""


def eased(rule: Rule, to: float) -> Change:
    if rule.unit == "drawpoints":
        return Change(rule, math.ceil(to - 1e-9) if rule.side == "max" else math.floor(to + 1e-9))
    return Change(rule, rounded_outward(float(to), rule.side))


def tonnes(t: float) -> str:
    return quantity(t, "t")
