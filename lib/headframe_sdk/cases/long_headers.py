"""Finds the delimiter and the headings in the first lines of a long table, among whatever else an export puts there."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from headframe_sdk.cases.fields import squeezed
from headframe_sdk.cases.files import unreadable
from headframe_sdk.cases.tables import Row, split_rows, with_units

SEARCHED_ROWS = 100
DELIMITERS = "\t;|, "
"""A comma or a space may be part of a number, so they come last."""
_NUMBER = re.compile(r"[+\u2212-]?[.,]?\d[\d.,\s'\u2019]*([eE][+-]?\d+)?")
_VULCAN_ROW = re.compile(r"variable[ _](desc|type|default)", re.IGNORECASE)
_USUAL_HEADINGS = {"x", "y", "z", "xc", "centroidx", "ix", "xm", "block", "id", "time", "date", "road", "value"}


class Header(NamedTuple):
    headings: list[str]
    body_start: int
    """The position, among the rows searched, of the first that holds data."""


def delimiter_of(name: str, head: str) -> str:
    """Choose the first delimiter that splits the rows, and a line of words above them, into as many cells."""
    lines = [line for line in head.split("\n") if line.strip(DELIMITERS + "\r")]
    sample = "\n".join(lines[: 2 * SEARCHED_ROWS])
    present = []
    lined_up = re.search(r"\.\d+ +-?\d|\d  +-?\d", "\n".join(lines[-2:]))  # With spaces, and perhaps some tabs too.
    for delimiter in DELIMITERS.removeprefix("\t" if lined_up else ""):
        rows = [cells for _, cells in split_rows(name, sample, delimiter, strict=False)]
        width = _usual_width(rows)
        if width > 1:
            present.append(delimiter)
            if any(_is_words(cells) and max(width - 1, 2) <= len(cells) <= width + 1 for cells in rows[:SEARCHED_ROWS]):
                return delimiter
    return next((each for each in present if each != " " or not _is_words(lines[:1])), ",")


def header_of(origin: str, rows: Sequence[Row], given: Sequence[str], notes: list[str]) -> Header:
    """Skip titles, comments and group names above the headings, and units, types and defaults below them."""
    width = _usual_width([_trimmed(cells) for _, cells in rows])
    searched = [cells for _, cells in rows[:SEARCHED_ROWS]]
    data = (index for index, cells in enumerate(searched) if _is_data(cells, width))
    first_data = next(data, len(searched))
    if given:
        return Header(list(given), first_data)
    candidates = [
        index for index in range(first_data) if _is_words(searched[index]) or _names_usual_columns(searched[index])
    ]
    if not candidates:
        message = "It has no row of headings. Name its columns in order, as in {file: NAME, headings: [x, y, z, au]}."
        raise unreadable(origin, message, "NO_HEADING")
    index = max(candidates, key=lambda each: _likeness(searched[each], width))
    headings = list(searched[index])
    headings[0] = headings[0].lstrip("# ") if len(headings[0]) > 1 else headings[0]
    start = index + 1
    while start < first_data < len(searched) and start < index + 6:
        number, cells = rows[start]
        if not _VULCAN_ROW.match(cells[0]) and any(map(_NUMBER.fullmatch, cells)):
            break
        headings = _with_row_below(headings, cells, f"{origin}, row {number}", notes)
        start += 1
    return Header(headings, start)


def _with_row_below(headings: list[str], cells: list[str], origin: str, notes: list[str]) -> list[str]:
    if _VULCAN_ROW.match(cells[0]):
        return headings
    if joined := with_units(headings, cells):
        return joined
    named = [each.casefold() for each in headings if each]
    if len(set(named)) < len(named):  # The upper row names groups, such as Au over both OK and NN.
        return [" ".join(filter(None, pair)) for pair in zip_longest(headings, cells, fillvalue="")]
    notes.append(f"{origin} holds no numbers, so it was taken as part of the header.")
    return headings


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _usual_width(rows: Sequence[list[str]]) -> int:
    """Count the cells of the later rows, which are data whatever stands above them."""
    plain = [cells for cells in rows if not "".join(cells[:1]).startswith("#")] or rows
    widths = Counter(len(cells) for cells in reversed(plain[len(plain) // 2 :]))
    return widths.most_common(1)[0][0] if widths else 0


def _is_words(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(bool(_NUMBER.fullmatch(cell)) for cell in filled) < len(filled)


def _names_usual_columns(cells: Sequence[str]) -> bool:
    """Such a row is the header even if other columns are numbered, as realisations may be."""
    return len(_USUAL_HEADINGS.intersection(map(squeezed, cells[:10]))) > 1


def _is_data(cells: list[str], width: int) -> bool:
    """Whether a row is about as full as the later ones, and holds numbers. Export details such as `Rows,96` are not."""
    if cells[0].startswith("#") or _VULCAN_ROW.match(cells[0]) or _names_usual_columns(cells):
        return False
    filled = _trimmed(cells)
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in filled)
    return numbers > 0 and (len(filled) >= width or (numbers == len(filled) and 2 * numbers > width))


def _likeness(cells: list[str], width: int) -> tuple[bool, bool, bool, int]:
    """Rank a row as the header: by being as wide as the data, by not being a comment, and by what it names."""
    names = {squeezed(cell) for cell in cells if cell}
    return len(_trimmed(cells)) >= width, not cells[0].startswith("#"), bool(names & _USUAL_HEADINGS), len(names)
