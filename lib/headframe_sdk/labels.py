"""Field names as people read them: `max_t_per_h` is "Max", in "t/h"."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from google.protobuf.descriptor import Descriptor

from headframe.catalog import is_map
from headframe.common.v1.report_pb2 import Report

FRACTION = "fraction"
_UNITS = {
    **{name: name for name in ("t", "kg", "g", "oz", "m", "km", "mm", "h", "min", "s", "ppm", FRACTION)},
    "m2": "m²",
    "m3": "m³",
    "s2": "s²",
    "l": "L",
    "kw": "kW",
    "kwh": "kWh",
    "kn": "kN",
    "celsius": "°C",
    "seconds": "s",
    "minutes": "min",
    "percent": "%",
    "degrees": "°",
}
_PER = _UNITS | {name: name for name in ("year", "period", "day", "shift", "trip")}
_UNIT_ALONE = {"t": "Tonnes", "ppm": "Concentration"}
_SPELLINGS = {name: name.upper() for name in ("npv", "efh", "tpgoh", "p10", "p50", "p90")} | {"co2": "CO₂"}


class Label(NamedTuple):
    words: str
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.words} ({self.unit})" if self.unit else self.words


@lru_cache(maxsize=4096)
def label_of(name: str) -> Label:
    words = name.split("_")
    per: list[str] = []
    while len(words) > 2 and words[-2] == "per" and words[-1] in _PER:
        per.insert(0, _PER[words[-1]])
        del words[-2:]
    if len(words) == 1 and words[0] in _UNIT_ALONE:
        return Label("Rate" if per else _UNIT_ALONE[words[0]], "/".join([words[0], *per]))
    if len(words) > 1 and words[-1] in _UNITS:
        unit = "/".join([_UNITS[words.pop()], *per])
    else:
        unit = " ".join(f"per {each}" for each in per)
    if unit == "h" and words in (["truck"], ["loader"]):  # Alone, these would read as a name.
        words = [*words, "hours"]
        unit = ""
    phrase = " ".join(_SPELLINGS.get(word, word) for word in words)
    return Label(phrase[:1].upper() + phrase[1:], unit)


def objective_label(reports: Sequence[Report]) -> Label:
    """Label the objective of some runs of one operation. It has no name of its own if they measure different things."""
    names = {each.objective_name for each in reports if each.objective_name}
    unit = next((each.objective_unit for each in reports if each.objective_unit), "")
    return Label(names.pop() if len(names) == 1 else "Objective", unit)


def column_label(kind: Descriptor, column: str) -> Label:
    """Label a column such as `inlet_ppm.iron` or `mined.ore_t`. A map's key is the user's text, and stays as it is."""
    name, _, rest = column.partition(".")
    label = label_of(name)
    field = kind.fields_by_name.get(name)
    if not rest or field is None or field.message_type is None:
        return label
    if is_map(field):
        return Label(f"{label.words}: {rest}", label.unit)
    inner = column_label(field.message_type, rest)
    twins = [each for each in kind.fields if each.message_type is field.message_type]
    return Label(f"{label.words}: {inner.words}", inner.unit) if len(twins) > 1 else inner
