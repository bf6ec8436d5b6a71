"""What more capacity would buy."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from headframe_flow.schedule.solver.incumbent import Incumbent, interior_point
from headframe_flow.schedule.solver.parts import Part
from headframe_flow.schedule.solver.quick_bound import most_possible
from headframe_flow.schedule.solver.strategy import SMALL_CHOICES
from headframe_runtime.backends import highs
from headframe_runtime.backends.linear import LinearModel
from headframe_runtime.clock import Clock
from headframe_runtime.rules import Bottleneck, Rule

MAX_BOTTLENECKS = 15
RESOLVE_GAP = 1e-6
RESOLVE_SECONDS = 1.0


def value_bottlenecks(solved_parts: Sequence[tuple[Part, Incumbent]], clock: Clock) -> list[Bottleneck]:
    """Give each full link, terminal and crew cap room for one more face, and solve again.

    Where a re-solve cannot be proven in the time, the gain is estimated from the LP relaxation.
    """
    found: dict[Rule, list[Bottleneck]] = defaultdict(list)
    for index, (part, best) in enumerate(solved_parts):
        for each in _value_full_limits(best, clock.share(1 / (len(solved_parts) - index))):
            found[each.rule].append(replace(each, gain=each.gain and each.gain * part.weight))
    merged = []
    for rule, shares in found.items():
        gains = [each.gain for each in shares if each.gain is not None]
        estimated = any(each.estimated for each in shares)
        merged.append(
            Bottleneck(rule, shares[0].step, sum(gains), estimated) if len(gains) == len(shares) else Bottleneck(rule)
        )
    return sorted(merged, key=lambda each: -(each.gain or 0))[:MAX_BOTTLENECKS]


def _value_full_limits(best: Incumbent, clock: Clock) -> Iterator[Bottleneck]:
    formulation = best.formulation
    steps = dict(_full_limits(best))
    proven = (
        best.mixing is None
        and best.value is not None
        and best.bound is not None
        and best.bound - best.value <= RESOLVE_GAP * abs(best.value)
    )

    def optimum(model: LinearModel) -> float | None:
        budget = clock.share(2 / (len(steps) + 2), at_most=RESOLVE_SECONDS)
        outcome = highs.solve_mip(model, budget, gap=RESOLVE_GAP, start=best.start())
        return -outcome.objective if outcome.finished and outcome.objective is not None else None

    small = steps and formulation.work.size <= SMALL_CHOICES
    base = None
    if proven:
        base = best.value
    elif small:
        base = optimum(formulation.model)
    for rule, step in steps.items():
        rows = formulation.rule_rows[rule]
        eased = formulation.model.eased(rows, step).without_rows(formulation.derived_rows.get(rule, rows[:0]))
        if base is not None and (value := optimum(eased)) is not None:
            gain = value - base
            estimated = best.mixing is not None
        elif (estimate := _estimate(best, rule, step, eased, clock.share(2 / (len(steps) + 2)))) is not None:
            gain = estimate
            estimated = True
        else:
            yield Bottleneck(rule)
            continue
        yield Bottleneck(rule, step, gain if gain > 10 * RESOLVE_GAP * abs(best.value or 0) else 0.0, estimated)


def _estimate(best: Incumbent, rule: Rule, step: float, eased: LinearModel, clock: Clock) -> float | None:
    """Solve the eased LP relaxation if that is quick. Otherwise extend its shadow price, which can only overstate."""
    if best.relaxation is None:
        best.solve_relaxation(clock)
    if (relaxation := best.relaxation) is None:
        return None
    quick = relaxation.seconds < min(RESOLVE_SECONDS, clock.seconds_left)
    if quick and (cost := interior_point(eased).solve(clock).objective) is not None:
        return -cost - relaxation.value
    formulation = best.formulation
    prices = relaxation.row_prices
    gain = -step * prices[formulation.rule_rows[rule]].sum()
    if (cuts := formulation.derived_rows.get(rule)) is not None:  # Each cut stands for the whole capacity.
        gain -= step / rule.limit * prices[cuts] @ formulation.model.row_upper[cuts]
    return float(min(gain, most_possible(formulation.problem) - (best.value or 0.0)))


def _full_limits(best: Incumbent) -> Iterator[tuple[Rule, float]]:
    """Yield each limit that in some period has no room for the smallest face, with the tonnes of the largest."""
    formulation, problem = best.formulation, best.formulation.problem
    if best.x is None:
        return
    model = formulation.model
    room = model.row_upper - model.matrix @ best.x
    materials_of: dict[Rule, set[str]] = {}
    open_to = {link.name: set(problem.materials) - link.closed_to for link in problem.links}
    for period in problem.periods:
        materials_of |= {rule: open_to[link] for link, rule in period.link_capacity.items()}
        materials_of |= {rule: {material} for (_, material), rule in period.max_t.items() if rule.limit}
    for rule, materials in materials_of.items():
        loads = [t for face in problem.faces if (t := sum(face.t_per_period.get(m, 0.0) for m in materials))]
        if loads and rule in formulation.rule_rows and room[formulation.rule_rows[rule]].min() < min(loads):
            yield rule, max(loads)
    for cap in dict.fromkeys(period.max_active_faces for period in problem.periods):
        if cap and room[formulation.rule_rows[cap]].min() < 0.5:
            yield cap, 1.0
