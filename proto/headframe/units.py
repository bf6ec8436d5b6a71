"""Units as people write them in headings, such as "t/h", "tph" and "US$ per short ton"."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

FOOT_M = 0.3048
US_SURVEY_FOOT_M = 1200 / 3937
POUND_T = 0.45359237e-3
TROY_OUNCE_T = 31.1034768e-6
SHARE, MONEY = "share", "money"

_CURRENCIES = "$|us$|a$|au$|c$|ca$|r$|usd|aud|cad|zar|clp|brl|eur|gbp|cny|€|£|¥|dollars|money"
_SIZES = {
    "mass": {
        "t|tonne|tonnes|metric tons": 1.0,
        "kt": 1e3,
        "megatonnes": 1e6,
        "kg": 1e-3,
        "g|grams": 1e-6,
        "mg": 1e-9,
        "lb|lbs|pounds": POUND_T,
        "st|short ton|short tons": 2000 * POUND_T,
        "oz|ozt|troy oz": TROY_OUNCE_T,
    },
    "length": {
        "m|metre|metres|meter|meters|mrl|masl": 1.0,
        "km": 1e3,
        "cm": 1e-2,
        "mm": 1e-3,
        "ft|foot|feet": FOOT_M,
        "usft|ftus|us survey ft": US_SURVEY_FOOT_M,
        "in|inches": FOOT_M / 12,
        "yd|yards": 3 * FOOT_M,
        "mi|mile|miles": 5280 * FOOT_M,
    },
    "area": {"m2": 1.0, "ha": 1e4, "km2": 1e6, "ft2|sq ft": FOOT_M**2},
    "volume": {
        "m3": 1.0,
        "l|litre|litres|liter|liters": 1e-3,
        "cm3|cc": 1e-6,
        "ft3|cu ft": FOOT_M**3,
        "yd3|cu yd": (3 * FOOT_M) ** 3,
        "us gal": 3.785411784e-3,
    },
    "time": {"s|sec|secs|seconds": 1.0, "min|mins|minutes": 60.0, "h|hr|hrs|hour|hours": 3600.0},
    "time squared": {"s2": 1.0},
    # How many working hours these hold is the mine's own business, so none is converted to another.
    "day": {"d|day|days": 1.0},
    "year": {"a|y|yr|year|years|annum": 1.0},
    "period": {"period|periods": 1.0},
    "shift": {"shift|shifts": 1.0},
    "trip": {"trip|trips": 1.0},
    "power": {"kw": 1.0, "mw": 1e3, "hp": 0.745699872},
    "energy": {"kwh": 1.0, "mwh": 1e3},
    "force": {"kn": 1.0, "kgf": 9.80665e-3, "lbf": 4.4482216152605e-3},
    "angle": {"°|deg|degrees": 1.0},
    "temperature": {"°c|celsius|deg c": 1.0},
    SHARE: {"fraction": 1.0, "%|percent|pct|wt%": 1e-2, "ppm": 1e-6, "ppb": 1e-9},
    MONEY: {_CURRENCIES: 1.0, "k$|$k|$000|$'000": 1e3, "m$|$m|musd": 1e6},
}
_SIMPLE = {
    name: (size, kind) for kind, sizes in _SIZES.items() for names, size in sizes.items() for name in names.split("|")
}
_SHORTHAND = {
    "tph": "t/h",
    "tpd": "t/day",
    "tpa": "t/year",
    "tpy": "t/year",
    "ktpa": "kt/year",
    "mtpa": "megatonnes/year",
    "kph": "km/h",
    "kmh": "km/h",
    "mph": "mi/h",
    "gpt": "g/t",
    "opt": "oz/st",
    "mg/l": "ppm",  # In water.
}
AMBIGUOUS = {"ton", "tons", "mt", "gal", "gallons"}
"""Short or metric; million tonnes or metric tonnes; US or imperial."""
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]{1,30})[)\]]\s*", re.DOTALL)


class Unit(NamedTuple):
    size: float
    """In the first unit of its kind."""
    kind: tuple[str, ...]
    """What is measured, and then what it is divided by: t/h is ("mass", "time")."""


@lru_cache(maxsize=4096)
def unit_of(text: str) -> Unit | None:
    """Return None for what is not a unit, or not surely one. "per t" is money per tonne, as in `cost_per_t`."""
    plain = re.sub(r"\bMt\b", "megatonnes", unicodedata.normalize("NFKC", text)).casefold()
    plain = re.sub(r"\s*(/|\bper\b)\s*", "/", plain.replace("_", " ").replace("^", "")).strip()
    first, *divisors = _SHORTHAND.get(plain, plain).split("/")
    parts = [_SIMPLE.get(each) for each in (first or "$" * bool(divisors), *divisors)]
    known = [each for each in parts if each is not None]
    if len(known) < len(parts):
        return None
    size = known[0][0]
    for divisor, _ in known[1:]:
        size /= divisor
    kind = tuple(kind for _, kind in known)
    return Unit(size, (SHARE,) if kind == ("mass", "mass") else kind)


def factor(given: str, wanted: str) -> float | None:
    """Return what turns a number in one unit into the other, or None if nothing surely does."""
    source, target = unit_of(given), unit_of(wanted)
    if source is None or target is None or source.kind != target.kind:
        return None
    return float(f"{source.size / target.size:.15g}")


def why_not(given: str, wanted: str) -> str:
    """Say that there is no factor."""
    if AMBIGUOUS & set(re.findall(r"\w+", given.replace("Mt", "").casefold())):
        return f"{given!r} has more than one meaning. Write t, st (short tons), Mt (million tonnes), L or US gal."
    return f"{given!r} cannot be converted to {wanted}."


def bracketed(heading: str) -> tuple[str, str]:
    """Split "Payload (t)" into its name and whatever is in its brackets, if it has any."""
    match = _BRACKETED.fullmatch(heading) if len(heading) < 300 else None
    return (match[1], match[2].strip()) if match else (heading, "")


def readings(heading: str) -> Iterator[tuple[str, str]]:
    """Yield each way to split a heading into a name and a unit: `max_t_per_h` is ("max", "t per h"), for one."""
    name, unit = bracketed(heading)
    if unit:
        yield name, unit
        return
    words = re.findall(r"[^\s_,%]+|%", heading[:300])
    for start in range(len(words)):
        ending = " ".join(words[start:])
        if unit_of(ending) or ending.casefold() in AMBIGUOUS:
            yield " ".join(words[:start]), ending


def unit_in_name(name: str) -> tuple[str, str]:
    """Split one of our own names, such as `payload_t`. The unit is empty if it carries none."""
    stem, unit = (name, "") if name == "min" else next(readings(name), (name, ""))
    return stem, unit.replace(" per ", "/")
