"""Reads the columns of dispatch records forgivingly: a bad cell costs its record, and not the request."""

import re

import numpy as np

from headframe.errors import InvalidInput
from headframe_haulage.forecast.problem import Array
from headframe_orebody.table import Table
from headframe_runtime.validation import LARGEST_NUMBER, Names

LAST_SECOND = 1e10
"""In the year 2286."""
SERIAL_DAY_OF_1970 = 25_569
SERIAL_DAYS = 32_874, 73_051
"""How a spreadsheet numbers the days from 1990 to 2100."""
CLOCK = r"\s*\d{1,2}:\d{2}"
YEAR_FIRST = r"^(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})(?:[ T]+(\d{1,2}):(\d{2})(?::(\d{2}))?[.,\d]*\s*([AaPp][Mm]\b)?.*)?$"
MOSTLY_READ = 0.3
"""Beyond this share of unreadable cells, the fault is in the column's form and not in its records."""


def numbers(table: Table, name: str, empty: float = np.nan) -> Array:
    values = table.raw(table.require(name, "which every record needs"))
    read = values.astype(float)
    if labels := table.labels(name):  # One "N/A" makes a whole column text.
        import polars as pl

        read = _looked_up(pl.Series(list(labels)).cast(pl.Float64, strict=False).to_numpy(), values, np.nan)
        if (unread := np.isnan(read) & ~np.isnan(values)).mean() > MOSTLY_READ:
            row = int(unread.argmax())
            message = (
                f"{unread.sum():,} cells are not numbers, such as {labels[int(values[row])]!r} in row {row + 1:,}."
            )
            table.refuse(name, f"{message} Write them as in 1234.5, with no unit.", "BAD_VALUE")
    return np.where(np.isnan(values), empty, np.where(np.abs(read) <= LARGEST_NUMBER, read, np.nan))


def categories(table: Table, name: str) -> tuple[Array, tuple[str, ...]]:
    """Return each record's position in a list of names, which are matched in any letter case."""
    if not table.find(name):
        return np.zeros(table.rows, np.int64), ("all",)
    values, labels = table.raw(name), list(table.labels(name))
    if not labels:
        known, positions = np.unique(values, return_inverse=True)
        labels, values = ["" if np.isnan(each) else f"{each:.15g}" for each in known], positions
    labels = [each.strip() or "unnamed" for each in (*labels, "")]
    names = Names(name, labels)
    position = {each: index for index, each in enumerate(names.all())}
    codes = np.array([position[names[each]] for each in labels])
    return _looked_up(codes, values, codes[-1]), names.all()


def seconds(table: Table, time_format: str) -> Array:
    """Return the time on the site's own clock, in seconds since 1970. Any zone that is written after it is ignored."""
    if table.find("time_s") and table.scale("time_s", "s") in (None, 1):  # "Time (h)" would be a time of day.
        read = numbers(table, "time_s")
        return np.where((read >= 0) & (read < LAST_SECOND), read, np.nan)
    name = table.find("time", "date", "timestamp") or table.require("time", "which says when each cycle ran")
    if not table.labels(name) and _are_serial_days(days := table.raw(name)):
        return np.asarray((days - SERIAL_DAY_OF_1970) * 86_400.0).round()
    labels, positions = _written(table, name)
    if name == "time" and table.find("date") and np.mean([bool(re.match(CLOCK, each)) for each in labels[:999]]) > 0.5:
        labels, positions = _joined(_written(table, "date"), (labels, positions))
    read = _looked_up(_parsed(labels, time_format), positions, np.nan)
    read[(read < 0) | (read >= LAST_SECOND)] = np.nan
    if (unread := np.isnan(read) & ~np.isnan(positions)).mean() > MOSTLY_READ:
        row = int(unread.argmax())
        message = f"{unread.sum():,} times cannot be read, such as {labels[int(positions[row])]!r} in row {row + 1:,}."
        advice = 'Give their format, as in "%d/%m/%Y %H:%M", with %y for a year of two digits.'
        raise InvalidInput.at("time_format", f"{message} {advice}", "BAD_VALUE")
    return read


def _are_serial_days(numbers: Array) -> bool:
    known = numbers[~np.isnan(numbers)]
    return bool(known.size and SERIAL_DAYS[0] <= known.min() and known.max() < SERIAL_DAYS[1])


def _written(table: Table, name: str) -> tuple[list[str], Array]:
    if not (labels := table.labels(name)):
        table.refuse(name, "It holds no dates. Write dates, or give seconds since 1970 as time_s.", "BAD_VALUE")
    return list(labels), table.raw(name)


def _joined(dates: tuple[list[str], Array], clocks: tuple[list[str], Array]) -> tuple[list[str], Array]:
    """Put a space between each date and its time of day. A workbook's dates come with a midnight, which is dropped."""
    days, times = [re.sub(r"[ T]00:00(:00)?$", "", each.strip()) for each in dates[0]], clocks[0]
    pair = dates[1] * len(times) + clocks[1]
    found = np.unique(pair[~np.isnan(pair)])
    labels = [f"{days[each // len(times)]} {times[each % len(times)].strip()}" for each in found.astype(int).tolist()]
    return labels, np.where(np.isnan(pair), np.nan, np.searchsorted(found, pair))


def _parsed(texts: list[str], time_format: str) -> Array:
    import polars as pl

    from headframe_haulage.forecast.dates import year_first

    cells = pl.Series(texts, dtype=pl.String).str.strip_chars()
    time_format, zoned = re.subn(r"\s*%[:#]*z$", "", time_format)
    if zoned:
        cells = cells.str.replace(r"\s*(Z|[-+]\d{2}(:?\d{2})?)$", "")
    try:
        moments = cells.str.to_datetime(time_format or "%Y-%m-%d %H:%M:%S", time_unit="ms", strict=False, cache=False)
    except pl.exceptions.PolarsError as error:
        raise InvalidInput.at("time_format", f"It cannot be used: {str(error).splitlines()[0]}", "BAD_VALUE") from None
    read: Array = (moments.dt.epoch("ms") / 1e3).to_numpy(writable=True)
    if not time_format and (other := np.flatnonzero(np.isnan(read))).size:
        written = year_first(cells.gather(other))
        year, month, day, hour, minute, second, half = written.str.extract_groups(YEAR_FIRST).struct.unnest()
        days = (year + "-" + month + "-" + day).str.to_date("%Y-%m-%d", strict=False).dt.epoch("s").to_numpy()
        h, m, s = (each.cast(pl.Float64).fill_null(0).to_numpy() for each in (hour, minute, second))
        afternoon = half.str.to_lowercase().eq("pm").cast(pl.Float64).to_numpy()
        h = np.where(np.isnan(afternoon), h, h % 12 + 12 * afternoon)
        read[other] = np.where((h < 24) & (m < 60) & (s < 61), days + 3600 * h + 60 * m + s, np.nan)
    return read


def _looked_up(by_label: Array, positions: Array, empty: float) -> Array:
    found: Array = np.append(by_label, empty)[np.nan_to_num(positions, nan=-1).astype(np.int64)]
    return found
