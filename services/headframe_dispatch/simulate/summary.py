"""What a simulation shows, in words. A difference is claimed only where its paired interval leaves out 0."""

from collections.abc import Sequence

from headframe.dispatch.v1 import assign_pb2
from headframe.dispatch.v1 import simulate_pb2 as pb
from headframe.text import listed, number
from headframe_dispatch.simulate.problem import Problem

TITLES: dict[int, str] = {
    assign_pb2.POLICY_LOOK_AHEAD: "looking ahead",
    assign_pb2.POLICY_FIXED: "fixed assignment",
    assign_pb2.POLICY_SHORTEST_QUEUE: "the shortest queue",
    assign_pb2.POLICY_EARLIEST_LOADING: "the earliest loading",
    assign_pb2.POLICY_WHITE_OLSON: "White and Olson's rule",
}


def summary(problem: Problem, outcomes: Sequence[pb.PolicyOutcome], places: Sequence[pb.DestinationOutcome]) -> str:
    first, *others = outcomes
    spread = f" ± {number(round(first.margin_t))}" * first.HasField("margin_t")
    length_h = number(problem.calendar.clock_min[-1] / 60)
    text = f"With {TITLES[first.policy]}, the mine tips {number(round(first.t))}{spread} t in {length_h} h"
    if deviations := _deviations(problem, first, places):
        text += f", with {listed(deviations)}"
    rivals = [each for each in others if each.t]
    if problem.production_t_per_h:  # Then more tonnes are no better.
        rival = min(rivals, key=lambda each: each.plan_deviation_fraction, default=None)
    else:
        rival = max(rivals, key=lambda each: each.t, default=None)
    if rival is None:
        return f"{text}."
    theirs = _deviations(problem, rival, places) if problem.production_t_per_h else []
    return f"{text}. {_against(rival)}{f', which has {listed(theirs)}' * bool(theirs)}."


def _deviations(problem: Problem, outcome: pb.PolicyOutcome, places: Sequence[pb.DestinationOutcome]) -> list[str]:
    own = [each for each in places if each.policy == outcome.policy]
    found = [f"production {outcome.plan_deviation_fraction:.1%} off plan"] if problem.production_t_per_h else []
    if plants := [each for each in own if each.HasField("feed_deviation_fraction")]:
        off_t_per_h = sum(each.feed_deviation_fraction * each.target_t_per_h for each in plants)
        found.append(f"feed {off_t_per_h / sum(each.target_t_per_h for each in plants):.1%} off target")
    return found


def _against(rival: pb.PolicyOutcome) -> str:
    gain = rival.first_gain_fraction
    margin = rival.first_gain_margin_fraction
    title = TITLES[rival.policy]
    side = "more" if gain >= 0 else "less"
    if not rival.HasField("first_gain_margin_fraction"):
        return f"One run cannot tell luck from skill, but it tips {abs(gain):.1%} {side} than {title}"
    if abs(gain) <= margin:
        return f"There is no significant difference in tonnes from {title}"
    return f"That is {abs(gain):.1%} ± {margin:.1%} {side} than with {title}"


def grade_warnings(policy: int, places: Sequence[pb.DestinationOutcome]) -> list[str]:
    return [
        f"The grade at {each.destination} is outside its window in {1 - each.hours_in_window_fraction:.1%} of hours."
        for each in places
        if each.policy == policy and each.HasField("hours_in_window_fraction") and each.hours_in_window_fraction < 1
    ]
