"""Headline figures for a plan made under uncertainty: those from the realisations that judge it."""

from collections.abc import Iterator
from typing import Any

from headframe.text import number, three_figures
from headframe.views.v1 import views_pb2 as pb


def _roughly(value: float) -> str:
    return number(three_figures(value))


def npv(response: Any) -> Iterator[pb.Fact]:
    for ours in getattr(response, "outlooks", [])[:1]:
        if ours.held_out:
            note = f"the median; P10 {_roughly(ours.p10_npv)}, P90 {_roughly(ours.p90_npv)}"
            yield pb.Fact(label="NPV, held out", value=_roughly(ours.p50_npv), note=note)


def gain(response: Any) -> pb.Fact | None:
    """Compare with the user's own plan if there is one, and else with the strongest baseline."""
    gains = getattr(response, "gains", [])
    if not gains:
        return None
    found = min(gains, key=lambda each: (each.baseline != "warm_start", each.gain))
    size = f"{abs(found.gain_fraction):.1%}" if 0 < abs(found.gain_fraction) < 1 else _roughly(abs(found.gain))
    note = f"{found.baseline.replace('_', ' ')}, over {found.realisations} realisations"
    if found.HasField("low"):
        note += f"; the gain's 95% interval is {_roughly(found.low)} to {_roughly(found.high)}"
    return pb.Fact(
        label="Against the baseline",
        value=f"{size} {'better' if found.gain > 0 else 'worse'}" if found.gain else "The same",
        note=note,
        tone=pb.TONE_WARNING if found.low < 0 else pb.TONE_UNSPECIFIED,
    )
