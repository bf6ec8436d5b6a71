"""Wording shared by errors, reports and summaries."""

import math
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

_COUNTED = "trucks", "loaders", "shovels", "trips", "loads", "moves", "bays", "points", "drawpoints", "columns"


def number(value: float, digits: int = 6) -> str:
    """Write a number for people: thousands separated, `digits` significant figures, no trailing zeros."""
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e15:
        return f"{value:.3g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    written = f"{value:,.{decimals}f}"
    return written.rstrip("0").rstrip(".") if decimals else written


def three_figures(value: float) -> float:
    """Round an estimate. `number` alone would keep every digit before the point."""
    return float(f"{value:.3g}")


def quantity(value: float, unit: str, digits: int = 6) -> str:
    """Write a number with its unit, as in "1,800 t" or "1 face". Money has no currency, so it goes bare."""
    if value == 1 and unit in ("faces", "periods", "pipes", "blocks", "pushbacks", *_COUNTED):
        unit = unit.removesuffix("s")
    unit = unit.replace("money/h", "an hour").replace("money/", "per ").removeprefix("money")
    return f"{number(value, digits)} {unit}".rstrip()


def listed(items: Sequence[str], most: int = 12) -> str:
    """Join items as in "a, b and c", counting those past `most`."""
    shown = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most else list(items)
    return " and ".join([", ".join(shown[:-1]), shown[-1]]) if len(shown) > 1 else "".join(shown)


def sentence(phrase: str) -> str:
    """Capitalise the first letter only, since names inside the phrase keep their own case."""
    return f"{phrase[:1].upper()}{phrase[1:]}."


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known word that this one is most likely a misspelling of."""
    by_lower = {each.lower(): each for each in known}
    return next((by_lower[each] for each in get_close_matches(word[:100].lower(), by_lower, 1, cutoff)), None)


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a sentence, with a leading space, that offers the nearest known word or lists the few there are."""
    choices = list(known)
    if close := nearest(word, choices):
        return f" Did you mean {close!r}?"
    return f" Known: {', '.join(choices)}." if 0 < len(choices) <= 16 else ""
