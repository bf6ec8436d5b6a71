"""Rewrites dates that start with their day or month as year-first ones, where the records settle which is which."""

import polars as pl

from headframe.errors import InvalidInput

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR_AND_REST = r"(?P<year>\d{4}|\d{2})(?:[ ,T]+(?P<rest>\d{1,2}:.*))?$"
_DAY_AND_NAME = rf"^(?P<day>\d{{1,2}})[-/. ](?P<month>[A-Za-z]{{3,9}})[-/., ]+{_YEAR_AND_REST}"
_NAME_AND_DAY = rf"^(?P<month>[A-Za-z]{{3,9}})[-. ]+(?P<day>\d{{1,2}})[-, ]+{_YEAR_AND_REST}"
_NUMBERS = r"^(?P<day>\d{1,2})[-/.](?P<month>\d{1,2})[-/.](?P<year>\d{4})(?:[ ,T]+(?P<rest>\d{1,2}:.*))?$"
"""With a year of two digits, even that could be any of the three."""


def year_first(cells: pl.Series) -> pl.Series:
    """Leave as it is whatever is in none of these forms."""
    month_numbers = {name: str(number) for number, name in enumerate(MONTHS, start=1)}
    for form in (_DAY_AND_NAME, _NAME_AND_DAY, _NUMBERS):
        parts = cells.str.extract_groups(form).struct.unnest()
        if parts["year"].null_count() == len(cells):
            continue
        day, month = parts["day"], parts["month"]
        if form != _NUMBERS:
            month = month.str.to_lowercase().str.head(3).replace_strict(month_numbers, default=None)
        elif _is_month_first(cells, day.cast(pl.Int32), month.cast(pl.Int32)):
            day, month = month, day
        year = parts["year"].str.replace(r"^(\d\d)$", "20${1}")
        cells = (year + "-" + month + "-" + day + (" " + parts["rest"]).fill_null("")).fill_null(cells)
    return cells


def _is_month_first(cells: pl.Series, first: pl.Series, second: pl.Series) -> bool:
    day_first, month_first = (first > 12).any(), (second > 12).any()
    if day_first == month_first:
        example = cells.filter(first.is_not_null())[0]
        message = f"The records do not settle whether the day or the month comes first, as in {example!r}."
        advice = 'Give their format, as in "%d/%m/%Y %H:%M" or "%m/%d/%Y %H:%M".'
        raise InvalidInput.at("time_format", f"{message} {advice}", "AMBIGUOUS")
    return bool(month_first)
