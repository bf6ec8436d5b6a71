"""Quantiles and paired comparisons over realisations."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from headframe.columns import column_of
from headframe.common.v1.columns_pb2 import ColumnTable
from headframe.openpit.v1 import risk_pb2 as pb
from headframe.text import number, three_figures
from headframe_orebody.table import Array
from headframe_runtime.rules import RELATIVE_TOLERANCE

QUANTILES = 0.1, 0.5, 0.9
CONFIDENCE = 0.95


class Profile(NamedTuple):
    """A measure by realisation and period. It is NaN where it has no meaning, as the grade of no feed has none."""

    measure: str
    values: Array
    unit: str = ""
    subject: str = ""
    part: str = ""
    least: Array | None = None
    """By period, and infinite where there is no target."""
    most: Array | None = None


def bands(profile: Profile) -> Iterator[pb.RiskBand]:
    for t, column in enumerate(profile.values.T):
        if not (values := column[~np.isnan(column)]).size:
            continue
        p10, p50, p90 = np.quantile(values, QUANTILES)
        band = pb.RiskBand(measure=profile.measure, subject=profile.subject, part=profile.part, unit=profile.unit)
        band.period = t + 1
        band.mean = values.mean()
        band.p10 = p10
        band.p50 = p50
        band.p90 = p90
        least = -np.inf if profile.least is None else profile.least[t]
        most = np.inf if profile.most is None else profile.most[t]
        if least > -np.inf:
            band.min = least
        if most < np.inf:
            band.max = most
        if least > -np.inf or most < np.inf:
            slack = RELATIVE_TOLERANCE * np.abs(values)
            band.missed_fraction = np.mean((values + slack < least) | (values - slack > most))
        yield band


def in_full(profiles: Sequence[Profile], numbers: Sequence[int]) -> ColumnTable:
    """Lay profiles out with a row for each realisation and period."""
    periods = profiles[0].values.shape[1]
    columns = [
        column_of("realisation", np.repeat(numbers, periods)),
        column_of("period", np.tile(np.arange(1, periods + 1), len(numbers))),
    ]
    for each in profiles:
        name = ".".join(filter(None, (each.measure.replace(" ", "_"), each.subject, each.part)))
        values = np.broadcast_to(each.values, (len(numbers), periods)).ravel()
        gaps = np.isnan(values)  # Only grades have any, and no grade is negative.
        columns.append(column_of(name, np.where(gaps, -1, values), empty=-1 if gaps.any() else None))
    return ColumnTable(columns=columns)


def paired_gain(baseline: str, cash_gain: Array, penalty_saved: Array, objective: float) -> pb.PairedGain:
    """Compare two plans realisation by realisation, which cancels most of what the geology does to both."""
    gain = cash_gain + penalty_saved
    found = pb.PairedGain(baseline=baseline, gain=gain.mean(), wins=int((gain > 0).sum()), realisations=len(gain))
    found.cash_gain, found.penalty_saved = cash_gain.mean(), penalty_saved.mean()
    if objective:
        found.gain_fraction = found.gain / abs(objective)
    if len(gain) > 1:
        half = special.stdtrit(len(gain) - 1, (1 + CONFIDENCE) / 2) * gain.std(ddof=1) / np.sqrt(len(gain))
        found.low, found.high = found.gain - half, found.gain + half
    return found


def roughly(value: float) -> str:
    """Write three figures, which is as many as a few realisations can support."""
    rounded = three_figures(value)
    return f"{number(rounded / 1e6)} million" if abs(rounded) >= 1e6 else number(rounded)


def worded(gain: pb.PairedGain, over: str) -> str:
    if not (gain.gain or gain.low or gain.high):
        return f"It is worth the same as {over.rstrip(',')}."
    # A share of a baseline that is worth next to nothing says nothing.
    notes = [f"{abs(gain.gain_fraction):.2%}"] * (0 < abs(gain.gain_fraction) < 1)
    if gain.HasField("low"):
        notes.append(f"95% interval of the gain {roughly(gain.low)} to {roughly(gain.high)}")
    verb = "gains" if gain.gain >= 0 else "loses"
    detail = f" ({'; '.join(notes)})" * bool(notes)
    return f"Against {over} it {verb} {roughly(abs(gain.gain))}{detail}."
