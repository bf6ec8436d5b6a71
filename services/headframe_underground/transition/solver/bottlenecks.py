"""What easing each binding limit would gain, with the same floor and nearly the same timing."""

from collections.abc import Iterator, Sequence

from headframe.text import three_figures
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Bottleneck, Rule
from headframe_underground.transition.solver.candidate import Candidate
from headframe_underground.transition.solver.findings import NOISE, Found


def bottlenecks(best: Found, binding: Sequence[Rule], clock: Clock) -> Iterator[Bottleneck]:
    """Each gain is that of a real schedule, so the true one is no less. With no time left, limits are only listed."""
    units = best.units
    asked = units.problem.modes
    mode = max(fit for fit in units.modes_of(best.schedule) if any(each.allows(fit) for each in asked))

    def npv_with(eased: dict[Rule, float]) -> float | None:
        found = None if clock.expired else Candidate(units, mode, clock, eased).polished(best.schedule)
        return None if found is None or clock.expired else found.npv

    base = npv_with({}) if binding else None
    for rule in binding:
        step = three_figures(rule.step)
        npv = npv_with({rule: rule.limit + (step if rule.side == "max" else -step)}) if step else None
        if base is None or npv is None:
            yield Bottleneck(rule)
        else:
            yield Bottleneck(rule, step, npv - base if npv - base > NOISE * abs(base) else 0.0)
