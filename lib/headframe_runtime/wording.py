"""Turns findings into the report's messages, each with its sentence."""

from headframe.common.v1 import report_pb2 as pb
from headframe.text import listed, number, quantity, sentence
from headframe_runtime.rules import Baseline, Bottleneck, Change, Conflict, Rule, Violation
from headframe_runtime.run import Objective, relative_gap

MAX_BASELINE_VIOLATIONS = 20


def _rule(rule: Rule) -> pb.Rule:
    return pb.Rule(
        kind=rule.kind,
        subject=rule.subject,
        field=rule.field,
        value=rule.value,
        unit=rule.unit,
        description=rule.description,
    )


def _named(rule: Rule) -> str:
    return rule.description if rule.value is None else f"{rule.description} ({quantity(rule.value, rule.unit)})"


def violation_message(violation: Violation) -> pb.Violation:
    rule = violation.rule
    when = "" if violation.period is None else f" in period {violation.period}"
    when = "" if rule.description.endswith(when) else when
    where = f" {violation.where}" if violation.where else ""
    text = f"{_named(rule)} is broken{where}{when} by {quantity(violation.excess, rule.unit)}"
    if rule.value is not None:
        text += f": the plan has {quantity(violation.actual, rule.unit)}"
    return pb.Violation(
        rule=_rule(rule),
        period=violation.period,
        actual=violation.actual,
        excess=violation.excess,
        description=sentence(text),
    )


def bottleneck_message(bottleneck: Bottleneck, objective: Objective) -> pb.Bottleneck:
    rule, step, gain = bottleneck.rule, bottleneck.step, bottleneck.gain
    message = pb.Bottleneck(rule=_rule(rule), step=step, gain=gain, estimated=bottleneck.estimated)
    text = f"{_named(rule)} binds"
    if step is not None and gain is not None:
        message.worth_per_unit = gain / step
        worth = "about " * bottleneck.estimated + quantity(gain, objective.unit, 4) if gain else "nothing on its own"
        easing = f"{quantity(step, rule.unit, 4)} {'less' if rule.side == 'min' else 'more'}"
        text += f": {easing} would {'gain' if objective.maximise else 'save'} {worth}"
    message.description = sentence(text)
    return message


def change_message(change: Change) -> pb.Change:
    rule = change.rule
    if change.value is None:
        text = f"drop {rule.description}"
    else:
        verb = "raise" if change.value > rule.limit else "lower"
        text = f"{verb} {rule.description} from {number(rule.limit)} to {quantity(change.value, rule.unit)}"
    return pb.Change(rule=_rule(rule), value=change.value, description=text)


def conflict_message(conflict: Conflict) -> pb.Conflict:
    changes = [change_message(each) for each in conflict.changes]
    names = listed([_named(each) for each in conflict.rules])
    text = f"These cannot all hold: {names}." if len(conflict.rules) > 1 else f"This cannot hold: {names}."
    if not conflict.rules:
        text = "The rules that clash could not be singled out in time."
    if changes:
        text += f" To mend it, {listed([each.description for each in changes])}."
    return pb.Conflict(rules=map(_rule, conflict.rules), changes=changes, description=text)


def baseline_message(baseline: Baseline, objective: Objective, value: float) -> pb.Baseline:
    gain = objective.gain(value, over=baseline.objective) if relative_gap(value, baseline.objective) > 1e-7 else 0.0
    fraction = gain / abs(baseline.objective) if baseline.objective else None
    shown = [violation_message(each) for each in baseline.violations[:MAX_BASELINE_VIOLATIONS]]
    size = f"{abs(fraction):,.1%}" if fraction and baseline.objective > 0 else quantity(abs(gain), objective.unit)
    verdict = f"{size} {'better' if gain > 0 else 'worse'}" if gain else "the same"
    text = sentence(f"{baseline.title}: {quantity(baseline.objective, objective.unit)}; this plan is {verdict}")
    if shown:
        text += f" That baseline is not allowed. {shown[0].description}"
    if len(shown) > 1:
        text += f" It has {len(baseline.violations):,} violations in all."
    return pb.Baseline(
        name=baseline.name,
        title=baseline.title,
        objective=baseline.objective,
        verified=not shown,
        gain=gain,
        gain_fraction=fraction,
        violations=shown,
        description=text,
    )
